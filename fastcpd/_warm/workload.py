"""The calls that between them need every kernel, with the types that users' calls have."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import fastcpd
import fastcpd_kernels as kernels
from fastcpd_kernels._long.pieces import LONG

from .._core import checks
from .._methods.registry import METHODS, takes_channels

_NOISE = np.random.default_rng(0).standard_normal(6000)
_STEPS = _NOISE + 9 * (np.arange(len(_NOISE)) // 2000)


def _method(method: str) -> None:
    signals = [_STEPS, _NOISE * np.repeat([1, 9], 3000), _NOISE.cumsum(), _STEPS[::30]]
    tables = np.stack(signals[:3], axis=1), np.stack([_STEPS, _NOISE], axis=1)[::30]
    for n_changes in (None, 2):
        fastcpd.detect_many(np.stack(signals[:3]), method, n_changes=n_changes, threads=1)
        for x in signals:
            str(fastcpd.detect(x, method, n_changes=n_changes))
    for table in tables if takes_channels(method) else ():
        str(fastcpd.detect(table, method, n_changes=2 if method == "shape" else 4))


def _seasons() -> None:
    cycles = np.tile(_NOISE[:50], 800) + np.resize(_NOISE[::-1], 40_000).cumsum() / 999
    shocks = np.resize(30 * 0.9 ** np.arange(97), 6000) * (_NOISE[:60].repeat(100) > 0) + _NOISE
    for x in (cycles, cycles[:500], np.resize(_NOISE, 40_000) + np.linspace(0, 1e4, 40_000)):
        fastcpd.detect(x)
    fastcpd.detect(shocks, period=0)


def _level_shift_options() -> None:
    fastcpd.detect(_STEPS + np.tile(_NOISE[:50], 120), "level-shift", period=50)
    fastcpd.detect(_STEPS[::30], "level-shift", noise="white")
    fastcpd.detect(_STEPS[::30], "level-shift", since=-1, min_change=1)


def _questions() -> None:
    str(fastcpd.detect(_STEPS[::30], at=60))
    fastcpd.detect(_STEPS[::30], since=-1, min_change=1)
    fastcpd.detect(_NOISE[:300] + 50 * 0.9 ** np.arange(300))
    fastcpd.detect(_NOISE[:600] + 9 * (_NOISE[:60] > 0).repeat(10))
    swings = np.sin(np.arange(6000)[:, None] / [9, 11]) * np.repeat([1, 9, 1], 2000)[:, None]
    fastcpd.detect(swings)
    fastcpd.detect(_NOISE[:1500] * (1 + 4 * (_NOISE[:50] > 0).repeat(30)))


def _toolkit() -> None:
    ordinal = fastcpd.ordinal
    for x in (_NOISE, np.resize(_NOISE, 1 << 17), _NOISE.reshape(-1, 500)):
        for order, weighted in ((3, False), (3, True), (9, False), (9, True)):
            ordinal.permutation_entropy(x, order, weighted, axis=-1)
            ordinal.multiscale_entropy(x, order, 3, weighted=weighted, axis=-1)
    for entropy in ("shannon", "tsallis:2"):
        ordinal.entropy_profile(_NOISE, weighted=True, entropies=entropy)
    ordinal.complexity_profile(_NOISE)


def _long_signals(method: str) -> None:
    long = np.random.default_rng(0).standard_normal(LONG + 1)
    fastcpd.detect(long, method)
    long[LONG // 9 :] += 5
    fastcpd.detect(long, method, n_changes=4)


def _grid() -> None:
    cube = _STEPS.reshape(200, 5, 6)
    fastcpd.detect_grid(np.where(cube > -1, cube, np.nan))


def _models() -> None:
    for model in ("mean", "ar(1)", "arch", "expar(1)"):
        for rule in ("block", "pointwise"):
            rows = np.stack([_NOISE, _STEPS])
            for result in fastcpd.detect_many(rows, "charn", model=model, rule=rule, threads=1):
                _ = result.to_dict(), result.trace
        fastcpd.charn.Model(model).fit(_NOISE[:200])
    fastcpd.charn.select_model(_NOISE[:300])


def _simulate() -> None:
    fastcpd.charn.Model("ar(1)").simulate(50, {"ar1": 0.5}, seed=0)
    fastcpd.simulate.fgn(100, 0.7, seed=0), fastcpd.simulate.garch(100, seed=0)
    for number in range(1, 7):
        fastcpd.simulate.thesis_example(number, 100, seed=0)


def _study() -> None:
    from ..study._measures import Changes, of_changes, of_samples
    from ..study._signals import Drawn

    changes = Changes.of([[3]])
    of_changes(changes, changes, 9, None)
    of_samples(Drawn(np.ones((1, 9)), [[3]], {}, np.ones((1, 9))), changes, {})


def _learnt() -> None:
    from fastcpd_kernels._learnt.trees import DEPTH, Trees

    from .._methods.learnt.model import Facts, Learnt

    nodes = np.zeros((1, 1 << DEPTH))
    facts = Facts(10, [0], None, 1, 0.1, False, [], 0, 0)
    fastcpd.detect(_STEPS, Learnt(facts, Trees(nodes.astype(np.int32), nodes, nodes)))


def _profiles() -> None:
    long = np.resize(_NOISE, LONG + 1)
    for recording in (long[: 1 << 16].astype(dtype) for dtype in ("f8", "f4", "i2")):
        for order in (3, 9, 11, 13):
            fastcpd.ordinal.permutation_entropy(recording, order)
        fastcpd.ordinal.entropy_profile(recording)
    fastcpd.ordinal.permutation_entropy(long, 9)
    for order in (3, 9):
        for entropies in (["shannon"], ["shannon", "tsallis:2"], ["renyi:1000"]):
            for step in (1, 2, 500):
                fastcpd.ordinal.entropy_profile(
                    _NOISE, order, window=600, step=step, entropies=entropies
                )
    fastcpd.detect(_STEPS, "ordinal", order=5)


def _monitors() -> None:
    for method in ("auto", "charn", "ordinal", "wavelet-tsallis"):
        monitor = fastcpd.Monitor(method, run_length=1000)
        monitor.update(_STEPS), monitor.update(0.0)
    fastcpd.Monitor("auto", baseline=_NOISE).update(_STEPS)
    seasonal = np.stack([_STEPS, _NOISE + 5 * np.sin(np.arange(6000) / 3)], axis=1)
    fastcpd.Fleet(2).update(seasonal), fastcpd.Monitor("auto").update(seasonal)


def _embedded() -> None:
    kernels.pattern_codes(_NOISE, 3, 1)
    kernels.permutation_entropy(_NOISE, 3, 1)
    kernels.haar_tsallis_entropy(_NOISE, 2.0)
    kernels.ordinal_update(kernels.ordinal_state(3, 1, 9), 0.0)
    kernels.wavelet_update(kernels.wavelet_state(8, 2.0), 0.0)
    kernels.local_power(kernels.charn_update(kernels.charn_state(1), 0.0), 1.0)
    kernels.level_shifts(_NOISE, 0.05)
    kernels.steps_and_bends(_NOISE, 0.05, 0)
    state = kernels.monitor_state(_NOISE, 1000.0)
    kernels.monitor_update(state, 0.0), kernels.monitor_changepoint(state)
    kernels.charn_estimates(kernels.charn_state(1), np.empty(2))


Part = Callable[[], object]
_MORE: dict[str, list[Part]] = {
    "auto": [_seasons, _questions, partial(_long_signals, "auto")],
    "ordinal": [_profiles, _toolkit],
    "wavelet-tsallis": [lambda: fastcpd.wavelet.tsallis_profile(_NOISE)],
    "charn": [_models],
    "level-shift": [_level_shift_options, partial(_long_signals, "level-shift")],
    "not": [lambda: fastcpd.detect(_STEPS[::30], "not", contrast="lines")],
    "pelt": [lambda: fastcpd.detect(_STEPS[::30], "pelt", cost="rbf")],
}
# The default takes longest to compile, so it starts first.
PARTS: dict[str, list[Part]] = {
    **{name: [partial(_method, name), *_MORE.get(name, [])] for name in ("auto", *METHODS)},
    "simulate": [_simulate],
    "learnt": [_learnt],
    "study": [_study],
    "grid": [_grid],
    "monitor": [_monitors],
    "kernels": [_embedded],
}


def checked_names(names: Sequence[str]) -> tuple[str, ...]:
    return checks.choices("name", names, PARTS) if names else tuple(PARTS)


def parts_of(names: Sequence[str]) -> list[Part]:
    return [part for name in checked_names(names) for part in PARTS[name]]
