"""Numba's options. Its private ones only save time, so each may be missing."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numba

from . import notice

# Lets sums vectorise. Unlike fastmath=True, it keeps NaN and infinity meaningful.
_REORDER_SUMS = {"reassoc", "nsz", "contract"}


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


@functools.cache
def _knows(option: str) -> bool:
    # Numba would refuse an unknown option only once it compiles.
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _ignoring_literals(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Numba would compile a callee again for each constant that a kernel passes to it."""
    plain = numba.types.unliteral
    return lambda types, *rest: resolve(tuple(map(plain, types)), *rest)


def dispatcher(
    function: Callable[..., Any], name: str | None, sums: bool, allocates: bool, inline: bool
) -> Any:
    notice.listen()
    private = {"forceinline": inline, "no_cfunc_wrapper": True, "_nrt": allocates}
    # Every flag is given: one that is left out is inherited from the caller.
    result = numba.njit(
        nogil=True,
        fastmath=_REORDER_SUMS if sums else False,
        error_model="numpy",
        **{option: value for option, value in private.items() if _knows(option)},
    )(function)
    with contextlib.suppress(AttributeError):
        result.get_call_template = _ignoring_literals(result.get_call_template)
    # Numba's own cache=True is no fallback: it would go on running code that has since changed.
    with contextlib.suppress(ImportError):
        from .cache import Cache

        if name is not None:
            result._cache = Cache(name)
    return result
