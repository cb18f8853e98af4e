"""Finds a table's time, position and flux columns, and turns them into footprints."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from nrt.analysis.footprints.records import BANDS, Column, Footprints
from nrt.products.readers.contents import bare

# Each role's flag, and the names by which it is known unasked, the likeliest first.
_FLAGS = {
    "time": "--time-column",
    "latitude": "--lat-column",
    "colatitude": "--colat-column",
    "longitude": "--lon-column",
    "SW": "--sw-column",
    "LW": "--lw-column",
}
_FLUX_NAMES = "ceres{0}toafluxupwards ceres{0}fluxattoa toa{1}flux toa{0}flux {0}toaflux {0}flux {1}flux toa{0} {0} {1}"
_USUAL_NAMES = {
    "time": "time timeofobservation datetime timestamp timeutc utctime utc juliandate juliantime julianday jd date",
    "latitude": "lat latitude instrumentfovlatitude",
    "colatitude": "colatitudeofceresfovatsurface colatitudeofceresfovattoa colat colatitude",
    "longitude": "lon longitude long lng instrumentfovlongitude longitudeofceresfovatsurface longitudeofceresfovattoa",
    "SW": _FLUX_NAMES.format("sw", "shortwave") + " swup rsut rsr",
    "LW": _FLUX_NAMES.format("lw", "longwave") + " lwup rlut olr",
}
_UNITS_IN_NAME = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
# No position is this large, so it is a fill value such as -999.
_SMALLEST_FILL = 900


class TableError(ValueError):
    """What is wrong with a table, for its reader to report with the file's name."""


@dataclass(frozen=True)
class TableOptions:
    # By role. Two tables may differ, so each takes the first of these names that it has.
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    time_format: str = ""
    fill_values: Sequence[float] = ()


def choose_columns(names: Sequence[str], options: TableOptions) -> dict[str, int]:
    """The index of each role's column: a time, a latitude or colatitude, a longitude, and at least one flux."""
    asked = {role: _first(names, given) for role, given in options.names.items() if given}
    usual = {role: _first(names, known.split()) for role, known in _USUAL_NAMES.items()}
    chosen = {role: index for role, index in (usual | asked).items() if index is not None}
    if "latitude" in chosen and "colatitude" in chosen:
        del chosen["latitude" if asked.get("colatitude") is not None else "colatitude"]
    if "latitude" in chosen and "colat" in bare(names[chosen["latitude"]]):
        chosen["colatitude"] = chosen.pop("latitude")
    listing = ", ".join(names[:30]) + ", ..." * (len(names) > 30)
    # Of two tables, one may hold latitudes and the other colatitudes.
    position = ("latitude", "colatitude") if asked.keys() >= {"latitude", "colatitude"} else ()
    for role, index in asked.items():
        if index is None and role not in position:
            raise TableError(f"no column {' or '.join(options.names[role])} ({_FLAGS[role]}) among {listing}")
    for roles in (("time",), ("latitude", "colatitude"), ("longitude",), BANDS):
        if not chosen.keys() & set(roles):
            flags = " or ".join(_FLAGS[role] for role in roles)
            raise TableError(f"cannot tell the {' or '.join(roles)} column among {listing}; name it with {flags}")
    return chosen


def units_in(name: str) -> str:
    """What a heading such as `time (days since 1970-01-01)` says of its units."""
    found = _UNITS_IN_NAME.search(name)
    return found[1] if found else ""


def to_footprints(columns: Mapping[str, Column]) -> Footprints:
    """`columns` holds each chosen role's numbers, the time in POSIX seconds."""
    if "latitude" in columns:
        latitude = _angles(columns["latitude"], "latitude", -90, 90, "; for a colatitude use --colat-column")
    else:
        latitude = 90 - _angles(columns["colatitude"], "colatitude", 0, 180, "; for a latitude use --lat-column")
    longitude = _angles(columns["longitude"], "longitude", -360, 360)
    return Footprints(columns["time"], latitude, longitude, {band: columns[band] for band in BANDS if band in columns})


def without_fill(values: Column, options: TableOptions) -> Column:
    for fill in options.fill_values:
        # Within float32's precision, in which many tables were once held.
        values = np.where(np.isclose(values, fill, rtol=1e-7, atol=0), np.nan, values)
    return values


def _angles(values: Column, role: str, lowest: float, highest: float, hint: str = "") -> Column:
    values = np.where(abs(values) < _SMALLEST_FILL, values, np.nan)
    outside = values[(values < lowest) | (values > highest)]
    if outside.size:
        raise TableError(f"{outside[0]:g} is not a {role}{hint}; for a fill value use --fill")
    return values


def _first(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """Tries each name as it is written, then without case and punctuation, then also without group and units."""
    forms = (list(names), [bare(name) for name in names], [_core(name) for name in names])
    for name in wanted:
        for form, sought in zip(forms, (name, bare(name), bare(name)), strict=True):
            if sought and form.count(sought) > 1:
                twins = " and ".join(full for full, short in zip(names, form, strict=True) if short == sought)
                raise TableError(f"the columns {twins} could each be {name}; name one in full")
            if sought and sought in form:
                return form.index(sought)
    return None


def _core(name: str) -> str:
    plain = bare(_UNITS_IN_NAME.sub("", name).rpartition("/")[2])
    return re.sub(r"(wm2|deg|degrees)$", "", plain)
