"""Reads the orbits of a period, a day at a time, and lines up each cell's observations by time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nrt.analysis.average import directional
from nrt.analysis.average.catalogue import OrbitFile
from nrt.analysis.average.periods import AFTER_NAME, BEFORE_NAME, DAY, MARGIN, Period
from nrt.errors import InputError
from nrt.products.formats.fields import Array
from nrt.products.readers.contents import Contents
from nrt.products.readers.delivered import plain_file
from nrt.products.readers.level2b import open_grid, read_level2b
from nrt.products.writers.netcdf import EPOCH, SPECIAL_VALUES
from nrt.science.flux.records import Quality

LATITUDES, LONGITUDES = np.arange(-29.5, 30), np.arange(0.5, 360)
# Of each cell, row by row.
LATITUDE, LONGITUDE = (axis.ravel() for axis in np.meshgrid(LATITUDES, LONGITUDES, indexing="ij"))
CELLS = LATITUDE.size
LAYERS = 3
# The official files have only the first.
HUMIDITIES = ("UTH", "UTH_Mean", "UTH_Multichannel")

_SAME_PASS = 1200  # s
_FLUX_RANGES = {"TOA_SW_Flux": 1400, "TOA_LW_Flux": 500}
_LAST_GEOTYPE, _FULLEST_COVERAGE = 20, 1000
_SCENE = ("Solar_Zenith_Angle", "Geotype", "Geotype_percent_coverage", "Quality_Index")
_READ = ("Pixel_time", *_FLUX_RANGES, *_SCENE, *HUMIDITIES)


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """The cells that one file saw. Values are (cell, ...), and NaN where there is none."""

    name: str
    cells: Array
    times: Array
    values: Mapping[str, Array]
    # Of two files of one orbit, the greater counts.
    merit: tuple[object, ...] = ()

    def repeats(self, other: "Orbit") -> bool:
        (first, last), (other_first, other_last) = ((one.times.min(), one.times.max()) for one in (self, other))
        shared = min(last, other_last) - max(first, other_first)
        return bool(shared >= min(last - first, other_last - other_first) / 2)


@dataclass(frozen=True)
class Series:
    """Each cell's observations in the order of time, as (rank, cell, ...). A cell's spare ranks are NaN."""

    times: Array  # seconds from the day's start
    values: Mapping[str, Array]

    @property
    def inside(self) -> Array:
        return (self.times >= 0) & (self.times < DAY)

    def where(self, wanted: Array) -> "Series":
        wanted = wanted & np.isfinite(self.times)
        ranks, cells = np.nonzero(wanted)
        places = (np.cumsum(wanted, axis=0) - 1)[ranks, cells], cells

        def packed(values: Array) -> Array:
            stack = np.full((places[0].max(initial=0) + 1, *values.shape[1:]), np.nan, np.float32)
            stack[places] = values[ranks, cells]
            return stack

        return Series(packed(self.times), {name: packed(values) for name, values in self.values.items()})


def line_up(orbits: Sequence[Orbit], start: float, cells: int = CELLS) -> Series:
    """What the orbits, of which there is at least one, saw in and near the day that begins at `start`."""
    names = [name for name in orbits[0].values if all(name in orbit.values for orbit in orbits)]
    times = np.full((len(orbits), cells), np.nan, np.float32)
    values = {name: np.full(times.shape + orbits[0].values[name].shape[1:], np.nan, np.float32) for name in names}
    for at, orbit in enumerate(orbits):
        times[at, orbit.cells] = orbit.times - start
        for name in names:
            values[name][at, orbit.cells] = orbit.values[name]
    order = np.argsort(times, axis=0), np.arange(cells)
    times = times[order]
    # Where two orbits meet, both files hold the same pass.
    again = np.diff(times, axis=0, prepend=-np.inf) < _SAME_PASS
    near = (times >= -MARGIN) & (times < DAY + MARGIN)
    return Series(times, {name: stack[order] for name, stack in values.items()}).where(near & ~again)


@dataclass
class Reading:
    """Goes through a period's days. Each file is read once, and held only while it bears on the day."""

    files: Sequence[OrbitFile]
    used: set[str] = field(default_factory=set)
    refused: list[InputError] = field(default_factory=list)

    def days(self, period: Period) -> Iterator[tuple[Period, Series | None]]:
        held: dict[OrbitFile, Orbit | None] = {}
        for day in period.days:
            held = {f: held[f] if f in held else self.read(f) for f in self.files if day.depends_on(f.start)}
            orbits = [
                orbit
                for orbit in _best_of_each(list(filter(None, held.values())))
                if orbit.times.max() >= day.start - MARGIN and orbit.times.min() < day.end + MARGIN
            ]
            self.used.update(orbit.name for orbit in orbits)
            yield day, line_up(orbits, day.start) if orbits else None

    def read(self, file: OrbitFile) -> Orbit | None:
        try:
            return read_orbit(file)
        except InputError as error:
            self.refused.append(error)
            return None


