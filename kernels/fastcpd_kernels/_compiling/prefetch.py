"""A hint that lets memory stream in while a loop is busy with what it has already read."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .kernel import Kernel


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from llvmlite import ir

    try:
        from numba.core import cgutils

        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(hint, [address, for_reading, keep_close, is_data])
    except (AttributeError, ImportError):
        pass  # These helpers are Numba's private ones, and a hint can be left out.
    return context.get_dummy_value()


class _Hint(Kernel):
    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        from numba import types
        from numba.extending import intrinsic

        return intrinsic(lambda context, array, index: (types.none(array, types.intp), _emit))


@_Hint
def prefetch(array: np.ndarray, index: int) -> None:
    """Start loading `array[index]` into cache. An index past the end is harmless."""
