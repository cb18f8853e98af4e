"""A table's times as POSIX seconds: ISO 8601 text, CF counts, Julian dates, or a format that the user gives.

Not dateutil: it guesses at 01/02/2014, row by row, and takes over ten times as long.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import netCDF4
import numpy as np

from nrt.analysis.footprints.columns import TableOptions
from nrt.analysis.footprints.records import Column
from nrt.products.readers.contents import PLAUSIBLE_TIMES
from nrt.science.tables.rows import TableError
from nrt.text import parse_duration

_HINT = "give --time-format, as julian, datenum, excel, 'days since 1970-01-01' or '%d/%m/%Y %H:%M:%S'"
# Counts of days that have a name, and what each reads at the POSIX epoch. MATLAB counts from the day before year 0.
_DAY_COUNTS = {"julian": 2440587.5, "mjd": 40587, "excel": 25569, "datenum": 719529, "matlab": 719529}
_MATLAB_DAYS = re.compile(r"days since 0+-0?[01]-0+( 00:00(:00)?)?")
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
_DAY_OR_MONTH_FIRST = (
    r"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<month>\d\d?)[-/](?P<day>\d\d?)[-/](?P<year>\d{4})",
)
_SPELLINGS, _ORDERS = (
    [re.compile(f"{date}(?:{_CLOCK})?{_ZONE}", re.IGNORECASE) for date in dates]
    for dates in (_DATES, _DAY_OR_MONTH_FIRST)
)
_ISO = re.compile(r"\d{8}T\d{4}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK_IN_PATTERN = re.compile(r"[T\s_,]*%[HIX].*")


class TimeFormatError(TableError):
    """A fault that --time-format may mend."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; {_HINT}")


@dataclass
class Clock:
    """Reads one table's times, a block after another. The user's format goes before the table's own `units`."""

    options: TableOptions
    units: str
    calendar: str = "standard"
    # Once the table has shown a time of day, a bare date is midnight, and a time that cannot be read is one bad cell.
    _understood: bool = False
    _spellings: Sequence[re.Pattern[str]] = tuple(_SPELLINGS)

    def from_numbers(self, counts: Column, resolution: float = 0) -> Column:
        """`resolution` is the smallest step, as a share of the value, that the file's number type can hold."""
        counts = np.where((abs(counts) < 1e30) & ~np.isin(counts, _FILL_VALUES), counts, np.nan)
        known = counts[np.isfinite(counts)]
        if not known.size:
            return counts
        units = self.units if self._pattern else self.options.time_format or self.units
        unit, origin = _scale(units.strip(), self.calendar, float(np.median(known)))
        if abs(known).max() * resolution * unit > _COARSEST_SECONDS:
            raise TableError("its times are single-precision numbers, too coarse to match by minutes")
        return _plausible(counts * unit + origin)

    def from_text(self, cells: Sequence[str]) -> Column:
        """Empty cells give NaN. A time with no zone is UTC."""
        if not (self._understood or self._pattern):
            self._spellings = (*_SPELLINGS, *_order_shown(set(cells)))
        found = {cell: _parse(cell, self._pattern, self._spellings) for cell in dict.fromkeys(cells) if cell}
        self._understood = self._understood or any(has_clock for _, has_clock in found.values())
        doubtful = (cell for cell, (seconds, _) in found.items() if math.isnan(seconds) or not self._understood)
        if cell := next(doubtful, ""):
            error = TimeFormatError(f"cannot be sure of the date and time in {cell[:60]!r}")
            if not self._understood:
                raise error
            self.options.on_bad_cell(str(error))
        return _plausible(np.array([found[cell][0] if cell else np.nan for cell in cells], np.float64))

    def fits_pattern(self, cell: str) -> bool:
        return _by_pattern(cell, self._pattern) is not None

    @property
    def _pattern(self) -> str:
        return self.options.time_format if "%" in self.options.time_format else ""


def _scale(units: str, calendar: str, typical: float) -> tuple[float, float]:
    """The seconds in one count, and the POSIX time of count zero."""
    name = "datenum" if _MATLAB_DAYS.fullmatch(units.lower()) else units.lower()
    if " since " in name:
        return _cf_scale(units, calendar.lower())
    if name in _DAY_COUNTS or _JULIAN_DATES[0] < typical < _JULIAN_DATES[1]:
        return 86400, -_DAY_COUNTS.get(name, _DAY_COUNTS["julian"]) * 86400
    for unit in (1, *_FINE_UNITS.values()):
        if _POSIX_SECONDS[0] < typical * unit < _POSIX_SECONDS[1]:
            return unit, 0
    raise TimeFormatError(f"cannot tell what the time {typical:.15g} counts")


def _cf_scale(units: str, calendar: str) -> tuple[float, float]:
    if calendar not in _REAL_CALENDARS:
        raise TableError(f"its times are in the {calendar} calendar, which is not that of observations")
    word, origin = re.split(r" since ", units, maxsplit=1, flags=re.IGNORECASE)
    try:
        unit = _FINE_UNITS.get(word.strip().lower().removesuffix("s")) or parse_duration(f"1 {word}")
        epoch = datetime.fromtimestamp(0, UTC)
        return unit, -float(netCDF4.date2num(epoch, f"seconds since {origin.strip()}", calendar))
    except (ValueError, TypeError, OverflowError):
        raise TimeFormatError(f"cannot read the time units {units!r}") from None


def _order_shown(cells: set[str]) -> list[re.Pattern[str]]:
    """Day first or month first, if a date such as 31/01/2014 rules one of them out, and no date the other."""
    fitting = [
        order for order in _ORDERS if all(int(parts["month"]) <= 12 for parts in map(order.fullmatch, cells) if parts)
    ]
    return fitting if len(fitting) == 1 else []


def _parse(cell: str, pattern: str, spellings: Sequence[re.Pattern[str]]) -> tuple[float, bool]:
    """The seconds or NaN, and whether the cell states a time of day."""
    if pattern:
        for form in (pattern, _CLOCK_IN_PATTERN.sub("", pattern)):
            if moment := _by_pattern(cell, form):
                return _posix(moment), form == pattern
    if _ISO.match(cell):
        try:
            return _posix(datetime.fromisoformat(cell)), True
        except ValueError:
            pass
    with suppress(ValueError, StopIteration):
        parts = next(filter(None, (spelling.fullmatch(cell) for spelling in spellings)))
        return _spelt_out(parts), bool(parts["hour"])
    return math.nan, False


def _by_pattern(cell: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(cell, pattern) if pattern else None  # noqa: DTZ007
    except (ValueError, re.error):
        return None


def _posix(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _spelt_out(parts: re.Match[str]) -> float:
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].lower()) + 1
    hour = int(parts["hour"]) % 12 + 12 * (parts["half"].upper() == "PM") if parts["half"] else int(parts["hour"] or 0)
    minute = datetime(int(parts["year"]), month, int(parts["day"]), hour, int(parts["minute"] or 0), tzinfo=UTC)
    zone = int(parts["zone_hours"] or 0) * 3600 + int(parts["zone_minutes"] or 0) * 60
    # Added apart, since a leap second reads 60.
    second = float((parts["second"] or "0").replace(",", "."))
    return minute.timestamp() + second + (zone if parts["sign"] == "-" else -zone)


def _plausible(seconds: Column) -> Column:
    inside = (seconds >= PLAUSIBLE_TIMES[0]) & (seconds < PLAUSIBLE_TIMES[1])
    if np.isfinite(seconds).any() and not inside.any():
        raise TimeFormatError("its times do not fall between 1970 and 2100")
    return np.where(inside, seconds, np.nan)
