"""Short regimes that recur, which any one model of the noise would take for memory or bursts.

Each of two or three states gives each channel an autoregression of its own. They must explain
the series better than one long autoregression does, after paying for every switch.
"""

import math

import numpy as np

from fastcpd_kernels._partition.switching import likeliest_states, signs_of_states

from ..._core.findings import Move, NoiseModel
from ..._core.products import dot
from ..outline import Change

STATES = NoiseModel("fitted apart in each state")
FEWEST_SWITCHES = 8
_SHORTEST_STAY = 5  # Samples, in the typical visit to each state.
_SHORTEST, _SCREENED = 2 * _SHORTEST_STAY * FEWEST_SWITCHES, 1 << 15  # Samples.
_SURE = 10.0  # Twice the ln likelihood that a switch must gain to be marked.
_UNEVEN = 0.15, 1.3  # The deviation of a state's stays, over their mean.
_FREEDOM, _FEW_CHANNELS = 10, 8
_ROUNDS, _RIVAL_ORDER = 8, 12
_PLAIN_STEP, _PLAIN_RATIO = 1.8, 2.0  # In deviations; of deviations.


def _clues(row: np.ndarray) -> list[np.ndarray]:
    """Curves that follow the states, if the channel dwells on two levels or has spells of size."""
    memory, humps, spells = signs_of_states(row)
    clues = [row[1:]] if humps < 2.3 and memory > 0.25 else []
    if spells > max(0.15, 4 / math.sqrt(len(row))):
        clues.append(np.abs(row[1:] - memory * row[:-1] - (1 - memory) * row.mean()))
    return clues


def may_switch(residual: np.ndarray) -> bool:
    """Whether what a fit leaves has any sign of states. Its opening is enough to tell."""
    return len(residual) >= _SHORTEST and bool(_clues(residual[:_SCREENED]))


