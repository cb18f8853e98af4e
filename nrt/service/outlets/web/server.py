"""Listening, and the two routes that machines watch: /healthz and /metrics."""

import contextlib
import logging
import os
from collections.abc import AsyncIterator

from aiohttp import web
from prometheus_client.exposition import choose_encoder

from nrt.config import split_address
from nrt.errors import SettingsError
from nrt.service.outlets.readout import DaemonView
from nrt.service.outlets.web import downloads, page
from nrt.service.outlets.web.events import FeedRoutes
from nrt.service.outlets.web.maps import Maps
from nrt.service.outlets.web.replies import explain_faults
from nrt.service.outlets.web.stac.routes import StacRoutes

MAX_BODY_BYTES = 256 * 1024
_SHUTDOWN_GRACE = 0.2
_IDLE_CONNECTION_LIMIT = 75.0
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "Server": "nrt",
    "X-Content-Type-Options": "nosniff",
}


@contextlib.asynccontextmanager
async def serve(view: DaemonView) -> AsyncIterator[str]:
    """Listen on `settings.listen`, and give the base URL."""
    host, port = split_address(view.settings.listen)
    runner = web.AppRunner(
        _application(view),
        access_log=None,
        # aiohttp logs a traceback for each malformed request. Our own faults are logged by explain_faults.
        logger=logging.Logger("http", logging.CRITICAL),
        handler_cancellation=True,
        keepalive_timeout=_IDLE_CONNECTION_LIMIT,
        shutdown_timeout=_SHUTDOWN_GRACE,
    )
    await runner.setup()
    try:
        await _listen(runner, host, port)
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> None:
    try:
        await web.TCPSite(runner, host, port, backlog=512).start()
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code) if code > 0 else str(error)
        raise SettingsError(f"cannot listen on {host}:{port}: {cause}; choose another address with --listen") from None


def _application(view: DaemonView) -> web.Application:
    async def health(_: web.Request) -> web.Response:
        faults = view.faults()
        body = {"status": "unhealthy" if faults else "ok", "faults": faults}
        return web.json_response(body, status=503 if faults else 200)

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(view.registry), headers={"Content-Type": content_type})

    app = web.Application(middlewares=[explain_faults], client_max_size=MAX_BODY_BYTES)
    app.on_response_prepare.append(_add_headers)
    app.add_routes([web.get("/healthz", health), web.get("/metrics", metrics)])
    app.add_routes(FeedRoutes(view).routes())
    app.add_routes(StacRoutes(view).routes())
    app.add_routes(downloads.routes(view.settings.products))
    app.add_routes(page.routes(view))
    maps = Maps(view)
    app.add_routes(maps.routes())
    app.cleanup_ctx.append(maps.lifetime)
    return app


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
