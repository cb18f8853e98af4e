"""Compiles the loops that numpy cannot express.

numba compiles them, but its own cache is not used: that misses a change in another file, fails on a damaged one, and
needs numba to load, which costs each process 0.5 s and 70 MB. Ours holds plain machine code, which llvmlite loads.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from nrt.science.kernels import cache, calling

Function = TypeVar("Function", bound=Callable[..., Any])
_steps: list[Callable[..., Any]] = []
_preparing = threading.Lock()
# For each kernel that this process compiled, whether the cache took it.
kept: list[bool] = []
_before_filling: list[Callable[[], object]] = []


def kernel(function: Function) -> Function:
    """Compile on first use, for each layout of the arguments: arrays, numbers, and tuples of them.

    A kernel allocates nothing, cannot raise, calls only `inlined` steps, and returns nothing or a whole number. One
    that does more is left to ordinary numba, at each start and with a warning. No index is checked, so its caller
    sees to the arrays' lengths.
    """
    ready: dict[calling.Layout, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        layout = calling.layout_of(arguments)
        if layout not in ready:
            with _preparing:
                ready[layout] = _prepare(function, layout)
        return ready[layout](*arguments)

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """A step of a kernel, which is compiled into its callers."""
    _steps.append(function)
    return function


def filled_cache() -> bool:
    """Whether this process compiled a kernel that the next one can load."""
    return any(kept)


def side_by_side(first: Callable[[], None], second: Callable[[], None]) -> None:
    """Run two warm-ups. If the first has to compile, another process meanwhile fills the cache for the second."""
    program = f"import os, sys; sys.path[:] = {sys.path!r}; from nrt.pool.worker import die_with; "
    program += f"die_with({os.getpid()}); from {second.__module__} import {second.__name__} as run; run(); os._exit(0)"
    with contextlib.ExitStack() as helpers:

        def start_helper() -> None:
            # Whatever goes wrong for it, this process meets again and reports.
            with contextlib.suppress(OSError):
                helpers.enter_context(subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL))

        _before_filling.append(start_helper)
        helpers.callback(_before_filling.clear)
        first()
    second()


def _prepare(function: Callable[..., Any], layout: calling.Layout) -> Callable[..., Any]:
    calling.check(layout)
    try:
        path = cache.path_of(function, layout)
        return partial(calling.call, calling.load(cache.read(path) or _compile(function, layout, path)))
    except Exception as error:
        from nrt.science.kernels.compiler import ordinary

        cache.warn(f"cannot hold {function.__name__} ({error!r:.200}), so each start compiles it")
        kept.append(False)
        return ordinary(function, _steps)


def _compile(function: Callable[..., Any], layout: calling.Layout, path: Path) -> bytes:
    with cache.turn_at(path) as writable:
        if code := cache.read(path):
            return code
        while writable and _before_filling:
            _before_filling.pop()()
        from nrt.science.kernels.compiler import machine_code

        kept.append(cache.write(path, code := machine_code(function, layout, _steps)))
        return code
