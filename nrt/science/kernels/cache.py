"""Keeps the kernels' machine code on disk, each under a digest of all that went into it, and with a checksum."""

import contextlib
import fcntl
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numpy as np

from nrt.science.kernels.calling import Layout, processor, returns_nothing
from nrt.text import printable

_HERE = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_troubles: list[str] = []


@cache
def folder() -> Path:
    """NUMBA_CACHE_DIR; else in the package if this user may write there; else in the user's cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen).absolute()
    if os.access(beside if (beside := _HERE / "__pycache__").exists() else _HERE, os.W_OK):
        return beside
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "nrt", "kernels")  # noqa: PTH111


def path_of(function: Callable[..., Any], layout: Layout) -> Path:
    ingredients = _toolchain(), _spelled(layout), returns_nothing(function), list(_ingredients(function, (), set()))
    return folder() / f"{function.__name__}-{hashlib.sha256(ascii(ingredients).encode()).hexdigest()[:32]}.kernel"


def read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        warn(f"cannot be read ({error.strerror}), so the kernels are compiled")
        return None
    if content[:_CHECKSUM_BYTES] == _checksum(path, code := content[_CHECKSUM_BYTES:]):
        return code
    warn("has a damaged file, which is compiled again")
    return None


def write(path: Path, code: bytes) -> bool:
    """Whether it could be kept. No sync is needed: what a power cut leaves fails its checksum."""
    unfinished = path.with_name(f".{path.name}.{os.urandom(8).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(_checksum(path, code) + code)
        unfinished.replace(path)
    except OSError as error:
        warn(f"cannot be written ({error.strerror}), so each start compiles; NUMBA_CACHE_DIR can name another folder")
        with contextlib.suppress(OSError):
            unfinished.unlink()
        return False
    return True


@contextlib.contextmanager
def turn_at(path: Path) -> Iterator[bool]:
    """Wait for any process that is compiling this kernel, and say whether the folder can be written.

    The lock only saves work: without it, each process still writes a whole file.
    """
    lock = path.with_suffix(".lock")
    with contextlib.ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(file := held.enter_context(lock.open("a")), fcntl.LOCK_EX)
            # Closing would not release it while a forked copy has it open.
            held.callback(fcntl.flock, file, fcntl.LOCK_UN)
            locked = True
        except OSError:
            locked = False
        try:
            yield locked
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()


def warn(trouble: str) -> None:
    """Only the first is told."""
    if not _troubles:
        logging.getLogger("nrt").warning(printable(f"the kernels' cache, {folder()}, {trouble}"))
    _troubles.append(trouble)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@cache
def _toolchain() -> object:
    # Importing numba would cost what this cache saves, so its version is read from the name of its record.
    spec = find_spec("numba")
    numba = sorted(path.name for path in Path(spec.origin or "").parents[1].glob("numba-*")) if spec else []
    ours = [(_HERE / name).read_bytes() for name in ("calling.py", "compiler.py")]
    switches = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "OPT", "CPU_NAME", "CPU_FEATURES")]
    versions = sys.version_info[:2], np.__version__, llvmlite.__version__, numba
    return processor(), versions, switches, hashlib.sha256(b"".join(ours)).digest()


def _spelled(layout: Layout) -> object:
    kind, parts = layout
    if isinstance(parts, tuple):
        return getattr(kind, "_fields", ()), [_spelled(part) for part in parts]
    return kind.str, parts


def _ingredients(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """All that a kernel bakes in, from whichever file: its code, and the steps and constants that it names.

    They are taken as loaded, since an upgrade may already have replaced the files.
    """
    if isinstance(value, FunctionType | ModuleType):
        if (value, names) in seen:
            return
        seen.add((value, names))
    if isinstance(value, FunctionType):
        names = _names(value.__code__)
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        named = [value.__globals__[name] for name in names if name in value.__globals__]
        for part in (value.__code__, value.__defaults__, *enclosed, *named):
            yield from _ingredients(part, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        for constant in value.co_consts:
            yield from _ingredients(constant, names, seen)
    elif isinstance(value, ModuleType):
        for name in names:
            if name in vars(value):
                yield from _ingredients(vars(value)[name], names, seen)
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", ()), dict(getattr(value, "__members__", {}))
    else:
        yield value if isinstance(value, int | float | str) else pickle.dumps(value)


def _names(code: CodeType) -> tuple[str, ...]:
    return code.co_names + tuple(name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
