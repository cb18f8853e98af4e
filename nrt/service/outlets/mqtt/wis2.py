"""A feed event as a WMO WIS2 notification message."""

import base64
import json
import uuid
from sqlite3 import Connection, Row
from typing import Any

from nrt.service.ledger import feed, outlines
from nrt.service.outlets.web.downloads import media_type
from nrt.service.outlets.web.events import event

_CONFORMANCE = "http://wis.wmo.int/spec/wnm/1/conf/core"


def notification(db: Connection, row: Row, base_url: str, topic: str) -> str:
    file = event(row)
    link = {
        "rel": "update" if file["supersedes"] else "canonical",
        "href": base_url + file["href"],
        "type": media_type(file["name"]),
        "length": file["size"],
    }
    message = {
        # The same for a message that is sent again, so that subscribers can drop the repeat.
        "id": str(uuid.uuid5(uuid.NAMESPACE_URL, f"{file['href']}?{file['seq']}&{file['published']}")),
        "conformsTo": [_CONFORMANCE],
        "type": "Feature",
        "geometry": _box(outlines.unpack(row["shape"])),
        "properties": {
            # An update must keep the identifier of the data that it replaces, even under a new file name.
            "data_id": f"{topic.removeprefix('origin/a/')}/{feed.first_name(db, row)}",
            "pubtime": file["published"],
            "start_datetime": file["start"],
            "end_datetime": file["end"],
            "integrity": {"method": "sha256", "value": base64.b64encode(bytes.fromhex(file["sha256"])).decode()},
            **{f"nrt:{key}": file[key] for key in ("seq", "product", "scope", "orbit", "complete", "supersedes")},
        },
        "links": [link],
    }
    return json.dumps(message, separators=(",", ":"))


def _box(bands: list[outlines.Band]) -> dict[str, Any] | None:
    """A message takes one polygon, so a swath across the antimeridian gets the whole belt."""
    if not bands:
        return None
    west, south, east, north = outlines.bounds(bands)
    west, east = (west, east) if west < east else (-180, 180)
    return {
        "type": "Polygon",
        "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]],
    }
