"""When the satellite crosses the ascending node, from the latitudes in one file."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.level1.layout import SCAN_DESCENDING
from nrt.level1.orbits.numbering import ORBIT_PERIOD, Crossing
from nrt.level1.reading.scans import Scans

Floats = NDArray[np.float64]

_RATE = 2 * math.pi / ORBIT_PERIOD
# The sine of the highest geodetic latitude below an orbit inclined by 20°.
_AMPLITUDE = math.sin(math.radians(20.1))
_HIGHEST_NADIR = 25
# As a share of the highest latitude. A nadir that fits worse is checked against the pixels.
_FAIR_MISFIT = 0.02
_SCANS_IN_FIT = 41
_NEAR_NODE = 30.0
# Degrees by which a scan's latitude may miss the fitted track, near the node, and still be believed.
_ON_TRACK = 0.1


class _Track(NamedTuple):
    # Of every scan's nadir.
    latitude: Floats
    # Of the scans that are believed, with their latitude as the sine of the angle from the node.
    times: Floats
    heights: Floats
    rough_node: float
    misfit: float


def find_crossings(scans: Scans) -> tuple[Crossing, ...]:
    """Every node from the one before the first scan to the one after the last; none if no scan has a position."""
    track = _fitted(_stated_nadir(scans), scans)
    if track.misfit > _FAIR_MISFIT:
        track = min(track, _fitted(_nadir_from_pixels(scans), scans), key=lambda track: track.misfit)
    if not track.times.size:
        return ()
    turns = np.floor((scans.times[[0, -1]] - track.rough_node) / ORBIT_PERIOD).astype(int)
    guesses = track.rough_node + ORBIT_PERIOD * np.arange(turns[0] - 1, turns[1] + 3)
    crossings = [_bracketed(*_refined(guess, track.times, track.heights), scans, track.latitude) for guess in guesses]
    margin = scans.instrument.same_scan_within
    first, last = np.searchsorted([crossing.cut(margin) for crossing in crossings], scans.times[[0, -1]], "right")
    return tuple(crossings[max(first - 1, 0) : last + 1])


def _fitted(latitude: Floats, scans: Scans) -> _Track:
    # Rounded, so that the equator is exactly zero at any scale and offset.
    latitude = latitude.round(4)
    located = np.abs(latitude) < _HIGHEST_NADIR
    if (located & scans.valid).any():
        located &= scans.valid
    times, heights = scans.times[located], np.clip(np.sin(np.radians(latitude[located])) / _AMPLITUDE, -1, 1)
    descending = scans.flags[located] & SCAN_DESCENDING != 0
    node, misfit = _rough_node(times, heights, descending) if times.size else (math.nan, math.inf)
    return _Track(latitude, times, heights, node, misfit)


def _stated_nadir(scans: Scans) -> Floats:
    if "nadir_colatitude" in scans.datasets:
        return 90 - scans.datasets["nadir_colatitude"].decoded()
    if "nadir_latitude" in scans.datasets:
        return scans.datasets["nadir_latitude"].decoded()
    return np.full(scans.times.size, np.nan)


def _nadir_from_pixels(scans: Scans) -> Floats:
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
    return np.degrees(np.arctan2(nadir[:, 2], np.hypot(nadir[:, 0], nadir[:, 1])))


def _rough_node(times: Floats, heights: Floats, descending: NDArray[np.bool_]) -> tuple[float, float]:
    """The best of the nodes that a few scans imply, and its misfit. In doubt, the flags say which way we go."""
    some = slice(None, None, max(1, times.size // 48))
    times, heights, descending = times[some], heights[some], descending[some]
    phases = np.arcsin(heights)
    candidates = np.concatenate([times - phases / _RATE, times - (math.pi - phases) / _RATE])
    fitted = _RATE * (times - candidates[:, None])
    misfit = np.minimum(np.abs(np.sin(fitted) - heights), 0.1).mean(axis=1)
    wrong_way = ((np.cos(fitted) < 0) != descending).mean(axis=1)
    best = np.argmin(misfit + 0.001 * wrong_way)
    return float(candidates[best]), float(misfit[best])


def _refined(guess: float, times: Floats, heights: Floats) -> tuple[float, float]:
    """The node's time, from the nearest scans whose latitude changes fast, and how far away the nearest is."""
    slope = np.cos(_RATE * (times - guess))
    distance = np.abs(times - guess) + np.where(np.abs(slope) > 0.5, 0, 100 * ORBIT_PERIOD)
    near = np.argpartition(distance, min(_SCANS_IN_FIT, times.size) - 1)[:_SCANS_IN_FIT]
    phases = np.where(slope[near] >= 0, np.arcsin(heights[near]), math.pi - np.arcsin(heights[near]))
    errors = (times[near] - phases / _RATE - guess + ORBIT_PERIOD / 2) % ORBIT_PERIOD - ORBIT_PERIOD / 2
    return round(float(guess + np.sort(errors)[errors.size // 2]), 3), round(float(distance.min()))


def _bracketed(time: float, distance: float, scans: Scans, latitude: Floats) -> Crossing:
    near = slice(*np.searchsorted(scans.times, [time - _NEAR_NODE, time + _NEAR_NODE]))
    times, latitude = scans.times[near], latitude[near]
    believed = np.abs(latitude - math.degrees(_AMPLITUDE * _RATE) * (times - time)) < _ON_TRACK
    north = times[believed & (latitude >= 0)]
    south = times[believed & (latitude < 0) & (times < north.min(initial=np.inf))]
    last_south, first_north = float(south[-1]) if south.size else None, float(north[0]) if north.size else None
    return Crossing(time=time, distance=distance, south=last_south, north=first_north)
