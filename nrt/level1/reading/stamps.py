"""Doubts each scan's stamp: it must agree with its neighbours, and with where the satellite was."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrt.level1.instruments import Instrument
from nrt.level1.limits import LONGEST_PAUSE, MAX_SPAN_DAYS
from nrt.level1.mean_orbit import LAP, ORBIT_PERIOD, could_start, is_mean_node, wander
from nrt.level1.names import SegmentName
from nrt.level1.reading.track import Course, Floats, Mask, Nadir, course_of, nadir_from_pixels, stated_nadir

if TYPE_CHECKING:
    from nrt.level1.reading.scans import Scans

_DAY = 86400
# So few scans, or invalid ones, this far from all others and from the span in the file's name, have a wrong time.
_STRAY_SCANS = 5
_STRAY_SECONDS = 600
# Where a file's stamps tell two stories, a scan counts so many times if its story fits the orbit in the name, and as
# many times again if it is on the mean orbit too.
_FITTING_WEIGHT = 10


def is_plainly_sound(scans: "Scans") -> bool:
    """True for nearly every file, by the stamps and the stated nadirs alone."""
    course = course_of(scans, stated_nadir(scans), scans.valid)
    timed, breaks = np.isfinite(scans.times).all(), _breaks(scans)
    if not (timed and course.located.any() and (_verdicts(scans, course, breaks) >= 0).all()):
        return False
    return not breaks.any() or not (_strays(scans, scans.times) | _crowded_by_longer_runs(scans, breaks)).any()


def wrong_stamps(scans: "Scans") -> Mask:
    """Three witnesses vote on a scan: its nadir, its pixels, and the scans that tick in step with it.

    So a wild position alone, or a satellite that tilts, costs no scan.
    """
    breaks = _breaks(scans)
    votes = sum((_verdicts(scans, course, breaks) for course in _witnesses(scans)), np.zeros(breaks.size, int))
    runs = np.cumsum(breaks)
    wrong = votes + np.sign(np.bincount(runs, votes))[runs] < 0
    wrong |= _strays(scans, np.where(wrong, np.nan, scans.times))
    return (wrong | _crowded_by_longer_runs(scans, breaks, wrong)) & np.isfinite(scans.times)


def crowded(times: Floats, standing: NDArray[Any], instrument: Instrument) -> Mask:
    """The scans that cannot fit: too near to one of greater standing to follow it, and too far to be its copy."""
    found, ordered = np.zeros(times.size, bool), np.sort(times)
    if not _too_near(ordered[:-1], ordered[1:], instrument).any():
        return found
    kept = np.array([-np.inf, np.inf])
    for level in np.unique(standing)[::-1]:
        rows = np.flatnonzero((standing == level) & np.isfinite(times))
        own, after = times[rows], np.searchsorted(kept, times[rows])
        is_copy = np.minimum(own - kept[after - 1], kept[after] - own) <= instrument.same_scan_within
        near = _too_near(kept[after - 1], own, instrument) | _too_near(own, kept[after], instrument)
        found[rows] = near & ~is_copy
        kept = np.union1d(kept, own[~found[rows]])
    return found


def _too_near(earlier: Floats, later: Floats, instrument: Instrument) -> Mask:
    step, within = later - earlier, instrument.same_scan_within
    near = (step > within) & (step < instrument.scan_period - within)
    near[near] = ~(_over_midnight(earlier[near], later[near]) & (step[near] + 1 > instrument.scan_period - within))
    return near


def _over_midnight(earlier: Floats, later: Floats) -> Mask:
    """A step that a leap second may have shortened. That second itself counts as the next day's first."""
    return np.floor((earlier - 1) / _DAY) != np.floor(later / _DAY)


def _breaks(scans: "Scans") -> Mask:
    """The scans that do not follow the row before them by one period."""
    steps = np.diff(scans.times, prepend=scans.times[:1] - scans.instrument.scan_period)
    return ~(np.abs(steps - scans.instrument.scan_period) <= scans.instrument.same_scan_within)


