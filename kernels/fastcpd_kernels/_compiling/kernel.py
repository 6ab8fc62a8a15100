"""A kernel runs as Python until the work, or the time already spent, makes compiling pay."""

import functools
import math
import threading
import time
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import store

# Values in a call's first array. Python would take seconds over more, in most kernels.
LARGE_WORK = 1 << 15
# Seconds that a process may spend in Python over all its kernels, before it compiles them.
PATIENCE = 3.0


class _Policy:
    """Once anything is worth compiling, everything is: the process is a serious one."""

    patience = PATIENCE
    forced: str | None = None


class _Clock(threading.local):
    deadline = math.inf


_policy, _clock = _Policy(), _Clock()


class _OutOfTime(Exception):
    pass


def _timed_range(*bounds: int) -> range:
    """Stands for `range` in Python, so that any kernel can be stopped between two loops."""
    if time.perf_counter() > _clock.deadline:
        raise _OutOfTime
    return range(*bounds)


@contextmanager
def running_as(way: str) -> Iterator[None]:
    """Run every kernel one way, "python" or "compiled", whatever the work."""
    before, _policy.forced = _policy.forced, way
    try:
        yield
    finally:
        _policy.forced = before


def _arrays(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays(value)


def _unboxed(value: Any) -> Any:
    """NumPy's scalars as Python's, which is how compiled code returns them."""
    if type(value) is tuple:
        return tuple(map(_unboxed, value))
    return value.item() if isinstance(value, np.generic) else value


class Kernel:
    """One source, two forms: `python` and `compiled`. Each calls the same form of the others."""

    def __init__(
        self,
        function: Callable[..., Any],
        sums: bool = False,
        allocates: bool = False,
        inline: bool = False,
        twin: Callable[..., Any] | None = None,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.sums, self.allocates, self.inline = function, sums, allocates, inline
        self.name = f"{function.__module__.partition('.')[2]}.{function.__name__}"
        self._twin = twin
        self._settled: Callable[..., Any] | None = None

    def _bound(self, form: str, **replaced: Any) -> Callable[..., Any]:
        """A copy of the function whose globals hold that form of each kernel that it calls."""
        source = self.function
        scope = source.__globals__ | replaced
        for name in source.__code__.co_names:
            if isinstance(scope.get(name), Kernel):
                scope[name] = getattr(scope[name], form)
        copy = types.FunctionType(source.__code__, scope, source.__name__, source.__defaults__)
        copy.__annotations__ = source.__annotations__
        return copy

    @functools.cached_property
    def python(self) -> Callable[..., Any]:
        return self._twin or self._bound("python", range=_timed_range)

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """Numba's dispatcher. Numba is imported only here: small work never waits for it."""
        from . import compiler

        if compiler.is_disabled():
            return functools.wraps(self.function)(lambda *own: self._interpret(own, math.inf))
        source = self._bound("compiled")
        return compiler.dispatcher(source, self.name, self.sums, self.allocates, self.inline)

    def calling(self, **callees: Callable[..., Any]) -> Callable[..., Any]:
        """The compiled kernel with some of its callees replaced. That cannot be stored on disk."""
        from . import compiler

        source = self._bound("compiled", **callees)
        return compiler.dispatcher(source, None, self.sums, True, False)

    @functools.cached_property
    def _is_stored(self) -> bool:
        return store.holds(self.name)

    def _interpret(self, arguments: tuple[Any, ...], deadline: float) -> Any:
        _clock.deadline = deadline
        with np.errstate(all="ignore"):
            return _unboxed(self.python(*arguments))

    def __call__(self, *arguments: Any) -> Any:
        if _policy.forced == "python":
            return self._interpret(arguments, math.inf)
        if self._settled is not None:
            return self._settled(*arguments)
        arrays = list(_arrays(arguments))
        if arrays and arrays[0].size >= LARGE_WORK:
            _policy.patience = 0.0
        if _policy.forced or _policy.patience <= 0 or self._is_stored:
            self._settled = self.compiled
            return self._settled(*arguments)

        written = [(array, array.copy()) for array in arrays if array.flags.writeable]
        began = time.perf_counter()
        try:
            return self._interpret(arguments, began + _policy.patience)
        except (_OutOfTime, ArithmeticError, ValueError):
            # Python raises where IEEE arithmetic gives an infinity, so compiled code decides.
            for array, before in written:
                array[...] = before
        finally:
            _policy.patience -= time.perf_counter() - began
        self._settled = self.compiled
        return self._settled(*arguments)
