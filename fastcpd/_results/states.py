"""Which segments are alike.

Two are, if none of their figures differs by more than its error and a part of what differs across
the detection's own changes. So a level that comes back nearly where it was is the same state.
"""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from .._core.findings import Findings
from .._core.input import VIEWED, Rows, Signal
from .fitted import fit_of
from .traits import COUNT, FORM, LEVEL, SIZE, SLOPE, mean_and_error, traits_of

_MOST_READ, _LEAST_READ = 1 << 20, 64  # Values in all, and samples of each segment.
_MOST_PAIRED = 8  # Channels whose correlations count.
_NEARLY = 0.3  # Of the weaker changes.
_PLAIN = 2.5  # Typical sizes of the noise: a difference that shows, however large the changes are.
_UNSEEN = 0.25  # The least difference that counts in a kind of figure in which no change was found.
_FIGURES = {"level": [LEVEL], "trend": [SLOPE], "variance": [SIZE]}


def main_kinds(found: Findings) -> set[str]:
    """The kinds of change, less any that only one in twenty has."""
    counts = Counter(found.kinds)
    return {kind for kind, count in counts.items() if 20 * count > len(found.kinds)}


def _stretches(rows: Rows, found: Findings, season: np.ndarray | None) -> list[np.ndarray]:
    """The middle of each segment, since its ends may belong to its neighbours."""
    places, spikes = (
        found.places,
        found.places[:0] if found.transients is None else found.transients,
    )
    longest, parts = max(_MOST_READ // (rows.count * (len(places) + 1)), _LEAST_READ), []
    for start, stop in pairwise([0, *places.tolist(), rows.n]):
        margin = max((stop - start) // 16, (stop - start - longest) // 2)
        part = np.array(rows.read(first := start + margin, last := stop - margin))
        part -= 0.0 if season is None else season[:, first:last]
        part[:, spikes[slice(*spikes.searchsorted([first, last]))] - first] = np.nan
        if (holes := np.isnan(part)).any():
            means = np.where(holes, 0, part).sum(axis=1) / np.maximum((~holes).sum(axis=1), 1)
            part = np.where(holes, means[:, None], part)
        parts.append(part)
    units = np.max([np.abs(part).max(axis=1) for part in parts], axis=0)[:, None] + 1e-300
    return [part / units for part in parts]


def _correlations(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    part = part[:_MOST_PAIRED] - part[:_MOST_PAIRED].mean(axis=1, keepdims=True)
    part = part / (part.std(axis=1, keepdims=True) + 1e-150)
    first, second = np.triu_indices(len(part), 1)
    values, errors = mean_and_error(part[first] * part[second])
    return values, np.maximum(errors, 1 / math.sqrt(part.shape[1]))


def _figures(signal: Signal, found: Findings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Segments × figures, in units of like weight; their errors; and which kinds changed."""
    rows, season, kinds = signal.rows, None, main_kinds(found)
    sloped = found.straight or "trend" in kinds
    if found.details.get("periods") and signal.n <= VIEWED and "dynamics" not in kinds:
        fits = (fit_of(signal, found, row) for row in range(rows.count))
        season = np.array([whole - trend for trend, whole in fits])
    parts = _stretches(rows, found, season)
    values, errors = np.array([traits_of(part, sloped) for part in parts]).swapaxes(0, 1)
    lengths = np.array([part.shape[1] for part in parts])
    noise = np.exp(values[..., SIZE]).T @ lengths / lengths.sum()
    noise += 1e-9 * np.ptp(values[..., LEVEL], axis=0) + 1e-150
    # A few samples may agree by chance, and say little of their own noise.
    floors = (lengths[:, None] < 16) * noise / np.sqrt(lengths[:, None])
    errors[..., LEVEL] = np.maximum(errors[..., LEVEL], floors)
    for figures in (values, errors):
        figures[..., LEVEL] /= noise
        figures[..., SLOPE] *= np.median(lengths) / noise
    values[..., SIZE] = np.maximum(values[..., SIZE], np.log(1e-3 * noise))
    errors[..., LEVEL if kinds == {"trend"} else slice(0)] = np.inf
    errors[..., slice(0) if sloped else SLOPE] = np.inf
    seen = np.zeros(values.shape[1:], bool)
    for kind in kinds:
        seen[:, _FIGURES.get(kind, range(FORM * (kind == "dynamics"), COUNT))] = True
    pairs = np.array([_correlations(part) for part in parts]).swapaxes(0, 1)
    values, errors = (
        np.hstack([own.reshape(len(parts), -1), more])
        for own, more in zip((values, errors), pairs, strict=True)
    )
    related = not kinds <= {*_FIGURES}
    return values, errors, np.append(seen, np.full(pairs.shape[2], related))


def _coefficients(fitted: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    names = [name[2:] for name in fitted if name.startswith("se[")]
    values, errors = (np.array([fitted[own + name] for name in names]).T for own in ("coef", "se"))
    errors = np.where(np.isfinite(errors + values), errors, np.inf)
    units = np.where(np.isfinite(typical := np.median(errors, axis=0)), typical, 1.0) + 1e-150
    return np.nan_to_num(values) / units, errors / units, np.ones(len(names), bool)


def states_of(
    signal: Signal, found: Findings, alpha: float | None, fitted: dict[str, np.ndarray]
) -> np.ndarray:
    """`fitted` has the method's own parameters. Those with standard errors replace our figures."""
    count = len(found.places) + 1
    assert found.pvalues is not None
    parted = ~(found.pvalues > (alpha or 0.05))
    parted &= count <= 20  # Among more, a false change would found a state of its own.
    if count <= 2 and parted.all():
        return np.arange(count)
    modelled = any(name.startswith("se[") for name in fitted)
    values, errors, seen = _coefficients(fitted) if modelled else _figures(signal, found)
    reach = 1 + math.sqrt(2 * math.log(count * values.shape[1] + 10))
    across = np.where(np.isfinite(errors[1:] + errors[:-1]) & seen, np.diff(values, axis=0), 0)
    nearly = min(_NEARLY * np.quantile(np.abs(across).max(axis=1), 0.2), _PLAIN)
    slack = np.where(seen, nearly, max(nearly, _UNSEEN)) + 1e-9
    states, number = np.full(count, -1), 0
    weights, totals = np.zeros(values.shape), np.zeros(values.shape)
    # The best measured first, so that each state is founded on a good example.
    for j in np.argsort(-np.diff(found.places, prepend=0, append=signal.n), kind="stable").tolist():
        known = weights[:number] + 1e-300
        gaps = np.abs(totals[:number] / known - values[j])
        distances = (gaps / (slack + reach * np.sqrt(1 / known + errors[j] ** 2))).max(axis=1)
        beside = [states[k] for k in (j - 1, j + 1) if 0 <= k < count and parted[min(j, k)]]
        distances[[own for own in beside if own >= 0]] = np.inf
        states[j] = distances.argmin() if number and distances.min() <= 1 else number
        number = max(number, states[j] + 1)
        weights[states[j]] += (weight := 1 / (errors[j] ** 2 + 1e-12))
        totals[states[j]] += weight * values[j]
    firsts = np.unique(states, return_index=True)[1]
    return firsts.argsort().argsort()[states]


def state_figures(rows: Rows, places: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Each state's mean, and its deviation within segments, in one series."""
    sums = np.zeros((3, states.max() + 1))
    for state, (start, stop) in zip(states, pairwise([0, *places.tolist(), rows.n]), strict=True):
        part = rows.read(start, min(stop, start + _MOST_READ))[0]
        sums[:, state] += len(part), part.sum(), len(part) * part.var()
    return np.array([sums[1] / sums[0], np.sqrt(sums[2] / sums[0])])
