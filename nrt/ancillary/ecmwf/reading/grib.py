"""GRIB 1 and 2, through ecCodes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO, Any, BinaryIO

import eccodes
import numpy as np
from numpy.typing import NDArray

from nrt.ancillary.ecmwf.grid import GridValues
from nrt.ancillary.ecmwf.reading.grib_grid import REDUCED_GRIDS, REGULAR_GRIDS, read_grid
from nrt.ancillary.ecmwf.reading.records import Message, Other, Quantity, Source, why_unfit
from nrt.errors import InputError

# The ground, the top of the atmosphere, the whole of it (WMO's code and NCEP's), and none. Others bound a layer.
_WHOLE_COLUMN = {1, 8, 10, 200, 255}
_SURFACES = {1: ("indicatorOfTypeOfLevel",), 2: ("typeOfFirstFixedSurface", "typeOfSecondFixedSurface")}
# eccodes knows these GRIB 2 parameters by name only on the exact level that one centre gives them.
_NAMES_OF_CODES: dict[tuple[int, ...], str] = {(0, 1, 64): "tcwv", (0, 1, 3): "pwat"}
_PASCALS_IN_LEVEL = {"isobaricInhPa": 100, "isobaricInPa": 1}
_TIME_UNITS = {*range(8), *range(10, 16), 254}
_BITMAP_SECTION, _DATA_SECTION = 6, 7
_OWN_BITMAP, _EARLIER_BITMAP = 0, 254
_FAULTS = (eccodes.GribInternalError, ValueError, IndexError, OverflowError, MemoryError, StopIteration)


def list_fields(source: Source, path: Path) -> Iterator[Message | Other]:
    """A field's place is its message's offset and length, and how many fields come before it in that message."""
    _silence_eccodes()
    try:
        with path.open("rb") as stream:
            while (handle := eccodes.codes_grib_new_from_file(stream)) is not None:
                with _released(handle):
                    data = eccodes.codes_get_message(handle)
                    place, fields = (eccodes.codes_get_message_offset(handle), len(data)), _single_fields(data)
                    next(fields)
                    yield _describe(source, (*place, 0), handle)
                for before, field in enumerate(fields, 1):
                    with _released(eccodes.codes_new_from_message(field)) as further:
                        yield _describe(source, (*place, before), further)
    except eccodes.PrematureEndOfFileError:
        raise InputError(path, "the GRIB file is cut short") from None
    except _FAULTS as error:
        raise InputError(path, f"the GRIB file is damaged ({error})") from None


def decode(message: Message, stream: BinaryIO) -> GridValues:
    with _handle_of(message, stream) as handle:
        return read_grid(handle)


def hybrid_coefficients(message: Message, stream: BinaryIO) -> NDArray[np.float64]:
    with _handle_of(message, stream) as handle:
        return eccodes.codes_get_double_array(handle, "pv").reshape(2, -1)


@cache
def _silence_eccodes() -> IO[str]:
    """Its C library would print each fault to the terminal, and we report them ourselves. The cache keeps this open."""
    sink = Path(os.devnull).open("w")  # noqa: SIM115
    eccodes.codes_context_set_logging(sink)
    return sink


def _single_fields(data: bytes) -> Iterator[bytes]:
    """A GRIB 2 message may repeat its sections for further fields, of which eccodes gives only the first.

    It has a mode that gives them all, but there a damaged section's length hangs or ends the process.
    """
    if data[7] == 1:
        yield data
        return
    sections, bitmap, at = {}, b"", 16
    while at < len(data) - 4:
        length, number = int.from_bytes(data[at : at + 4]), data[at + 4]
        if not (5 <= length <= len(data) - 4 - at and 1 <= number <= _DATA_SECTION):
            raise ValueError("its sections do not fit together")
        section, at = data[at : at + length], at + length
        if number == _BITMAP_SECTION and section[5] == _OWN_BITMAP:
            bitmap = section
        elif number == _BITMAP_SECTION and section[5] == _EARLIER_BITMAP and bitmap:
            section = bitmap
        sections[number] = section
        if number == _DATA_SECTION:
            body = b"".join(sections[number] for number in sorted(sections))
            yield data[:8] + (len(body) + 20).to_bytes(8) + body + b"7777"


@contextmanager
def _released(handle: Any) -> Iterator[Any]:
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


@contextmanager
def _handle_of(message: Message, stream: BinaryIO) -> Iterator[Any]:
    offset, length, before = message.place
    try:
        field = next(islice(_single_fields(os.pread(stream.fileno(), length, offset)), before, None))
        with _released(eccodes.codes_new_from_message(field)) as handle:
            yield handle
    except _FAULTS as error:
        raise InputError(message.file.path, f"a GRIB field cannot be decoded ({error})") from error


def _describe(source: Source, place: tuple[int, ...], handle: Any) -> Message | Other:
    def text(key: str) -> str:
        return eccodes.codes_get_string(handle, key) if eccodes.codes_is_defined(handle, key) else ""

    def number(key: str) -> int:
        return eccodes.codes_get_long(handle, key)

    code = tuple(map(number, ("discipline", "parameterCategory", "parameterNumber"))) if number("edition") == 2 else ()
    name, level_type = _NAMES_OF_CODES.get(code) or text("shortName"), text("typeOfLevel")
    if (quantity := _quantity(name, level_type)) is None:
        return Other(name)
    if quantity == Quantity.COLUMN and not {*map(number, _SURFACES[number("edition")])} <= _WHOLE_COLUMN:
        return Other(name, why="of a layer")
    if text("gridType") not in REGULAR_GRIDS + REDUCED_GRIDS:
        return Other(name, quantity, f"on a {text('gridType')} grid, which is neither latitude-longitude nor Gaussian")
    points = max(number("numberOfDataPoints"), eccodes.codes_get_size(handle, "values"))
    if why := why_unfit(points, text):
        return Other(name, quantity, why)
    # Given another unit, eccodes can hang.
    if number("indicatorOfUnitOfTimeRange") not in _TIME_UNITS:
        raise ValueError("its forecast step has no unit")
    time, run = (_posix(number(f"{kind}Date"), number(f"{kind}Time")) for kind in ("validity", "data"))
    return Message(
        source=source,
        format="GRIB",
        place=place,
        quantity=quantity,
        time=time,
        run=run,
        data_type=text("dataType"),
        level=number("level") * _PASCALS_IN_LEVEL.get(level_type, 1),
        model_levels=number("NV") // 2 - 1,
        grid=f"{text('gridType')}, {points:,} points from "
        f"{text('latitudeOfFirstGridPointInDegrees')}°N {text('longitudeOfFirstGridPointInDegrees')}°E",
    )


def _quantity(name: str, level_type: str) -> Quantity | None:
    if name in ("tcwv", "pwat"):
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
