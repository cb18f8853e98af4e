"""Accepts no more connections than the limit on open files leaves over, once the daemon's work has its share.

asyncio's own server accepts all that come, and so would take the descriptors that products need.
"""

import asyncio
import resource
import socket
import time
from collections.abc import Awaitable, Callable
from typing import NoReturn
from weakref import WeakKeyDictionary, WeakSet

import structlog
from aiohttp import web

from nrt.config import Settings

log = structlog.get_logger()

LOWERED = "the limit on open files lowers max_streams; raise ulimit -n or LimitNOFILE"
# For the ledger, the log, the inbox's watch, searches and the files being copied; and for each worker's pipes.
_RESERVED, _RESERVED_PER_WORKER = 80, 6
# Places that no stream or download gets, so that /healthz is always answered.
_FOR_SHORT_REQUESTS = 8
# A connection that has asked nothing for this long gives its place to a new one.
_IDLE_GRACE = 1.0
_PAUSE = 0.02


class Connections:
    def __init__(self, settings: Settings) -> None:
        spare = resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _RESERVED - _RESERVED_PER_WORKER * settings.workers
        # A download holds a file as well as its socket.
        self._limit = max(spare // 2, 2 * _FOR_SHORT_REQUESTS)
        self.max_streams = min(settings.max_streams, (self._limit - _FOR_SHORT_REQUESTS) * 3 // 4)
        if self.max_streams < settings.max_streams:
            log.warning(LOWERED, max_streams=self.max_streams)
        self._last_used: WeakKeyDictionary[asyncio.Transport, float] = WeakKeyDictionary()
        self._busy: WeakSet[asyncio.Transport] = WeakSet()

    @property
    def crowded(self) -> bool:
        """Whether a request that will last must be turned away."""
        return len(self._busy) > self._limit - _FOR_SHORT_REQUESTS

    async def accept(self, listener: socket.socket, server: Callable[[], asyncio.Protocol]) -> NoReturn:
        """Those that find no room wait in the kernel's queue, where they hold no descriptor of ours."""
        loop = asyncio.get_running_loop()
        while True:
            while not self._make_room():  # noqa: ASYNC110
                await asyncio.sleep(_PAUSE)
            try:
                transport, _ = await loop.connect_accepted_socket(server, (await loop.sock_accept(listener))[0])
                self._last_used[transport] = time.monotonic()
            except OSError:
                await asyncio.sleep(_PAUSE)

    @web.middleware
    async def note_use(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        # A request's task outlasts its handler, and ends when the answer's last byte is written.
        if (transport := request.transport) and (task := asyncio.current_task()):
            self._busy.add(transport)
            task.add_done_callback(lambda _: self._rest(transport))
        return await handler(request)

    def _rest(self, transport: asyncio.Transport) -> None:
        self._busy.discard(transport)
        self._last_used[transport] = time.monotonic()

    def _make_room(self) -> bool:
        if len(self._last_used) < self._limit:
            return True
        for transport, used in list(self._last_used.items()):
            if transport.get_extra_info("socket").fileno() < 0:
                del self._last_used[transport]
            elif transport not in self._busy and time.monotonic() - used > _IDLE_GRACE:
                transport.close()
        return len(self._last_used) < self._limit