def _fitted(rows: np.ndarray, path: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each state's cost for each sample, and its figures: mean, slope on the last, variance."""
    lengths = np.bincount(path, minlength=count) + 1e-9
    costs, figures = np.zeros((count, len(path))), []
    for row in rows:
        now, last = row[1:], row[:-1]
        x, y, xx, xy, yy = (
            np.bincount(path, own, count) / lengths
            for own in (last, now, last * last, last * now, now * now)
        )
        slope = (xy - x * y) / (xx - x * x + 1e-12)
        variance = (yy - y * y - slope * (xy - x * y)).clip(0)
        variance += 0.02 * variance @ lengths / len(path) + 1e-12  # No state may be exact.
        errors = now - slope[:, None] * last - (y - slope * x)[:, None]
        # Student's likelihood, so that one wild sample makes no visit to a wider state.
        costs += (_FREEDOM + 1) * np.log1p(errors * errors / ((_FREEDOM - 2) * variance[:, None]))
        costs += np.log(variance)[:, None]
        figures.append([y, slope, variance])
    return costs, np.array(figures)


def _trained(rows: np.ndarray, clue: np.ndarray, count: int) -> tuple[float, np.ndarray]:
    """The cost of the best sequence of states, with that of their parameters; and the sequence."""
    smooth = np.convolve(clue - clue.mean(), np.ones(_SHORTEST_STAY), "same")
    path = np.quantile(smooth, np.arange(1, count) / count).searchsorted(smooth)
    cost, rate = math.inf, 1 / 50
    for _ in range(_ROUNDS):
        # In twice the ln likelihood, of a chain that leaves its state at this rate.
        stay, switch = -2 * math.log1p(-rate), 2 * math.log((count - 1) * (1 - rate) / rate)
        before, costs = cost, _fitted(rows, path, count)[0]
        cost = likeliest_states(costs, switch, path) + stay * len(path)
        if cost > before - 1 or (number := np.count_nonzero(np.diff(path))) < FEWEST_SWITCHES / 2:
            break
        rate = min(number / len(path), 0.5 / _SHORTEST_STAY)
    return cost + 3 * len(rows) * count * math.log(len(path)), path


def _gain_of_memory(row: np.ndarray, order: int) -> float:
    """What a longer autoregression gains over one of this `order`, net of its parameters."""
    n = len(row)
    moments = np.array([dot(row[lag:], row[: n - lag]) for lag in range(_RIVAL_ORDER + 1)])
    lags = np.arange(_RIVAL_ORDER + 1)
    table = moments[np.abs(lags[:, None] - lags)] + 1e-9 * n * np.eye(len(lags))
    errors = np.diag(np.linalg.cholesky(table))[order:] ** 2
    return float((n * np.log(errors[0] / errors) - lags[: len(errors)] * math.log(n)).max())


def _surprises(row: np.ndarray, figures: np.ndarray, path: np.ndarray) -> np.ndarray:
    """What the states leave of one channel, in their own deviations."""
    _, slopes, variances = figures[:, path]
    errors = row[1:] - slopes * row[:-1]
    means = np.bincount(path, errors) / np.maximum(np.bincount(path), 1)
    return (errors - means[path]) / np.sqrt(variances)


def _plainness(figures: np.ndarray) -> np.ndarray:
    """Of each switch, as kinds × channels × states × states. At 1 a reader would mark it."""
    means, slopes, variances = figures.transpose(1, 0, 2)
    spreads = variances / (1 - slopes.clip(-0.999, 0.999) ** 2)
    steps = np.abs(means[:, :, None] - means[:, None]) / _PLAIN_STEP
    steps /= np.sqrt((spreads[:, :, None] + spreads[:, None]) / 2)
    steps *= np.maximum(slopes[:, :, None], slopes[:, None]) < 0.6  # Or the level only wanders.
    ratios = np.abs(np.log(variances[:, :, None] / variances[:, None])) / math.log(_PLAIN_RATIO**2)
    return np.stack([steps, ratios])


def _is_regular(path: np.ndarray) -> bool:
    """By chance a state's stays vary by their mean. Bursts vary more, and cycles less."""
    starts = np.append(0, 1 + np.flatnonzero(np.diff(path)))
    stays, visited = np.diff(starts, append=len(path)), path[starts]
    return len(starts) > FEWEST_SWITCHES and all(
        len(own) >= FEWEST_SWITCHES / 2
        and np.median(own) >= _SHORTEST_STAY
        and _UNEVEN[0] < own.std() / own.mean() < _UNEVEN[1]
        for own in (stays[visited == state] for state in {*visited.tolist()})
    )


def _states(rows: np.ndarray, clues: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray] | None:
    """The best sequence of states and their figures, if they beat a single state."""
    n = rows.shape[1] - 1
    alone = _fitted(rows, np.zeros(n, np.int64), 1)[0].sum() + 3 * len(rows) * math.log(n)
    fits = (_trained(rows, clue, count) for clue in clues for count in (2, 3))
    for cost, path in sorted(fits, key=lambda fit: round(fit[0], 3)):
        if cost > alone:
            break
        costs, figures = _fitted(rows, path, int(path.max()) + 1)
        for row, own in zip(rows, figures, strict=True):
            cost += _gain_of_memory(row, 1) - _gain_of_memory(_surprises(row, own, path), 0)
        likeliest_states(costs, _SURE, path)
        if cost < alone and _is_regular(path):
            return path, figures
    return None


def switches(values: np.ndarray) -> list[Change]:
    """Descriptive breaks between the states of channels × samples; none, if it has no such."""
    if values.shape[1] < _SHORTEST:
        return []
    clues = {number: own for number, row in enumerate(values) if (own := _clues(row))}
    if not clues:
        return []
    used = [*clues] if len(values) > _FEW_CHANNELS else [*range(len(values))]
    centres, scales = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
    rows = (values[used] - centres[used]) / scales[used]
    if not (found := _states(rows, [own for listed in clues.values() for own in listed][:4])):
        return []
    (path, figures), changes = found, []
    plainness = _plainness(figures)
    for at in np.flatnonzero(np.diff(path)).tolist():
        old, new = path[at : at + 2]
        if (plain := plainness[:, :, old, new]).max() >= 1:
            sized = bool(plain[0].max() < 1)
            order = np.argsort(-plain[int(sized)], kind="stable")
            moved = tuple(used[j] for j in order if plain[int(sized), j] >= 1)
            means, _, variances = figures[order[0]][:, [old, new]]
            ends = (np.sqrt(variances) if sized else means) * scales[moved[0]]
            ends = ends if sized else ends + centres[moved[0]]
            move = Move("noise sd" if sized else "level", *ends.tolist())
            kind = "variance" if sized else "level"
            changes.append(Change(at + 2, kind, math.nan, math.nan, math.nan, move, moved))
    return changes


def with_switches(
    changes: list[Change], values: np.ndarray, kinds: tuple[str, ...], cycles: dict[int, int]
) -> list[Change]:
    """The tested `changes` and the switches of `values`, unless `changes` has most of them already.

    Some channels go through `cycles` of a known length. If those have room for spells of
    size, the spells are their parts, as in a heartbeat.
    """
    found = [own for own in switches(values) if own.kind in kinds]
    parts = {row for row, cycle in cycles.items() if cycle > 2 * _SHORTEST_STAY}
    found = [own for own in found if own.kind == "level" or {*own.channels} - parts]
    if len(found) <= max(len(changes), FEWEST_SWITCHES - 1):
        return changes
    tested = [own for own in changes if own.tested]
    if len(found) < 4 * sum(own.kind == "variance" for own in tested):
        return changes  # A size between those of two states seems to flicker between them.
    places = np.array([own.place for own in found])
    nearest = [found[np.abs(places - own.place).argmin()] for own in tested]
    same = {
        new.place
        for old, new in zip(tested, nearest, strict=True)
        if old.kind == new.kind and abs(old.place - new.place) < _SHORTEST_STAY
    }
    if len(tested) - len(same) > 1 + len(tested) / 8 or any(
        own.kind == "dynamics" for own in tested
    ):
        return changes  # Lasting changes tell another story.
    taken = same | {own.place for own in tested}
    new = [own for own in found if own.place not in taken]
    return sorted(tested + new, key=lambda own: own.place)
