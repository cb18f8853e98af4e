import asyncio
from types import SimpleNamespace

import pytest

from nrt.pool.calls import Call
from nrt.pool.pool import WorkerLostError

cluster = pytest.importorskip("nrt.pool.cluster")


def test_a_run_that_ends_frees_the_dask_threads_of_its_calls():
    async def abandon():
        plugin, worker = cluster._PoolPlugin(Call("os:getpid")), SimpleNamespace(state=SimpleNamespace(nthreads=1))
        await plugin.setup(worker)
        assert await plugin.run(Call("builtins:abs", -1), 60) == 1
        calls = [asyncio.create_task(plugin.run(Call("time:sleep", 600), 600)) for _ in range(2)]
        await asyncio.sleep(0)
        await plugin.teardown(worker)
        return await asyncio.gather(*calls, return_exceptions=True)

    assert [type(outcome) for outcome in asyncio.run(abandon())] == [WorkerLostError] * 2
