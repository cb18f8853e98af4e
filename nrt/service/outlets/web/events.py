"""The feed over HTTP: pages at /feed, and server-sent events at /feed/stream."""

import asyncio
import contextlib
import functools
import json
from sqlite3 import Row
from typing import Any, NoReturn
from urllib.parse import quote

from aiohttp import web
from prometheus_client import Gauge

from nrt.service.ledger import feed
from nrt.service.outlets.readout import DaemonView
from nrt.service.outlets.web.connections import Connections
from nrt.service.outlets.web.replies import bad_request, quoted, whole_number
from nrt.text import iso_time

MAX_PAGE = 500
# A comment this often keeps proxies from closing a quiet stream, and finds consumers that have vanished.
HEARTBEAT = 15.0
# A consumer that takes nothing for this long loses its place to another. It can resume.
STALL_LIMIT = 60.0
# Small, so that many consumers catching up at once still leave the event loop free.
_STREAM_BATCH = 25
_STREAM_HEADERS = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}


def event(row: Row) -> dict[str, Any]:
    return {
        "seq": row["seq"],
        "name": row["name"],
        "product": row["product"],
        "scope": row["scope"],
        "orbit": row["orbit"],
        "complete": bool(row["complete"]),
        "href": f"/products/{quote(row['place'])}",
        "sha256": row["sha256"],
        "size": row["size"],
        "start": iso_time(row["start"]),
        "end": iso_time(row["end"]),
        "published": iso_time(row["published"], "milliseconds"),
        "supersedes": json.loads(row["supersedes"]),
    }


class FeedRoutes:
    def __init__(self, view: DaemonView, connections: Connections) -> None:
        self._view = view
        self._connections = connections
        self._streams = 0
        gauge = Gauge("nrt_feed_streams", "Open connections to /feed/stream.", registry=view.registry)
        gauge.set_function(lambda: self._streams)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/feed", self._page), web.get("/feed/stream", self._stream, allow_head=False)]

    async def _page(self, request: web.Request) -> web.Response:
        cursor = self._cursor(request, "limit")
        limit = min(whole_number("limit", request.query.get("limit", MAX_PAGE), least=1), MAX_PAGE)
        events = [event(row) for row in feed.after(self._view.db, cursor, limit)]
        return web.json_response({"events": events, "next": events[-1]["seq"] if events else cursor})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        cursor = self._cursor(request)
        # A browser reconnects to the same address, so the header must beat `after`.
        if resumed := request.headers.get("Last-Event-ID"):
            cursor = whole_number("Last-Event-ID", resumed)
        if self._streams >= self._connections.max_streams or self._connections.crowded:
            return _turn_away(cursor)
        response = web.StreamResponse(headers=_STREAM_HEADERS)
        self._streams += 1
        try:
            with contextlib.suppress(ConnectionError, TimeoutError):
                await response.prepare(request)
                await self._follow(response, cursor)
        finally:
            self._streams -= 1
            # An orderly close would wait for a stalled consumer to read.
            if request.transport:
                request.transport.abort()
        return response

    async def _follow(self, response: web.StreamResponse, cursor: int) -> NoReturn:
        """Each stream reads the ledger at its own pace, so nothing queues for a slow one."""
        # The id lets a consumer resume from here, if the stream breaks before its first event.
        await _send(response, f"retry: 2000\nid: {cursor}\n\n")
        while True:
            if rows := feed.after(self._view.db, cursor, _STREAM_BATCH):
                cursor = rows[-1]["seq"]
                await _send(response, "".join(map(_message, rows)))
                await asyncio.sleep(0)
            else:
                await self._view.announced.wait(HEARTBEAT)
                if feed.last_seq(self._view.db) <= cursor:
                    await _send(response, ": waiting\n\n")

    def _cursor(self, request: web.Request, *other_parameters: str) -> int:
        known = ("after", *other_parameters)
        if unknown := [name for name in request.query if name not in known]:
            raise bad_request(f"there is no parameter {quoted(unknown[0])}; {request.path} takes {' and '.join(known)}")
        after = request.query.get("after", "0")
        return feed.last_seq(self._view.db) if after == "latest" else whole_number("after", after)


@functools.lru_cache(maxsize=_STREAM_BATCH)
def _message(row: Row) -> str:
    """Made once for all the consumers that are up to date."""
    return f"id: {row['seq']}\ndata: {json.dumps(event(row))}\n\n"


def _turn_away(cursor: object) -> web.Response:
    """With 200, because an EventSource gives up for good on any other status."""
    text = f": too many streams are open; try again, or poll /feed\nretry: 5000\nid: {cursor}\n\n"
    response = web.Response(body=text.encode(), headers=_STREAM_HEADERS | {"Retry-After": "5"})
    response.force_close()
    return response


async def _send(response: web.StreamResponse, text: str) -> None:
    async with asyncio.timeout(STALL_LIMIT):
        await response.write(text.encode())
