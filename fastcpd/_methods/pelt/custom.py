"""A user's own cost, compiled into the search."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from fastcpd_kernels._compiling.kernel import Kernel
from fastcpd_kernels._partition.search import extend

from ..exact.partition import Cost

_TRIALS = 200


@functools.lru_cache(maxsize=16)
def _compiled(function: Any) -> tuple[Callable[..., float], Callable[..., None]]:
    """The cost in the form that the search calls, and the search around it."""
    import numba

    own = function if hasattr(function, "py_func") else numba.njit(function)
    parameters = inspect.signature(own.py_func if hasattr(own, "py_func") else own).parameters
    needed = sum(each.default is each.empty for each in parameters.values())
    if needed not in (1, 3):
        raise TypeError(
            f"cost must take (segment) or (x, start, stop), not ({', '.join(parameters)})"
        )

    def of_segment(kind: int, x: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
        return own(x[start:stop])

    def of_bounds(kind: int, x: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
        return own(x, start, stop)

    unchecked = numba.njit(nogil=True)(of_segment if needed == 1 else of_bounds)

    @numba.njit(nogil=True)
    def cost(kind: int, x: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
        value = float(unchecked(kind, x, start, stop, work))
        if not math.isfinite(value):
            raise ValueError("cost must be finite on every segment of min_size samples or more")
        return value

    return cost, cast(Kernel, extend).calling(segment_cost=cost)


def custom_cost(function: Any, x: np.ndarray, min_size: int) -> Cost:
    """Candidates are ruled out only if no split, in a trial of many, raises the cost."""
    from numba.core.errors import NumbaError

    x, work = x[:, 0] if x.shape[1] == 1 else x, np.zeros((2, 1))
    n, generator = len(x), np.random.default_rng(0)
    sides = min_size * (n / (2 * min_size)) ** generator.random((_TRIALS, 2))
    try:
        cost, search = _compiled(function)
        prunable = True
        for left, right in sides.astype(np.int64).tolist():
            a = int(generator.integers(n - left - right + 1))
            b, c = a + left, a + left + right
            whole, first, second = (cost(0, x, *own, work) for own in ((a, c), (a, b), (b, c)))
            prunable &= first + second <= whole + 1e-9 * (abs(first) + abs(second))
    except NumbaError as error:
        raise TypeError(
            f"Numba cannot compile cost for a {x.ndim}-D float64 array: {error}"
        ) from None
    return Cost(0, x, n, shortest=min_size, slack=0.0 if prunable else math.inf, extend=search)
