"""The product files at /products, with ranges and ETags."""

import asyncio
import os
import re
import stat
from pathlib import Path

from aiohttp import web
from aiohttp.abc import AbstractStreamWriter

from nrt.service.outlets.web.replies import not_found, quoted

_MEDIA_TYPES = {".h5": "application/x-hdf5", ".hdf": "application/x-hdf", ".nc": "application/x-netcdf"}
# Only this shape is served, so whatever else an operator keeps in the folder stays private.
_PLACE = re.compile(r"[^./\0][^/\0]*/[0-9]{4}/[0-9]{4}_[0-9]{2}_[0-9]{2}/[^./\0][^/\0]*")


def media_type(name: str) -> str:
    return _MEDIA_TYPES.get(name[name.rfind(".") :], "application/octet-stream")


async def locate(products: Path, place: str) -> tuple[Path, os.stat_result]:
    """The product file at a place below the folder, or a 404."""
    if not _PLACE.fullmatch(place):
        raise not_found(f"{quoted(place)} is not PRODUCT/YYYY/YYYY_MM_DD/NAME; /feed and /stac list the files")
    if found := await asyncio.to_thread(_regular_file_within, products, place):
        return found
    raise not_found(f"there is no file {quoted(place.rpartition('/')[2])}; it may have been superseded or pruned")


def routes(products: Path) -> list[web.RouteDef]:
    async def download(request: web.Request) -> web.StreamResponse:
        return _Download(*await locate(products, request.match_info.get("place", "")))

    return [web.get("/products", download), web.get("/products/{place:.*}", download)]


def _regular_file_within(products: Path, place: str) -> tuple[Path, os.stat_result] | None:
    try:
        path = Path(os.path.realpath(products / place, strict=True))
        status = path.stat()
        real_place = path.relative_to(products.resolve()).as_posix()
    except (OSError, ValueError):
        return None
    return (path, status) if _PLACE.fullmatch(real_place) and stat.S_ISREG(status.st_mode) else None


class _Download(web.FileResponse):
    """aiohttp ignores an ETag in If-Range, which would let a resumed download splice two issues of a file."""

    def __init__(self, path: Path, status: os.stat_result) -> None:
        super().__init__(path, headers={"Content-Type": media_type(path.name)})
        self._tag = f'"{status.st_mtime_ns:x}-{status.st_size:x}"'

    async def prepare(self, request: web.BaseRequest) -> AbstractStreamWriter | None:
        is_stale = request.if_range is None and request.headers.get("If-Range", self._tag) != self._tag
        # It would also answer 416 to several ranges, where HTTP allows the whole file.
        if is_stale or "," in request.headers.get("Range", ""):
            headers = request.headers.copy()
            headers.popall("Range", None)
            request = request.clone(headers=headers)
        return await super().prepare(request)
