"""The kernels behind the entropies, each reached through the public call that it dominates."""

import fastcpd
from fastcpd import ordinal, wavelet

from . import common

KERNELS = {
    "one sum": {},
    "ten sums": {"entropies": ordinal.THESIS_ENTROPIES},
    "steep": {"entropies": ["wang:25", "renyi:1000"], "step": 10},
    "large step": {"step": 1000},
}


class Example6(common.Case):
    warms = "ordinal"

    def prepare(self):
        x = fastcpd.simulate.thesis_example(6, seed=0)
        names = ordinal.THESIS_ENTROPIES
        return lambda: ordinal.entropy_profile(x, 7, step=1000, entropies=names, threads=1)


class OrdinalCodes(common.Case):
    warms = "ordinal"
    params, param_names = [[3, 5, 7, 12]], ["order"]

    def prepare(self, order):
        x = common.noise(2_000_000 if order < 12 else 200_000)
        return lambda: ordinal.permutation_entropy(x, order, threads=1)


class OrdinalRecording(common.Case):
    warms = "ordinal"

    def prepare(self):
        x = (1000 * common.noise(2_000_000)).astype("int16")
        return lambda: ordinal.permutation_entropy(x, 4, threads=1)


class OrdinalSlide(common.Case):
    warms = "ordinal"
    params, param_names = [list(KERNELS)], ["kernel"]

    def prepare(self, kernel):
        x = common.noise(1_000_000)
        return lambda: ordinal.entropy_profile(x, 5, threads=1, **KERNELS[kernel])


class OrdinalToolkit(common.Case):
    warms = "ordinal"
    params, param_names = [["weighted", "weighted profile", "20 scales", "epochs"]], ["task"]

    def prepare(self, task):
        x = common.noise(1_000_000)
        return {
            "weighted": lambda: ordinal.permutation_entropy(x, weighted=True, threads=1),
            "weighted profile": lambda: ordinal.entropy_profile(x, weighted=True, threads=1),
            "20 scales": lambda: ordinal.multiscale_entropy(x, threads=1),
            "epochs": lambda: ordinal.permutation_entropy(x.reshape(-1, 500), axis=1, threads=1),
        }[task]


class WaveletSlide(common.Case):
    warms = "wavelet-tsallis"
    params, param_names = [[1, 32], ["haar", "db2"]], ["step", "wavelet"]

    def prepare(self, step, name):
        x = common.noise(1_000_000)
        return lambda: wavelet.tsallis_profile(x, step=step, wavelet=name, threads=1)
