"""How far a Gaussian likelihood ratio can be believed, given the noise that the fit leaves.

A change's statistic is a weighted sum of innovations. Where few samples carry the weight, it has
their skew, their tails and their local spread, and not the Gaussian's.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel

_LOCAL = 20  # Samples on each side whose spread is compared with the whole series'.
_DOUBT = 1.5  # Standard errors by which a departure from Gaussian noise must show.
# More of them for a change that rests on one sample: a short series says little about that tail.
_DOUBT_OF_A_JUMP = 4.0
_JUMP = 4.0  # Samples that carry a change, at most.
_CLUSTERING = 5.0  # Large samples that come together vary more as a run than their kurtosis says.
_GAUSSIAN_SIZE, _SIZE_ERROR = 0.798, 0.21  # The mean of |x|, and its standard error times √n.
_HEAVIEST = 0.235  # One over Student's degrees of freedom.
# ln odds against such tails: the prior's, and what each Gaussian sample adds on average.
_HEAVY_ODDS, _HEAVY_ODDS_EACH = 4.0, 0.03
# A jump in a walk rests on one move, so it is judged by the tails that the other moves show.
_ONE_MOVE, _HEAVY_MOVES_ODDS = 1.15, 1.0


@kernel
def _innovate(x: np.ndarray, loadings: np.ndarray) -> None:
    """Filter `x` by its own first autocorrelation, and carry the loadings over to the result."""
    squares = moves = 0.0
    for t in range(len(x)):
        squares += x[t] * x[t]
        moves += (x[t] - x[t - 1]) ** 2 if t else 0.0
    rho = 1.0 - 0.5 * moves / (squares + 1e-300)
    if rho <= 0.2:
        return
    total = 0.0
    for t in range(len(x) - 1, 0, -1):
        x[t] -= rho * x[t - 1]
        total += x[t]
    x[0] = total / (len(x) - 1)
    for t in range(len(x)):
        x[t] -= total / (len(x) - 1)
    for row in loadings:
        for t in range(len(x) - 2, -1, -1):
            row[t] += rho * row[t + 1]


@kernel
def _standardise(x: np.ndarray, local: np.ndarray) -> tuple[float, float, float, float]:
    """To unit variance, with the moving variance in `local`.

    Returns the means of |x|, x³, x⁴, and the product of neighbouring squares.
    """
    n, squares = len(x), 1e-300
    for t in range(n):
        squares += x[t] * x[t]
    scale, size, third, fourth, window = math.sqrt(n / squares), 0.0, 0.0, 0.0, 0.0
    pairs = 0.0
    for t in range(n):
        x[t] *= scale
        pairs += (x[t] * x[t - 1]) ** 2 if t else 0.0
        size, third, fourth = size + abs(x[t]), third + x[t] ** 3, fourth + x[t] ** 4
    for t in range(-_LOCAL, n):
        window += x[t + _LOCAL] ** 2 if t + _LOCAL < n else 0.0
        window -= x[t - _LOCAL - 1] ** 2 if t > _LOCAL else 0.0
        if t >= 0:
            local[t] = window / (min(t + _LOCAL, n - 1) - max(t - _LOCAL, 0) + 1)
    return size / n, third / n, fourth / n, pairs / (n - 1)


@kernel
def _student(square: float, freedom: float, count: float, inside: float) -> float:
    """The ratio if `count` samples share a variance of their own, and scatter by `inside`."""
    return (0.5 * (freedom + count) - 1.0) * math.log1p(square / (freedom - 2.0 + inside))


@kernel
def _odds_of_light_tails(x: np.ndarray, size: float) -> float:
    """ln of the odds on Gaussian values against Student's with 4 degrees of freedom.

    `x` has unit variance. Its mean `size` is the scale of that law.
    """
    odds = _HEAVY_MOVES_ODDS - len(x) * (1.419 + math.log(0.375 / (size + 1e-9)))
    for value in x:
        odds += 2.5 * math.log1p(value * value / (4.0 * size * size + 1e-18))
    return odds


@allocating_kernel
def temper_ratios(
    x: np.ndarray, loadings: np.ndarray, removed: np.ndarray, ratios: np.ndarray
) -> None:
    """Lower the ln likelihood `ratios` of changes whose sizes are `loadings` times the noise.

    `x` is the residual, and is used up. `removed[j]` is the kurtosis to add for what the fit
    took out: the first if many samples carry change j, and the second if it is a jump.
    """
    n, local = len(x), np.empty(len(x))
    for _ in range(2):
        _innovate(x, loadings)
    size, skewness, kurtosis, pairs = _standardise(x, local)
    light = _HEAVY_ODDS + _HEAVY_ODDS_EACH * n
    seen = min(max(_odds_of_light_tails(x, size), 0.0), light)
    for j in range(len(ratios)):
        norm, around, own, third, fourth = 1e-300, 0.0, 0.0, 0.0, 1e-300
        for t in range(n):
            weight = loadings[j, t] * loadings[j, t]
            norm, around, own = norm + weight, around + weight * local[t], own + weight * x[t] ** 2
            third, fourth = third + weight * loadings[j, t], fourth + weight * weight
        count = max(norm * norm / fourth, 1.0)  # Samples that in effect carry the weight.
        doubt = _DOUBT + _DOUBT_OF_A_JUMP / count
        around = max(1.0, around / norm - doubt * math.sqrt(2.0 / (2 * _LOCAL + count)))
        square = 2.0 * max(ratios[j], 0.0) / around
        ratios[j] = min(ratios[j], 0.5 * square)

        # The fit has taken out the largest values, which the mean size misses less than kurtosis.
        heaviness = 3.6 * (_GAUSSIAN_SIZE - size - (doubt + 0.5) * _SIZE_ERROR / math.sqrt(n))
        heaviness = min(heaviness, _HEAVIEST)
        excess = max(kurtosis - 3.0 - doubt * math.sqrt(24.0 / n), 0.0)
        excess = (
            max(excess, 6.0 * heaviness / (1.0 - 4.0 * heaviness))
            + removed[j, 0 if count > _JUMP else 1]
        )
        if count > _JUMP:
            excess += _CLUSTERING * max(pairs - 1.0 - (doubt + 1.0) * 2.0 / math.sqrt(n), 0.0)
        inside = (count - 1.0) * max(1.0, own / norm / around)
        if excess > 1e-9:
            ratios[j] = min(ratios[j], _student(square, 4.0 + 6.0 / excess, count, inside))
        # However light the tails look, so few samples leave some chance that they are not.
        odds = seen if count < _ONE_MOVE else light
        ratios[j] = min(ratios[j], _student(square, 1.0 / _HEAVIEST, count, inside) + odds)
        skew = max(abs(skewness) - doubt * math.sqrt(6.0 / n), 0.0) * abs(third) / norm**1.5
        if skew > 1e-4 and skewness * third > 0.0:  # The gamma law with that skew.
            lean = 0.5 * skew * math.sqrt(square)
            ratios[j] = min(ratios[j], 4.0 * (lean - math.log1p(lean)) / (skew * skew))
