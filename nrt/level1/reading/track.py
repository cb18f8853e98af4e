"""Where the satellite was at each scan, and how well a circular orbit explains that at the stamped times."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.level1.layout import SCAN_DESCENDING
from nrt.level1.limits import MAX_SPAN_DAYS
from nrt.level1.mean_orbit import LAP, ORBIT_PERIOD, around_zero, mean_node_time, wander

if TYPE_CHECKING:
    from nrt.level1.reading.scans import Scans

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

RATE = 2 * math.pi / ORBIT_PERIOD
# The sine of the highest geodetic latitude below an orbit inclined by 20°.
AMPLITUDE = math.sin(math.radians(20.1))
HIGHEST_NADIR = 25
# Radians by which the longitude swings, twice an orbit, about its steady advance.
_SWING = math.tan(math.radians(20 / 2)) ** 2
# Seconds of flight by which a nadir may be off: one that the file states, and the centre of a conical scan.
_NADIR_ERROR, _CONE_ERROR = 1.2, 3.0
# Degrees by which a latitude may miss the course, beyond what the orbit's wandering explains.
_OFF_COURSE = 0.3
_ALIKE = 5.0
_SAMPLES = 48


class Nadir(NamedTuple):
    """In degrees, and NaN where it is unknown."""

    latitude: Floats
    longitude: Floats
    # In seconds of flight.
    error: float = _NADIR_ERROR
    # Seconds after the scan's stamp.
    delay: float = 0.0


class Course(NamedTuple):
    """The orbit that most of some scans agree on, and how each scan of the file stands to it."""

    nadir: Nadir
    node: float
    # Seconds of flight by which each scan is east of the mean orbit at its stamp. A late stamp lessens it.
    leads: Floats
    located: Mask
    followed: Mask

    @property
    def is_credible(self) -> bool:
        return bool(2 * self.followed.sum() > self.located.sum())


def stated_nadir(scans: "Scans") -> Nadir:
    def decoded(key: str) -> Floats:
        return scans.datasets[key].decoded() if key in scans.datasets else np.full(scans.times.size, np.nan)

    latitude = 90 - decoded("nadir_colatitude") if "nadir_colatitude" in scans.datasets else decoded("nadir_latitude")
    # Rounded, so that the equator is exactly zero at any scale and offset.
    return Nadir(latitude=latitude.round(4), longitude=decoded("nadir_longitude").round(4))


def nadir_from_pixels(scans: "Scans") -> Nadir:
    """The middle of a scan across the track, or the centre of the arc that a conical scan draws."""
    datasets, width = scans.datasets, scans.datasets["longitude"].values.shape[1]

    def direction(pixel: int) -> Floats:
        key = "colatitude" if "colatitude" in datasets else "latitude"
        angle, longitude = (
            np.radians(datasets[k].encoding.decode(datasets[k].values[:, pixel])) for k in (key, "longitude")
        )
        latitude = math.pi / 2 - angle if key == "colatitude" else angle
        return np.stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], 1
        )

    nadir = middle = direction((width - 1) // 2) + direction(width // 2)
    if scans.instrument.conical:
        nadir = np.cross(direction(0) - middle / 2, direction(width - 1) - middle / 2)
        nadir *= np.sign((nadir * middle).sum(axis=1, keepdims=True))
    x, y, z = nadir.T
    return Nadir(
        latitude=np.degrees(np.arctan2(z, np.hypot(x, y))).round(4),
        longitude=np.degrees(np.arctan2(y, x)).round(4),
        error=_CONE_ERROR if scans.instrument.conical else _NADIR_ERROR,
        delay=scans.instrument.sweep_time / 2,
    )


def heights_of(latitude: Floats) -> Floats:
    """The sine of the angle from the node."""
    return np.clip(np.sin(np.radians(latitude)) / AMPLITUDE, -1, 1)


def rough_node(scans: "Scans", latitude: Floats, among: Mask) -> tuple[float, float]:
    """The best of the nodes that a few scans imply, and its misfit. In doubt, the flags say which way we go."""
    some = _some(among)
    times, heights, descending = scans.times[some], heights_of(latitude[some]), scans.flags[some] & SCAN_DESCENDING != 0
    phases = np.arcsin(heights)
    candidates = np.concatenate([times - phases / RATE, times - (math.pi - phases) / RATE])
    fitted = RATE * (times - candidates[:, None])
    misfit = np.minimum(np.abs(np.sin(fitted) - heights), 0.1).mean(axis=1)
    wrong_way = ((np.cos(fitted) < 0) != descending).mean(axis=1)
    best = np.argmin(misfit + 0.001 * wrong_way)
    return float(candidates[best]), float(misfit[best])


def course_of(scans: "Scans", nadir: Nadir, among: Mask) -> Course:
    """Fitted to the scans `among`, or to all if none of those has a time and a place."""
    times = scans.times + nadir.delay
    located = (np.abs(nadir.latitude) < HIGHEST_NADIR) & np.isfinite(nadir.longitude + times)
    if not located.any():
        return Course(nadir=nadir, node=math.nan, leads=times * np.nan, located=located, followed=located)
    among = located & among if (located & among).any() else located
    node = rough_node(scans, nadir.latitude, among)[0] + nadir.delay
    phases = (RATE * (times - node) % (2 * math.pi)).astype(np.float32)
    swing = np.degrees(_SWING * np.sin(2 * phases) - _SWING**2 / 2 * np.sin(4 * phases))
    leads = (nadir.longitude + swing) * (LAP / 360) - (times - mean_node_time(0))
    across = np.abs(np.degrees(np.arcsin(AMPLITUDE * np.sin(phases))) - nadir.latitude)
    some = _some(among)
    alike = (np.abs(around_zero(leads[some] - leads[some, None], LAP)) < _ALIKE) & (across[some] < 2 * _OFF_COURSE)
    best = np.argmax(alike.sum(axis=1))
    centre = some[alike[best]][alike[best].sum() // 2] if alike[best].any() else some[best]
    ahead = around_zero(leads - leads[centre], LAP)
    # At least as wide as the choice of the centre was.
    slack = nadir.error + wander(np.abs(times - times[centre]) + ORBIT_PERIOD / 4)
    near = np.abs(times - times[centre]) < MAX_SPAN_DAYS * 86400
    followed = (
        located & near & (np.abs(ahead) < slack) & (across < _OFF_COURSE + math.degrees(AMPLITUDE * RATE) * slack)
    )
    return Course(nadir=nadir, node=node, leads=leads[centre] % LAP + ahead, located=located, followed=followed)


def _some(among: Mask) -> NDArray[np.intp]:
    rows = np.flatnonzero(among)
    return rows[:: max(1, rows.size // _SAMPLES)]
