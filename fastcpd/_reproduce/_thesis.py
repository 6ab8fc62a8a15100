"""The thesis's six examples and its real cases. thesis_tables.csv holds its published figures."""

import time
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import detect, ordinal, simulate
from ._report import Report

_MEASURES = ["jump", "cv", "mean"]
# Example: (table, order, step, what it is).
_EXAMPLES = {
    1: (4, 4, 10, "the logistic map, then uniform noise"),
    2: (6, 5, 100, "AR(1) with 0.5, then white noise"),
    3: (8, 5, 100, "AR(1) with 0.9, then with 0.1"),
    4: (10, 4, 10, "Example 1, blended gradually"),
    5: (12, 5, 100, "Example 3, blended gradually"),
    6: (14, 7, 1000, "the fourth iterate of the logistic map and uniform noise, blended gradually"),
}
_PRINTED_TO = 1e-4  # The real cases have five digits.


@dataclass(frozen=True)
class _Case:
    title: str
    file: str
    column: str
    # (order, step, table of the raw series, table of its differences); 0 if none is published.
    runs: tuple[tuple[int, int, int, int], ...]
    why: str = ""
    smoothing: int = 1
    length: int | None = None


_CASES = (
    _Case(
        "Gold against the dollar",
        "markets/gold_usd_1979_2009.csv",
        "usd_per_oz",
        ((4, 10, 16, 17),),
        "The thesis used the Bank of England's 7,601 prices; these are the London afternoon fixes.",
    ),
    _Case("An ECG with tachyarrhythmia", "ecg/cu01_min3.csv", "ecg_mV", ((5, 100, 19, 0),)),
    _Case(
        "An ECG with a weak arrhythmia",
        "ecg/mitdb100_min26.csv",
        "MLII_mV",
        ((5, 100, 21, 0), (6, 100, 23, 0)),
        "The thesis does not name its record or lead. Minute 26 of record 100 has the premature "
        "beats that it describes, but may not be the same samples.",
    ),
    _Case(
        "Spain's industrial production of energy",
        "ipi/spain_energy.csv",
        "value",
        ((3, 1, 25, 26),),
        "The index is revised over time, so a later download is not the thesis's series.",
    ),
    _Case(
        "New COVID-19 cases in Spain",
        "covid/covid_spain_new_cases.csv",
        "new_cases",
        ((3, 1, 28, 29), (4, 1, 31, 0)),
        "The thesis does not say which 509 of its 526 days it kept after the 5-day average; these "
        "are the first.",
        smoothing=5,
        length=509,
    ),
    _Case(
        "COVID-19 patients in Spanish hospitals",
        "covid/covid_spain_hospitalised.csv",
        "hospital_patients",
        ((3, 1, 33, 34), (4, 1, 36, 0)),
        "The thesis used rates per thousand inhabitants, downloaded in 2021, and these are counts "
        "from a later copy of the same source, so the samples may not be quite the same.",
        length=190,
    ),
)


def _published(table: int) -> pd.DataFrame:
    tables = pd.read_csv(Path(__file__).with_name("thesis_tables.csv"))
    return tables[tables["table"] == table].set_index("name")[_MEASURES]


def _sweep_figure(published: pd.DataFrame, summaries: np.ndarray) -> Figure:
    families = published.index.str.split(":").str[0]
    texts = published.index.str.split(":").str[1].str.partition("/")
    values = np.array([float(top) / float(bottom or 1) for top, _, bottom in texts])
    figure, panels = plt.subplots(2, 4, figsize=(11, 5), layout="constrained")
    for axes, family in zip(panels.flat, families.unique(), strict=False):
        own = families == family
        jumps = summaries[:, own, 0]
        axes.fill_between(
            values[own], jumps.min(axis=0), jumps.max(axis=0), color="#c9d7e3", label="our range"
        )
        axes.plot(values[own], np.median(jumps, axis=0), color="#33506b", label="our median")
        axes.plot(
            values[own],
            published["jump"][own],
            "o",
            color="#d1495b",
            markersize=3,
            label="published",
        )
        axes.set(xscale="log", title=family, xlabel="parameter", ylabel="jump")
        if family == "akimoto":
            axes.set_yscale("log")
    panels.flat[-1].axis("off")
    panels.flat[-1].legend(*panels.flat[0].get_legend_handles_labels(), loc="center", frameon=False)
    return figure


