"""The one place that says how kernels are compiled and cached."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise. Unlike fastmath=True, it keeps NaN and infinity meaningful.
_REORDER_SUMS = {"reassoc", "nsz", "contract"}


@functools.cache
def _sources_stamp() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


class _StampedCache(FunctionCache):
    """Numba's disk cache, made stale by an edit to any kernel file, since callees are inlined."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            self._cache_path, self._impl.filename_base, _sources_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(OSError):
            compiled = super().load_overload(signature, context)
            # Processes that save two signatures at once can leave one under the other's name.
            if compiled is not None and compiled.signature.args == tuple(signature):
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full or read-only disk costs the next run a compilation, not this run its answer.
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _ignoring_literals(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Numba would compile a callee again for each constant that a kernel passes to it."""
    return lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)


def _compile(function: Function, sums: bool, allocates: bool, inline: bool = False) -> Function:
    # Every flag is given: one that is left out is inherited from the caller.
    dispatcher = numba.njit(
        nogil=True,
        fastmath=_REORDER_SUMS if sums else False,
        error_model="numpy",
        forceinline=inline,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT hands the function back.
        dispatcher.get_call_template = _ignoring_literals(dispatcher.get_call_template)
        with contextlib.suppress(RuntimeError):  # Raised when no cache folder is writable.
            dispatcher._cache = _StampedCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile on first use: serial, free of the GIL, strict IEEE arithmetic, cached on disk.

    It cannot allocate, and so counts no references to its arrays: that is faster to compile and
    to run. It must not receive a new array from another kernel either, or that would leak.
    """
    return _compile(function, sums=False, allocates=False)


def summing_kernel(function: Function) -> Function:
    """A kernel whose floating-point sums may be reordered, so that they vectorise."""
    return _compile(function, sums=True, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return _compile(function, sums=False, allocates=True)


def inlined(function: Function) -> Function:
    """A helper pasted into its callers, where constant arguments simplify it."""
    return _compile(function, sums=False, allocates=False, inline=True)
