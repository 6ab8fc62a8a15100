"""Figures 1 to 9 and Table 1 of the wavelet-Tsallis paper."""

import functools
import math
import timeit
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import detect, simulate, wavelet
from ._report import Report

_METHODS = ["bai-perron", "wavelet-tsallis", "tree", "level-shift"]
_SHIFTS = [0.25, 0.5, 1.0, 1.5, 2.0]
_HURSTS = [0.6, 0.7, 0.8, 0.9]
# (length, method): the biases, then the RMSEs, at each of _HURSTS.
_TABLE_1 = {
    (4096, "tree"): ((5, 26, -67, 28), (91, 436, 585, 446)),
    (4096, "wavelet-tsallis"): ((-7, 136, 30, -11), (646, 940, 867, 932)),
    (16384, "tree"): ((4, 14, 243, 489), (43, 477, 1803, 2186)),
    (16384, "wavelet-tsallis"): ((0, -114, 431, 419), (0, 1649, 3870, 4075)),
}
_PAPER_RUNS = 100  # Inferred: its deviations and RMSEs differ by a factor of √(99/100).


def _planes(report: Report) -> None:
    report.section("Figures 1 and 2: the closed-form entropy")
    report.figure(wavelet.plot_entropy_planes(), "Figure 1: the entropy planes.")
    figure, panels = plt.subplots(1, 2, figsize=(11, 3.4), layout="constrained", sharey=True)
    alpha = np.linspace(-3, 3, 301)
    for axes, q, orders in zip(panels, (10, 5), ((2, 3, 4, 5), (3, 4, 5)), strict=True):
        for p in orders:
            axes.plot(alpha, wavelet.theoretical_entropy(alpha, 10, q=q, p=p), label=f"p = {p}")
        axes.set(title=f"q = {q}", xlabel="α", ylabel="entropy")
        axes.legend(frameon=False)
    report.figure(figure, "Figure 2: at 10 levels.")
    report.disagreement(
        "For fGn α is 2H - 1, where the paper prints 1 - 2H. The entropy is even in α, so no "
        "figure changes."
    )


def _peaks(report: Report) -> None:
    report.section("Figures 3 and 4: shifts become peaks")
    n, size = 1 << 14, 5**-0.5
    report.text(
        "fGn with H = 0.6 and 2^14 samples. We read the paper's shift of √σ/5 as √(σ/5) = 0.45. "
        "It gives no window, step, wavelet or peak rule, so those are ours. Dotted lines are the "
        "true shifts."
    )
    for number, layouts in ((3, ((1, -1), (1, 1))), (4, ((1, -1, 1), (1, 1, -1, -1)))):
        figure, panels = plt.subplots(2, 2, figsize=(11, 4.6), layout="constrained", sharex=True)
        for (top, bottom), signs in zip(panels.T, layouts, strict=True):
            shifts = {(j + 1) * n // (len(signs) + 1): sign * size for j, sign in enumerate(signs)}
            x = simulate.add_shifts(simulate.fgn(n, 0.6, seed=len(signs) + sum(signs)), shifts)
            result = detect(x, "wavelet-tsallis")
            assert result.trace is not None
            top.plot(x, color="#33506b", linewidth=0.2)
            top.set_title(
                f"{len(shifts)} shifts; found at {', '.join(map(str, result.changepoints))}",
                fontsize=10,
            )
            bottom.plot(result.trace.positions, result.trace.values, color="#33506b")
            bottom.set(ylabel=result.trace.name, xlabel="position")
            for place in shifts:
                for axes in (top, bottom):
                    axes.axvline(place, color="#d1495b", linestyle=":")
        report.figure(figure, f"Figure {number}.")


def _count_figure(summary: pd.DataFrame, truth: int) -> Figure:
    hursts = summary["hurst"].unique()
    figure, panels = plt.subplots(
        len(hursts), len(_METHODS), figsize=(11, 5), layout="constrained", sharex=True, sharey=True
    )
    lengths = summary["n"].unique()
    for (hurst, method), cells in summary.groupby(["hurst", "detector"]):
        axes = panels[list(hursts).index(hurst), _METHODS.index(method)]
        for n, shade in zip(
            lengths, plt.get_cmap("viridis")(np.linspace(0, 0.85, len(lengths))), strict=True
        ):
            own = cells[cells["n"] == n]
            axes.errorbar(
                _SHIFTS,
                own["changes"],
                2 * own["changes_se"],
                color=shade,
                label=f"n = 2^{int(math.log2(n))}",
            )
        axes.axhline(truth, color="#d1495b", linestyle=":")
        axes.set_title(f"{method}, H = {hurst}", fontsize=10)
    figure.supxlabel("size of the shift, in standard deviations", fontsize=10)
    figure.supylabel("mean number of changes", fontsize=10)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=5,
        frameon=False,
    )
    return figure


