"""`fastcpd detect --each` and `--by`: many series, ranked in one table."""

import json
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _shared as shared

if TYPE_CHECKING:
    from .._results.detection import Detection

_HEADER = ("series", "n", "at", "label", "p", "adjusted p", "what changed")


class Ranking(NamedTuple):
    results: dict[str, "Detection"]  # The strongest evidence first.
    failures: dict[str, str]
    too_short: frozenset[str] = frozenset()  # Among the failures.

    def adjusted(self, p: float) -> float:
        """By Bonferroni's rule, which holds however the series depend on each other."""
        return p if math.isnan(p) else min(1.0, p * len(self.results))

    def _rows(self) -> list[tuple[str, ...]]:
        from .._results.report import p_text
        from .._results.text import printable

        ranked: list[tuple[float, tuple[str, ...]]] = []
        for name, result in self.results.items():
            opening = printable(name), str(result.n)
            for j, p in enumerate(result.pvalues.tolist()):
                own = result._report.entry(j)
                cells = own.position, own.label, own.p, p_text(self.adjusted(p)), own.what
                ranked.append((2 if math.isnan(p) else p, (*opening, *cells)))
            if not len(result.changepoints):
                nothing = "no such change" if result._report.asked else "no change"
                verdict = "in doubt" if self.is_in_doubt(result) else nothing
                ranked.append((3, (*opening, *[""] * 4, verdict)))
        rows = [row for _, row in sorted(ranked, key=lambda own: own[0])]
        return rows + [(printable(name), *[""] * 5, "not tested") for name in self.failures]

    def text(self, subject: str) -> str:
        if not self.results:
            return f"None of {len(self.failures):,} series is long enough, so nothing was tested"
        columns = [own for own in zip(_HEADER, *self._rows(), strict=True) if any(own[1:])]
        padded = [[cell.ljust(max(map(len, own))) for cell in own] for own in columns]
        changed = sum(map(self.has_changed, self.results.values()))
        report = next(iter(self.results.values()))._report
        asked = report.asked and f", counting only changes{report.asked.rstrip(',')}"
        lines = [f"{changed:,} of {len(self.results):,} series changed{asked} ({report.rule})"]
        lines.append(subject)
        lines += ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        if any(own[0] == "adjusted p" for own in columns):
            lines.append(
                "p is the chance of so strong a change in one series that has none, and adjusted p "
                "in any of these. The count goes by adjusted p."
            )
        return "\n".join(lines)

    def json(self) -> str:
        from .._results.text import plain

        series = [
            {"series": name, **own.to_dict()}
            | {"adjusted_pvalues": plain([*map(self.adjusted, own.pvalues)])}
            for name, own in self.results.items()
        ]
        failed = [{"series": name, "error": text} for name, text in self.failures.items()]
        return json.dumps(series + failed)

    def has_changed(self, result: "Detection") -> bool:
        """Descriptive breaks do not count. A method with no p-values is taken at its word."""
        alpha = (
            result.settings.get("alpha", 1.0)
            if len(self.results) > 1 or "at" in result.settings
            else 1.0
        )
        tested = result.pvalues[~result._report.descriptive]
        return any(math.isnan(p) or self.adjusted(p) <= alpha for p in tested)

    def is_in_doubt(self, result: "Detection") -> bool:
        """Whether its newest samples would count, but for earlier spikes that were as large."""
        stands_out = self.adjusted(result._findings.doubt) <= (result.settings.get("alpha") or 0)
        return stands_out and "since" in result.settings and not self.has_changed(result)


def rank(
    jobs: Mapping[str, Callable[[], "Detection"]], threads: int | None, growing: bool
) -> Ranking:
    """A series that cannot be tested is reported, and does not stop the others.

    In a history that is still `growing`, all may be too short.
    """
    from .._core.checks import TooShortError
    from .._core.threads import map_chunks, thread_count

    def attempt(name: str) -> Any:
        try:
            return jobs[name]()
        except ValueError as error:
            return error

    outcomes = dict(zip(jobs, map_chunks(attempt, [*jobs], thread_count(threads)), strict=True))
    failures = {
        name: str(error) for name, error in outcomes.items() if isinstance(error, ValueError)
    }
    short = frozenset(name for name in failures if isinstance(outcomes[name], TooShortError))
    if len(failures) == len(jobs) and not (growing and len(short) == len(jobs)):
        raise ValueError("series {!r}: {}".format(*next(iter(failures.items()))))
    for name, text in failures.items():
        shared.notice(f"series {name!r} was not tested: {text}")

    def evidence(name: str) -> float:
        pvalues = outcomes[name].pvalues.tolist()
        return min((2 if math.isnan(p) else p for p in pvalues), default=3)

    names = sorted((own for own in jobs if own not in failures), key=evidence)
    return Ranking({name: outcomes[name] for name in names}, failures, short)
