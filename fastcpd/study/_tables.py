"""What a paper prints of a study: paired differences, and tables with the best of each row."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.docstrings import documented
from ._folder import Folder
from ._labels import labels, numbers_of
from ._measures import MISCOUNTS, SCORED, Changes, Values
from ._records import replications, with_records
from ._tally import NO_MOMENTS, Tally, estimate, merged, moments_of

if TYPE_CHECKING:
    import pandas as pd

STYLES = ("markdown", "latex")
_USUAL = ("false_alarm_rate", "exact_rate", "hausdorff", "mse", "f1")
_LOWER = (*MISCOUNTS, "false_alarm_rate", "hausdorff", "mse", "bias", "sd", "rmse", "delay")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def _one_detector(folder: Folder, wanted: Any) -> int:
    if len(numbers := numbers_of(folder.spec, "detector", wanted)) > 1:
        named = labels(folder.spec["detectors"], "detector")
        listed = ", ".join(repr(named[number]) for number in numbers)
        raise ValueError(f"{wanted!r} names several detectors; give a number, or one of {listed}")
    return numbers[0]


def _outcomes(true: Changes, found: Changes, values: Values) -> Values:
    ran = np.where(found.counts < 0, np.nan, 1.0)
    counted = {
        "changes": ran * found.counts,
        "exact_rate": ran * (found.counts == true.counts),
        "false_alarm_rate": np.where(true.counts, np.nan, ran * (found.counts > 0)),
    }
    return counted | {name: values[name] for name in values if name not in MISCOUNTS}


@documented
def compare(
    out: str | os.PathLike[str], first: str | int, second: str | int, *, level: float = 0.95
) -> "pd.DataFrame":
    """Compare two detectors on the same replications, in a study that has `records = true`.

    Args:
        out: The study's folder.
        first: A detector's name, or its number from 0.
        second: The one to subtract from it.
        level: The confidence of the intervals.

    Returns:
        A data frame with a row for each signal and `measure`: the means of the `first` and the
        `second`, their `difference` with its `se`, `low` and `high`, and the number of `pairs`.

    Raises:
        ValueError: The folder keeps no records, or has no such detector.

    Examples:
        >>> spec = {"replications": 40, "records": True, "signals": "fms"}
        >>> summary = fastcpd.study.run(spec | {"detectors": ["wbs", "mosum"]}, "two", plots=False)
        >>> rows = fastcpd.study.compare("two", "wbs", "mosum").set_index("measure")
        >>> bool(rows.loc["exact_rate", "low"] > 0)
        True
    """
    import pandas as pd
    from scipy.stats import t as student

    folder, level, rows = with_records(out), checks.real("level", level, 0, 1), []
    pair = [_one_detector(folder, wanted) for wanted in (first, second)]
    for signal, settings in enumerate(folder.columns()[0]):
        sums: dict[str, list[Any]] = {}
        for _, true, results in replications(folder, signal, pair):
            a, b = (_outcomes(true, *result) for result in results)
            for name in a:
                both = np.isfinite(a[name]) & np.isfinite(b[name])
                new = a[name][both], b[name][both], a[name][both] - b[name][both]
                sums[name] = [*map(merged, sums.get(name, [NO_MOMENTS] * 3), map(moments_of, new))]
        for name, moments in sums.items():
            (one, _), (other, _), (difference, error) = map(estimate, moments)
            if pairs := moments[2][0]:
                reach = error * student.ppf((1 + level) / 2, max(pairs - 1, 1))
                figures = {"measure": name, "first": one, "second": other, "difference": difference}
                interval = {"se": error, "low": difference - reach, "high": difference + reach}
                rows.append(settings | figures | interval | {"pairs": pairs})
    return pd.DataFrame(rows)


def _cells(values: np.ndarray, name: str, lower: Sequence[str], bold: str) -> list[str]:
    """All to the same decimal place. Those that print as the best does are marked."""
    finite = np.abs(values[np.isfinite(values)])
    digits = 2 - math.floor(math.log10(finite.max())) if finite.any() else 3
    digits = 3 if name.endswith("_rate") or name in (*MISCOUNTS, *SCORED[1:], "power") else digits
    texts = ["" if np.isnan(value) else f"{value:.{min(max(digits, 0), 12)}f}" for value in values]
    keys = np.abs(values) if name == "bias" else values
    best = texts[int(np.nanargmin(keys) if name in lower else np.nanargmax(keys))]
    has_best = name != "changes" and len(values) > 1
    return [bold.format(text) if has_best and text == best else text for text in texts]


def _as_markdown(header: list[str], groups: list[list[list[str]]]) -> str:
    rule = ["---"] * 2 + ["---:"] * (len(header) - 2)
    rows = [header, rule, *(row for group in groups for row in group)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _as_latex(header: list[str], groups: list[list[list[str]]]) -> str:
    lines = [rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}", r"\hline"]
    for group in filter(None, [[header], *groups]):
        lines += [*(" & ".join(row) + r" \\" for row in group), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


@documented
def table(
    out: str | os.PathLike[str],
    style: str = "markdown",
    measures: str | Sequence[str] | None = None,
    *,
    lower: Sequence[str] = (),
) -> str:
    """Set a study's summary as a table, with the best of each row in bold.

    Args:
        out: The study's folder.
        style: "markdown" or "latex".
        measures: Columns of the summary. By default, the rates of false alarms and of the right
            number of changes, "hausdorff", "mse", "f1", and your own.
        lower: Those of your own measures of which less is better.

    Returns:
        The text. It has a row for each signal and measure, and a column for each detector.

    Raises:
        ValueError: The folder holds no study, or there is no such measure.

    Examples:
        >>> spec = {"replications": 5, "signals": "stairs10", "detectors": ["not", "mosum"]}
        >>> summary = fastcpd.study.run(spec, "set", plots=False)
        >>> print(fastcpd.study.table("set", "markdown", "f1").splitlines()[0])
        | signal | measure | not | mosum |
    """
    folder, latex = Folder.open(Path(out)), checks.choice("style", style, STYLES) == "latex"
    known = [name for name in folder.summary(Tally()) if f"{name}_se" in folder.summary(Tally())]
    usual = [name for name in (*_USUAL, *folder.spec.get("measures", ())) if name in known]
    names = checks.choices("measure", usual if measures is None else measures, known)
    lower = (*_LOWER, *(checks.choices("measure", lower, known) if lower else ()))

    def plain(text: str) -> str:
        if latex:
            return re.sub(r"[\\~^&%$#_{}]", lambda at: _LATEX.get(at[0], "\\" + at[0]), text)
        return re.sub(r"[\\|*<]", r"\\\g<0>", text)

    summaries = iter(folder.summary(tally) for _, tally in folder.totals())
    detectors, groups = labels(folder.spec["detectors"], "detector"), []
    for signal in labels(folder.spec["signals"], "signal"):
        results, rows = [next(summaries) for _ in detectors], list[list[str]]()
        for name in names:
            if not np.isnan(values := np.array([result[name] for result in results])).all():
                cells = _cells(values, name, lower, r"\textbf{{{}}}" if latex else "**{}**")
                rows.append(["" if rows else plain(signal), plain(name), *cells])
        groups.append(rows)
    header = ["signal", "measure", *map(plain, detectors)]
    return _as_latex(header, groups) if latex else _as_markdown(header, groups)
