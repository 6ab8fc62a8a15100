"""The parts of docstrings that many public functions share, written once."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_ARGUMENTS = {
    "x": "One series: a list, an array, or a pandas or polars series.",
    "rows": "Many series: the rows of a 2-D array, or the columns of a data frame.",
    "alpha": "The chance of reporting any tested change in a series that has none.",
    "n_changes": "Report exactly this many changes, the strongest, with no test.",
    "missing": '"raise" refuses NaN and infinity. "drop" skips them; positions still count them.',
    "seed": "Fixes any random numbers, so that the result can be repeated.",
    "threads": "The most threads to use. None means one for each core.",
    "min_size": 'The fewest samples that a segment may have, or a duration such as "1.5s".',
    "rate": "Samples a second. Results then speak of seconds, and lengths and dates may be "
    'durations such as "1.5s" or "2min". A recording that was read from a file has its own.',
    "min_change": "Leave out smaller changes. Give a number in the series' units, a share of the "
    'level before such as "5%", or a multiple of the noise\'s standard deviation such as "3sd".',
    "direction": 'Report only changes that go "up", or only those that go "down".',
    "since": "Report only changes from this label on; a position, if there is no index. A negative "
    "number counts from the end. Earlier samples still inform the model.",
    "at": "A label that is known beforehand, or a list of them. The result has exactly these "
    "dates, each with the size of its effect and a p-value.",
    "holidays": 'Days to leave out: a country\'s code such as "US", or a list of dates.',
    "period": "The samples in one cycle of a season, or a list of such. None finds them, and 0 "
    "means that there is no season.",
    "noise": 'The kind of noise, if you know it: "white", "ar", "long-memory" or "random-walk".',
    "order": "The samples in one pattern, from 2 to 20.",
    "delay": "The distance between the samples of one pattern.",
    "step": "The samples from the start of one window to the start of the next.",
    "pattern_step": "The samples from one pattern to the next, within a window.",
    "entropies": 'The names of one or more entropies, such as "shannon" or "renyi:2".',
    "weighted": "Count each pattern by the variance of its samples.",
    "normalize": "Divide by the entropy that equally common patterns would have.",
    "out": "A .npy file to write the values to, for a profile too large for memory.",
    "wavelet": 'The name of an orthogonal wavelet of PyWavelets, such as "haar" or "db2".',
    "q": "The index of the Tsallis entropy. 1 gives Shannon's.",
    "p": "A level's energy is the mean size of its coefficients, raised to this power.",
    "n": "The number of samples.",
    "hurst": "The Hurst index, between 0 and 1. Above 0.5 the noise has long memory.",
    "size": "The number of series, which become the rows of the result. None gives one series.",
    "df": "The degrees of freedom of Student-t innovations. None gives Gaussian ones.",
    "truth": "The true positions of the changes, or a list of them for each person who marked the "
    "series.",
    "margin": "How many samples from a true change a match may be.",
    "predicted": "The positions that a detector found, or its `Detection`.",
}
_SECTIONS = {
    "Returns": "A `Detection`, with the changes in order. Print it for a summary.",
    "Raises": "ValueError: A value is missing, the series is too short, or an option is not valid.",
}


def documented(function: Function) -> Function:
    """Adds the arguments that its docstring leaves out, and a detector's usual result and error."""
    if not (text := function.__doc__):
        return function  # As under python -OO.
    lines = text.rstrip().split("\n")
    margin = min(len(line) - len(line.lstrip()) for line in lines[1:] if line)
    text = "\n".join([lines[0], *(line[margin:] for line in lines[1:])])
    summary, *parts = re.split(r"\n\n(Args|Returns|Raises|Examples):\n", text)
    sections = {name: f"    {own}" for name, own in _SECTIONS.items()}
    sections |= dict(zip(parts[::2], parts[1::2], strict=True))
    given = dict(re.findall(r"^    (\S+): (.*(?:\n {8}.*)*)", sections.get("Args", ""), re.M))
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    every = {name: given.get(name) or _ARGUMENTS[name] for name in names if name != "self"} | given
    sections["Args"] = "\n".join(f"    {name}: {own}" for name, own in every.items())
    ordered = (f"{name}:\n{sections[name]}" for name in ("Args", "Returns", "Raises", "Examples"))
    function.__doc__ = "\n\n".join([summary, *ordered])
    return function
