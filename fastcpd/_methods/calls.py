"""`detect` and `detect_many`: every method behind one call."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks, driver
from .._core.collections import named_series, refuse_time_first
from .._core.docstrings import documented
from .._core.driver import Finder, Request
from .._core.durations import checked_rate, has_duration, in_samples
from .._core.input import TRANSFORMS, Rows
from .._core.question import Question
from .._results.detection import Detection
from .registry import by_name, finder, level_share, takes_holes, takes_text

if TYPE_CHECKING:
    from .learnt.model import Learnt

_SAMPLES_A_TASK, _ERRORS_SHOWN = 1 << 17, 5
_PLAIN = frozenset([type(None), bool, int, float, str, np.float64, np.int64])
_LENGTHS = ("min_size", "period", "window", "bandwidth")  # Options that may be durations.


def _with_durations(
    find: Finder, durations: dict[str, Any], rows: Rows, request: Request, **options: Any
) -> list[Any]:
    rate = rows.timeline.rate
    lengths = {name: in_samples(name, value, rate) for name, value in durations.items()}
    return find(rows, request, **options, **lengths)


def _at_rate(find: Finder, rows: Rows, request: Request) -> list[Any]:
    """The rows of a batch or a study come with no rate."""
    return find(replace(rows, timeline=replace(rows.timeline, given_rate=request.rate)), request)


def prepared(method: str, request: Request, options: dict[str, Any]) -> tuple[Finder, Request]:
    """The method with its options bound. Those that suit every method are seen to around it."""
    find, own = finder(method, options), dict(options)
    if (transform := own.pop("transform", None)) is not None:
        transform = checks.choice("transform", transform, TRANSFORMS)
    question = Question.taken_from(own, request.n_changes)
    request = replace(
        request, transform=transform, holidays=own.pop("holidays", None), question=question,
        holes=takes_holes(method), text=takes_text(method),
        rate=checked_rate(own.pop("rate", None)),
    )  # fmt: skip
    timed = {name: own.pop(name) for name in _LENGTHS if has_duration(own.get(name))}
    find = partial(_with_durations, find, timed, **own) if timed else partial(find, **own)
    if question.settings():
        from .questions import answers

        find = partial(answers, find, level_share(method))
    return partial(_at_rate, find) if request.rate else find, request


def _size_interval(*arguments: Any) -> tuple[float, float]:
    from .._model.verdict.effects import size_interval

    return size_interval(*arguments)


def _strengths(*arguments: Any) -> Any:
    from .._model.describe.ranking import strengths_of

    return strengths_of(*arguments)


_result = partial(Detection, sizer=_size_interval, ranker=_strengths)


def _with_settings(method: str, request: Request, /, **options: Any) -> tuple[Any, ...]:
    find, request = prepared(method, request, options)
    return find, request, request.settings()


# A small call would otherwise spend more time on its options than on its series.
_remembered = lru_cache(maxsize=64, typed=True)(_with_settings)


def run(method: str, x: Any, missing: str, request: Request, **options: Any) -> Detection:
    """What `detect` and each method's typed function come down to."""
    plain = _PLAIN.issuperset(map(type, (method, *options.values())))
    find, request, settings = (_remembered if plain else _with_settings)(method, request, **options)
    return _result(method, settings, *driver.run(find, x, missing, request))


@documented
def detect(
    x: Any,
    method: "str | Learnt" = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Detection:
    """Find the changes in one series, or one set of changes for all the columns of a table.

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        method: The name of a method, or a model from `learn`. "auto" allows for seasons, trends and
            unknown noise.
        **options: Those of the method. `detect_auto` lists the options of "auto",
            `detect_level_shift` those of "level-shift", and so on. Every method also takes
            `transform`, `holidays` and `rate`, the samples a second.

    Raises:
        ValueError: A value is missing, the series is too short, or a method or option is not valid.
        TypeError: `x` holds something other than real numbers.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> result = fastcpd.detect(x)
        >>> result.changepoints, result.kinds
        (array([200]), ('level',))
    """
    name, options = by_name(method, options)
    return run(name, x, missing, Request.checked(alpha, n_changes, seed, threads), **options)


def _run_batch(
    find: Finder, missing: str, request: Request, batch: tuple[int, Any], **failing: Any
) -> list[Any]:
    return driver.run_many(find, batch[1], missing, request, batch[0], **failing)


def _warn_of_skipped(outcomes: list[Any]) -> None:
    errors = [outcome for outcome in outcomes if isinstance(outcome, ValueError)]
    faults = [error for error in errors if not isinstance(error, driver.UNTESTABLE)]
    if faults and len(errors) == len(outcomes):  # An option is likelier to blame than every series.
        raise faults[0]
    if errors:
        lines = [f"{len(errors):,} of {len(outcomes):,} series could not be tested, and give None:"]
        lines += [*map(str, errors[:_ERRORS_SHOWN]), *["…"] * (len(errors) > _ERRORS_SHOWN)]
        warnings.warn("\n  ".join(lines), stacklevel=3)


def _on_cluster(address: str, work: Callable[[Any], list[Any]], rows: Any) -> list[Any]:
    from .._core.cluster import run_on_cluster

    parts, done = driver.batches(rows, _SAMPLES_A_TASK), dict[int, list[Any]]()
    run_on_cluster(address, work, range(len(parts)), parts.__getitem__, done.__setitem__)
    return [outcome for part in range(len(parts)) for outcome in done[part]]


@documented
def detect_many(
    rows: Any,
    method: "str | Learnt" = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    errors: str = "raise",
    **options: Any,
) -> Any:
    """Run `detect` on many separate series, in batches and on all cores.

    Args:
        rows: The rows of a 2-D array, the columns of a data frame, a list or dict of series, or a
            groupby. A 3-D array or a list of tables holds signals of several channels each.
        method: As in `detect`.
        scheduler: The address of a Dask scheduler, to run on a cluster instead.
        errors: With "skip", a series that cannot be tested gives None and a warning.
        **options: Those of the method, as in `detect`.

    Returns:
        A list with a `Detection` for each series. For a dict or a groupby, a dict with the same
        names.

    Raises:
        ValueError: One of the series cannot be tested. The message names it.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> results = fastcpd.detect_many({"north": x, "south": x[:200]})
        >>> {name: len(result.changepoints) for name, result in results.items()}
        {'north': 1, 'south': 0}
    """
    called, options = by_name(method, options)
    find, request = prepared(called, Request.checked(alpha, n_changes, seed, threads), options)
    skip = checks.choice("rule for errors", errors, ("raise", "skip")) == "skip"
    refuse_time_first(rows)
    names, settings = None, request.settings()
    if (named := named_series(rows)) is not None:
        names, rows = [*named], [*named.values()]
    work = partial(_run_batch, find, missing, called=names or (), skip=skip)
    try:
        if scheduler is None:
            outcomes = work(request, (0, rows))
        else:
            outcomes = _on_cluster(scheduler, partial(work, replace(request, threads=1)), rows)
    except driver.UNTESTABLE as error:
        raise type(error)(f"{error}. To go on with the other series, pass errors='skip'") from None
    _warn_of_skipped(outcomes)

    def result(outcome: Any, *name: Any) -> Detection | None:
        if isinstance(outcome, ValueError):
            return None
        signal = outcome[0].renamed(str(*name)) if name else outcome[0]
        return _result(called, settings, signal, outcome[1])

    if names is None:
        return [*map(result, outcomes)]
    return dict(zip(names, map(result, outcomes, names), strict=True))
