"""Where a batch's calls run: in the local pool, or on a Dask cluster."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path
from typing import Any, Protocol

from nrt.errors import SettingsError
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


def open_workers(scheduler: str | None, size: int, warm_up: Call, out: Path) -> AbstractAsyncContextManager[Workers]:
    if scheduler is None:
        return local_workers(size, warm_up)
    try:
        from nrt.pool.cluster import cluster_workers
    except ImportError:
        raise SettingsError("--scheduler needs Dask: install megha-tropiques-nrt[dask]") from None
    return cluster_workers(scheduler, warm_up, out)
