"""What a file holds, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from nrt.ancillary.ecmwf.listing import File

# ECMWF's finest grid has 6.6 million.
MAX_POINTS = 10_000_000
# In one file. Twenty years of hourly columns are 175,000.
MAX_FIELDS = 200_000
TOO_MANY_FIELDS = f"it holds more than {MAX_FIELDS:,} fields, which is the limit"

# By ecCodes' key, which NetCDF from ECMWF has as an attribute, the values of a field that is a state of the atmosphere.
# An ensemble's mean is one. Others mark spreads, probabilities, percentiles, errors, increments and means over time.
_OF_A_STATE = {
    "stepType": "instant",
    "dataType": "an fc af cf pf cp em wem emdn cm cr fg ia oi 3v 4v pa bf if cv ga sa missing unknown 0 255",
    # GRIB 2 code tables 4.0, 4.7 and 4.3.
    "productDefinitionTemplateNumber": "0 1 2 3 4 60",
    "derivedForecast": "0 1 6",
    "typeOfGeneratingProcess": "0 1 2 3 4 8 11 12 13 14 15 16 17 19 255",
    # NCEP's ensembles in GRIB 1.
    "productIdentifier": "1 2",
}
_MONTHLY_STREAMS = ("mnth", "moda", "edmm", "edmo", "msmm", "mmsa")


class Quantity(IntEnum):
    """What a message holds. Of the sources of a column, the greater is the better."""

    SURFACE_PRESSURE = 0
    LOG_SURFACE_PRESSURE = 1
    PRESSURE_LEVEL_HUMIDITY = 2
    MODEL_LEVEL_HUMIDITY = 3
    COLUMN = 4


class Source(NamedTuple):
    file: File
    # In a packed file: the member's name, and how many before it have that name too.
    member: tuple[str, int] | None = None


class Message(NamedTuple):
    """One map of one quantity."""

    source: Source
    format: str
    # Where the format's reader finds it.
    place: tuple[Any, ...]
    quantity: Quantity
    time: float
    run: float
    # As MARS has it: an, fc and so on.
    data_type: str
    # Pascals, or the number of a model level.
    level: int
    model_levels: int
    grid: str

    @property
    def file(self) -> File:
        return self.source.file

    @property
    def analysis(self) -> bool:
        return self.data_type == "an" or (self.time == self.run and self.data_type != "fc")


class Other(NamedTuple):
    """A field that is of no use."""

    name: str
    # What it could be taken for, and why it will not do.
    quantity: Quantity | None = None
    why: str = ""

    def __str__(self) -> str:
        return f"{self.name} {self.why}".strip()


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    file: File
    messages: tuple[Message, ...]
    others: tuple[Other, ...]
    # Why reading stopped before the end of the file, or of a member.
    fault: str


def why_unfit(points: int, text_of: Callable[[str], str]) -> str:
    """Nothing for a field that can be used. `text_of` gives a key's value, or nothing if the field lacks it."""
    if points > MAX_POINTS:
        return f"on {points:,} points, over the limit of {MAX_POINTS:,}"
    marks = [f"{key} {text_of(key)}" for key, fit in _OF_A_STATE.items() if text_of(key) not in ("", *fit.split())]
    if text_of("stream") in _MONTHLY_STREAMS:
        marks.append(f"stream {text_of('stream')}")
    return as_statistic(marks[0]) if marks else ""


def as_statistic(mark: str) -> str:
    return f"as a spread, a probability, a mean over time or the like ({mark})"
