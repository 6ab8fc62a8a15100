"""The kernels behind the detectors, the simulators and the streams."""

from pathlib import Path

import numba
import numpy as np

import fastcpd
import fastcpd_kernels as kernels

from . import common, waits
from .common import RECORDINGS, folder_of_data, labelled

STATES = {"ordinal": (4, 1, 600), "wavelet": (256, 5.0), "charn": (1,)}


class Detect(common.Case):
    METHODS = tuple(
        name.removeprefix("detect_").replace("_", "-")
        for name in sorted(fastcpd.__all__)
        if name.startswith("detect_") and name not in ("detect_many", "detect_grid")
    )
    params, param_names = [METHODS], ["method"]

    def prepare(self, method):
        x = common.noise(200_000) + np.arange(200_000) // 20_000 % 2
        return lambda: fastcpd.detect(x, method, threads=1)


class Shapes(common.Case):
    """A cliff on any one shape of series outweighs the others."""

    params, param_names = [Detect.METHODS], ["method"]

    def prepare(self, method):
        n = 10_000 if method in ("bai-perron", "regression") else 100_000
        series = [shape(n) for shape in common.SHAPES.values()]
        return lambda: [fastcpd.detect(x, method, threads=1) for x in series]


class Channels(common.Case):
    params, param_names = [["auto", "distribution", "pelt"]], ["method"]

    def prepare(self, method):
        x = (common.noise(250_000) + common.noise(250).repeat(1000)).reshape(5, -1).T.copy()
        return lambda: fastcpd.detect(x, method, threads=1)


class AutoShort(common.Case):
    """Seasonal, wandering series of a few years of months, as in a forecasting collection."""

    warms = "auto"

    def prepare(self):
        rng, t = np.random.default_rng(0), np.arange(120)
        rows = rng.standard_normal((50, 120)).cumsum(axis=1) + 3 * (t % 12 == 0) + 8 * (t >= 70)
        return lambda: fastcpd.detect_many(rows, threads=1)


class AutoBatch(common.Case):
    warms = "auto"
    params, param_names = [[1, 2]], ["threads"]

    def prepare(self, threads):
        rows = common.noise(400 * 144).reshape(400, -1) + 2 * (np.arange(144) >= 70)
        return lambda: fastcpd.detect_many(rows, threads=threads)


class AutoBatchKinds(common.Case):
    warms = "auto"
    params, param_names = [common.BATCHES[1:], [1, 2]], ["kind", "threads"]

    def prepare(self, kind, threads):
        rows = common.batch(kind, 100, np.random.default_rng(0))
        return lambda: fastcpd.detect_many(rows, threads=threads)


class AutoRecordings(common.Case):
    """The first two series of each labelled set, if the data are at hand."""

    warms = "auto"
    params, param_names = [RECORDINGS], ["set"]

    def setup(self, name):
        if not (folder_of_data() / "labelled" / name).is_dir():
            raise NotImplementedError  # It is how asv is told to skip.
        super().setup(name)

    def prepare(self, name):
        series = [x for x, _ in labelled(folder_of_data() / "labelled" / name)[:2]]
        return lambda: [fastcpd.detect(x, threads=1) for x in series]


class Grid(common.Case):
    warms = "grid"

    def prepare(self):
        cube = (
            common.noise(240 * 2500).reshape(240, 50, 50)
            + np.sin(np.arange(240) * np.pi / 6)[:, None, None]
        )
        cube[150:, :20] += 3
        cube[cube % 0.01 < 0.002] = np.nan
        return lambda: fastcpd.detect_grid(cube, threads=1)


class AutoCliffs(common.Case):
    warms = "auto"
    params, param_names = [["white noise", *common.HARD_SHAPES]], ["shape"]

    def prepare(self, shape):
        draw = common.HARD_SHAPES.get(shape, lambda n, rng: rng.standard_normal(n))
        series = [draw(n, np.random.default_rng(0)) for n in (3000, 10**4, 10**5)]
        return lambda: [fastcpd.detect(x, threads=1) for x in series]


class EmptyCache:
    params, param_names = [["import numba", "the README's example", *waits.PROGRAMS]], ["program"]
    timeout, number, repeat, rounds, warmup_time = 300, 1, 1, 1, 0

    def time_program(self, program):
        programs = {"the README's example": waits.readme_example(), **waits.PROGRAMS}
        waits.run_python("-c", programs.get(program, program))


class LevelShiftBatch(common.Case):
    warms = "level-shift"

    def prepare(self):
        rows = fastcpd.simulate.add_shifts(
            fastcpd.simulate.fgn(4096, 0.7, size=64, seed=0), {1500: 1}
        )
        return lambda: fastcpd.detect_many(rows, "level-shift", threads=1)


class CharnBatch(common.Case):
    warms = "charn"

    def prepare(self):
        rows = common.noise(200_000).reshape(200, -1) + (np.arange(1000) >= 500)
        return lambda: fastcpd.detect_many(rows, "charn", threads=1)


class CharnScan(common.Case):
    warms = "charn"
    params, param_names = [["pointwise", "block"], ["mean", "ar(1)"]], ["rule", "model"]

    def prepare(self, rule, model):
        x = common.noise(500_000)
        return lambda: fastcpd.detect(x, "charn", rule=rule, model=model, threads=1)


class CharnVote(common.Case):
    warms = "charn"

    def prepare(self):
        x = common.noise(2000)
        return lambda: fastcpd.charn.select_model(x, threads=1)


class Fgn(common.Case):
    warms = "simulate"

    def prepare(self):
        return lambda: fastcpd.simulate.fgn(4096, 0.7, size=256, seed=0)


class Monitors(common.Case):
    warms = "monitor"
    params, param_names = [["auto", "charn", "ordinal", "wavelet-tsallis"]], ["method"]

    def prepare(self, method):
        x = common.noise(500_000)
        return lambda: fastcpd.Monitor(method, run_length=1e9).update(x)


class FleetTicks(common.Case):
    warms = "monitor"

    def prepare(self):
        fleet, ticks = fastcpd.Fleet(200, run_length=1e9), common.noise(200_000).reshape(-1, 200)
        return lambda: fleet.update(ticks)


class LearntModel(common.Case):
    warms = "learnt"

    def prepare(self):
        model = fastcpd.Learnt.load(Path(__file__).parents[2] / "tests/stored/model-1/bursts.model")
        x = common.noise(500_000)
        return lambda: fastcpd.detect(x, model, threads=1)


class Updates(common.Case):
    warms = "kernels"
    params, param_names = [list(STATES)], ["family"]

    def prepare(self, family):
        x, update = common.noise(100_000), getattr(kernels, f"{family}_update")
        state = getattr(kernels, f"{family}_state")(*STATES[family])

        @numba.njit
        def run(state, x):
            total = 0.0
            for value in x:
                total += update(state, value)
            return total

        return lambda: run(state, x)