def _best_of_each(orbits: Sequence[Orbit]) -> list[Orbit]:
    """By their times, since a re-issued orbit may have another name, and not every file gives an orbit's number."""
    best: list[Orbit] = []
    for orbit in sorted(orbits, key=lambda orbit: orbit.merit, reverse=True):
        if not any(orbit.repeats(better) for better in best):
            best.append(orbit)
    return best


def read_orbit(file: OrbitFile) -> Orbit | None:
    """None for a sound file that saw nothing."""
    with nullcontext(file.path) if file.path.suffix == ".nc" else plain_file(file.path) as path:
        contents = read_level2b(path, only=_READ)
        _drop_eclipses(contents, path)
    rows, columns = np.argsort(contents.latitude), np.argsort(contents.longitude)
    axes = (contents.latitude[rows], LATITUDES), (contents.longitude[columns], LONGITUDES)
    if not all(found.shape == wanted.shape and np.allclose(found, wanted, atol=0.01) for found, wanted in axes):
        raise InputError(file.path, "it is not on the 1° grid from 30° S to 30° N")
    times = _map(contents, "Pixel_time")[np.ix_(rows, columns)].ravel().astype(np.float64)
    # Here and in `_within`, a special value is known by its number, in case the file does not declare it.
    cells = np.flatnonzero(np.isfinite(times) & ~np.isin(times, SPECIAL_VALUES["float64"]))
    times, where = times[cells] + EPOCH, (rows[cells // columns.size], columns[cells % columns.size])
    if ((times < file.start - BEFORE_NAME) | (times > file.start + AFTER_NAME)).any():
        raise InputError(file.path, "its Pixel_time does not lie within an orbit of the time in its name")
    values = _fluxes(contents, where) if file.quantity == "FLUX" else _humidities(contents, where)
    # A pass without a value must not hide the next orbit's share of the same pass.
    measured = [values["UTH"]] if file.quantity == "UTH" else [values[name] for name in _FLUX_RANGES]
    seen = np.isfinite(np.column_stack(measured)).any(axis=1)
    if not seen.any():
        return None
    return Orbit(
        name=file.path.name,
        cells=cells[seen],
        times=times[seen],
        values={name: by_cell[seen] for name, by_cell in values.items()},
        merit=(file.version, file.level, seen.sum(), str(contents.attributes.get("Production_Date", "")), file.path),
    )


def _drop_eclipses(contents: Contents, path: Path) -> None:
    """The Moon's shadow would pass for a dark scene all day. Official files do not say what their bits mean."""
    quality, sw = contents.find("Quality_Index"), contents.find("TOA_SW_Flux")
    if not quality or not sw or quality.values.shape != sw.values.shape:
        return
    bits = np.nan_to_num(_within(quality.values, sum(Quality))).astype(np.int64)
    if (shaded := bits & Quality.ECLIPSE > 0).any():
        with open_grid(path) as file:
            if "eclipse" in str(getattr(file[quality.name], "flag_meanings", "")).split():
                sw.values[shaded] = np.nan


def _fluxes(contents: Contents, where: tuple[Array, Array]) -> dict[str, Array]:
    values = {name: _within(_map(contents, name)[where], highest) for name, highest in _FLUX_RANGES.items()}
    classes = _within(_map(contents, "Geotype", layered=True)[where], _LAST_GEOTYPE)
    shares, zenith = contents.find("Geotype_percent_coverage"), contents.find("Solar_Zenith_Angle")
    if shares and shares.values.shape == contents.require("Geotype").values.shape:
        values["surface"] = directional.surfaces(classes, _within(shares.values[where], _FULLEST_COVERAGE))
    else:
        values["surface"] = directional.surfaces(classes, 0 * classes)
    values["zenith"] = _map(contents, zenith.name)[where] if zenith else np.full(len(classes), np.nan)
    return values


def _humidities(contents: Contents, where: tuple[Array, Array]) -> dict[str, Array]:
    names = [name for name in HUMIDITIES if name == "UTH" or contents.find(name)]
    values = {name: _within(_map(contents, name, layered=True)[where], 100) for name in names}
    if any(layers.shape[1] != LAYERS for layers in values.values()):
        raise InputError(contents.file, f"its humidity does not have {LAYERS} layers")
    return values


def _map(contents: Contents, name: str, layered: bool = False) -> Array:
    values = contents.require(name).values
    if values.ndim != 2 + layered:
        raise InputError(contents.file, f"its {name} has {'no ' * layered}layers")
    return values


def _within(values: Array, highest: float) -> Array:
    return np.where((values >= 0) & (values <= highest), values, np.nan)
