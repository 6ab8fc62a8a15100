"""The decorators that make a function a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .kernel import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Serial, free of the GIL, and in strict IEEE arithmetic. Its first array measures its work.

    It cannot allocate, and so counts no references to its arrays: that is faster to compile and
    to run. It must not receive a new array from another kernel either, or that would leak.
    """
    return cast(Function, Kernel(function))


def summing_kernel(function: Function) -> Function:
    """A kernel whose floating-point sums may be reordered, so that they vectorise."""
    return cast(Function, Kernel(function, sums=True))


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return cast(Function, Kernel(function, allocates=True))


def inner_kernel(function: Function) -> Function:
    """An allocating kernel that only other kernels call, such as one that takes many arrays."""
    return cast(Function, Kernel(function, allocates=True, inner=True))


def inlined(function: Function) -> Function:
    """A helper pasted into its callers, where constant arguments simplify it."""
    return cast(Function, Kernel(function, inline=True))


def twinned(
    twin: Callable[..., Any],
    sums: bool = False,
    inline: bool = False,
    allocates: bool = False,
    inner: bool = False,
) -> Callable[[Any], Any]:
    """A kernel that would crawl as Python, where `twin` does its work in whole-array steps."""
    return lambda function: Kernel(function, sums, allocates, inline, twin, inner)
