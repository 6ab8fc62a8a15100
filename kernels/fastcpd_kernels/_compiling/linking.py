"""Lets a kernel call another's machine code where it lies.

Numba copies every callee into its caller, and optimises and assembles it again there, so the work
grows with the depth of the calls. This uses Numba's private classes, and only saves time.
"""

from typing import Any, NamedTuple

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_own_module = JITCodeLibrary._get_module_for_linking


class Link(NamedTuple):
    """A callee, and the name by which the caller's machine code knows it."""

    symbol: str
    library: "Library"


class Library(JITCodeLibrary):
    """The machine code of one kernel, for one set of argument types."""

    kernel: str
    arguments: tuple[Any, ...]
    symbol: str
    apart: bool  # Small ones are copied as usual, so that they can be inlined.
    links: list[Link]

    def add_linking_library(self, library: Any) -> None:
        if not (isinstance(library, Library) and (library.apart or library.links)):
            super().add_linking_library(library)
        elif all(link.library is not library for link in self.links):
            self.links.append(Link(library.symbol, library))

    def _verify_declare_only_symbols(self) -> None:
        """The linked kernels are only declared here."""

    def serialize_using_object_code(self) -> Any:
        return self.name, "object", (self._get_compiled_object(), _own_module(self).as_bitcode())

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, since a user's function may be cached and loaded without ours."""
        if not self.links:
            return _own_module(self)
        whole, libraries = None, [self]
        for library in libraries:
            module = _own_module(library).clone()
            functions = {function.name: function for function in module.functions}
            if library.symbol in functions:
                functions[library.symbol].linkage = "weak_odr"  # Or linking would drop it.
            for symbol, callee in library.links:
                if symbol in functions:
                    functions[symbol].name = callee.symbol
                libraries += [callee] * (callee not in libraries)
            if whole is None:
                whole = module
            else:
                whole.link_in(module)
        return whole


def adopt(result: Any, kernel: str, apart: bool, links: list[Link]) -> None:
    """Make the library of a compiled or loaded `result` one that other kernels can link to."""
    library = result.library
    library.__class__, library.kernel, library.apart, library.links = Library, kernel, apart, links
    library.arguments, library.symbol = result.signature.args, result.fndesc.llvm_func_name


def resolve(symbol: str, result: Any) -> Link:
    """Point a stored caller's `symbol` at this process's callee, whose own name may differ."""
    library = result.library
    if not (address := library.get_pointer_to_function(library.symbol)):
        raise LookupError(f"{library.kernel} has no machine code")
    binding.add_symbol(symbol, address)
    return Link(symbol, library)


def pipeline(kernel: str, apart: bool) -> type:
    class Linking(Compiler):
        def compile_extra(self, function: Any) -> Any:
            library = Library(self.state.targetctx.codegen(), function.__qualname__)
            library.links = []
            library.enable_object_caching()
            self.state.library = library
            adopt(result := super().compile_extra(function), kernel, apart, library.links)
            return result

    return Linking
