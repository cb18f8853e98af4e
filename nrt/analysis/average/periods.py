"""UTC days and months, and which orbits bear on them."""

import calendar
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Literal, Self

Length = Literal["day", "month"]
Quantity = Literal["FLUX", "UTH"]

DAY = 86400
# Observations this near a day help its ends. It reaches the noon of any daylight that the day's edge cuts.
MARGIN = 6 * 3600
# An orbit takes 102 minutes. A file's times must lie this near the time in its name.
BEFORE_NAME, AFTER_NAME = 600, 3 * 3600


@dataclass(frozen=True, order=True)
class Period:
    length: Length
    first: date

    @classmethod
    def day(cls, day: date) -> Self:
        return cls("day", day)

    @classmethod
    def containing(cls, length: Length, time: float) -> Self:
        day = datetime.fromtimestamp(time, UTC).date()
        return cls(length, day if length == "day" else day.replace(day=1))

    @property
    def days(self) -> list["Period"]:
        count = 1 if self.length == "day" else calendar.monthrange(self.first.year, self.first.month)[1]
        return [Period.day(self.first + timedelta(later)) for later in range(count)]

    @property
    def start(self) -> float:
        return float(calendar.timegm(self.first.timetuple()))

    @property
    def end(self) -> float:
        return self.start + DAY * len(self.days)

    def depends_on(self, orbit_start: float) -> bool:
        return self in periods_of(self.length, orbit_start)

    def product(self, quantity: Quantity) -> str:
        return f"L3-{quantity}-{self.length.upper()}"

    def file_name(self, quantity: Quantity, version: str) -> str:
        return f"MT1_{self.product(quantity)}_{self}_1.0deg_{version}.nc"

    def __str__(self) -> str:
        return f"{self.first:%Y-%m-%d}" if self.length == "day" else f"{self.first:%Y-%m}"


def periods_of(length: Length, orbit_start: float, margin: float = MARGIN) -> list[Period]:
    """The one or two periods that an orbit bears on. Without a margin, those that it may have observations in."""
    ends = orbit_start - BEFORE_NAME - margin, orbit_start + AFTER_NAME + margin
    return sorted({Period.containing(length, time) for time in ends})
