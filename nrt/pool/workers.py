"""Where the calls run. The local pool is here; nrt.archive.cluster has the same shape."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Protocol

from nrt.pool.calls import Call
from nrt.pool.pool import WorkerPool


class Workers(Protocol):
    @property
    def size(self) -> int:
        """How many calls can run at once."""

    async def run(self, call: Call, time_limit: float) -> Any:
        """As WorkerPool.run."""


@asynccontextmanager
async def local_workers(size: int, warm_up: Call) -> AsyncIterator[Workers]:
    async with WorkerPool(size, warm_up) as pool:
        await pool.ready()
        yield pool
