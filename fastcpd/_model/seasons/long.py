"""The seasons of a series too long to search whole."""

import numpy as np

from fastcpd_kernels._numerics.outliers import REACH, clip_outliers
from fastcpd_kernels._structure.periods import FEWEST_CYCLES

from .evidence import on_a_grid
from .find import find_seasons, given_seasons
from .fit import LONG_PERIOD, Season, Seasons

_VIEW = 1 << 12
_COARSER = 32
_PHASES = 1 << 12
_FINER = 16
_PRECISION = 1e-3  # Of a season's size.


def without_long_seasons(seasons: Seasons, values: np.ndarray) -> np.ndarray:
    """A fractional period is known only so well, and a clean cycle leaves that error behind.

    It would pass for slow cycles and for changes, so it is drowned in a faint, fixed noise.
    """
    adjusted = seasons.remove(values)
    if all(member.period % 1 == 0 for member in seasons.members):
        return adjusted
    floor = _PRECISION * np.std(values[:_VIEW] - adjusted[:_VIEW])
    if np.median(np.abs(np.diff(adjusted[:_VIEW], 2))) > floor:
        return adjusted
    return adjusted + floor * np.random.default_rng(0).standard_normal(len(values))


def _forms(values: np.ndarray) -> list[np.ndarray]:
    """Of range one: as it is, and with its outliers pulled in if any are wild."""
    values = (values - values[0]) / (np.ptp(values) or 1.0)
    values.flags.writeable = False
    tamed = np.empty(len(values))
    deviation = clip_outliers(values, REACH, tamed)
    if np.abs(tamed - values).max() <= 4 * deviation:
        return [values]
    return [values, tamed / (np.ptp(tamed) or 1.0)]


def _phasors(values: np.ndarray, start: int, length: int, period: float) -> np.ndarray:
    """The harmonics of the mean cycle in one stretch, with phases counted from sample 0."""
    part, count = values[start : start + length], min(_PHASES, 4 * int(period))
    cycle = round(period)
    rise = (part[-cycle:].mean() - part[:cycle].mean()) / (len(part) - cycle)
    times = np.arange(start, start + len(part))
    phases = (times * (count / period) + 0.5).astype(np.int64) % count
    part = part - rise * times
    return np.fft.rfft(np.bincount(phases, part - part.mean(), count))[: int(period / 2) + 1]


def _tracked(values: np.ndarray, season: Season, seen: int, rich: bool) -> Season:
    """A period found in the first `seen` samples, corrected by the drift of ever later cycles."""
    period, n = season.period, len(values)
    length, start = min(max(seen // 4, int(4 * period), _VIEW), n // 2), 0
    while start < n - length and length > 1.5 * period:
        start = min(max(8 * start, seen), n - length)
        first, later = (_phasors(values, at, length, period) for at in (0, start))
        orders = np.arange(1, len(first)) if rich else np.array(season.harmonics)
        cross = np.zeros(_FINER * max(256, 1 << int(orders.max()).bit_length()) + 1, complex)
        orders = orders[orders < len(first)]
        cross[orders] = later[orders] * first[orders].conj()
        match = np.fft.irfft(cross)
        drift = (match.argmax() / len(match) + 0.5) % 1 - 0.5  # In cycles.
        period /= 1 - drift * period / start
    slack = 1 + 0.01 * period * (not rich)  # Samples over the whole series.
    if rich or period >= LONG_PERIOD or abs(round(period) - period) * n / period < slack:
        period = round(period)
    count = int(period / 2) if rich else 0
    return Season(float(period), tuple(range(1, count + 1)) or season.harmonics)


def find_long_seasons(
    values: np.ndarray,
    times: np.ndarray | None,
    cycles: tuple[float, ...],
    periods: tuple[float, ...] | None,
) -> tuple[Season, ...]:
    """The `periods`, or else short ones from the opening and longer ones from wider block means."""
    if periods == ():
        return ()
    values = on_a_grid(values, times)
    if periods is not None:
        return given_seasons(_forms(values[: max(_VIEW, int(16 * periods[-1]))])[-1], None, periods)
    n, width, covered = len(values), 1, 0.0
    members: tuple[Season, ...] = ()
    while True:
        size = min(n // width, _VIEW)
        stretch = without_long_seasons(Seasons(members, size * width), values[: size * width])
        scaled = tuple(cycle / width for cycle in cycles if cycle > covered)
        searches = (
            find_seasons(form, None, scaled)
            for form in _forms(stretch.reshape(size, width).mean(axis=1))
        )
        for found in next(filter(None, searches), ()):
            season = found._replace(period=found.period * width)
            # Harmonics up to what the blocks can show suggest more beyond.
            rich = width > 1 and 4 * max(found.harmonics) > max(found.period, 4)
            known = next((cycle for cycle in cycles if abs(cycle / season.period - 1) < 1e-6), None)
            if known and known % 1 == 0 and rich:
                season = Season(known, tuple(range(1, int(known / 2) + 1)))
            elif not known and n > size:
                season = _tracked(values, season, size * width, rich)
            if season.period > covered and all(
                abs(member.period / season.period - 1) > 0.01 for member in members
            ):
                members = tuple(sorted([*members, season]))
        if size == n // width:
            return members
        covered = size * width / FEWEST_CYCLES / 4
        width = min(width * _COARSER, max(2 * width, -(-n // _VIEW)))
