"""Finds a table's columns by their names, and turns them into footprints."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from nrt.analysis.footprints.quantities import QUANTITIES, in_our_units
from nrt.analysis.footprints.records import BANDS, METHODS, Column, Footprints
from nrt.products.readers.contents import bare
from nrt.science.tables.rows import TableError, listing

# Each role's flag, and the names by which it is known unasked, the likeliest first.
_FLAGS = {
    "time": "--time-column",
    "latitude": "--lat-column",
    "colatitude": "--colat-column",
    "longitude": "--lon-column",
    "SW": "--sw-column",
    "LW": "--lw-column",
} | {role: f"--column {role}=NAME" for role in QUANTITIES}
_FLUX_NAMES = "ceres{0}toafluxupwards ceres{0}fluxattoa toa{1}flux toa{0}flux {0}toaflux {0}flux {1}flux toa{0} {0} {1}"
_USUAL_NAMES = {
    "time": "time timeofobservation datetime timestamp timeutc utctime utc juliandate juliantime julianday jd date"
    " datenum matlabdatenum timedatenum mjd posixtime",
    "latitude": "lat latitude instrumentfovlatitude",
    "colatitude": "colatitudeofceresfovatsurface colatitudeofceresfovattoa colat colatitude",
    "longitude": "lon longitude long lng instrumentfovlongitude longitudeofceresfovatsurface longitudeofceresfovattoa",
    "SW": _FLUX_NAMES.format("sw", "shortwave") + " swup rsut rsr",
    "LW": _FLUX_NAMES.format("lw", "longwave") + " lwup rlut olr",
}
_PLACE = (("time",), ("latitude", "colatitude"), ("longitude",))
_UNITS_IN_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
# R and MATLAB turn a heading's brackets into dots and underscores.
_UNITS_AT_END = re.compile(r"(wm2(?:sr1?)?|kgm2|deg(?:rees)?(?:n|e|north|east)?|cm|mm|km|percent)$")
# No position is this large, so it is a fill value such as -999.
_SMALLEST_FILL = 900


def _refuse(fault: str) -> None:
    raise TableError(fault)


@dataclass(frozen=True)
class TableOptions:
    # By role. Two tables may differ, so each takes the first of these names that it has.
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    time_format: str = ""
    fill_values: Sequence[float] = ()
    # Whose fluxes to take from a table that has those of several METHODS.
    method: str | None = None
    # Besides the time and the position, one role of each of these.
    needed: Sequence[Sequence[str]] = (BANDS,)
    with_quantities: bool = False
    # Told of cells that cannot be read. If it returns, they count as absent.
    on_bad_cell: Callable[[str], None] = _refuse


def choose_columns(names: Sequence[str], options: TableOptions) -> dict[str, int]:
    """The index of each role's column."""
    known = _USUAL_NAMES | {role: quantity.names for role, quantity in QUANTITIES.items() if options.with_quantities}
    forms = (list(names), [bare(name) for name in names], [_core(name) for name in names])
    asked = {role: _first(forms, given) for role, given in options.names.items() if given}
    usual = {role: _first(forms, spellings.split()) for role, spellings in known.items() if role not in asked}
    # Radiances may be headed sw and lw, if the user says so.
    usual |= {band: None for band in BANDS if usual.get(band) in map(asked.get, QUANTITIES)}
    if options.method and all((usual | asked)[band] is None for band in BANDS):
        for band in BANDS:
            usual[band] = _first(forms, [METHODS[options.method].format(band), f"{options.method}_{band}_flux"])
    chosen = {role: index for role, index in (usual | asked).items() if index is not None}
    if "latitude" in chosen and "colatitude" in chosen:
        del chosen["latitude" if asked.get("colatitude") is not None else "colatitude"]
    if "latitude" in chosen and "colat" in bare(names[chosen["latitude"]]):
        chosen["colatitude"] = chosen.pop("latitude")
    # Of two tables, one may hold latitudes and the other colatitudes.
    position = ("latitude", "colatitude") if asked.keys() >= {"latitude", "colatitude"} else ()
    for role, index in asked.items():
        if index is None and role not in position:
            sought = " or ".join(options.names[role])
            raise TableError(f"no column {sought} ({_FLAGS[role]}) among {listing(names)}", len(chosen))
    for roles in (*_PLACE, *options.needed):
        if not chosen.keys() & set(roles):
            flags = " or ".join(_FLAGS[role] for role in roles)
            cause = f"cannot tell the {' or '.join(roles)} column among {listing(names)}; name it with {flags}"
            raise TableError(cause, len(chosen))
    return chosen