def _example(report: Report, number: int) -> None:
    table, order, step, description = _EXAMPLES[number]
    report.section(f"Example {number}: {description}")
    published = _published(table)
    signals = simulate.thesis_example(number, size=report.replications, seed=number)
    profiles = ordinal.entropy_profiles(
        signals, order, step=step, entropies=published.index, threads=report.threads
    )
    summaries = np.array([profile.summary().to_numpy() for profile in profiles])
    began = time.perf_counter()
    shown = ordinal.entropy_profile(
        signals[0], order, step=step, entropies=ordinal.THESIS_ENTROPIES
    )
    seconds = time.perf_counter() - began
    report.figure(
        shown.plot(), f"Figure {9 + number}: one replication, computed in {1000 * seconds:.1f} ms."
    )
    if number < 6:
        report.figure(
            _sweep_figure(published, summaries), f"The jumps of Table {table}, over each parameter."
        )

    low, middle, high = summaries.min(axis=0), np.median(summaries, axis=0), summaries.max(axis=0)
    rounding = 5e-7 if number < 6 else 5e-6
    outside = ((published < low - rounding) | (published > high + rounding)).any(axis=1)
    header = [
        "entropy",
        *(f"{name}: {whose}" for name in _MEASURES for whose in ("published", "ours (range)")),
    ]
    rows = [
        [
            name,
            *(
                cell
                for k in range(3)
                for cell in (
                    published.iat[j, k],
                    f"{middle[j, k]:.4g} ({low[j, k]:.4g} to {high[j, k]:.4g})",
                )
            ),
        ]
        for j, name in enumerate(published.index)
    ]
    report.table(f"Table {table}, in full", header, rows, outside.tolist())
    printed = published.notna().all(axis=1)
    report.text(
        f"{(printed & ~outside).sum()} of the {printed.sum()} published rows lie within the range "
        "of our replications."
    )
    if outside.any():
        report.disagreement(
            f"Outside it: {', '.join(published.index[outside])}. The thesis made one run, and any "
            f"one figure of it falls outside the range of {report.replications} with a chance of "
            f"2 in {report.replications + 1}."
        )


def _detections(report: Report) -> None:
    report.section("Beyond the thesis: deciding where the change is")
    report.text(
        "The thesis reads its plots by eye. These are the abrupt forms of its examples, given to "
        "two detectors."
    )
    rows = []
    for number, n in ((1, 1200), (2, 6000), (3, 6000), (6, 100_000)):
        signal = {"generator": "thesis", "number": number, "n": n, "abrupt": True}
        summary = report.study(
            f"example-{number}",
            [signal],
            ["ordinal", "auto"],
            report.replications,
            tolerance=n // 20,
        )
        rows += [
            [f"Example {number}", own.detector, f"{own.power:.0%}", f"{own.changes:.2f}"]
            for own in summary.itertuples()
        ]
    report.table(
        "Detection", ["signal", "method", "found within 5% of the length", "changes reported"], rows
    )
    report.disagreement(
        "The thesis calls Example 6's change undetectable. That holds for ordinal patterns, but "
        "the variance moves from 1/8 to 1/12, and method='auto' finds that."
    )


def _compare(report: Report, table: int, ours: pd.DataFrame) -> bool:
    """Show a real case's summary, beside the thesis's if it has one; say whether they differ."""
    if not table:
        report.table(
            "Summary (the thesis has no table for this)", ["entropy", *_MEASURES], ours.itertuples()
        )
        return False
    published = _published(table)
    differs = ((published - ours).abs() > _PRINTED_TO).any(axis=1)
    header = [
        "entropy",
        *(f"{name}: {whose}" for name in _MEASURES for whose in ("published", "ours")),
    ]
    rows = [
        [name, *(own.at[name, key] for key in _MEASURES for own in (published, ours))]
        for name in ours.index
    ]
    gap = (published - ours).abs().max(axis=None)
    report.table(
        f"Table {table}: the largest difference is {gap:.2g}", header, rows, differs.tolist()
    )
    return bool(differs.any())


def _real_case(report: Report, case: _Case) -> None:
    report.section(case.title)
    series = report.series(f"Thesis, {case.title}", case.file, case.column)
    if series is None:
        return
    if case.smoothing > 1:
        series = series.rolling(case.smoothing).mean()
    series, differs = series.dropna().iloc[: case.length], False
    for order, step, *tables in case.runs:
        for table, form, values in zip(
            tables, ("raw", "differenced"), (series, series.diff().iloc[1:]), strict=True
        ):
            if table or (order, step) == case.runs[0][:2]:
                profile = ordinal.entropy_profile(
                    values, order, step=step, entropies=ordinal.THESIS_ENTROPIES
                )
                report.figure(profile.plot(), f"{case.title}, {form}, at order {order}.")
                differs |= _compare(report, table, profile.summary())
    if differs:
        report.disagreement(case.why or "The data are not the thesis's own samples.")
    report.figure(
        detect(series, "ordinal").plot(), "What method='ordinal' decides on the raw series."
    )


def add_to(report: Report) -> None:
    report.paper("Entropía de permutación fraccional en series temporales")
    report.disagreement(
        "The thesis prints NaN for Rényi at 1 and 1000 and for Wang at 1000. Rényi at 1 is "
        "Shannon, and at 1000 is finite; Wang at 1000 is too small for a float64, so ours is 0. "
        "From Table 16 on, the rows printed as Tsallis 0.25, Akimoto 0.5 and Ubriaco 0.333 are "
        "Akimoto 0.25, Ubriaco 0.5 and Wang 1/3, as the thesis's own code shows, and are "
        "labelled so here. Table 19's CV for Wang 3 is printed as 11.151 and is 1.1151."
    )
    for number in _EXAMPLES:
        _example(report, number)
    _detections(report)
    for case in _CASES:
        _real_case(report, case)
