"""Ascending nodes, as one dump and as many see them, and the numbers of the orbits that they start."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nrt.level1.mean_orbit import ORBIT_PERIOD, could_start, mean_orbit_at

# Added to a crossing's distance when it was fitted to scans whose latitude hardly changes.
FLAT = 100 * ORBIT_PERIOD
# Nodes count each other's orbits when they are this many apart at most, and in step to this share of an orbit.
NEIGHBOURHOOD = 16
_IN_STEP = 0.1
# Seconds by which a released dump's node may differ from the others' and still have a say.
_SAME_NODE = 5


class Crossing(NamedTuple):
    """An ascending node as one dump sees it."""

    time: float
    # Seconds to the nearest scan that it was fitted to.
    distance: float
    # The scans next to it: the last one south of the equator, and the first one that is not.
    south: float | None = None
    north: float | None = None

    def cut(self, margin: float) -> float:
        """The time that parts the two orbits: on the right side of both scans, and clear of their copies."""
        time = self.time if self.south is None else max(self.time, self.south + margin)
        return time if self.north is None else min(time, self.north - margin)


class Sighting(NamedTuple):
    """A dump's crossings, and its votes (number, weight) for the orbit that starts at the first of them."""

    dump: str
    crossings: Sequence[Crossing]
    votes: Sequence[tuple[int, int]]
    released: bool


@dataclass(frozen=True, slots=True)
class Node:
    time: float
    orbit: int


def numbered_nodes(sightings: Iterable[Sighting], margin: float) -> list[Node]:
    """The nodes that the dumps show, in time order, numbered by the votes of all their neighbours."""
    seen = [
        _Seen(
            crossing=crossing,
            dump=sighting.dump,
            votes=sighting.votes if index == 0 else (),
            released=sighting.released,
        )
        for sighting in sightings
        for index, crossing in enumerate(sighting.crossings)
    ]
    seen.sort(key=lambda one: (one.crossing.time, one.dump))
    nodes = [(_agreed(group).cut(margin), group) for group in _same_node(seen)]
    return [node for chain in _chains(nodes) for node in _numbered(chain)]


class _Seen(NamedTuple):
    crossing: Crossing
    dump: str
    votes: Sequence[tuple[int, int]]
    released: bool


_Timed = tuple[float, list[_Seen]]


def _same_node(seen: list[_Seen]) -> Iterator[list[_Seen]]:
    group: list[_Seen] = []
    for one in seen:
        if group and one.crossing.time - group[0].crossing.time > ORBIT_PERIOD / 2:
            yield group
            group = []
        group.append(one)
    if group:
        yield group


def _agreed(group: list[_Seen]) -> Crossing:
    """The best-placed dump gives the time. Each scan stays on its own side of the equator, so that it is in the same
    orbit whichever dumps are at hand; where copies disagree on the side, the greater file name wins, as in merging.
    """
    best = max(group, key=lambda one: (not one.released, -one.crossing.distance, one.dump)).crossing
    group = [one for one in group if not one.released or abs(one.crossing.time - best.time) < _SAME_NODE]
    south, north = float("-inf"), float("inf")
    for one in sorted(group, key=lambda one: one.dump, reverse=True):
        if one.crossing.south is not None and south < one.crossing.south < north - 0.5:
            south = one.crossing.south
        if one.crossing.north is not None and south + 0.5 < one.crossing.north < north:
            north = one.crossing.north
    return best._replace(south=south, north=north)


def _chains(nodes: list[_Timed]) -> Iterator[list[tuple[int, _Timed]]]:
    """Runs of neighbouring nodes, each node with the count of orbits since the run's first."""
    chain: list[tuple[int, _Timed]] = []
    for node in nodes:
        turns = (node[0] - chain[-1][1][0]) / ORBIT_PERIOD if chain else 0.0
        if chain and not (1 <= round(turns) <= NEIGHBOURHOOD and _is_whole(turns)):
            yield chain
            chain = []
        chain.append((chain[-1][0] + round(turns) if chain else 0, node))
    if chain:
        yield chain


def _numbered(chain: list[tuple[int, _Timed]]) -> list[Node]:
    votes: Counter[int] = Counter()
    for count, (_, group) in chain:
        for one in group:
            for number, weight in one.votes:
                votes[number - count] += weight
    start = chain[0][1][0]
    predicted = mean_orbit_at(start)
    first = max(
        votes,
        key=lambda number: (could_start(number, start), votes[number], -abs(number - predicted)),
        default=round(predicted),
    )
    return [Node(time, max(first, 0) + count) for count, (time, _) in chain]


def _is_whole(turns: float) -> bool:
    return abs(turns - round(turns)) < _IN_STEP
