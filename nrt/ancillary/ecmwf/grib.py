"""The messages of a GRIB file that bear on water vapour, listed and decoded through eccodes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import eccodes
import numpy as np
from numpy.typing import NDArray

from nrt.ancillary.ecmwf.grid import REDUCED_GRIDS, REGULAR_GRIDS, GridValues, read_grid
from nrt.ancillary.ecmwf.listing import File
from nrt.errors import InputError

# ECMWF's finest grid has 6.6 million.
MAX_POINTS = 10_000_000
# Room for a bulletin's heading before the first message.
_HEADING_BYTES = 4096
_WHOLE_COLUMN = ("surface", "entireAtmosphere", "atmosphere", "atmosphereSingleLayer", "unknown")
# eccodes knows these GRIB 2 parameters by name only on the exact level that one centre gives them.
_NAMES_OF_CODES: dict[tuple[int, ...], str] = {(0, 1, 64): "tcwv", (0, 1, 3): "pwat"}
_PASCALS_IN_LEVEL = {"isobaricInhPa": 100, "isobaricInPa": 1}
_FAULTS = (eccodes.GribInternalError, ValueError, IndexError, OverflowError, MemoryError)


class Quantity(IntEnum):
    """What a message holds. Of the sources of a column, the greater is the better."""

    SURFACE_PRESSURE = 0
    LOG_SURFACE_PRESSURE = 1
    PRESSURE_LEVEL_HUMIDITY = 2
    MODEL_LEVEL_HUMIDITY = 3
    COLUMN = 4


class Message(NamedTuple):
    file: File
    offset: int
    length: int
    quantity: Quantity
    time: float
    run: float
    analysis: bool
    # Pascals, or the number of a model level.
    level: int
    model_levels: int
    grid: str


@dataclass(frozen=True, eq=False)
class Contents:
    file: File
    messages: tuple[Message, ...]
    # Everything else that the file holds, for a reader who asks why it was of no use.
    others: tuple[str, ...]
    # Why reading stopped before the file's end.
    fault: str


@lru_cache(maxsize=256)
def list_contents(file: File) -> Contents:
    """The file's whole messages. Raises OSError, which may pass and so is not cached."""
    messages, others, fault = [], [], ""
    try:
        for handle in _handles(file):
            if isinstance(found := _describe(file, handle), Message):
                messages.append(found)
            else:
                others.append(found)
    except InputError as error:
        fault = error.cause
    except eccodes.PrematureEndOfFileError:
        fault = "the GRIB file is cut short"
    except _FAULTS as error:
        fault = f"the GRIB file is damaged ({error})"
    return Contents(file, tuple(messages), tuple(dict.fromkeys(others)), fault)


def decode(message: Message) -> GridValues:
    with _opened(message) as handle:
        return read_grid(handle)


def hybrid_coefficients(message: Message) -> NDArray[np.float64]:
    """Rows A and B: the pressure at each half level, from the top down, is A + B × the surface pressure."""
    with _opened(message) as handle:
        return eccodes.codes_get_double_array(handle, "pv").reshape(2, -1)


@cache
def _silence_eccodes() -> IO[str]:
    """Its C library would print each fault to the terminal, and we report them ourselves. The cache keeps this open."""
    sink = Path(os.devnull).open("w")  # noqa: SIM115
    eccodes.codes_context_set_logging(sink)
    return sink


def _handles(file: File) -> Iterator[Any]:
    _silence_eccodes()
    with Path(file.path).open("rb") as stream:
        if b"GRIB" not in os.pread(stream.fileno(), _HEADING_BYTES, 0):
            raise InputError(file.path, "not a GRIB file" if file.size else "the file is empty")
        while (handle := eccodes.codes_grib_new_from_file(stream)) is not None:
            try:
                yield handle
            finally:
                eccodes.codes_release(handle)


@contextmanager
def _opened(message: Message) -> Iterator[Any]:
    path = message.file.path
    try:
        with Path(path).open("rb") as stream:
            data = os.pread(stream.fileno(), message.length, message.offset)
        if not message.file.is_current():
            raise InputError(path, "the file changed while it was being read")
        handle = eccodes.codes_new_from_message(data)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    except _FAULTS as error:
        raise InputError(path, f"a GRIB field cannot be decoded ({error})") from error


def _describe(file: File, handle: Any) -> Message | str:
    """The message if it is of use, or else a few words on what it is."""

    def text(key: str) -> str:
        return eccodes.codes_get_string(handle, key) if eccodes.codes_is_defined(handle, key) else ""

    def number(key: str) -> int:
        return eccodes.codes_get_long(handle, key)

    code = tuple(map(number, ("discipline", "parameterCategory", "parameterNumber"))) if number("edition") == 2 else ()
    name, level_type = _NAMES_OF_CODES.get(code) or text("shortName"), text("typeOfLevel")
    if (quantity := _quantity(name, level_type)) is None:
        return name
    if text("gridType") not in REGULAR_GRIDS + REDUCED_GRIDS:
        return f"{name} on a {text('gridType')} grid, which is neither latitude-longitude nor Gaussian"
    if (points := max(number("numberOfDataPoints"), eccodes.codes_get_size(handle, "values"))) > MAX_POINTS:
        return f"{name} on {points:,} points, over the limit of {MAX_POINTS:,}"
    if text("stepType") != "instant" or text("dataType") == "es":
        return f"{name} as a mean or a spread, not at one instant"
    time, run = (_posix(number(f"{kind}Date"), number(f"{kind}Time")) for kind in ("validity", "data"))
    return Message(
        file=file,
        offset=eccodes.codes_get_message_offset(handle),
        length=eccodes.codes_get_message_size(handle),
        quantity=quantity,
        time=time,
        run=run,
        analysis=text("dataType") == "an" or (time == run and text("dataType") != "fc"),
        level=number("level") * _PASCALS_IN_LEVEL.get(level_type, 1),
        model_levels=number("NV") // 2 - 1,
        grid=f"{text('gridType')}, {points:,} points from "
        f"{text('latitudeOfFirstGridPointInDegrees')}°N {text('longitudeOfFirstGridPointInDegrees')}°E",
    )


def _quantity(name: str, level_type: str) -> Quantity | None:
    if name in ("tcwv", "pwat") and level_type in _WHOLE_COLUMN:
        return Quantity.COLUMN
    if name == "q" and level_type in _PASCALS_IN_LEVEL:
        return Quantity.PRESSURE_LEVEL_HUMIDITY
    if name == "q" and level_type == "hybrid":
        return Quantity.MODEL_LEVEL_HUMIDITY
    if name in ("sp", "pres") and level_type == "surface":
        return Quantity.SURFACE_PRESSURE
    return Quantity.LOG_SURFACE_PRESSURE if name == "lnsp" else None


def _posix(date: int, clock: int) -> float:
    return datetime(date // 10000, date // 100 % 100, date % 100, clock // 100, clock % 100, tzinfo=UTC).timestamp()
