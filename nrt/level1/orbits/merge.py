"""Dumps to one orbit. The result does not depend on their order, or on repeats."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.level1.names import OrbitName
from nrt.level1.orbits import provenance
from nrt.level1.orbits.attributes import orbit_attributes
from nrt.level1.orbits.plan import OrbitPlan
from nrt.level1.orbits.stacking import Piece, comparable, join, model_of
from nrt.level1.reading.dataset import Dataset, without_encoding
from nrt.level1.reading.scan_numbers import count_from_first, scan_number_dataset, telemetry_numbers
from nrt.level1.reading.scans import DatasetNames, Rows, Scans, as_slice, best_copies, read_scans
from nrt.level1.swath import Swath
from nrt.level1.writer import write_scans


@dataclass(frozen=True, eq=False)
class MergedOrbit:
    scans: Scans
    # The dumps that gave at least one scan, and for each scan its place among them.
    dumps: tuple[str, ...]
    dump_of_scan: NDArray[np.intp]

    @property
    def name(self) -> str:
        return str(self.scans.name)

    @cached_property
    def swath(self) -> Swath:
        return Swath(self.scans, self.name)

    @cached_property
    def digest(self) -> str:
        """Of the scans' values alone: not of the dumps that brought them, nor of the way those store them."""
        digest = hashlib.sha256(np.rint(self.scans.times * 1e6).astype(np.int64).data)
        for key in sorted(self.scans.datasets.keys() - {"time", "scan_number"}):
            values = comparable(self.scans.datasets[key], self.scans.instrument.layout.get(key))
            digest.update(ascii(key).encode())
            digest.update(np.ascontiguousarray(values).view(np.uint8).data)
        return digest.hexdigest()

    def write(self, folder: Path) -> Path:
        """The orbit-wise file, not yet synced."""
        sources = provenance.provenance_datasets(self.dumps, self.dump_of_scan)
        return write_scans(self.scans, folder / self.name, {provenance.GROUP: sources})


class _Source(NamedTuple):
    """The rows that a file offers to the orbit, and the dump behind each, as a place among the sorted names."""

    scans: Scans
    rows: NDArray[np.intp]
    ranks: NDArray[np.intp]


class _Share(NamedTuple):
    """The rows that a file gives, and their places in the orbit."""

    scans: Scans
    rows: Rows
    places: Rows


def merge_orbit(
    plan: OrbitPlan, dumps: Sequence[Path], published: Path | None, dataset_names: DatasetNames
) -> MergedOrbit | None:
    """None if the orbit has no valid scan. An InputError names the file at fault.

    `dumps` are those of the plan that are still on disk. The `published` orbit file stands in for the others.
    """
    at_hand = {path.name: path for path in dumps}
    names = sorted({*plan.dumps, *at_hand})
    sources = [_from_dump(at_hand[name], dataset_names, names.index(name), plan) for name in sorted(at_hand)]
    if published and (pruned := set(names) - set(at_hand)):
        sources.append(_from_published(published, dataset_names, {name: names.index(name) for name in pruned}, plan))
    sources = [source for source in sources if source.rows.size]
    if not any(source.scans.valid[source.rows].any() for source in sources):
        return None
    shares, times, ranks = _choose(sources, len(names))
    used, dump_of_scan = np.unique(ranks, return_inverse=True)
    made_by = tuple(names[rank] for rank in used)
    orbit = _assemble(shares, times, plan)
    witnesses = list(dict.fromkeys([shares[0].scans, *(source.scans for source in sources)]))
    return MergedOrbit(
        replace(orbit, attributes=orbit_attributes(orbit, plan, witnesses, made_by)), made_by, dump_of_scan
    )


def _rows_inside(scans: Scans, plan: OrbitPlan) -> NDArray[np.intp]:
    return np.arange(*np.searchsorted(scans.times, [plan.node, plan.next_node]))


def _from_dump(path: Path, dataset_names: DatasetNames, rank: int, plan: OrbitPlan) -> _Source:
    scans = read_scans(path, dataset_names, (plan.node, plan.next_node))
    rows = _rows_inside(scans, plan)
    return _Source(scans, rows, np.full(rows.size, rank))


def _from_published(path: Path, dataset_names: DatasetNames, pruned: dict[str, int], plan: OrbitPlan) -> _Source:
    scans = read_scans(path, dataset_names, (plan.node, plan.next_node))
    dumps, dump_of_scan = provenance.read_provenance(path, scans.times.size)
    ranks = np.array([pruned.get(name, -1) for name in dumps])[dump_of_scan]
    rows = _rows_inside(scans, plan)
    rows = rows[ranks[rows] >= 0]
    return _Source(scans, rows, ranks[rows])


def _choose(sources: list[_Source], dumps: int) -> tuple[list[_Share], NDArray[np.float64], NDArray[np.intp]]:
    """A valid copy beats an invalid one, then the greater name wins. The shares come in order of their first scans."""
    times = np.concatenate([source.scans.times[source.rows] for source in sources])
    valid = np.concatenate([source.scans.valid[source.rows] for source in sources])
    ranks = np.concatenate([source.ranks for source in sources])
    rows = np.concatenate([source.rows for source in sources])
    owners = np.repeat(np.arange(len(sources)), [source.rows.size for source in sources])
    kept = best_copies(times, valid * dumps + ranks, sources[0].scans.instrument.same_scan_within)
    shares = []
    for owner in dict.fromkeys(owners[kept].tolist()):
        places = np.flatnonzero(owners[kept] == owner)
        shares.append(_Share(sources[owner].scans, as_slice(rows[kept[places]]), as_slice(places)))
    return shares, times[kept], ranks[kept]


def _assemble(shares: list[_Share], times: NDArray[np.float64], plan: OrbitPlan) -> Scans:
    first = shares[0].scans
    layout = first.instrument.layout
    # A dataset is per-scan if it has an axis as long as the scans, which a constant can have by chance in one dump.
    constants = {key: dataset for share in reversed(shares) for key, dataset in share.scans.constants.items()}
    datasets = {"scan_number": _renumbered(shares, times)}
    for key in sorted({key for share in shares for key in share.scans.datasets} - {*constants, *datasets}):
        pieces = [Piece(scans.datasets[key], rows, places) for scans, rows, places in shares if key in scans.datasets]
        datasets[key] = join(pieces, times.size, layout.get(key))
    warnings = tuple(dict.fromkeys(warning for share in shares for warning in share.scans.warnings))
    orbit = Scans(first.name, first.attributes, times, datasets, dict(sorted(constants.items())), warnings)
    name = OrbitName(
        instrument=plan.instrument,
        level=plan.level,
        version=plan.version,
        iodd=first.name.iodd,
        origin=first.name.origin,
        day=f"{datetime.fromtimestamp(times[orbit.valid][0], UTC):%Y_%m_%d}",
        orbit=plan.number,
    )
    return replace(orbit, name=name)


def _renumbered(shares: list[_Share], times: NDArray[np.float64]) -> Dataset:
    telemetry = np.empty(times.size)
    for scans, rows, places in shares:
        telemetry[places] = telemetry_numbers(scans)[rows]
    counts = count_from_first(times, telemetry, shares[0].scans.instrument.scan_period)
    offsets = (telemetry - counts)[np.isfinite(telemetry)]
    dataset = scan_number_dataset(counts, round(offsets[0]) if offsets.size else 0)
    theirs = [share.scans.datasets["scan_number"] for share in shares if "scan_number" in share.scans.datasets]
    model = model_of(theirs or [dataset], dataset.name)
    return replace(dataset, name=model.name, attributes={**without_encoding(model.attributes), **dataset.attributes})
