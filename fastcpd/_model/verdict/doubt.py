"""A step that only doubt about the noise, or about a slope, keeps from being significant."""

import numpy as np

from ..._core.products import dot
from ..atoms import STEP, Atom
from ..noise.evidence import Fit
from ..outline import Doubt
from ..search.climb import Outcome, is_spaced

_PLAUSIBLE = 0.2  # The least share of its prior that a kind of noise must keep, given the step.
_MOST_CORRELATION = 0.4  # Of a residual that could be white.
_HOPELESS = 5.0  # In ln evidence: more than knowing the noise could make up.
_MARGIN = 0.8  # In ln evidence, so that the option that is offered does settle it.


def _plain_step(fit: Fit) -> Fit | None:
    """With the least-squares step, if what that leaves could be white. A slope hides its date."""
    model, n = fit.model, fit.model.n
    trend = fit.solution.coefficients[len(fit.atoms) :]
    values = fit.residual + sum(
        size * term for size, term in zip(trend, model.unseasoned, strict=False)
    )
    values -= values.sum() / n
    places = np.arange(model.rules.shortest, n - model.rules.shortest + 1)
    if not len(places):
        return None
    gains = values.cumsum()[places - 1] ** 2 * n / (places * (n - places))
    best, moves = int(gains.round(12).argmax()), values[1:] - values[:-1]
    step, left = Atom(int(places[best]), STEP), dot(values, values) - gains[best]
    white = dot(moves, moves) > 2 * (1 - _MOST_CORRELATION) * left
    if white and gains[best] > 9 * left / n and is_spaced([*fit.atoms, step], model):
        return fit.adding({step: 0.5})
    return None


def find_doubt(fit: Fit, outcome: Outcome) -> Doubt | None:
    """For the `fit` that the verdict left. No option would bring back what the tails ruled out."""
    if fit.is_exact or fit.model.rules.noise or not (fit is outcome.fit or fit is outcome.empty):
        return None
    if (other := _plain_step(fit) or (outcome.runner_up if fit is outcome.fit else None)) is None:
        return None
    if other.score < fit.score - _HOPELESS:
        return None
    (step,) = {*other.atoms} - {*fit.atoms}
    price, priors = (
        other.score - other.total - (fit.score - fit.total),
        np.exp(fit.model.bank.priors),
    )
    for kind, chosen in fit.model.bank.stationary_kinds.items():
        if other.posterior[:, chosen].sum() > _PLAUSIBLE * priors[chosen].sum() / priors.sum():
            with_it, without = (
                np.logaddexp.reduce(own.evidence[:, chosen], 1) for own in (other, fit)
            )
            if np.logaddexp.reduce(with_it) - np.logaddexp.reduce(without) + price > _MARGIN:
                return Doubt(step.place, kind)
            if with_it[0] - without[0] + price > 2 * _MARGIN and with_it.argmax() == 0:
                return Doubt(step.place, "slope")
    return None
