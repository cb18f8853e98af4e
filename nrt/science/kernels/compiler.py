"""Turns a kernel into machine code that needs nothing of numba's. Only a process that compiles imports this."""

import gc
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import intrinsic, register_jitable

from nrt.science.kernels.calling import ENTRY, Layout, returns_nothing, target_machine

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_known: set[Callable[..., Any]] = set()


def ordinary(function: Callable[..., Any], steps: Iterable[Callable[..., Any]]) -> Callable[..., Any]:
    _introduce(steps)
    return numba.njit(function, **_ARITHMETIC)


def machine_code(function: Callable[..., Any], layout: Layout, steps: Iterable[Callable[..., Any]]) -> bytes:
    """The kernel as a C function of `calling.call`'s words, for arguments of this layout."""
    _introduce(steps)
    # The collector would spend a tenth of the time on numba's short-lived graphs.
    gc.disable()
    try:
        compiled = numba.cfunc("int64(CPointer(int64))", **_ARITHMETIC)(_entry(function, layout))
    finally:
        gc.enable()
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for defined in (*module.functions, *module.global_variables):
        if not defined.is_declaration:
            defined.linkage = "internal"
    exported = module.get_function(compiled.native_name)
    exported.name, exported.linkage = ENTRY, "external"

    # With one way in, LLVM can see that nothing fails, and drop numba's handling of errors.
    machine, passes = target_machine(), llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    needed = (symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration)
    if foreign := [name for name in needed if not _in_every_process(name)]:
        raise LookupError(f"it needs {', '.join(foreign)}")
    return machine.emit_object(module)


def _in_every_process(symbol: str) -> bool:
    """LLVM's own operations, and C's mathematics."""
    return symbol.startswith("llvm.") or hasattr(math, symbol.removesuffix("f"))


def _introduce(functions: Iterable[Callable[..., Any]]) -> None:
    for function in set(functions) - _known:
        register_jitable(forceinline=True, **_ARITHMETIC)(function)
        _known.add(function)


def _entry(function: Callable[..., Any], layout: Layout) -> Callable[..., int]:
    """A function that rebuilds the arguments from the words, and calls the kernel. numba needs it spelled out."""
    names: dict[str, Any] = {
        "kernel": numba.njit(function, inline="always", **_ARITHMETIC),
        "carray": numba.carray,  # type: ignore[attr-defined]
        "pointer": _pointer,
    }
    words = (f"words[{place}]" for place in itertools.count())

    def rebuilt(kind: Any, parts: Any) -> str:
        name = f"kind_{len(names)}"
        if isinstance(parts, tuple):
            names[name] = kind
            return f"{'' if kind is tuple else name}({''.join(rebuilt(*part) + ', ' for part in parts)})"
        names[name] = kind.type
        start = f"pointer({next(words)}, {name})"
        if parts is None:
            return f"{start}[0]"
        return f"carray({start}, ({''.join(next(words) + ', ' for _ in range(parts))}))"

    result = "0" if returns_nothing(function) else "result"
    exec(f"def entry(words): result = kernel{rebuilt(*layout)}; return {result}", names)
    return names["entry"]


@intrinsic
def _pointer(_: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.CPointer(kind.dtype)(address, kind), generate
