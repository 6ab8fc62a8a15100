"""Takes a series of any length to the model: whole, around its bursts, or in views."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._core.timeline import Clock
from .atoms import Rules
from .outline import Outline
from .pieces.windows import block_means, coarse_clock, flat_outline, outline_in_pieces, stairs
from .prepare.bursts import around_bursts, burst_mask
from .seasons.fit import Season, Seasons, has_edges
from .seasons.long import find_long_seasons, without_long_seasons
from .seasons.periods import rhythm
from .whole import outline_short

_LONGEST_SHORT = 1 << 14
_SAMPLED, _BLOCKS = 1 << 9, 1 << 12


def _grows_by_factors(values: np.ndarray, clock: Clock, rules: Rules) -> bool:
    """Judged on block means, where a season that scales with the level shows above the noise."""
    sample = values[:: -(-len(values) // _SAMPLED)]
    if not sample.max() > 1.5 * sample.min() > 0:
        return False
    width = -(-len(values) // _BLOCKS)
    means = block_means(values, width)
    if not (means.max() > 1.5 * means.min() and values.min() > 0):
        return False
    coarse = coarse_clock(clock.times, len(values), width)
    view = outline_short(means, coarse, replace(rules, periods=None, min_size=None))
    return view.logged and bool(view.changes or not view.flat)


def _at_once(values: np.ndarray, clock: Clock, rules: Rules) -> Outline:
    own = outline_short(values, clock, rules)
    return _by_views(values, clock, rules) if own.crowded else own


def outline_any(values: np.ndarray, clock: Clock, rules: Rules) -> Outline:
    """The model on a series of any length."""
    if len(values) > _LONGEST_SHORT:
        own = _by_views(values, clock, rules)
    elif (mask := burst_mask(values, rules)) is None:
        own = _at_once(values, clock, rules)
    else:
        own = around_bursts(values, mask, clock, rules, _at_once)
    own.line = own.drawn()
    return own


def _around(
    values: np.ndarray,
    members: tuple[Season, ...],
    clock: Clock,
    rules: Rules,
    steps: np.ndarray | None = None,
) -> Outline:
    """With these seasons taken out, which are first fitted net of any known `steps`."""
    seasons, plain = Seasons(members, len(values), clock.times), replace(rules, periods=())
    remove = partial(without_long_seasons, seasons)
    adjusted = remove(values) if steps is None else steps + remove(values - steps)
    outline = flat_outline(adjusted, clock, plain) or outline_in_pieces(
        adjusted, clock, plain, outline_any
    )
    if members and outline.changes:  # They leaked into the seasons.
        fitted = outline.adjusted - outline.residual
        adjusted = fitted + remove(values - fitted)
        outline = flat_outline(adjusted, clock, plain) or outline_in_pieces(
            adjusted, clock, plain, outline_any
        )
    if members:
        shown = slice(0, int(2 * members[-1].period))
        outline.sharp = has_edges(values[shown] - adjusted[shown], members, np.ptp(values[shown]))
    outline.periods = tuple(own.period for own in members)
    return outline


def _by_views(values: np.ndarray, clock: Clock, rules: Rules) -> Outline:
    logged = rules.logs and _grows_by_factors(values, clock, rules)
    values = np.log(values) if logged else values
    members = find_long_seasons(values, clock.times, clock.cycles, rules.periods)
    outline = _around(values, members, clock, rules)
    steps = [own for own in outline.changes if own.kind == "level"]
    times, span = np.array([own.place for own in steps], np.int64), len(values)
    times, span = (times, span) if clock.times is None else (clock.times[times], clock.times[-1])
    if rules.periods is None and (period := rhythm(times, span)):
        period = round(next((own for own in clock.cycles if abs(own / period - 1) < 0.01), period))
        season = Season(float(period), tuple(range(1, period // 2 + 1)))
        partners = [
            np.searchsorted(times, times + np.multiply(period, [[own - 0.01], [own + 0.01]]))
            for own in (-1, 1)
        ]
        recurs = sum(later - earlier for earlier, later in partners)
        lone = [own for own, count in zip(steps, np.asarray(recurs), strict=True) if not count]
        other = _around(
            values, tuple(sorted({*members, season})), clock, rules, stairs(lone, len(values))
        )
        outline = other if 2 * len(other.changes) < len(outline.changes) else outline
    if logged:
        outline.changes = [
            own._replace(move=own.move and own.move.unlogged()) for own in outline.changes
        ]
    outline.logged = logged
    return outline
