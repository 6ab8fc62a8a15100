"""Finds a method by its name. listed.pyi says which there are."""

import functools
import importlib
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._core.driver import Finder


def _listed() -> dict[str, str]:
    with open(os.path.join(os.path.dirname(__file__), "listed.pyi"), encoding="utf-8") as file:
        lines = [line.split() for line in file if line.startswith("from ")]
    return {name.removeprefix("detect_").replace("_", "-"): home for _, home, *_, name in lines}


# Each method's module, which has `find`, a typed function named after the method, and `find_joint`
# if it takes several channels.
METHODS = _listed()
LEARNT = "learnt"  # It is of no use without its option `model`, so it is not among those.


def typed_name(method: str) -> str:
    return "detect_" + method.replace("-", "_")


@functools.cache
def _module(method: str) -> Any:
    return importlib.import_module(METHODS.get(method, ".learnt.detector"), __package__)


def typed_function(method: str) -> Callable[..., Any]:
    return getattr(_module(method), typed_name(method))


@functools.cache
def option_names(method: str) -> tuple[str, ...]:
    import inspect

    if method == LEARNT:
        return _module(method).OPTIONS
    return tuple(inspect.signature(typed_function(method)).parameters)[1:]


def takes_channels(method: str) -> bool:
    return hasattr(_module(method), "find_joint")


def takes_holes(method: str) -> bool:
    """Whether each channel may miss samples of its own, which are then NaN."""
    return getattr(_module(method), "TAKES_HOLES", False)


def takes_text(method: str) -> bool:
    """Whether columns of text are read as categories."""
    return getattr(_module(method), "TAKES_TEXT", False)


def level_share(method: str) -> float:
    """The part of its alpha that goes to changes that have a size and a direction."""
    return getattr(_module(method), "LEVEL_SHARE", float("direction" in option_names(method)))


def _find(method: str, rows: Any, request: Any, **options: Any) -> list[Any]:
    module = _module(method)
    if not rows.channels:
        return module.find(rows, request, **options)
    if not takes_channels(method):
        from .._core.advice import argument, either

        raise ValueError(
            f"method {method!r} takes one channel, but {argument('x')} has {rows.count}. Pick a "
            f"column, use {either('fastcpd.detect_many to test each apart', '--each')}, or choose "
            "a method that takes several: "
            f"{', '.join(filter(takes_channels, METHODS))}"
        )
    return [module.find_joint(rows, request, **options)]


def by_name(method: Any, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """A `Learnt` model, as a method's name and an option. A model's file is read."""
    if type(method).__name__ == "Learnt":
        return LEARNT, options | {"model": method}
    if isinstance(method, str) and method == LEARNT and "model" in options:
        return method, options | {"model": _module(method).loaded(options["model"])}
    return method, options


def finder(method: str, options: Mapping[str, Any] | None = None) -> "Finder":
    """The method's `find`, once its name and its options' names are known to be valid."""
    from .._core import checks

    is_learnt = isinstance(method, str) and method == LEARNT
    if is_learnt and "model" not in (options or ()):
        raise checks.OptionError("the learnt method needs the option model, which learn makes")
    valid = option_names(method if is_learnt else checks.choice("method", method, METHODS))
    for name in options or ():
        if name not in valid and name not in ("transform", "holidays", "rate"):
            owners = [own for own in METHODS if name in option_names(own)]
            if name in ("min_change", "direction", "since", "at"):
                raise checks.OptionError(
                    f"the {method} method does not take {name}; these do: {', '.join(owners)}"
                )
            hint = f" It belongs to the method {' or '.join(owners)}." * bool(owners)
            raise checks.OptionError(checks.unknown(f"option of {method}", name, valid) + hint)
    return functools.partial(_find, method)
