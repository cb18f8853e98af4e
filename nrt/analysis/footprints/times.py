"""A table's times as POSIX seconds: ISO 8601 text, CF counts, Julian dates, or a format that the user gives.

Not dateutil: it guesses at 01/02/2014, row by row, and takes over ten times as long.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import netCDF4
import numpy as np

from nrt.analysis.footprints.columns import TableError
from nrt.analysis.footprints.records import Column
from nrt.products.readers.contents import PLAUSIBLE_TIMES
from nrt.text import parse_duration

_HINT = "give --time-format, as julian, 'days since 1970-01-01' or '%d/%m/%Y %H:%M:%S'"
_POSIX_EPOCH_AS_JULIAN = 2440587.5
# Bare numbers are understood only in ranges that no other usual count reaches during the mission's years.
_JULIAN_DATES = (2.45e6, 2.47e6)
_POSIX_SECONDS = (1.3e9, 2.2e9)
_FINE_UNITS = {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FILL_VALUES = (-999, -9999, -99999, -999.9, -9999.9)
_COARSEST_SECONDS = 300

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"[T\s_,]+(?P<hour>\d\d?)[:-](?P<minute>\d\d)(?:[:-](?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
_ZONE = r"\s*(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
# Only dates that can be read one way: 01/02/2014 is not among them.
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
)
_SPELLINGS = [re.compile(date + _CLOCK + _ZONE, re.IGNORECASE) for date in _DATES]
_COMPACT = re.compile(r"\d{8}T\d{4}")


def describes_count(units: str) -> bool:
    return " since " in units.lower() or units.strip().lower() == "julian"


def from_numbers(counts: Column, units: str, calendar: str = "standard", resolution: float = 0) -> Column:
    """`resolution` is the smallest step, as a share of the value, that the file's number type can hold."""
    counts = np.where((abs(counts) < 1e30) & ~np.isin(counts, _FILL_VALUES), counts, np.nan)
    known = counts[np.isfinite(counts)]
    if not known.size:
        return counts
    unit, origin = _scale(units, calendar, float(np.median(known)))
    if abs(known).max() * resolution * unit > _COARSEST_SECONDS:
        raise TableError("its times are single-precision numbers, too coarse to match by minutes")
    return _plausible(counts * unit + origin)


def from_text(cells: Sequence[str], pattern: str) -> Column:
    """Empty cells give NaN. A time with no zone is UTC."""
    seconds = {cell: _parse(cell, pattern) if cell else np.nan for cell in dict.fromkeys(cells)}
    return _plausible(np.array([seconds[cell] for cell in cells], np.float64))


def _scale(units: str, calendar: str, typical: float) -> tuple[float, float]:
    """The seconds in one count, and the POSIX time of count zero."""
    if " since " in units.lower():
        return _cf_scale(units, calendar.lower())
    if units.strip().lower() == "julian" or _JULIAN_DATES[0] < typical < _JULIAN_DATES[1]:
        return 86400, -_POSIX_EPOCH_AS_JULIAN * 86400
    for unit in (1, *_FINE_UNITS.values()):
        if _POSIX_SECONDS[0] < typical * unit < _POSIX_SECONDS[1]:
            return unit, 0
    raise TableError(f"cannot tell what the time {typical:.15g} counts; {_HINT}")


def _cf_scale(units: str, calendar: str) -> tuple[float, float]:
    if calendar not in _REAL_CALENDARS:
        raise TableError(f"its times are in the {calendar} calendar, which is not that of observations")
    word, origin = re.split(r" since ", units, maxsplit=1, flags=re.IGNORECASE)
    try:
        unit = _FINE_UNITS.get(word.strip().lower().removesuffix("s")) or parse_duration(f"1 {word}")
        epoch = datetime.fromtimestamp(0, UTC)
        return unit, -float(netCDF4.date2num(epoch, f"seconds since {origin.strip()}", calendar))
    except (ValueError, TypeError, OverflowError):
        raise TableError(f"cannot read the time units {units!r}; {_HINT}") from None


def _parse(cell: str, pattern: str) -> float:
    try:
        if pattern:
            moment = datetime.strptime(cell, pattern)  # noqa: DTZ007
        elif _COMPACT.match(cell):
            moment = datetime.fromisoformat(cell)
        else:
            return _spelt_out(next(filter(None, (spelling.fullmatch(cell) for spelling in _SPELLINGS))))
    except (ValueError, StopIteration, re.error):
        raise TableError(f"cannot be sure of the date and time in {cell[:60]!r}; {_HINT}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _spelt_out(parts: re.Match[str]) -> float:
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].lower()) + 1
    hour = int(parts["hour"]) % 12 + 12 * (parts["half"].upper() == "PM") if parts["half"] else int(parts["hour"])
    minute = datetime(int(parts["year"]), month, int(parts["day"]), hour, int(parts["minute"]), tzinfo=UTC)
    zone = int(parts["zone_hours"] or 0) * 3600 + int(parts["zone_minutes"] or 0) * 60
    # Added apart, since a leap second reads 60.
    second = float((parts["second"] or "0").replace(",", "."))
    return minute.timestamp() + second + (zone if parts["sign"] == "-" else -zone)


def _plausible(seconds: Column) -> Column:
    inside = (seconds >= PLAUSIBLE_TIMES[0]) & (seconds < PLAUSIBLE_TIMES[1])
    if np.isfinite(seconds).any() and not inside.any():
        raise TableError(f"its times do not fall between 1970 and 2100; {_HINT}")
    return np.where(inside, seconds, np.nan)
