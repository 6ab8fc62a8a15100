"""`detect` and `detect_many`: every method behind one call."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._core import checks, driver
from .._core.collections import named_series
from .._core.driver import Finder, Request
from .._core.input import TRANSFORMS
from .._core.question import Question
from .._results.detection import Detection
from .registry import finder, level_share, takes_holes, takes_text

_SAMPLES_A_TASK = 1 << 17


def prepared(method: str, request: Request, options: dict[str, Any]) -> tuple[Finder, Request]:
    """The method with its options bound. Those that suit every method are seen to around it."""
    find, own = finder(method, options), dict(options)
    if (transform := own.pop("transform", None)) is not None:
        transform = checks.choice("transform", transform, TRANSFORMS)
    question = Question.taken_from(own, request.n_changes)
    request = replace(
        request, transform=transform, holidays=own.pop("holidays", None), question=question,
        holes=takes_holes(method), text=takes_text(method),
    )  # fmt: skip
    if not question.settings():
        return partial(find, **own), request
    from .questions import answers

    return partial(answers, partial(find, **own), question, level_share(method)), request


def _size_interval(*arguments: Any) -> tuple[float, float]:
    from .._model.verdict.effects import size_interval

    return size_interval(*arguments)


_result = partial(Detection, sizer=_size_interval)


def run(method: str, x: Any, missing: str, request: Request, **options: Any) -> Detection:
    """What `detect` and each method's typed function come down to."""
    find, request = prepared(method, request, options)
    return _result(method, request.settings(), *driver.run(find, x, missing, request))


def detect(
    x: Any,
    method: str = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Detection:
    """Find the changes in one series, or one set of changes for the columns of an n × d table.

    docs/choosing.md lists the methods. The `options` of "auto" are those of `detect_auto`, of
    "level-shift" those of `detect_level_shift`, and so on. `alpha` is
    the chance of any false change in a series that has none. `n_changes=k` returns the k strongest
    with no test. `missing="drop"` skips NaN and infinity, and reports original positions.

    `min_change` leaves out smaller changes: it is in the series' units, "5%" of the level before,
    or "3sd" of the noise. `direction` is "up" or "down". `since` asks only for changes from a label
    on, and `at` for the effects at labels that are known beforehand. `holidays` leaves out those of
    a country, such as "US", or the given dates.
    """
    return run(method, x, missing, Request.checked(alpha, n_changes, seed, threads), **options)


def _run_batch(find: Finder, missing: str, request: Request, batch: tuple[int, Any]) -> list[Any]:
    return driver.run_many(find, batch[1], missing, request, batch[0])


def _on_cluster(address: str, work: Callable[[Any], list[Any]], rows: Any) -> list[Any]:
    from .._core.cluster import run_on_cluster

    parts, done = driver.batches(rows, _SAMPLES_A_TASK), dict[int, list[Any]]()
    run_on_cluster(address, work, range(len(parts)), parts.__getitem__, done.__setitem__)
    return [outcome for part in range(len(parts)) for outcome in done[part]]


def detect_many(
    rows: Any,
    method: str = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Any:
    """`detect` on each row of a 2-D array, each column of a data frame, or each series of a list.

    It gives a list of results; for a dict or a groupby, a dict of them by the same names.
    Series of one length go through the kernels in batches, spread over `threads`. A 3-D array, or
    a list of tables, holds signals of several channels each. With `scheduler`, the batches run on
    the Dask scheduler at that address instead.
    """
    find, request = prepared(method, Request.checked(alpha, n_changes, seed, threads), options)
    work, settings = partial(_run_batch, find, missing), request.settings()

    def outcomes(rows: Any) -> list[Any]:
        if scheduler is None:
            return work(request, (0, rows))
        return _on_cluster(scheduler, partial(work, replace(request, threads=1)), rows)

    if (named := named_series(rows)) is None:
        return [_result(method, settings, *outcome) for outcome in outcomes(rows)]
    names = list(named)
    try:
        found = outcomes(list(named.values()))
    except ValueError as error:
        text = re.sub(
            r"series (\d+)\b(?=[:;])",
            lambda own: f"series {names[int(own[1])]!r}",
            str(error),
            count=1,
        )
        raise type(error)(text) from None
    return {
        name: _result(method, settings, signal.renamed(str(name)), findings)
        for name, (signal, findings) in zip(names, found, strict=True)
    }
