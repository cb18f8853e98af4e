"""What every route shares: reading numbers from a request, and answering faults with their reason."""

import re
from collections.abc import Awaitable, Callable

import structlog
from aiohttp import web

from nrt.text import printable

log = structlog.get_logger()

_LONGEST_QUOTE = 80


def bad_request(reason: str) -> web.HTTPException:
    return web.HTTPBadRequest(text=reason)


def not_found(reason: str) -> web.HTTPException:
    return web.HTTPNotFound(text=reason)


def busy(reason: str) -> web.HTTPException:
    return web.HTTPServiceUnavailable(text=reason, headers={"Retry-After": "5"})


def quoted(value: object) -> str:
    text = str(value)
    return f"'{printable(text[:_LONGEST_QUOTE])}{'…' * (len(text) > _LONGEST_QUOTE)}'"


def whole_number(name: str, value: object, least: int = 0) -> int:
    text = str(value).strip()
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < least:
        raise bad_request(f"{name} must be a whole number from {least} up, of at most 18 digits, not {quoted(value)}")
    return int(text)


@web.middleware
async def explain_faults(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    """Every fault is JSON, in the form that STAC clients expect."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        fault = error
    except Exception:
        log.exception("request failed", path=printable(request.path))
        if request.writer.output_size:
            raise
        fault = web.HTTPInternalServerError(text="the request failed; the daemon's log has the cause")
    reason = fault.text
    if fault is request.match_info.http_exception:
        reason = f"there is no {request.method} {quoted(request.path)}; see /, /feed, /stac, /healthz and /metrics"
    headers = {name: fault.headers[name] for name in ("Allow", "Retry-After") if name in fault.headers}
    body = {"code": fault.reason.replace(" ", ""), "description": reason}
    response = web.json_response(body, status=fault.status, headers=headers)
    if "Retry-After" in headers:
        response.force_close()
    return response
