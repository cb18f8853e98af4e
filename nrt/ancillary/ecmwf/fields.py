"""Which messages make a water column, and the column that they make."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nrt.ancillary.ecmwf.grid import GridValues
from nrt.ancillary.ecmwf.reading.any_file import decode, hybrid_coefficients
from nrt.ancillary.ecmwf.reading.records import Contents, Message, Quantity
from nrt.errors import InputError

GRAVITY = 9.80665
# kg m-2. Packing can leave dry air a little below zero; the wettest air holds about 100.
_PLAUSIBLE = (-1.0, 150.0)
# Pascals. Levels that fall short of these would miss more than a few percent of the water.
_TOP, _BOTTOM, _WIDEST_GAP = 30_000, 92_500, 25_000
_SEA_LEVEL = 101_325
_SURFACE = (Quantity.SURFACE_PRESSURE, Quantity.LOG_SURFACE_PRESSURE)


@dataclass(frozen=True)
class Field:
    """One valid time's column: a single message, or humidity levels from the top down."""

    messages: tuple[Message, ...]
    surface: Message | None = None

    @property
    def first(self) -> Message:
        return self.messages[0]

    @property
    def merit(self) -> tuple[bool, Quantity, float, str]:
        """Of two fields for one time the greater wins. The name only makes the choice repeatable."""
        return self.first.analysis, self.first.quantity, self.first.run, self.first.file.path

    @property
    def file_names(self) -> set[str]:
        return {Path(message.file.path).name for message in (self.first, self.surface) if message}


def find_fields(files: Sequence[Contents]) -> tuple[list[Field], list[InputError]]:
    """The fields in these files, and what is wrong with any file. One may take its surface pressure from another."""
    surfaces = defaultdict(list)
    for message in (message for file in files for message in file.messages if message.quantity in _SURFACE):
        surfaces[message.time].append(message)
    fields, causes = [], {}
    for contents in files:
        for messages in _group(contents):
            field = Field(messages, _surface_for(messages[0], surfaces[messages[0].time]))
            if shortfall := _shortfall(field):
                causes[contents] = shortfall
            else:
                fields.append(field)
    served = {message.file for field in fields for message in (field.first, field.surface) if message}
    for contents in files:
        if contents.file in served:
            causes[contents] = _left_out(contents)
    faults = {contents: contents.fault or causes.get(contents, _nothing_of_use(contents)) for contents in files}
    return fields, [InputError(contents.file.path, fault) for contents, fault in faults.items() if fault]


def _group(contents: Contents) -> Iterable[tuple[Message, ...]]:
    groups: dict[object, dict[int, Message]] = defaultdict(dict)
    for message in contents.messages:
        if message.quantity not in _SURFACE:
            key = message.quantity, message.time, message.run, message.analysis, message.grid
            groups[key].setdefault(0 if message.quantity == Quantity.COLUMN else message.level, message)
    return (tuple(levels[level] for level in sorted(levels)) for levels in groups.values())


def _surface_for(humidity: Message, surfaces: Sequence[Message]) -> Message | None:
    if humidity.quantity == Quantity.COLUMN:
        return None
    return max(surfaces, key=lambda s: (s.run == humidity.run, s.file == humidity.file, s.file.path), default=None)


def _shortfall(field: Field) -> str:
    levels = [message.level for message in field.messages]
    if field.first.quantity == Quantity.PRESSURE_LEVEL_HUMIDITY:
        gaps = [lower - upper for upper, lower in pairwise(levels) if lower > _TOP]
        if levels[0] > _TOP or levels[-1] < _BOTTOM or max(gaps) > _WIDEST_GAP:
            return (
                f"specific humidity at {', '.join(f'{level / 100:g}' for level in levels)} hPa is no whole column: "
                f"levels must reach from {_TOP // 100} to {_BOTTOM // 100} hPa, at most {_WIDEST_GAP // 100} hPa apart"
            )
    if field.first.quantity == Quantity.MODEL_LEVEL_HUMIDITY:
        if field.first.model_levels < 1:
            return "specific humidity on model levels comes without the levels' coefficients (pv)"
        if levels != list(range(max(levels[0], 1), field.first.model_levels + 1)):
            return f"specific humidity is on only {len(levels)} of {field.first.model_levels} model levels, with gaps"
        if field.surface is None:
            return "specific humidity on model levels needs the surface pressure (sp or lnsp, on a grid) of its time"
    return ""


