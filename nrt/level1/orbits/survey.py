"""A first look at a dump: is it sound, what does it span, and where are its nodes?"""

from collections import Counter
from pathlib import Path

from nrt.level1.names import parse_dump_name
from nrt.level1.orbits.nodes import find_crossings
from nrt.level1.orbits.numbering import Crossing
from nrt.level1.orbits.plan import Survey
from nrt.level1.reading.scans import DatasetNames, Scans, read_scans
from nrt.level1.spelling import attribute_text, whole_numbers

# Seconds from a node within which a file's orbit number may be that of the other side.
_NEAR_NODE = 60
_HIGHEST_ORBIT = 900_000


def survey_dump(path: Path, dataset_names: DatasetNames) -> Survey:
    """Checks the whole file. Raises InputError, or NotProcessedError for a kind of file that we do not take."""
    parse_dump_name(path)
    return survey_scans(read_scans(path, dataset_names))


def survey_scans(scans: Scans) -> Survey:
    name, times = scans.name, scans.times
    start, end = (float(times[0]), float(times[-1])) if times.size else (name.start, name.end)
    crossings = find_crossings(scans)
    return Survey(
        name=str(name),
        instrument=name.instrument,
        level=name.level,
        version=name.version,
        station=name.station,
        start=start,
        end=end,
        scans=times.size,
        valid_scans=int(scans.valid.sum()),
        crossings=crossings,
        votes=_votes(scans, crossings) if crossings else (),
    )


def _votes(scans: Scans, crossings: tuple[Crossing, ...]) -> tuple[tuple[int, int], ...]:
    """The attributes count for more than the name, and the first orbit for more than the last."""
    first, last = (whole_numbers(attribute_text(scans.attributes, f"Orbit_{end}Number")) for end in ("Start", "End"))
    last_turn = len(crossings) - 2
    claims = (
        (first[:1], 0, scans.times[0], 8),
        (scans.name.orbits[:1], 0, scans.times[0], 4),
        (last[:1], last_turn, scans.times[-1], 2),
        (scans.name.orbits[1:], last_turn, scans.times[-1], 2),
    )
    votes: Counter[int] = Counter()
    for numbers, turn, time, weight in claims:
        just_after, just_before = time - crossings[turn].time < _NEAR_NODE, crossings[turn + 1].time - time < _NEAR_NODE
        for number in numbers:
            if number <= _HIGHEST_ORBIT:
                votes[number - turn] += weight // 2
                votes[number - turn + int(just_after) - int(just_before)] += weight // 2
    return tuple(sorted(votes.items()))
