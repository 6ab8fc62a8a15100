"""Values, and whole detections, as people and JSON read them."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core.findings import DECIBELS, FORM, LIKENESS, PATTERN, Move, NoiseModel

NUMBERS = ("no", "one", "two", "three", "four", "five", "six")
# By the first of these that a noise's name holds.
_GLOSSES = {
    "by channel": "",
    "of the bands": "",
    "taken to be": "",
    "wandering": "the level drifts, with no fixed mean",
    "none": "the fit is exact",
    "smooth trend": "the slope drifts",
    "random walk": "the level drifts, with no fixed mean",
    "long-memory": "runs high or low for long spells",
    "moving average": "each sample undoes part of the last one's error",
    "anti-persistent": "a high sample tends to be followed by low ones",
    "autoregressive": "each sample leans on the one before",
    "short-memory": "neighbouring samples are related",
    "white": "each sample is independent of the others",
}
_RENAMED = {"exchangeable cycles": "cycles differ at random, in no particular order"}
_PARAMETERS = {
    "ar": "correlation",
    "hurst": "Hurst index",
    "white_share": "share that is independent",
    "step_sd": "sd of a step",
    "sd_about_one_line": "sd about one line",
    "cycle": "samples in a cycle",
}


def _digits(before: float, after: float) -> int:
    """Enough to show the difference."""
    gap, size = abs(after - before), max(abs(before), abs(after))
    return min(15, 3 + int(math.log10(size / gap) + 0.5)) if 0 < gap < math.inf else 3


def told_apart(values: list[float]) -> list[str]:
    """Rising values, each with just the digits that tell it from its neighbours."""
    gap = min(after - before for before, after in pairwise(values))
    places = 1 - math.floor(math.log10(gap)) if 0 < gap < math.inf else 0
    return [f"{round(value, places) + 0.0:.15g}" for value in values]


class Size(NamedTuple):
    """How to word a change of level."""

    interval: tuple[float, float] = (math.nan, math.nan)
    unit: str = ""
    relative: bool = False  # Whether a percentage makes sense.


_PLAIN, _EVEN = Size(), 0.25


def _figure(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _margin(rise: float, low: float, high: float) -> tuple[str, str]:
    """What follows a size's figure, and its unit. An uneven interval is given in full."""
    if not high - low > 2e-6 * abs(rise):
        return "", ""
    if abs(low + high - 2 * rise) < _EVEN * (high - low):
        return f" ± {_figure((high - low) / 2, 2)}", ""
    ends = sorted(end * math.copysign(1, rise) for end in (low, high))
    return "", f" [{_figure(ends[0], 2)} to {_figure(ends[1], 2)}]"


def _in_words(kind: str, move: Move, size: Size) -> str:
    rise = move.rise
    if not rise or math.isnan(rise):
        return ""
    if kind == "level" or (
        move.measure.split()[0] in ("level", "mean", "rate") and kind != "variance"
    ):
        margin, interval = _margin(rise, *size.interval)
        unit = f" {printable(size.unit)}" * bool(size.unit)
        share = (
            f", or {_figure(100 * abs(rise) / move.before, 2)}%"
            if size.relative and move.before > 0
            else ""
        )
        way = "up" if rise > 0 else "down"
        return f"{way} by {_figure(abs(rise), 3)}{margin}{unit}{interval}{share}"
    if kind == "variance":
        times = (
            f"{move.after / move.before:.2g} times the size" if move.before else "where none were"
        )
        times = times if move.after else "down to none"
        return f"{'wider' if rise > 0 else 'narrower'} swings, {times}"
    if kind == "trend":
        if move.before * move.after < 0:
            return f"turns {'up' if rise > 0 else 'down'}"
        pace = "faster" if abs(move.after) > abs(move.before) else "more slowly"
        return f"{'rises' if move.before + move.after > 0 else 'falls'} {pace}"
    return ("smoother" if rise > 0 else "rougher") * (move.measure == "autocorrelation")


def _of_form(kind: str, move: Move) -> str:
    """For a change whose figure says little by itself."""
    shares = f"{move.before:.0%} before and {move.after:.0%} after"
    if move.measure == LIKENESS:
        return f"the cycles take another form (likeness to the old form: {shares})"
    if move.measure == PATTERN:
        return f"rises and falls come in another order (one ordering of four samples: {shares})"
    faint = move.measure == "autocorrelation" and not abs(move.rise) >= 0.1 and kind == "dynamics"
    return "the swings take another form" * (move.measure == FORM) or (
        "rises and falls come in another order" * faint
    )


def describe_move(kind: str, move: Move, where: str = "", size: Size = _PLAIN) -> str:
    if words := _of_form(kind, move):
        return f"{kind}{where}, {words}"
    if move.measure.startswith(DECIBELS):
        margin, way = _margin(move.rise, *size.interval)[0], "up" if move.rise > 0 else "down"
        band = move.measure.removeprefix(DECIBELS)
        return f"{kind}{where}, the power at {band} goes {way} by {abs(move.rise):.1f}{margin} dB"
    digits = _digits(move.before, move.after)
    figures = f"{_figure(move.before, digits)} -> {_figure(move.after, digits)}"
    if move.measure == "growth":
        figures = f"{100 * move.before:.{digits}g}% -> {100 * move.after:.{digits}g}% a sample"
    measure = f"{printable(move.measure)} " * (move.measure != kind)
    named = f"{kind}{where}, {measure}{figures}"
    return f"{named} ({words})" if (words := _in_words(kind, move, size)) else named


def describe_noise(noise: NoiseModel, logged: bool = False) -> str:
    name, _, within = _RENAMED.get(noise.name, noise.name).partition(" beyond ")
    gloss = next((own for key, own in _GLOSSES.items() if key in name), "")
    related = f"samples up to {within.split()[0]} apart are related" if within else ""
    if name == "white" and related:
        return f"Noise: {related}, and those further apart are not"
    words = _PARAMETERS | (
        {"sd": "sd of the logarithms", "step_sd": "sd of a step in the logarithms"}
        if logged
        else {}
    )
    named = {words.get(key, key): value for key, value in noise.parameters.items()}
    gloss = ", and ".join(filter(None, [gloss, related]))
    return ": ".join(filter(None, ["Noise", str(NoiseModel(name, named)), gloss]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: list[str], most: int = 4) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
