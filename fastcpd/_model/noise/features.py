"""The fitted noise of some features, for tests that work out contrasts of their own."""

import math

import numpy as np

from fastcpd_kernels._joint.pvalues import GROUP, allow_for_roughness, as_normal, fill_precisions
from fastcpd_kernels._joint.residuals import sum_roughness

from ..._core.findings import NoiseModel
from .joint_evidence import Evidence
from .octaves import describe
from .tables import noise_tables, tail_freedoms


class FeatureNoise:
    """From running `sums` of single samples, whose means between `edges` were fitted."""

    def __init__(self, sums: np.ndarray, edges: np.ndarray, kind: str | None) -> None:
        evidence, rough = Evidence(sums, kind), np.empty((len(sums) - 1, sums.shape[1]))
        self._fit = evidence.net(edges).fit if len(edges) > 2 else evidence.raw()
        sum_roughness(sums, 0.5 / evidence.variances[:, 0], rough)
        no_totals = np.empty((0, 0, 3)), np.empty(0, GROUP)
        self._tables = noise_tables(self._fit, rough, *no_totals, tail_freedoms(sums, 1))

    def standardised(
        self, squares: np.ndarray, start: int, split: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """From `squares` that are χ² in unit white noise, to t² and to squared normal values."""
        left, right, plain = split - start, stop - split, np.empty(len(squares))
        fill_precisions(self._tables, left, right, plain)
        plain *= squares * (1 / left + 1 / right)
        allow_for_roughness(self._tables.rough, start, split, stop, plain)
        as_normal(normal := plain.copy(), self._tables.freedom[int(math.log2(min(left, right)))])
        return plain, normal

    def dependence(self, length: int) -> np.ndarray:
        """The variance of a sum of `length` samples, over that of as many independent ones."""
        variances, octave = np.exp(self._fit.logs), int(math.log2(length))
        growth = np.minimum(variances[:, octave + 1] / variances[:, octave], 1.8)
        of_sum = variances[:, octave] * growth ** (math.log2(length) - octave) / (2 - growth)
        halves = 0.5 ** np.arange(1, octave + 2)
        return of_sum / (variances[:, : octave + 1] @ halves + of_sum * halves[-1] * (growth - 1))

    def model(self) -> NoiseModel:
        """Of the first feature."""
        return NoiseModel(describe(int(self._fit.models[0])))