def _counts(report: Report) -> None:
    runs = max(2, report.replications // 4)
    short, long = [128, 256, 512, 1024], [2048, 8192, 32768]
    one: dict[str, Any] = {"shift": _SHIFTS, "at": 0.5}
    two = {"shift": [[size, -size] for size in _SHIFTS], "at": [[1 / 3, 2 / 3]]}
    for number, title, truth, signal in (
        (5, "one shift in short signals", 1, {"n": short, "hurst": [0.2, 0.6], **one}),
        (6, "one shift in long signals", 1, {"n": long, "hurst": [0.6, 0.8], **one}),
        (7, "two shifts in long signals", 2, {"n": long, "hurst": [0.6, 0.8], **two}),
        (
            8,
            "one shift, with unit Gaussian noise added",
            1,
            {"n": long, "hurst": [0.6, 0.8], "noise": 1.0, **one},
        ),
    ):
        report.section(f"Figure {number}: {title}")
        summary = report.study(f"figure-{number}", [{"generator": "fgn", **signal}], _METHODS, runs)
        report.figure(
            _count_figure(summary, truth),
            f"Figure {number}: {runs} runs a point; bars are two standard errors.",
        )
        worst = summary.assign(bias=summary["changes"] - truth).groupby(
            ["detector", "hurst"], sort=False
        )["bias"]
        rows = [[*key, f"{own.min():+.2f}", f"{own.max():+.2f}"] for key, own in worst]
        report.table(
            "Bias in the number of changes, over sizes and lengths",
            ["method", "H", "lowest", "highest"],
            rows,
        )
    report.text(
        "The paper has no table for these four figures, so the sizes and lengths are ours. It "
        "had to leave Bai-Perron out of the long signals; level-shift is our own method."
    )
    report.disagreement(
        "As in the paper, the tree and Bai-Perron report too many changes under strong "
        "dependence and wavelet-Tsallis does not. But ours misses small shifts in short or "
        "strongly dependent signals, where the paper reports little bias: its peak height is set "
        "for 5% false alarms, and the paper never tries a signal without a shift."
    )


def _locations(report: Report) -> None:
    report.section("Table 1: locating one shift of 0.6σ")
    signal = {
        "generator": "fgn",
        "n": [4096, 16384],
        "hurst": _HURSTS,
        "shift": 0.6,
        "at": [0.5, 0.37],
    }
    summary = report.study(
        "table-1", [signal], [{"method": _METHODS, "n_changes": 1}], report.replications
    )
    summary = summary.set_index(["n", "detector", "hurst", "at"])
    rows, differs, exceptions = [], [], []
    for n in (4096, 16384):
        for method in ("tree", "wavelet-tsallis", "bai-perron", "level-shift"):
            for column, hurst in enumerate(_HURSTS):
                ours, off = summary.loc[n, method, hurst, 0.5], summary.loc[n, method, hurst, 0.37]
                bias, rmse = (own[column] for own in _TABLE_1.get((n, method), [["–"] * 4] * 2))
                spread = 3 * ours["rmse_se"] * math.sqrt(1 + report.replications / _PAPER_RUNS)
                differs.append(rmse != "–" and abs(rmse - ours["rmse"]) > spread)
                if differs[-1]:
                    exceptions.append(
                        f"{method} at n = {n}, H = {hurst} ({rmse} against our {ours['rmse']:.0f})"
                    )
                rows.append(
                    [
                        method,
                        n,
                        hurst,
                        bias,
                        f"{ours['bias']:.0f}",
                        rmse,
                        f"{ours['rmse']:.0f} ± {spread:.0f}",
                        f"{off['rmse']:.0f}",
                    ]
                )
    header = [
        "method",
        "n",
        "H",
        "bias: published",
        "ours",
        "RMSE: published",
        "ours ± spread",
        "ours, shift at 0.37n",
    ]
    report.table(
        "Table 1. The spread is three standard errors of the difference.", header, rows, differs
    )
    report.disagreement(
        f"Published RMSEs outside our spread: {'; '.join(exceptions) or 'none'}. Our wavelet "
        "detector searches three windows and places a peak to the sample, and the paper's "
        "settings are unknown. Its error of 0 is probably the midpoint lying on its grid of "
        "windows. Our tree is its first split, and the paper does not say which of several "
        "splits it scored. Its second length is printed as 2^15, but its means show 2^14."
    )


def _times(report: Report) -> None:
    report.section("Figure 9: computation time")
    lengths = [1 << power for power in range(9, 16)]
    figure, axes = plt.subplots(figsize=(8, 3.6), layout="constrained")
    for method in _METHODS:
        signals = [simulate.add_shifts(simulate.fgn(n, 0.6, seed=0), {n // 2: 1}) for n in lengths]
        calls = [functools.partial(detect, x, method, threads=1) for x in signals]
        axes.loglog(
            lengths,
            [1000 * min(timeit.repeat(call, number=1, repeat=5)) for call in calls],
            "o-",
            label=method,
        )
    axes.set(xlabel="samples", ylabel="milliseconds")
    figure.legend(loc="outside right center", frameon=False)
    report.figure(
        figure,
        "Figure 9, on this machine. The paper reports under a second at 2^15 samples, without "
        "Bai-Perron.",
    )


def add_to(report: Report) -> None:
    report.paper(
        "Level shifts in fractional Gaussian noise by wavelet-Tsallis entropy (Entropy 17, 7979)"
    )
    for part in (_planes, _peaks, _counts, _locations, _times):
        part(report)
