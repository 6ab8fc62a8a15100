"""From the kernels' LLVM modules to one object file. It uses Numba's private interface."""

import inspect
from typing import Any, get_args

import numba
from llvmlite import binding

from . import entries

_PRIVATE = "fastcpd_private_"  # As private.h has it.
_IN_LIBM = {"numba_gamma": "tgamma"}


def _argument_type(annotation: Any) -> Any:
    return get_args(annotation)[1] if get_args(annotation) else numba.typeof(annotation())


def _module_of(entry: Any, name: str) -> Any:
    """With all that the entry calls."""
    parameters = inspect.signature(entry.function).parameters.values()
    arguments = tuple(_argument_type(parameter.annotation) for parameter in parameters)
    entry.compiled.compile(arguments)
    result = entry.compiled.overloads[arguments]
    module = result.library._get_module_for_linking().clone()
    function = module.get_function(result.fndesc.llvm_func_name)
    function.name, function.linkage = _PRIVATE + name, "external"
    return module


def _whole_module() -> Any:
    whole, *others = (
        _module_of(entry, name.removeprefix(entries.PREFIX))
        for name, entry in vars(entries).items()
        if name.startswith(entries.PREFIX)
    )
    for module in others:
        whole.link_in(module)
    for value in (*whole.functions, *whole.global_variables):
        if value.name.startswith("NRT_") and value.is_declaration:
            value.name = _PRIVATE + value.name  # memory.c has these.
        value.name = _IN_LIBM.get(value.name, value.name)
        if value.name.startswith(_PRIVATE):
            value.visibility = "hidden"
        elif not (value.is_declaration or value.name.startswith("llvm.")):
            value.linkage = "internal"
    return whole


def object_code(native: bool) -> bytes:
    """For this very CPU, or for any of its family."""
    module, target = _whole_module(), binding.Target.from_triple(binding.get_process_triple())
    cpu = binding.get_host_cpu_name() if native else "generic"
    features = binding.get_host_cpu_features().flatten() if native else ""
    machine = target.create_target_machine(cpu, features, 3, "pic", "small")
    # The kernels are optimised already. This drops what only Python calls, and repeated tables.
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(1))
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)
