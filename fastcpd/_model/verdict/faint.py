"""Descriptive breaks that the model finds once a drift is ruled out."""

import math
from dataclasses import replace

import numpy as np

from fastcpd_kernels._structure.white import could_shift

from ..._core.findings import Move
from ..._core.timeline import Clock
from ..noise.spectra import STEADY
from ..outline import Change, Outline, about_a_line, block_means, memory
from ..pieces.windows import coarse_clock, refined
from ..prepare.series import prepared
from ..rules import Rules
from ..whole import fit_whole
from .turns import plot_scale

_RATE = 0.06  # The model's alpha for these. Its caution spends about half of that.
SCREEN = 8  # Times that alpha.


def steady_rules(n: int, rules: Rules, share: float) -> Rules:
    """For the points that a plot of `n` samples shows."""
    apart = plot_scale(n, rules)[1]
    size = apart if rules.min_size or apart > rules.limits.shortest_inner else None
    steady = replace(rules, alpha=_RATE * share, noise=STEADY, min_size=size)
    return replace(steady, periods=(), logs=False, strict=True)


def _steady_fit(values: np.ndarray, clock: Clock, rules: Rules, flat: bool) -> Outline | None:
    """None if it would find nothing, or would only cut a drift into stairs."""
    left = about_a_line(values, clock.at(len(values)))[1]
    if not could_shift(values, SCREEN * rules.alpha) or (not flat and memory(left) > 0.9):
        return None
    # A faint slope is left to the step, which a reader would sooner mark.
    if flat and len(values) * (values.var() - left.var()) < 50 * left.var():
        rules = replace(rules, slopes=False, bends=False)
    fit = fit_whole(prepared(values, clock, rules), rules)
    fit.changes = [change for change in fit.changes if change.log_p <= rules.limits.level]
    return fit if flat or (memory(fit.residual) < 0.4 and len(fit.changes) <= 2) else None


def faint_breaks(found: Outline, clock: Clock, rules: Rules, share: float) -> list[Change]:
    """Beyond the changes of `found`, at this `share` of the usual rate of false ones.

    `found` is told what the fit shows: a slope, or noise that could be white.
    """
    series, known = (found.residual, True) if found.changes else (found.adjusted, False)
    width = plot_scale(len(series), rules)[0]
    whole = np.abs(series[:256] - series[:256].round()).max() < 1e-6 and series.min() > -1e-6
    # The roots of counts have noise of one size, whatever the rate.
    series = np.sqrt(series + 3 / 8) if (counts := whole and not found.sloped) else series
    rules, clock = (
        steady_rules(len(series), rules, share),
        coarse_clock(clock.times, len(series), width),
    )
    if found.exact or not (
        fit := _steady_fit(block_means(series, width), clock, rules, found.flat)
    ):
        return []
    found.sloped |= fit.sloped and not (known or fit.changes)
    found.plausibly_white, breaks = fit.noise.name == "white", []
    # Many faint steps are one drift, so the likeliest stands for them.
    ranked = sorted(fit.changes, key=lambda change: change.log_p)
    for change in ranked if len(ranked) <= 3 else ranked[:1]:
        change = refined(change, series, width) if width > 1 else change
        if (move := change.move) and change.kind == "level":
            sides = np.square(move[1:]) - 1 / 8 if counts else np.array(move[1:])
            sides += known * (found.adjusted[change.place - 1] - found.residual[change.place - 1])
            move = Move("level", *sides.tolist())
        breaks.append(change._replace(log_p=math.nan, move=move).unlogged(found.logged))
    return breaks
