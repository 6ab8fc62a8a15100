"""Breaks in counts, by their own likelihood.

That likelihood fixes the size of the noise. So where the counts scatter no more than it says, there
is no room for the slow noise that the general test must allow for.
"""

import math
from itertools import pairwise

import numpy as np

from .breaks import Breaks
from .families import Model

_SHARE = 0.3  # Of alpha, unless the noise is known to be white. The general test leaves it unspent.


def likeliest_split(
    model: Model, start: int, split: int, stop: int, min_size: int
) -> tuple[int, np.ndarray]:
    """The best date near `split`, and the ln likelihood ratio of each that `min_size` allows."""
    both = model.part(start, stop)
    for _ in range(2):
        sides = model.part(start, split).fit(), model.part(split, stop).fit()
        before, after = map(both.log_likelihoods, sides)
        profile = (before - after).cumsum()[min_size - 1 : stop - start - min_size]
        split = start + min_size + int(profile.round(6).argmax())
    return split, profile + after.sum() - both.log_likelihoods(both.fit()).sum()


def _test(model: Model, breaks: Breaks, start: int, stop: int) -> tuple[int, float]:
    """A segment's best split and its ln p, which is 0 if the counts do not bear the law out."""
    split, profile = likeliest_split(model, start, breaks.split(start, stop), stop, breaks.min_size)
    sides = model.part(start, split), model.part(split, stop)
    errors = np.concatenate([side.linearised(side.fit())[0] for side in sides])
    squares = float(errors @ errors)
    dispersion = max(squares / max(len(errors) - 2 * breaks.size, 1), 1.0)
    statistic = 2 * max(float(profile.max()), 0.0) / dispersion
    if breaks.kind == "white":
        return split, breaks.log_p(statistic, start, split, stop)
    memory = max(float(errors[1:] @ errors[:-1]) / (squares + 1e-100), 0.0)
    if breaks.kind or max(dispersion - 1, 1.5 * memory) > 2 * math.sqrt(2 / len(errors)):
        return split, 0.0
    statistic *= (1 - memory) / (1 + memory)
    return split, breaks.log_p(statistic, start, split, stop) - math.log(_SHARE)


def further_breaks(
    model: Model, breaks: Breaks, edges: list[int], alpha: float
) -> dict[int, float]:
    """The significant ones between `edges`, each with its ln p."""
    found, waiting = {}, list(pairwise(edges))
    while waiting:
        start, stop = waiting.pop()
        if stop - start >= 2 * breaks.min_size:
            split, log_p = _test(model, breaks, start, stop)
            if log_p < math.log(alpha):
                found[split] = log_p
                waiting += [(start, split), (split, stop)]
    return found
