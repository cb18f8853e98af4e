"""Loads a kernel's machine code, and calls it as a C function: each array goes as its address and its shape."""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

ENTRY = "entry"
# A tuple's type and its parts' layouts; or a dtype and the count of dimensions, which is None for a number.
Layout = tuple[Any, Any]


def layout_of(value: Any) -> Layout:
    # A subclass is refused, since a mask would be lost.
    if type(value) is np.ndarray:
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple(map(layout_of, value))
    return np.dtype(type(value) if np.isscalar(value) else object), None


def check(layout: Layout) -> None:
    kind, parts = layout
    if isinstance(parts, tuple):
        for part in parts:
            check(part)
    elif kind.kind not in "biuf" or not kind.isnative:
        raise TypeError(f"a kernel takes numbers and arrays of them in this machine's byte order, not {kind}")


def returns_nothing(function: Callable[..., Any]) -> bool:
    return function.__annotations__.get("return", int) is None


def call(entry: Callable[..., int], *arguments: Any) -> int:
    words: list[int] = []
    copies: list[tuple[Any, Any]] = []
    _lay_out(arguments, words, copies)
    result = entry(struct.pack(f"{len(words)}q", *words))
    # The kernel may have filled a copy.
    for original, copy in copies:
        if copy.ndim and original.flags.writeable:
            original[...] = copy
    return result


def load(code: bytes) -> Callable[..., int]:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise LookupError("the machine code has no entry")
    entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(address)
    # The code lives as long as its engine.
    entry.engine = engine  # type: ignore[attr-defined]
    return entry


@cache
def processor() -> tuple[str, str, str]:
    """The platform, and the processor's model and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine() -> llvm.TargetMachine:
    triple, model, features = processor()
    relocation = "static" if triple.startswith("x86") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(model, features, opt=3, reloc=relocation, jit=True)


def _lay_out(values: tuple[Any, ...], words: list[int], copies: list[tuple[Any, Any]]) -> None:
    for value in values:
        if isinstance(value, tuple):
            _lay_out(value, words, copies)
            continue
        if type(array := value) is not np.ndarray or not (array.flags.c_contiguous and array.flags.aligned):
            copies.append((value, array := np.array(value, order="C")))
        words += array.ctypes.data, *array.shape
