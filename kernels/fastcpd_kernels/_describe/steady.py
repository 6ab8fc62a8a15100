"""Steps that are faint or many, in noise that is otherwise white.

No one of these is plain, and a test must allow that together they are a drift. They stand if
steps and white noise describe the series more briefly than any noise with memory does.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .._numerics.arrays import add_scaled, difference, dot, rescale, sum_of
from .._structure.sizes import block_sums, log_sizes
from .._structure.white import could_shift, white_segments

# In ln likelihood: the price of the first step, of each other, of memory, and of a slope.
_FIRST, _FIRST_IN_MORE, _EACH, _MEMORY, _SLOPE = 3.7, 0.27, 4.0, 1.0, 6.0
_FEW = 8.0  # More for a few steps, which is what memory makes.
_BESIDE_KNOWN = 3.0  # More for the first, where other changes are known.
_NOISIER, _LEANING = 2.0, 2.0  # A ratio of variances, and a z.
_ABRUPT = 5.0  # Variances that each of many steps must gain on a drift. Its free date gains some.
# The rivals forecast by a running mean that takes in so much of each sample, and keeps so much.
_UPTAKES, _KEEPS = (1.0, 0.6, 0.3, 0.15, 0.06), (0.4, 0.7, 0.9, 1.0)


@inner_kernel
def _less_means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    left = np.empty(len(values))
    for j in range(len(edges) - 1):
        part = values[edges[j] : edges[j + 1]]
        rescale(left[edges[j] : edges[j + 1]], part, 1.0, -sum_of(part) / len(part))
    return left


@inner_kernel
def _evened(left: np.ndarray, known: np.ndarray) -> float:
    """Shrink the segments that are far noisier than the rest; return the variance of the noise.

    It is -1 if the series moves smoothly, as nothing with white noise in it does.
    """
    moves = difference(left[1:], left[:-1])
    for place in known[1:-1]:
        moves[place - 1] = 0.0
    usual, squares = dot(moves, moves) / len(moves), 0.0
    for j in range(len(known) - 1):
        inside, part = moves[known[j] : known[j + 1] - 1], left[known[j] : known[j + 1]]
        share = usual * len(inside) / (dot(inside, inside) + 1e-300)
        share = share if _NOISIER * share < 1.0 and len(inside) else 1.0
        rescale(part, part, math.sqrt(share), 0.0)
        squares += share * dot(inside, inside)
    smooth = len(left) > 60 and dot(moves[1:], moves[:-1]) > 0.0
    return -1.0 if smooth else squares / (2 * len(moves))


@inner_kernel
def _cut_up(left: np.ndarray, known: np.ndarray, penalty: float) -> np.ndarray:
    """The `known` edges, and the best cuts between them at a `penalty` each."""
    edges, count, shortest = np.zeros(len(left) + 1, np.int64), 1, 4 if len(left) < 60 else 5
    for j in range(len(known) - 1):
        part = left[known[j] : known[j + 1]]
        if len(part) >= 2 * shortest:
            for place in white_segments(part, penalty, shortest):
                edges[count], count = known[j] + place, count + 1
        edges[count], count = known[j + 1], count + 1
    return edges[:count]


@inner_kernel
def _gain_on_drifts(left: np.ndarray, rest: np.ndarray, edges: np.ndarray, count: int) -> float:
    """For each of `count` steps, which leave `rest`, over one that is spread out. In variances."""
    squares, along, variance = 0.0, 0.0, dot(rest, rest) / (len(rest) - count)
    for j in range(1, len(edges) - 1):
        at, reach = edges[j], min(edges[j] - edges[j - 1], edges[j + 1] - edges[j]) / 2
        rise = left[at] - rest[at] - left[at - 1] + rest[at - 1]
        for t in range(at - int(reach), at + int(reach)):
            drift = rise * (0.5 + (t + 0.5 - at) / (2 * reach) - (t >= at))
            squares, along = squares + drift * drift, along + drift * rest[t]
    leans = along > _LEANING * math.sqrt(squares * variance)
    return 0.0 if leans else (squares - 3.0 * along) / (count * variance + 1e-300)


@kernel
def _cost(squares: float, n: int, floor: float) -> float:
    return 0.5 * n * math.log(squares / n + floor)


@kernel
def _cost_as_noise(values: np.ndarray, floor: float) -> float:
    best = _cost(dot(values, values), len(values), floor)
    for keep in _KEEPS:
        for uptake in _UPTAKES:
            forecast, squares = keep * uptake**0.5 * values[0], values[0] ** 2 * (1 - keep * uptake)
            for t in range(1, len(values)):
                error = values[t] - forecast
                squares, forecast = squares + error * error, keep * (forecast + uptake * error)
            best = min(best, _cost(squares, len(values), floor) + _MEMORY)
    return best


@inner_kernel
def _is_white(left: np.ndarray, count: int) -> bool:
    """Whether what `count` steps leave has no memory, no heavy tails, and no spells of size."""
    n, squares, sizes = len(left), dot(left, left) + 1e-300, np.abs(left)
    error, size = 1.0 / math.sqrt(n), sum_of(sizes) / n
    rescale(sizes, sizes, 1.0, -size)
    return (
        dot(left[1:], left[:-1]) / squares + count / n < 1.3 * error + 0.02
        and size / math.sqrt(squares / n) > 0.775 - 0.4 * error
        and dot(sizes[1:], sizes[:-1]) < (0.08 + 2.0 * error) * dot(sizes, sizes)
    )


@kernel
def _best_step(left: np.ndarray, known: np.ndarray) -> tuple[int, float]:
    """Its place, and the squares that it explains."""
    best, top = 0, 0.0
    for j in range(len(known) - 1):
        start, stop, total = known[j], known[j + 1], 0.0
        for t in range(start + 1, stop - 2):
            total += left[t - 1]
            gain = total * total * (stop - start) / ((t - start) * (stop - t))
            if t - start >= 3 and gain > top * (1.0 + 1e-9):
                best, top = t, gain
    return best, top


@kernel
def _price(n: int, count: int, looks: float) -> float:
    """Of one step among `count`, when their number is chosen. Each makes the next likelier."""
    return 0.83 * math.log(n / count**0.45) + 1.0 + looks


@allocating_kernel
def steady_steps(values: np.ndarray, known: np.ndarray, floor: float, looks: float) -> np.ndarray:
    """Their places, perhaps among the `known` edges, which begin with 0 and end with the length.

    Less noise than the variance `floor` is not believed. `looks` is ln of the series searched.
    """
    n, left = len(values), _less_means(values, known)
    variance = _evened(left, known)
    squares, (place, gain), many, count = dot(left, left), _best_step(left, known), known, 0
    if variance < 0.0 or not place:
        return known[:0]
    rest, variance = left, variance + floor
    for _ in range(2):  # The steps are in the first estimate of the noise.
        many = _cut_up(left, known, 2.0 * variance * _price(n, max(count, 1), looks))
        count, rest = len(many) - len(known), _less_means(left, many)
        variance = dot(rest, rest) / (n - len(many) + 1) + floor
        if not count:
            break
    cost, crowded = _cost(squares - gain, n, floor), _cost(dot(rest, rest), n, floor)
    if count > 1 and crowded + count * _price(n, count, looks) < cost + _price(n, 1, looks):
        sudden = _gain_on_drifts(left, rest, many, count) > _ABRUPT + 2.0 * looks
        if not (sudden and _is_white(rest, count)):
            return known[:0]
        cost = crowded
    else:
        many, count = np.full(1, place), 1
    cost += _FIRST + _FIRST_IN_MORE * math.log(n) + _BESIDE_KNOWN * (len(known) > 2)
    cost += _FEW * (1 < count < 8) + _EACH * (count - 1) + looks * count
    if cost > _cost(squares, n, floor) or cost > _cost_as_noise(left, floor):
        return known[:0]
    line = _less_means(1.0 * np.arange(n), known)
    for j in range(len(known) - 1):
        part, times = left[known[j] : known[j + 1]], line[known[j] : known[j + 1]]
        add_scaled(part, times, -dot(times, part) / (dot(times, times) + 1e-9))
    slopes = _SLOPE + _MEMORY * (len(known) - 2)
    return many if cost < _cost_as_noise(left, floor) + slopes else known[:0]


@allocating_kernel
def is_featureless(values: np.ndarray, width: int) -> bool:
    """Whether white noise could easily make all its means and sizes, in blocks this wide."""
    means = np.empty(len(values) // width)
    block_sums(values, width, False, means)
    if len(means) < 6 or could_shift(means, 0.25):
        return False
    sizes = log_sizes(difference(values[1:], values[:-1]), max(width, 4))
    return len(sizes) < 6 or not could_shift(sizes, 0.003)
