"""A kernel runs as Python until it is about to have spent what compiling it would cost."""

import dis
import functools
import math
import sys
import threading
import time
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import prices
from .records import Record

_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


class _Policy:
    forced: str | None = None
    spent = 0.0  # Seconds in Python kernels.


class _Clock(threading.local):
    deadline = math.inf  # For the innermost kernel that could be compiled by itself.
    waited = 0.0  # For compilations, which no kernel is charged for.
    outermost: "Kernel | None" = None
    eager = False  # No kernel runs as Python in this thread.

    def now(self) -> float:
        return time.perf_counter() - self.waited


_policy, _clock = _Policy(), _Clock()


class _OutOfTime(Exception):
    pass


class _StartAgain(Exception):
    """Some kernel ran out of time, and will be compiled when it is next reached."""


def _timed_range(*bounds: int) -> range:
    """Stands for `range` in Python, so that a kernel can be stopped before any loop."""
    steps = range(*bounds)
    if _clock.now() + len(steps) * prices.STEP > _clock.deadline:
        raise _OutOfTime
    return steps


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
    """NumPy's numbers as Python's, which is how compiled code returns them."""
    if type(value) is tuple:
        return tuple(map(_unboxed, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value


class Kernel:
    """One source, two forms. The `compiled` one calls compiled kernels; the `python` one lets each
    callee choose, so a loop can be compiled while the code that steers it is not.

    An `inner` kernel, or one with a private name, has the form of its caller. It is spared the code
    that takes arguments from Python, which is slow to compile.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        sums: bool = False,
        allocates: bool = False,
        inline: bool = False,
        twin: Callable[..., Any] | None = None,
        inner: bool = False,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.sums, self.allocates, self.inline = function, sums, allocates, inline
        self.inner = inner or function.__name__.startswith("_")
        self.name = f"{function.__module__.partition('.')[2]}.{function.__name__}"
        self._twin, self._spent, self._quote = twin, 0.0, (-1, 0.0, False)
        self._settled: Callable[..., Any] | None = None

    @functools.cached_property
    def _globals(self) -> dict[str, Any]:
        """Those that it reads. Its list of names would also hold the fields of its records."""
        code, scope = self.function.__code__, self.function.__globals__
        steps = zip(code.co_code[::2], code.co_code[1::2], strict=True)
        names = [code.co_names[argument >> 1] for step, argument in steps if step == _LOAD_GLOBAL]
        return {name: scope[name] for name in names if name in scope}

    def _callees(self) -> dict[str, "Kernel"]:
        return {name: value for name, value in self._globals.items() if isinstance(value, Kernel)}

    @functools.cached_property
    def family(self) -> frozenset["Kernel"]:
        """It, and all that it calls."""
        return frozenset([self]).union(*(callee.family for callee in self._callees().values()))

    @functools.cached_property
    def _loops(self) -> bool:
        code = self.function.__code__
        jumps_back = any("BACKWARD" in dis.opname[operation] for operation in code.co_code[::2])
        return jumps_back or any(callee._loops for callee in self._callees().values())

    def _bound(self, **replaced: Any) -> Callable[..., Any]:
        """A copy of the function, with some of its globals replaced."""
        source = self.function
        scope = source.__globals__ | replaced
        copy = types.FunctionType(source.__code__, scope, source.__name__, source.__defaults__)
        copy.__annotations__ = source.__annotations__
        return copy

    @functools.cached_property
    def python(self) -> Callable[..., Any]:
        parts = {
            name: callee.python
            for name, callee in self._callees().items()
            if callee.inner or callee.inline or not callee._loops
        }
        return self._twin or self._bound(range=_timed_range, **parts)

    def _for_numba(self, **replaced: Any) -> Callable[..., Any]:
        compiled = {name: callee.compiled for name, callee in self._callees().items()}
        for name, record in self._globals.items():
            if Record in getattr(record, "__bases__", ()):
                from .structs import constructor

                compiled[name] = constructor(record)
        return self._bound(**compiled | replaced)

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """Numba's dispatcher. Numba is imported only here: small work never waits for it."""
        from . import compiler

        if compiler.is_disabled():
            return functools.wraps(self.function)(lambda *given: self._outermost(given, False))
        source = self._for_numba()
        source.__dict__["wait"] = self._wait
        return compiler.dispatcher(
            source, self.name, self.sums, self.allocates, self.inline, self.inner
        )

    def calling(self, **callees: Callable[..., Any]) -> Callable[..., Any]:
        """The compiled kernel with some of its callees replaced. That cannot be stored on disk."""
        from . import compiler

        return compiler.dispatcher(self._for_numba(**callees), None, self.sums, True, False, False)

    def _price(self) -> tuple[float, bool]:
        """The seconds until it could run compiled, and whether it need only be loaded."""
        if self._quote[0] != prices.ledger.edition:
            missing = [
                (member.name, len(member.function.__code__.co_code))
                for member in self.family
                if type(member) is Kernel  # An intrinsic is part of its caller, and has no file.
                and not getattr(member.__dict__.get("compiled"), "overloads", None)
            ]
            self._quote = prices.ledger.edition, *prices.quote(missing)
        return self._quote[1:]

    def _wait(self) -> tuple[float, float]:
        """The seconds that compiling it takes, and the most that the call under way may wait."""
        return self._price()[0], (_clock.outermost or self)._price()[0]

    def _allowance(self) -> float:
        """How much longer it may run as Python."""
        price, stored = self._price()
        if not stored:
            return price - self._spent
        repeated = _clock.outermost is self and self._spent > prices.REPEATED * price
        # Starting Numba is most of that price, so all kernels save up for it together.
        return 0.0 if repeated or "numba" in sys.modules else price - _policy.spent

    def _settle(self, arguments: tuple[Any, ...]) -> Any:
        began = time.perf_counter()
        try:
            self._settled = self.compiled
            return self._settled(*arguments)
        finally:
            prices.ledger.edition += 1
            _clock.waited += time.perf_counter() - began

    def _is_due(self, arguments: tuple[Any, ...]) -> bool:
        """Whether even one pass over its first array would use up its time in Python."""
        first = next(_arrays(arguments), None)
        step = (
            prices.TWIN_STEP if self._twin else prices.A_BYTE * len(self.function.__code__.co_code)
        )
        return step * (0 if first is None else first.size) >= self._allowance()

    def _timed(self, arguments: tuple[Any, ...]) -> Any:
        if self._settled or self._is_due(arguments):
            return self._settle(arguments)
        allowance = self._allowance()
        outer, began = _clock.deadline, _clock.now()
        _clock.deadline = began + allowance
        try:
            return self.python(*arguments)
        except (_OutOfTime, ArithmeticError, ValueError):
            # Python raises where IEEE arithmetic gives an infinity, so compiled code decides.
            self._spent = _policy.spent = math.inf
            raise _StartAgain from None
        finally:
            _clock.deadline = outer
            self._spent += _clock.now() - began

    def _with_restarts(self, arguments: tuple[Any, ...]) -> Any:
        """A kernel that runs out of time may have written half its results, so all is put back."""
        if self._is_due(arguments):
            return self._settle(arguments)
        written = [(array, array.copy()) for array in _arrays(arguments) if array.flags.writeable]
        began = _clock.now()
        try:
            while True:
                try:
                    return self._timed(arguments)
                except _StartAgain:
                    for array, before in written:
                        array[...] = before
        finally:
            _policy.spent += _clock.now() - began

    def _outermost(self, arguments: tuple[Any, ...], may_compile: bool) -> Any:
        if _clock.outermost:
            return self.python(*arguments)
        _clock.outermost = self
        try:
            with np.errstate(all="ignore"):
                timed = may_compile and not self.inner
                return _unboxed(
                    self._with_restarts(arguments) if timed else self.python(*arguments)
                )
        finally:
            _clock.outermost = None

    def __call__(self, *arguments: Any) -> Any:
        if _policy.forced == "python" or self.inner:
            return self._outermost(arguments, False)
        if self._settled is not None:
            return self._settled(*arguments)
        if _policy.forced or _clock.eager:
            return self._settle(arguments)
        return self._timed(arguments) if _clock.outermost else self._outermost(arguments, True)
