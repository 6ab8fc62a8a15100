"""The test to beat: it is told the noise and the form of the change, and sees nothing else."""

import numpy as np
from scipy.signal import lfilter

from .scenes import bare, shape, whitener

_NULLS, _DATES = 100, 24


def informed_test(scene, rng):
    """Says whether a bare series has a change, at the 5% point of simulated ones that have none."""
    taps = whitener(scene.noise)
    places = np.unique(np.linspace(0.1 * scene.n, 0.9 * scene.n, _DATES).astype(int))
    shapes = np.array([shape(scene, place) for place in (*places, scene.place)])
    shapes = shapes if scene.change == "variance" else lfilter(taps, 1, shapes)
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)

    def statistic(x):
        innovations = lfilter(taps, 1, x - x[: len(taps)].mean())
        if scene.change == "variance":
            innovations = np.abs(innovations - innovations.mean())
        return np.abs(shapes @ innovations).max()

    cut = np.quantile([statistic(bare(scene, rng, False)) for _ in range(_NULLS)], 0.95)
    return lambda x: statistic(x) > cut
