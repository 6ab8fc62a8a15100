"""Advice in the words of whoever reads it: flags in a shell, and arguments in Python.

A message asks for each option's spelling as it is written, so text from a file is never reworded.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RENAMED = {"na_values": "--na", "missing": "-o missing"}
_HYPHENATED = ("min_size", "n_changes", "min_change", "run_length", "pattern_step")
_in_shell = False  # Of the process, since a command's work is spread over threads.


@contextmanager
def in_shell(flags: bool = True) -> Iterator[None]:
    global _in_shell
    before, _in_shell = _in_shell, flags
    try:
        yield
    finally:
        _in_shell = before


def either(python: str, shell: str) -> str:
    return shell if _in_shell else python


def option(name: str, value: Any = ...) -> str:
    """As the reader would pass it, with a `value` if there is one."""
    flag = _RENAMED.get(name, f"--{name.replace('_', '-')}")
    if value is ...:
        return either(f"{name}=", flag)
    if value is True:
        return either(f"{name}=True", flag)
    joint = "=" if name in _RENAMED else " "  # A value may begin with a minus.
    return either(f"{name}={value!r}", f"{flag}{joint}{'none' if value is False else value}")


def argument(name: str) -> str:
    """As the subject of a sentence. The input itself is "x"."""
    shell = "the series" if name == "x" else option(name) if name in _HYPHENATED else name
    return either(name, shell)


def drop_missing() -> str:
    return f"pass {option('missing', 'drop')} to skip such values"
