"""`learn`: the checks of marked series, and the model that comes of them."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.containers import as_channels
from ..._core.docstrings import documented
from ..._core.durations import checked_rate, in_samples, with_rate
from ..._core.input import CHUNK, Rows, Signal
from ..._core.labels import place_of
from ..._core.progress import progress
from ..._core.threads import spans, thread_count
from ..calls import detect
from . import boosting
from .judging import beats_the_default
from .model import Facts, Learnt, channels_of, require_channels, require_rate
from .reading import shortest
from .training import fold_count, trained

_FEWEST_MARKS = 3


def _is_list(marks: Any) -> bool:
    return hasattr(marks, "changepoints") or (np.iterable(marks) and not isinstance(marks, str))


def _as_lists(series: Any, changes: Any) -> tuple[list[Any], list[Any]]:
    if not _is_list(changes):
        raise TypeError(f"changes must be a list of positions, or of such lists; not {changes!r}")
    changes = [*getattr(changes, "changepoints", changes)]
    listed = isinstance(series, list | tuple) and (not series or np.ndim(series[0]) > 0)
    if not all(map(_is_list, changes)) or not (listed or changes):
        if listed:
            raise ValueError("changes must hold a list of positions for each of the series")
        return [series], [changes]
    stacked = isinstance(series, np.ndarray) and series.ndim > 1 and len(changes) > 1
    series = [*series] if listed or stacked else [series]
    if len(series) != len(changes):
        raise ValueError(f"there are {len(series)} series, but {len(changes)} lists of changes")
    return series, changes


def _place(signal: Signal, mark: Any, name: str) -> int:
    """Among the samples that are not missing. A number is a position, and all else a label."""
    if not isinstance(mark, Real | np.bool_):
        return place_of(f"a mark of {name}", mark, signal.timed())
    whole = int(mark) if isinstance(mark, float | np.floating) and mark.is_integer() else mark
    if not 0 <= (position := checks.whole(f"a mark of {name}", whole, -(1 << 62))) <= signal.length:
        raise ValueError(
            f"{name} has {signal.length:,} samples, so a mark at {position} is out of range"
        )
    return position if signal.kept is None else int(np.searchsorted(signal.kept[:], position))


def _marks(signal: Signal, given: Any, name: str) -> np.ndarray:
    """The two ends of the series are no changes."""
    marks = [*getattr(given, "changepoints", given)]
    if len(marks) == signal.length:
        raise ValueError(
            f"{name} has a mark for every sample; give the positions of the changes, as "
            "np.flatnonzero(np.diff(labels)) + 1 does for a label of each sample"
        )
    places = np.array([_place(signal, mark, name) for mark in marks], np.int64)
    return np.setdiff1d(places, [0, signal.n])


def learnt_from(
    signals: Sequence[Signal],
    changes: Sequence[Any],
    names: Sequence[str],
    margin: Any,
    seed: int,
    threads: int | None,
) -> Learnt:
    """Errors call the signals by their `names`."""
    boosting.library()
    series, seed = [signal.timed() for signal in signals], checks.whole("seed", seed, 0)
    marks = [*map(_marks, signals, changes, names)]
    if (count := sum(map(len, marks))) < _FEWEST_MARKS:
        raise ValueError(f"too few marks: learning needs at least {_FEWEST_MARKS}, and has {count}")
    named = next((at for at, rows in enumerate(series) if isinstance(channels_of(rows)[0], str)), 0)
    timed = next((at for at, rows in enumerate(series) if rows.timeline.rate), 0)
    channels, rate = channels_of(series[named]), series[timed].timeline.rate
    for rows, name in zip(series, names, strict=True):
        require_channels(rows, channels, name, names[named])
        require_rate(rows, rate, name, names[timed])
    margin = checks.whole("margin", in_samples("margin", margin, rate), 1)
    workers, defaults = thread_count(threads), []
    with progress("learning", len(series) + fold_count(len(series)) + 1) as advance:
        for rows, signal, name in zip(series, signals, names, strict=True):
            _require_sound(rows, name, margin, len(series))
            defaults.append(detect(signal, threads=workers)._findings.places)
            advance()
        trees, reach, threshold, grades = trained(
            series, marks, defaults, margin, seed, workers, advance
        )
    beaten, means = not beats_the_default(grades), grades.mean(axis=0).tolist()
    facts = margin, channels, rate, reach, threshold, beaten, means, len(series), count
    return Learnt(Facts(*facts), trees)


def _require_sound(rows: Rows, name: str, margin: int, count: int) -> None:
    needed = shortest(margin) if count >= 3 else 8 * margin * fold_count(count)
    try:
        rows.require(needed, f"learning with a margin of {margin}")
        for start, stop in spans(rows.n, CHUNK):
            rows.read_moderate(start, stop)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


@documented
def learn(
    series: Any,
    changes: Any,
    margin: int | str = 10,
    *,
    rate: float | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    quiet: bool = False,
) -> Learnt:
    """Learn to find the changes that you would mark, and no others. It needs the extra `learn`.

    It scores itself on series that it holds out in turn, and prints that. The trees are those of Ke
    and others, "LightGBM: A Highly Efficient Gradient Boosting Decision Tree" (2017).

    Args:
        series: A list of series, or of tables with the same channels; or just one.
        changes: For each, all its changes: positions from 0, dates, or times such as "2.5s".
        margin: How many samples from a mark a match may be, or a duration such as "0.1s". The
            model sees from a quarter of that to some 180 times as far.
        quiet: Do not print the scores.

    Returns:
        A `Learnt` detector, for `detect`, `detect_many` and studies.

    Raises:
        ValueError: A mark is out of range, there are fewer than three, or the series differ in
            their channels or their rate.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(1200) + np.repeat([0, 4] * 6, 100)
        >>> model = fastcpd.learn([x], [range(100, 1200, 200)], margin=5, quiet=True)
        >>> fastcpd.detect(x[:400], model).changepoints  # Only the rises were marked.
        array([100, 300])
    """
    series, changes = _as_lists(series, changes)
    signals = [with_rate(as_channels(x, missing), checked_rate(rate)) for x in series]
    names = [f"series {number}" for number in range(len(series))]
    model = learnt_from(signals, changes, names, margin, seed, threads)
    if not quiet:
        print(model)
    return model
