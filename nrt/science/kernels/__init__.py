"""Compiles the loops that numpy cannot express.

numba compiles them, but its own cache is not used: that misses a change in another file, fails on a damaged one, and
needs numba to load, which costs each process 0.5 s and 70 MB. Ours holds plain machine code, which llvmlite loads.
"""

import contextlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from nrt.pool.worker import die_with
from nrt.science.kernels import cache, calling

Function = TypeVar("Function", bound=Callable[..., Any])
_steps: list[Callable[..., Any]] = []
_preparing = threading.RLock()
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


def side_by_side(warm_ups: Sequence[Callable[[], object]]) -> None:
    """Run them in order. If one has to compile, a copy of this process meanwhile fills the cache from the other end."""
    with contextlib.ExitStack() as cleanup:

        def start_helper() -> None:
            parent = os.getpid()
            if not (helper := os.fork()):
                # Whatever goes wrong for the copy, this process meets again and reports.
                try:
                    die_with(parent)
                    logging.disable()
                    for warm_up in reversed(warm_ups):
                        warm_up()
                finally:
                    os._exit(0)
            cleanup.callback(os.waitpid, helper, 0)
            cleanup.callback(os.kill, helper, signal.SIGKILL)

        # A copy could inherit a lock that another thread holds.
        if sys.platform == "linux" and threading.active_count() == 1 and len(os.sched_getaffinity(0)) > 1:
            _before_filling.append(start_helper)
            cleanup.callback(_before_filling.clear)
        for warm_up in warm_ups:
            warm_up()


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
        from nrt.science.kernels.compiler import machine_code

        if writable and _before_filling:
            with contextlib.suppress(OSError):
                _before_filling.pop()()
        kept.append(cache.write(path, code := machine_code(function, layout, _steps)))
        return code