def _crowded_by_longer_runs(scans: "Scans", breaks: Mask, wrong: Mask | bool = False) -> Mask:
    runs = np.cumsum(breaks)
    return crowded(np.where(wrong, np.nan, scans.times), np.bincount(runs)[runs], scans.instrument)


def _witnesses(scans: "Scans") -> list[Course]:
    """Positions that are stuck or make no track say nothing of the time."""
    courses: list[Course] = []
    for nadir in (stated_nadir(scans), nadir_from_pixels(scans)):
        course = course_of(scans, nadir, courses[0].followed if courses else scans.valid)
        if course.is_credible or _is_a_track(nadir, scans.instrument):
            rival = course if courses else course_of(scans, nadir, scans.valid & ~course.followed)
            courses.append(max(course, rival, key=lambda one: _weight(one, scans)))
    return courses


def _is_a_track(nadir: Nadir, instrument: Instrument) -> bool:
    """Most rows lie a scan's flight east of the row before, whatever their stamps say."""
    steps = np.diff(nadir.longitude) * LAP / 360 / instrument.scan_period
    return bool(2 * (np.abs(steps - 1) < 0.5).sum() > steps.size)


def _weight(course: Course, scans: "Scans") -> int:
    if not course.followed.any():
        return 0
    time = scans.times[course.followed][0]
    node, (first, last) = time - (time - course.node) % ORBIT_PERIOD, scans.name.orbits
    is_named = any(could_start(orbit, node) for orbit in range(first - 1, min(last, first + 100) + 2))
    return int((course.followed * (1 + scans.valid)).sum() * _FITTING_WEIGHT ** (is_named * (1 + is_mean_node(node))))


def _verdicts(scans: "Scans", course: Course, breaks: Mask) -> NDArray[np.int_]:
    """1 for a scan that is where its stamp puts it, -1 for one that is not, and 0 for one without a place."""
    sound, rows = course.followed.copy(), np.flatnonzero(course.followed)
    if rows.size and breaks.any():
        # Where the stamps skip, the positions must skip as far. That shows errors too small to leave the course.
        times, jumps = scans.times[rows], np.diff(course.leads[rows])
        slack = course.nadir.error + wander(np.abs(np.diff(times))) + _over_midnight(times[:-1], times[1:])
        skips = (np.diff(np.cumsum(breaks)[rows]) > 0) & (np.abs(jumps) > slack)
        errors = np.concatenate([[0], np.cumsum(jumps * skips)])
        sound[rows] = np.abs(errors - np.sort(errors)[errors.size // 2]) < course.nadir.error
    return np.where(sound, 1, -1) * course.located


def _strays(scans: "Scans", times: Floats) -> Mask:
    """A position cannot show a wrong stamp if it is absent, or was itself computed from that stamp."""
    name, strays = scans.name, np.zeros(times.size, bool)
    order = np.argsort(times)[: np.isfinite(times).sum()]
    if order.size and isinstance(name, SegmentName):
        times = times[order]
        steps = np.diff(times, prepend=times[0])
        run, part = np.cumsum(steps > _STRAY_SECONDS), np.cumsum(steps > LONGEST_PAUSE)
        sizes = np.bincount(run)
        main = np.searchsorted(run, np.argmax(sizes))
        outside = (times < name.start - _STRAY_SECONDS) | (times > name.end + _STRAY_SECONDS)
        doubtful = ((sizes < _STRAY_SCANS) | (np.bincount(run, scans.valid[order]) == 0))[run] | (part != part[main])
        beyond_any_dump = (part != part[main]) & (np.abs(times - times[main]) > MAX_SPAN_DAYS * _DAY)
        strays[order] = (outside & doubtful | beyond_any_dump) & (sizes[run] < sizes.max())
    return strays
