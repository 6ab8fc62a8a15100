"""Joins Numba's dispatchers to our store. All use of Numba's private cache interface is here."""

import importlib
import pickle
import sys
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from . import store

# Numba's settings that change the machine code.
_SETTINGS = (
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_NRT", "ENABLE_AVX", "LOOP_VECTORIZE", "OPT"),
    *("SLP_VECTORIZE", "USING_SVML"),
)
# Why a kernel that was compiled in this process could not be stored.
failures: list[Exception] = []


def _key(arguments: Any, codegen: Any) -> str:
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    # The magic tuple names the system, the CPU and its features.
    return repr([versions, settings, codegen.magic_tuple(), list(map(str, arguments))])


def _linked(links: list[tuple[str, str, Any]]) -> list[Any]:
    """Load or compile the callees that a stored kernel calls by name."""
    from .linking import resolve

    resolved = []
    for symbol, name, arguments in links:
        module, _, function = name.rpartition(".")
        callee = getattr(importlib.import_module(f"..{module}", __package__), function).compiled
        callee.compile(arguments)
        resolved.append(resolve(symbol, callee.overloads[arguments]))
    return resolved


class Cache:
    """Whatever goes wrong here costs a compilation, and never the caller's answer."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.cache_path = str(store.folders()[0])

    def flush(self) -> None:
        """Nothing stored is ever out of date."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            arguments = getattr(signature, "args", signature)
            payload = store.read(self._name, _key(arguments, context.codegen()))
            if payload is None:
                return None
            links, apart, reduced = pickle.loads(payload)
            links = links and _linked(links)
            found = CompileResult._rebuild(context, *reduced)
            if apart is not None:
                from .linking import adopt

                adopt(found, self._name, apart, links)
            return found if found.signature.args == tuple(arguments) else None
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if compiled.library.has_dynamic_globals:
                raise TypeError(f"{self._name} holds addresses that are this process's alone")
            key = _key(compiled.signature.args, compiled.codegen)
            links = [
                (symbol, callee.kernel, callee.arguments)
                for symbol, callee in getattr(compiled.library, "links", ())
            ]
            apart = getattr(compiled.library, "apart", None)
            store.write(self._name, key, dumps((links, apart, compiled._reduce())))
        except Exception as error:
            failures.append(error.with_traceback(None))
