"""Checks of arguments, each with a message that names the argument and what it may be."""

import difflib
import math
import numbers
import operator
from collections.abc import Iterable
from typing import Any

from .advice import argument


class OptionError(TypeError, ValueError):
    """An unknown option. Python would call it a TypeError; to `detect` it is a bad value."""


class TooShortError(ValueError):
    """The series has fewer samples than the method needs."""


class MissingError(ValueError):
    """A value is missing. `what` says which, without the advice to skip it."""

    def __init__(self, message: str, what: str = "") -> None:
        super().__init__(message)
        self.what = what


def whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{argument(name)} must be a whole number, not {value!r}") from None
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{argument(name)} must be {allowed}, not {number}")
    if number >= 1 << 62:
        raise ValueError(f"{argument(name)} is too large: {number}")
    return number


def real(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as a float strictly between `above` and `below`."""
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise TypeError(f"{argument(name)} must be a number, not {value!r}")
    if not above < float(value) < below:
        limits = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (
            below < math.inf
        )
        raise ValueError(
            f"{argument(name)} must be {' and '.join(limits) or 'finite'}, not {value}"
        )
    return float(value)


def unknown(what: str, value: Any, valid: Iterable[str]) -> str:
    """The message for a name that is not among the `valid` ones."""
    names = list(valid)
    close = difflib.get_close_matches(str(value), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {what} {value!r}; the valid ones are: {', '.join(names)}.{hint}"


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{argument(name)} must be True or False, not {value!r}")
    return bool(value)


def choices(what: str, values: Any, valid: Iterable[str]) -> tuple[str, ...]:
    """One name or several, each among the `valid` ones."""
    listed = [values] if isinstance(values, str) or not isinstance(values, Iterable) else [*values]
    if not listed:
        raise ValueError(f"give at least one {what}, of: {', '.join(valid)}")
    return tuple(dict.fromkeys(choice(what, own, valid) for own in listed))


def choice(what: str, value: Any, valid: Iterable[str]) -> str:
    """`value`, if it is one of the `valid` names."""
    names = list(valid)
    if not isinstance(value, str) or value not in names:
        raise ValueError(unknown(what, value, names))
    return value