def units_in(name: str, names: Sequence[str]) -> str:
    """What a heading such as `time (days since 1970-01-01)` says of its units, among the table's other `names`."""
    if found := _UNITS_IN_BRACKETS.search(name) or _UNITS_AT_END.search(bare(name)):
        return found[1]
    # A CERES subset keeps its names, but not its units, when it is saved as text.
    if bare(name) == "precipitablewater" and any(bare(other).startswith("ceres") for other in names):
        return "cm"
    return next((count for count in ("datenum", "mjd") if count in bare(name)), "")


def to_footprints(
    columns: Mapping[str, Column], names: Mapping[str, str], units: Mapping[str, str], options: TableOptions
) -> Footprints:
    """Each mapping is by role. The time is in POSIX seconds."""
    if "latitude" in columns:
        latitude = _angles(columns, "latitude", -90, 90, options, "; for a colatitude use --colat-column")
    else:
        latitude = 90 - _angles(columns, "colatitude", 0, 180, options, "; for a latitude use --lat-column")
    fluxes = {band: columns[band] for band in BANDS if band in columns}
    of_product = {bare(METHODS[options.method].format(band)) for band in BANDS if options.method}
    return Footprints(
        time=columns["time"],
        latitude=latitude,
        longitude=_angles(columns, "longitude", -360, 360, options),
        flux=fluxes,
        quantities={role: in_our_units(role, columns[role], units[role]) for role in columns if role in QUANTITIES},
        of_product=any(_core(names[band]) in of_product and band not in options.names for band in fluxes),
    )


def without_fill(values: Column, options: TableOptions) -> Column:
    for fill in options.fill_values:
        # Within float32's precision, in which many tables were once held.
        values = np.where(np.isclose(values, fill, rtol=1e-7, atol=0), np.nan, values)
    return values


def _angles(
    columns: Mapping[str, Column], role: str, lowest: float, highest: float, options: TableOptions, hint: str = ""
) -> Column:
    values = np.where(abs(columns[role]) < _SMALLEST_FILL, columns[role], np.nan)
    outside = (values < lowest) | (values > highest)
    if outside.any():
        # More than a stray few, and the column is not what it was taken for: the rest are wrong too.
        report = _refuse if outside.sum() > max(1, values.size // 100) else options.on_bad_cell
        report(f"{values[outside][0]:g} is not a {role}{hint}; for a fill value use --fill")
    return np.where(outside, np.nan, values)


def _first(forms: Sequence[list[str]], wanted: Sequence[str]) -> int | None:
    """Tries each name as it is written, then without case and punctuation, then also without group and units."""
    for name in wanted:
        for form, sought in zip(forms, (name, _bare(name), _bare(name)), strict=True):
            if sought and sought in form:
                if form.count(sought) > 1:
                    twins = " and ".join(full for full, short in zip(forms[0], form, strict=True) if short == sought)
                    raise TableError(f"the columns {twins} could each be {name}; name one in full")
                return form.index(sought)
    return None


# The same names are sought in every line that might be the header.
_bare = lru_cache(maxsize=1024)(bare)


def _core(name: str) -> str:
    core = _UNITS_AT_END.sub("", bare(_UNITS_IN_BRACKETS.sub("", name).rpartition("/")[2]))
    is_radiance = core in ("sw", "lw", "shortwave", "longwave") and "sr" in bare(units_in(name, ()))
    return core + "radiance" * is_radiance
