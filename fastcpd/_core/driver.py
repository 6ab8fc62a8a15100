"""The steps that every detector shares: check the request, read the input, run the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from . import checks
from .advice import option
from .categories import with_marks
from .containers import as_channels, as_table, missing_rule
from .days_off import without_holidays
from .durations import with_rate
from .findings import Findings
from .input import CHUNK, Rows, Signal
from .question import Question
from .threads import map_chunks, spans, thread_count
from .timeline import Timeline, disorder


@dataclass(frozen=True)
class Request:
    """The checked arguments that every method takes."""

    alpha: float
    n_changes: int | None
    seed: int
    threads: int
    transform: str | None = None
    missing: str = "raise"  # For a method's own further inputs; the driver sees to the series.
    holes: bool = False  # Whether the method takes channels that each miss samples of their own.

    text: bool = False  # Whether it takes columns of categories.
    holidays: Any = None
    rate: float | None = None
    question: Question = field(default_factory=Question)

    @property
    def alters_series(self) -> bool:
        return self.transform is not None or self.holidays is not None

    @classmethod
    def checked(cls, alpha: Any, n_changes: Any, seed: Any, threads: Any) -> "Request":
        return _request(
            checks.real("alpha", alpha, 1e-100, 1),
            None if n_changes is None else checks.whole("n_changes", n_changes, 0),
            checks.whole("seed", seed, 0),
            thread_count(threads),
        )

    def settings(self) -> dict[str, Any]:
        rule = {"alpha": self.alpha} if self.n_changes is None else {"n_changes": self.n_changes}
        named = self.holidays if isinstance(self.holidays, str | None) else "given dates"
        given = {
            "transform": self.transform,
            "holidays": named,
            "rate": self.rate,
            **self.question.settings(),
        }
        return rule | {name: value for name, value in given.items() if value is not None}

    def require_count(self, found: int) -> None:
        """Refuse to return fewer changes than `n_changes` asked for."""
        if self.n_changes is not None and found < self.n_changes:
            raise ValueError(
                f"{option('n_changes', self.n_changes)} is too many for this series: "
                f"the method has room for {found}"
            )


_request = lru_cache(maxsize=64)(Request)

# A method: find(rows, request, **options) gives one Findings for each row, or one for all of them
# if they are channels.
Finder = Callable[..., list[Findings]]


def run(find: Finder, x: Any, missing: str, request: Request) -> tuple[Signal, Findings]:
    """Run one method on one series, or on the channels of one signal."""
    signal = as_channels(with_marks(x) if request.text else x, missing, request.holes)
    signal = with_rate(signal, request.rate)
    signal = signal if request.holidays is None else without_holidays(signal, request.holidays)
    signal = signal.transformed(request.transform) if request.transform else signal.snapshot()
    request = request if request.missing == missing else replace(request, missing=missing)
    findings = find(signal.timed(), request)[0]
    if signal.rows.channels or signal.index is not None:
        findings.notes += tuple(filter(None, (signal.rows.hint, disorder(signal.index))))
    return signal, findings


def _is_ragged(rows: Any) -> bool:
    """Whether `rows` lists series that differ in length, or have a mask, index or channels."""
    if not isinstance(rows, list | tuple):
        return getattr(rows, "ndim", 0) == 3
    if rows and not any(hasattr(series, "__len__") for series in rows):
        return False
    plain = all(type(own) in (list, np.ndarray) for own in rows)
    return not plain or len({len(own) for own in rows}) != 1 or np.ndim(rows[0][:1]) > 1


def batches(rows: Any, samples: int) -> list[tuple[int, Any]]:
    """Parts of about so many `samples` for `run_many`, each with its first series' number."""
    if _is_ragged(rows):
        count, size, listed = len(rows), sum(map(np.size, rows)), rows
    else:
        listed = as_table(rows)[0]
        count, size = len(listed), listed.size
    parts = spans(count, max(1, samples * count // max(size, 1)))
    if hasattr(rows, "columns"):
        table = getattr(rows, "iloc", rows)
        return [(start, table[:, start:stop]) for start, stop in parts]
    return [(start, listed[start:stop]) for start, stop in parts]


UNTESTABLE = checks.TooShortError, checks.MissingError  # Faults of a series, and not of an option.


def run_many(
    find: Finder,
    rows: Any,
    missing: str,
    request: Request,
    first: int = 0,
    called: Sequence[Any] = (),
    skip: bool = False,
) -> list[Any]:
    """Run one method on many series: in batches if they have one length, and over threads.

    Errors name a series as it is `called`, or number it from `first`. With `skip` they are its
    outcome, in place of its signal and its findings.
    """
    missing_rule(missing)
    serial = replace(request, threads=1, missing=missing)

    def one(numbered: tuple[int, Any]) -> Any:
        try:
            return run(find, numbered[1], missing, serial)
        except (ValueError, TypeError) as error:
            if not (skip or isinstance(error, ValueError)):
                raise
            name = called[first + numbered[0]] if called else first + numbered[0]
            kind = type(error) if isinstance(error, UNTESTABLE) else ValueError
            if skip:
                return kind(f"series {name!r}: {error}")
            raise kind(f"series {name!r}: {error}") from None

    if _is_ragged(rows):
        return map_chunks(one, list(enumerate(rows)), request.threads)
    array, index, names = as_table(rows)
    n, recorded = array.shape[1], index is not None and "sampling_rate" in rows.attrs
    timeline = Timeline(index)

    def singly(span: tuple[int, int]) -> list[Any]:
        series = (array[row] if index is None else rows.iloc[:, row] for row in range(*span))
        return [one(numbered) for numbered in enumerate(series, span[0])]

    def batch(span: tuple[int, int]) -> list[Any]:
        block = array[span[0] : span[1]]
        if (
            request.alters_series
            or recorded
            or (missing == "drop" and not np.isfinite(block).all())
        ):
            return singly(span)
        block = block.copy() if n <= CHUNK else block  # The results outlive the caller's buffer.
        try:
            found = find(Rows(block, first + span[0], timeline), serial)
        except ValueError:
            if skip or called:
                return singly(span)
            raise
        return [
            (Signal(Rows(row), n, index, name, rate=request.rate), findings)
            for row, name, findings in zip(block[:, None], names[slice(*span)], found, strict=True)
        ]

    per_batch = max(1, min(CHUNK // max(n, 1), -(-len(array) // request.threads)))
    batches = map_chunks(batch, spans(len(array), per_batch), request.threads)
    return [outcome for outcomes in batches for outcome in outcomes]