def _left_out(contents: Contents) -> str:
    columns = [str(other) for other in contents.others if other.quantity == Quantity.COLUMN]
    return f"left out: {'; '.join(columns[:3])}" if columns else ""


def _nothing_of_use(contents: Contents) -> str:
    """No word of a side file."""
    held = [str(other) for other in sorted(contents.others, key=lambda other: not other.why)]
    held += ["surface pressure"] * bool(contents.messages)
    if not held:
        return ""
    listed = "; ".join(held[:8]) + ("; and more" if len(held) > 8 else "")
    return (
        "no water column: it needs total column water vapour, or specific humidity on pressure or model levels, "
        f"and holds {listed}"
    )


def compute_column(field: Field) -> GridValues:
    """Precipitable water in kg m-2. Raises InputError."""
    grid = decode(field.first)
    water = grid.values
    if field.first.quantity != Quantity.COLUMN:
        on_model_levels = field.first.quantity == Quantity.MODEL_LEVEL_HUMIDITY
        integrate = _over_model_levels if on_model_levels else _over_pressure_levels
        water = integrate(field, _surface_pressure(field, grid)) / np.float32(GRAVITY)
    plausible = (water >= _PLAUSIBLE[0]) & (water <= _PLAUSIBLE[1])
    if not plausible.any():
        raise InputError(field.first.file.path, f"the water column has no value from 0 to {_PLAUSIBLE[1]:g} kg m-2")
    return replace(grid, values=np.where(plausible, np.maximum(water, 0), np.nan))


def _surface_pressure(field: Field, grid: GridValues) -> NDArray[np.float32]:
    """Pascals at the grid's points. With no such field, the lowest level stands for the ground."""
    if field.surface is None:
        return np.full_like(grid.values, field.messages[-1].level)
    surface = decode(field.surface)
    values = surface.values if field.surface.grid == field.first.grid else surface.at(*grid.positions())
    return np.exp(np.minimum(values, 20)) if field.surface.quantity == Quantity.LOG_SURFACE_PRESSURE else values


def _over_model_levels(field: Field, surface: NDArray[np.float32]) -> NDArray[np.float32]:
    a, b = hybrid_coefficients(field.first).astype(np.float32)
    if (top := (a + b * _SEA_LEVEL)[field.first.level - 1]) > _TOP:
        cause = f"specific humidity on model levels stops at {top / 100:.0f} hPa; it must reach {_TOP // 100} hPa"
        raise InputError(field.first.file.path, cause)
    total = np.zeros_like(surface)
    for message in field.messages:
        level = message.level
        total += decode(message).values * (a[level] - a[level - 1] + (b[level] - b[level - 1]) * surface)
    return total


def _over_pressure_levels(field: Field, surface: NDArray[np.float32]) -> NDArray[np.float32]:
    """Trapezoids down to the ground. Below the lowest level that has a value, humidity keeps that value."""
    total = np.zeros_like(surface)
    upper = decode(field.first).values
    for above, below in pairwise(field.messages):
        lower = decode(below).values
        lower = np.where(np.isnan(lower) & (below.level > surface), upper, lower)
        depth = np.clip(surface - above.level, 0, below.level - above.level)
        total += depth * (upper + (lower - upper) * depth / (2 * (below.level - above.level)))
        upper = lower
    return total + upper * np.maximum(surface - field.messages[-1].level, 0)
