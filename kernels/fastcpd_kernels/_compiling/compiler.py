"""Numba's options. Its private ones only save time, so each may be missing."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numba

from . import notice, store

# Lets sums vectorise. Unlike fastmath=True, it keeps NaN and infinity meaningful.
_REORDER_SUMS = {"reassoc", "nsz", "contract"}
_WORTH_INLINING = 300  # Bytes of bytecode.
# A mismatch there could crash and not raise, so any other Numba links in its own slower way.
_LINKING_TRIED_ON = [(0, minor) for minor in range(61, 69)]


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


def _one_process_at_a_time(build: Callable[..., Any], name: str) -> Callable[..., Any]:
    from numba.core.compiler_lock import global_compiler_lock

    def reserving(signature: Any) -> Any:
        with global_compiler_lock, store.reserved(name):
            return build(signature)

    return build if name in store.names() else reserving


def _linking(function: Callable[..., Any], name: str | None, inline: bool) -> dict[str, Any]:
    with contextlib.suppress(ImportError, AttributeError):
        from .linking import pipeline

        if name is not None and numba.version_info.short in _LINKING_TRIED_ON:
            apart = not inline and len(function.__code__.co_code) > _WORTH_INLINING
            return {"pipeline_class": pipeline(name, apart)}
    return {}


def dispatcher(
    function: Callable[..., Any],
    name: str | None,
    sums: bool,
    allocates: bool,
    inline: bool,
    inner: bool,
) -> Any:
    notice.listen()
    private = {
        "forceinline": inline,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": inner,
        "_nrt": allocates,
    }
    # Every flag is given: one that is left out is inherited from the caller.
    result = numba.njit(
        nogil=True,
        fastmath=_REORDER_SUMS if sums else False,
        error_model="numpy",
        **_linking(function, name, inline),
        **{option: value for option, value in private.items() if _knows(option)},
    )(function)
    with contextlib.suppress(AttributeError):
        result.get_call_template = _ignoring_literals(result.get_call_template)
    # Numba's own cache=True is no fallback: it would go on running code that has since changed.
    with contextlib.suppress(ImportError):
        from .cache import Cache

        if name is not None:
            result._cache = Cache(name)
            result.compile = _one_process_at_a_time(result.compile, name)
    return result
