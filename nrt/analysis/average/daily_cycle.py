"""A day at fixed local times: the Sun's course, and values between observations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nrt.analysis.average.periods import DAY
from nrt.products.formats.fields import Array
from nrt.science.flux.records import SOLAR_CONSTANT
from nrt.science.geometry.angles import sun_position

HOURS = 24
_STEPS_AN_HOUR = 3
_LOCAL_TIMES = (np.arange(HOURS * _STEPS_AN_HOUR) + 0.5) * 3600 / _STEPS_AN_HOUR


class Sunlight(NamedTuple):
    cosine: Array  # of the solar zenith; negative at night
    incoming: Array  # W m⁻²
    half_sine: Array  # 0 by night, and 1 at noon


@dataclass(frozen=True)
class Day:
    """A UTC day at some places. Arrays are (time, place), and times are seconds from the day's start."""

    start: float
    latitude: Array
    longitude: Array

    @property
    def _ahead(self) -> Array:
        """Of UTC, by local mean solar time."""
        return (self.longitude * DAY / 360).astype(np.float32)

    @cached_property
    def steps(self) -> Array:
        """When each place has each of the same local times, from midnight on."""
        steps = _LOCAL_TIMES[:, None].astype(np.float32) - self._ahead
        return steps + np.float32(DAY) * (steps < 0)

    def local_date(self, times: Array) -> Array:
        return np.floor((times + self._ahead) / DAY)

    def local_hour(self, times: Array) -> Array:
        return np.floor((times + self._ahead) / 3600) % HOURS

    def sunlight(self, times: Array) -> Sunlight:
        # Over a day the Sun's course is linear in time, to a thousandth of a degree.
        sun, part = sun_position(self.start + np.array([0, DAY])), times.astype(np.float32) / DAY
        turns = np.unwrap(np.radians(sun.longitude)) - [0, 2 * np.pi]
        courses = np.array([np.radians(sun.latitude), turns, SOLAR_CONSTANT / sun.distance**2], np.float32)
        declination, west, overhead = (first + (last - first) * part for first, last in courses)
        latitude, longitude = np.radians([self.latitude, self.longitude], dtype=np.float32)
        steady, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
        turn = np.cos(longitude - west)
        cosine = steady + swing * turn
        half_sine = np.cos(np.pi / 2 * np.minimum(np.arccos(turn) / np.arccos(-steady / swing), 1))
        return Sunlight(cosine, overhead * np.maximum(cosine, 0), half_sine * (cosine > 0))


@dataclass(frozen=True)
class Between:
    """The observations on either side of some times, and the later one's weight. Beyond the ends, both are the last."""

    before: Array
    after: Array
    share: Array

    @classmethod
    def of(cls, observed: Array, times: Array) -> Self:
        passed = np.zeros(times.shape, np.int8)
        for rank in observed:
            passed += rank <= times
        last = np.maximum(np.isfinite(observed).sum(axis=0) - 1, 0)
        # As flat indices, which gather several times faster.
        places = np.arange(observed.shape[1])
        before, after = (
            rank * places.size + places for rank in (np.clip(passed - 1, 0, last), np.minimum(passed, last))
        )
        early, late = observed.take(before), observed.take(after)
        return cls(before, after, np.clip((times - early) / np.maximum(late - early, 1), 0, 1))

    def linear(self, values: Array) -> Array:
        early = values.take(self.before)
        return early + self.share * (values.take(self.after) - early)


def by_hour(steps: Array) -> Array:
    return steps.reshape(HOURS, _STEPS_AN_HOUR, -1).mean(axis=1)


def ratio(part: Array, whole: Array) -> Array:
    """NaN where the whole is nothing."""
    return part / np.where(whole > 0, whole, np.nan)
