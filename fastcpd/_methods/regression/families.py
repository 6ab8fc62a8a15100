"""Generalised linear models with their canonical links, fitted by reweighted least squares."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

FAMILIES = ("gaussian", "poisson", "binomial")
_LARGEST_LINK = 30.0
_PSEUDO_COUNT = 1e-3  # Over a whole segment. It keeps the fit finite where no event happened.
# Events that a segment is topped up to, so that its weight does not vanish with its rate.
_FEWEST_EVENTS, _FIRM_EVENTS = 0.5, 10.0


def least_squares(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    units = np.abs(design).max(axis=0) + 1e-300
    return np.linalg.lstsq(design / units, target, 1e-11)[0] / units


@dataclass(frozen=True)
class Model:
    """The response `y`, the `design`, and the time at risk or the trials of each sample."""

    family: str
    y: np.ndarray
    design: np.ndarray
    exposure: np.ndarray

    def part(self, start: int, stop: int) -> "Model":
        return Model(
            self.family, *(own[start:stop] for own in (self.y, self.design, self.exposure))
        )

    @property
    def events(self) -> float:
        """Of two outcomes, the rarer."""
        total = float(self.y.sum())
        return min(total, self.exposure.sum() - total) if self.family == "binomial" else total

    def rates(self, links: np.ndarray) -> np.ndarray:
        """The mean for a unit of exposure."""
        if self.family == "gaussian":
            return links
        links = links.clip(-_LARGEST_LINK, _LARGEST_LINK) if self.family == "binomial" else links
        return (
            np.exp(links.clip(-300, 300)) if self.family == "poisson" else 1 / (1 + np.exp(-links))
        )

    def moments(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's mean, and its variance but for a common factor."""
        rates = self.rates(self.design @ coefficients)
        means = self.exposure * rates
        if self.family == "gaussian":
            return means, self.exposure
        return means, means if self.family == "poisson" else means * (1 - rates)

    def log_likelihoods(self, coefficients: np.ndarray) -> np.ndarray:
        """Of a model for counts, but for terms that the coefficients do not touch."""
        links = self.design @ coefficients
        totals = self.rates(links) if self.family == "poisson" else np.logaddexp(0, links)
        return self.y * links - self.exposure * totals

    def linearised(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pearson's residuals, and the design whose least-squares fit to them is the next step."""
        means, variances = self.moments(coefficients)
        if self.family == "gaussian":
            return self.y - means, self.design
        roots = np.sqrt(variances)
        return (self.y - means) / np.where(roots > 0, roots, 1.0), self.design * roots[:, None]

    def working(self, edges: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """A response and design whose least squares are close to the likelihood near the fits
        between `edges`. The response is net of its own fit to the whole."""
        y, design = self.y, self.design
        if self.family != "gaussian":
            y, design = np.empty(len(y)), np.empty(design.shape)
            for start, stop in pairwise(edges):
                part = self.part(start, stop)
                due = self.events * part.exposure.sum() / (self.exposure.sum() or 1.0)
                lacking = min(_FIRM_EVENTS, due / 10) - part.events
                coefficients = part.fit(max(lacking, _FEWEST_EVENTS))
                errors, design[start:stop] = part.linearised(coefficients)
                y[start:stop] = errors + design[start:stop] @ coefficients
        errors = y - design @ least_squares(design, y)
        # An exact fit leaves only rounding.
        return errors * (np.abs(errors).max() > 1e-11 * np.abs(y).max()), design

    def stretches(self) -> list[int]:
        """The edges of even parts that each hold enough events for a fit of their own."""
        count = max(
            1,
            int(
                min(self.events / 100, len(self.y) / 20, 16 * self.design.shape[1])
                / self.design.shape[1]
            ),
        )
        return np.linspace(0, len(self.y), count + 1).astype(int).tolist()

    def fit(self, pseudo_count: float = _PSEUDO_COUNT) -> np.ndarray:
        if self.family == "gaussian":
            return least_squares(self.design, self.y)
        extra = self.exposure * (pseudo_count / (self.exposure.sum() or 1.0))
        eased = Model(
            self.family,
            self.y + extra,
            self.design,
            self.exposure + 2 * extra * (self.family == "binomial"),
        )
        rate = (eased.y.sum() or 1.0) / (eased.exposure.sum() or 2.0)
        link = np.log(rate if self.family == "poisson" else rate / (1 - rate))
        coefficients = least_squares(self.design, np.full(len(self.y), link))
        best = eased.log_likelihoods(coefficients).sum()
        for _ in range(50):
            errors, design = eased.linearised(coefficients)
            step = least_squares(design, errors)
            if np.abs(design @ step).max() < 1e-8:
                break
            for _ in range(30):
                if (new := eased.log_likelihoods(coefficients + step).sum()) >= best - 1e-12 * abs(
                    best
                ):
                    break
                step /= 2
            coefficients, best = coefficients + step, new
        return coefficients
