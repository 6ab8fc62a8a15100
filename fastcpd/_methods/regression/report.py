"""Each segment's coefficients with their standard errors, and each break's date and interval."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.findings import Extras, Move
from ..._core.input import Rows
from ..._model.outline import LIKELY
from .breaks import Breaks
from .counts import likeliest_split
from .families import Model
from .inputs import Inputs

_PLAIN = 4.0
_Z = 2.05  # A little over the normal one, since the errors are estimates.
_RATES = {"gaussian": "mean", "poisson": "rate", "binomial": "probability"}


def _interval(profile: np.ndarray, first: int, place: int) -> tuple[int, int]:
    likely = first + np.flatnonzero(profile >= profile.max() - LIKELY)
    return min(int(likely[0]), place), max(int(likely[-1]), place)


def dated(model: Model, breaks: Breaks, edges: list[int], variances: list[float]) -> np.ndarray:
    """The 95% intervals. For counts, `edges` move to where the exact likelihood is highest."""
    intervals, size = np.empty((len(variances), 2)), breaks.min_size
    for j, variance in enumerate(variances):
        start, stop = edges[j], edges[j + 2]
        profile = breaks.profile(start, stop)
        if model.family != "gaussian":
            edges[j + 1], exact = likeliest_split(model, start, edges[j + 1], stop, size)
            # On the scale of the test, by the two measures of the whole gain.
            profile = exact * (profile.max() / max(exact.max(), 1e-100))
        intervals[j] = _interval(profile / (variance + 1e-100), start + size, edges[j + 1])
    return intervals


@dataclass
class Coefficients(Extras):
    inputs: Inputs
    edges: list[int]
    values: np.ndarray  # Segments × coefficients, for the centred design.
    errors: np.ndarray  # Segments × coefficients × independent sources of error.

    @classmethod
    def fitted(cls, inputs: Inputs, edges: list[int], breaks: Breaks) -> "Coefficients":
        noise, values, errors = breaks.noise_net_of(np.array(edges)), [], []
        for start, stop in pairwise(edges):
            part = inputs.model.part(start, stop)
            values.append(part.fit())
            residuals, design = part.linearised(values[-1])
            units = np.abs(design).max(axis=0) + 1e-300
            basis, triangle = np.linalg.qr(design / units)
            variances = residuals**2 @ basis**2 * len(design) / max(len(design) - breaks.size, 1)
            variances *= noise.dependence(stop - start).clip(
                min=1
            )  # A short series understates it.
            inverse = np.linalg.pinv(triangle, 1e-11) * np.sqrt(variances) / units[:, None]
            # A covariate that is constant here has no coefficient of its own.
            inverse[np.abs(np.diag(triangle)) <= 1e-11 * np.abs(triangle).max()] = np.nan
            errors.append(inverse)
        return cls(inputs, edges, np.array(values), np.array(errors))

    def _uncentred(self) -> tuple[np.ndarray, np.ndarray]:
        centres, back = self.inputs.centres, np.eye(self.values.shape[1])
        back[0] -= centres[:-1]
        values, unknown = self.values @ back.T, np.isnan(self.errors).any(axis=2)
        values[:, 0] += centres[-1]
        errors = np.linalg.norm(back @ np.nan_to_num(self.errors), axis=2)
        unknown[:, 0] |= unknown.any(axis=1)
        return np.where(unknown, np.nan, values), np.where(unknown, np.nan, errors)

    def parameters(self, row: Rows) -> dict[str, np.ndarray]:
        return {
            f"{figure}[{name}]": table[:, k]
            for k, name in enumerate(self.inputs.names)
            for figure, table in zip(("coef", "se"), self._uncentred(), strict=True)
        }

    def _leads(self) -> np.ndarray:
        """The coefficient that moved by most standard errors; a slope, if any plainly did."""
        scores = np.nan_to_num(np.abs(np.diff(self.values, axis=0)) / self._errors_of_moves())
        scores[:, 0] *= scores[:, 1:].max(axis=1, initial=0) <= _PLAIN
        return scores.argmax(axis=1)

    def _errors_of_moves(self) -> np.ndarray:
        variances = (self.errors**2).sum(axis=2) + 1e-250
        return np.sqrt(variances[1:] + variances[:-1])

    def _shown(self, values: np.ndarray, k: int) -> np.ndarray:
        """The intercept is given at the covariates' means, where it is free of the slopes."""
        return values if k else self.inputs.model.rates(values + self.inputs.centres[-1])

    def moves(self) -> tuple[Move, ...]:
        slopes = [f"coefficient of {name}" for name in self.inputs.names[1:]]
        names = [
            _RATES[self.inputs.model.family] + " at the covariates' means" * bool(slopes),
            *slopes,
        ]
        return tuple(
            Move(names[k], *self._shown(self.values[j : j + 2, k], k).tolist())
            for j, k in enumerate(self._leads().tolist())
        )

    def size_intervals(self) -> np.ndarray:
        errors, bounds = np.linalg.norm(self.errors, axis=2), []
        for j, k in enumerate(self._leads().tolist()):
            values, reach = self.values[j : j + 2, k], _Z * errors[j : j + 2, k]
            shown = self._shown(values, k)
            falls, rises = (
                np.abs(self._shown(values + side * reach, k) - shown) for side in (-1, 1)
            )
            size = shown[1] - shown[0]
            bounds.append(
                (size - np.hypot(rises[0], falls[1]), size + np.hypot(falls[0], rises[1]))
            )
        return np.array(bounds).reshape(-1, 2)

    def means(self, n: int) -> np.ndarray:
        """For all `n` samples, with NaN for those left out of the model."""
        model, means = self.inputs.model, np.full(n, np.nan)
        for own, (start, stop) in zip(self.values, pairwise(self.edges), strict=True):
            means[self.inputs.kept[start:stop]] = model.part(start, stop).moments(own)[0]
        return means + self.inputs.centres[-1]
