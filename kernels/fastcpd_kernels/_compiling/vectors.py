"""Steps on 64 samples at once, which LLVM's own vectoriser would take eight at a time.

They are portable LLVM vectors, not instructions of one CPU. Arrays must be contiguous, and come
with their addresses, so that only Numba's public interface is needed. Kernels that use these have
NumPy twins, and never run as Python.
"""

import functools
from collections.abc import Callable
from typing import Any

from .kernel import Kernel

LANES = 64


class _Intrinsic(Kernel):
    """Its function takes an IR builder, its first argument's element type, and the arguments."""

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        from numba import types
        from numba.extending import intrinsic

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            dtype, numbers = signature.args[0].dtype, arguments[1]
            items = (builder.extract_value(numbers, at) for at in range(signature.args[1].count))
            return self.function(builder, dtype, context.get_data_type(dtype), *items)

        return intrinsic(lambda context, array, numbers: (types.boolean(array, numbers), emit))


def _pointer(builder: Any, kind: Any, address: Any, index: Any = None, stride: Any = None) -> Any:
    offset = address if index is None else builder.add(address, builder.mul(index, stride))
    return builder.inttoptr(offset, kind.as_pointer())


def _fold(builder: Any, count: Any, first: Any, step: Callable[[Any, Any], Any]) -> Any:
    """`value = step(index, value)` for each index below `count`, which is at least 1."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index, value = builder.phi(count.type), builder.phi(first.type)
    following, result = builder.add(index, count.type(1)), step(index, value)
    for phi, start, later in ((index, count.type(0), following), (value, first, result)):
        phi.add_incoming(start, before)
        phi.add_incoming(later, body)
    builder.cbranch(builder.icmp_signed("<", following, count), body, after)
    builder.position_at_end(after)
    return result


def _compare(
    builder: Any, dtype: Any, element: Any, address: Any, gap: Any, lags: Any, out: Any, row: Any
) -> Any:
    """compare_lanes(x, (address, gap, lags, out, row)), all in bytes: are these samples finite?

    Word k at `out` gets a bit for each sample: whether that k + 1 gaps later is lower.
    """
    from llvmlite import ir

    vector, word = ir.VectorType(element, LANES), ir.IntType(LANES)
    real, signed = not isinstance(element, ir.IntType), getattr(dtype, "signed", False)
    lower = (
        builder.fcmp_ordered if real else builder.icmp_signed if signed else builder.icmp_unsigned
    )
    own = builder.load(_pointer(builder, vector, address), align=1)

    def step(lag: Any, at: Any) -> Any:
        at = builder.add(at, gap)
        bits = lower("<", builder.load(_pointer(builder, vector, at), align=1), own)
        builder.store(builder.bitcast(bits, word), _pointer(builder, word, out, lag, row))
        return at

    _fold(builder, lags, address, step)
    if not real:
        return ir.IntType(1)(1)
    parts = [builder.fsub(own, own)]
    while (size := parts[-1].type.count // 2) >= 8:
        halves = (
            ir.Constant(ir.VectorType(ir.IntType(32), size), [*range(at, at + size)])
            for at in (0, size)
        )
        parts.append(
            builder.fadd(*(builder.shuffle_vector(parts[-1], parts[-1], half) for half in halves))
        )
    odd = builder.bitcast(builder.fcmp_unordered("uno", parts[-1], parts[-1]), ir.IntType(8))
    return builder.icmp_unsigned("==", odd, odd.type(0))


def _weigh(
    builder: Any, dtype: Any, element: Any, out: Any, words: Any, row: Any, weights: Any, count: Any
) -> Any:
    """weigh_lanes(codes, (out, words, row, weights, count)), the first four in bytes.

    Each code at `out` is the sum of the int64 weights whose word has its bit set.
    """
    from llvmlite import ir

    vector, word = ir.VectorType(element, LANES), ir.IntType(LANES)
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

    def step(k: Any, total: Any) -> Any:
        bits = builder.load(_pointer(builder, word, words, k, row))
        weight = builder.trunc(builder.load(_pointer(builder, word, weights, k, word(8))), element)
        spread = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
        more = builder.add(total, builder.shuffle_vector(spread, spread, zeros))
        return builder.select(
            builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)), more, total
        )

    builder.store(
        _fold(builder, count, vector(None), step), _pointer(builder, vector, out), align=1
    )
    return ir.IntType(1)(1)


compare_lanes: Any = _Intrinsic(_compare)
weigh_lanes: Any = _Intrinsic(_weigh)
