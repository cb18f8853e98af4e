"""Dumps to one orbit. The result does not depend on their order, or on repeats."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.level1.mean_orbit import LAP, Span, around_zero
from nrt.level1.names import OrbitName
from nrt.level1.orbits.attributes import orbit_attributes
from nrt.level1.orbits.orbit_file import MergedOrbit, gaps_in, read_orbit
from nrt.level1.orbits.plan import OrbitPlan
from nrt.level1.orbits.reissue import require_agreement, require_no_loss, with_bounds_of
from nrt.level1.orbits.stacking import Piece, join, model_of
from nrt.level1.reading.dataset import Dataset, without_encoding
from nrt.level1.reading.scan_numbers import count_from_first, scan_number_dataset, telemetry_numbers
from nrt.level1.reading.scans import DatasetNames, Rows, Scans, as_slice, best_copies, read_scans
from nrt.level1.reading.stamps import crowded

# In scans along the track. A clock that is further off gets its whole dump held.
_SLIP = 0.75, 2.5


class _Offer(NamedTuple):
    """The rows that one dump offers to the orbit, from its own file or from a published one."""

    dump: str
    scans: Scans
    rows: NDArray[np.intp]
    pauses: list[Span]


class _Share(NamedTuple):
    """The rows that a file gives, and their places in the orbit."""

    scans: Scans
    rows: Rows
    places: Rows


def merge_orbit(
    plan: OrbitPlan,
    dumps: Sequence[Path],
    published: Path | Sequence[Path] | None,
    dataset_names: DatasetNames,
    dropped: Collection[str] = (),
) -> MergedOrbit | None:
    """None if the orbit has no valid scan. An InputError names the file at fault.

    `dumps` are those of the plan that are still on disk. The `published` orbit stands in for all others but the
    `dropped`, whether the plan knows them or not. PoorerError is raised if it would lose a valid scan all the same.
    """
    earlier = [
        read_orbit(path, dataset_names) for path in ([published] if isinstance(published, Path) else published or ())
    ]
    unforeseen = [old for old in earlier if set(old.dumps) - {*plan.dumps, *dropped}]
    for old in unforeseen:
        plan = with_bounds_of(old, plan)
    paths = {path.name: path for path in dumps}
    at_hand = {name: read_scans(path, dataset_names, (plan.node, plan.next_node)) for name, path in paths.items()}
    for old in unforeseen:
        require_agreement(old, at_hand, plan)
    offers = [_from_dump(name, scans, plan) for name, scans in at_hand.items()]
    offers += [_from_published(name, old, plan) for old in earlier for name in set(old.dumps) - {*at_hand, *dropped}]
    offers = sorted((offer for offer in offers if offer.rows.size), key=lambda offer: offer.dump)
    orbit = _merged(offers, plan, incumbents={name for old in earlier for name in old.dumps})
    for old in earlier:
        require_no_loss(old, orbit, at_hand, plan, dropped)
    return orbit


def _inside(scans: Scans, plan: OrbitPlan) -> NDArray[np.bool_]:
    return (scans.times >= plan.node) & (scans.times < plan.next_node)


def _from_dump(name: str, scans: Scans, plan: OrbitPlan) -> _Offer:
    silences = scans.silences()
    pauses = [gap for gap in silences if silences[gap] and gap[0] < plan.next_node and gap[1] >= plan.node]
    return _Offer(dump=name, scans=scans, rows=np.flatnonzero(_inside(scans, plan)), pauses=pauses)


def _from_published(name: str, old: MergedOrbit, plan: OrbitPlan) -> _Offer:
    rows = np.flatnonzero(_inside(old.scans, plan) & (old.dump_of_scan == old.dumps.index(name)))
    return _Offer(dump=name, scans=old.scans, rows=rows, pauses=old.pauses.get(name, []))


def _merged(offers: list[_Offer], plan: OrbitPlan, incumbents: set[str]) -> MergedOrbit | None:
    if not any(offer.scans.valid[offer.rows].any() for offer in offers):
        return None
    times = np.concatenate([offer.scans.times[offer.rows] for offer in offers])
    rows = np.concatenate([offer.rows for offer in offers])
    owners = np.repeat(np.arange(len(offers)), [offer.rows.size for offer in offers])
    kept, misfits = _choose(offers, times, owners, plan, incumbents)
    owners, rows = owners[kept], rows[kept]
    shares = []
    for owner in dict.fromkeys(owners.tolist()):
        places = np.flatnonzero(owners == owner)
        shares.append(_Share(scans=offers[owner].scans, rows=as_slice(rows[places]), places=as_slice(places)))
    dumps = tuple(sorted({offers[owner].dump for owner in set(owners.tolist())}))
    dump_of_scan = np.searchsorted(dumps, [offer.dump for offer in offers])[owners]
    orbit = _assemble(shares, times[kept], plan)
    witnesses = list(dict.fromkeys([shares[0].scans, *(offer.scans for offer in offers)]))
    warnings = [
        f"{count} scans of {name} do not fit between the others, and are left out" for name, count in misfits.items()
    ]
    orbit = replace(
        orbit, attributes=orbit_attributes(orbit, plan, witnesses, dumps), warnings=(*orbit.warnings, *warnings)
    )
    pauses = {offer.dump: offer.pauses for offer in offers if offer.dump in dumps and offer.pauses}
    complete = not gaps_in(orbit, pauses, plan.node, plan.next_node)
    return MergedOrbit(scans=orbit, dumps=dumps, dump_of_scan=dump_of_scan, pauses=pauses, complete=complete)


def _choose(
    offers: list[_Offer], times: NDArray[np.float64], owners: NDArray[np.intp], plan: OrbitPlan, incumbents: set[str]
) -> tuple[NDArray[np.intp], Mapping[str, int]]:
    """The offered scans that stay, in time order, and how many of each dump's cannot fit.

    A valid copy beats an invalid one, then a dump that needed no release, then the greater name. Where scans
    fall between each other or have slipped, what is published already stays, or else the dump that offers more.
    """
    instrument = offers[0].scans.instrument
    valid = np.concatenate([offer.scans.valid[offer.rows] for offer in offers])
    trusted = np.array([offer.dump not in plan.released for offer in offers])
    is_published, size = np.array([(offer.dump in incumbents, offer.rows.size) for offer in offers]).T
    seniority = np.lexsort((size, is_published, trusted))
    standing = valid * len(offers) + np.argsort(seniority)[owners]
    misfit = crowded(times, standing, instrument) | (valid & _slipped(offers, times, standing))
    fitting = np.flatnonzero(~misfit)
    merit = (2 * valid + trusted[owners]) * len(offers) + owners
    kept = fitting[best_copies(times[fitting], merit[fitting], instrument.same_scan_within)]
    return kept, Counter(offers[owner].dump for owner in owners[misfit].tolist())


def _slipped(offers: list[_Offer], times: NDArray[np.float64], standing: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The scans that bear a neighbour's stamp: they lie a scan or two away from the copy of greatest standing."""
    instrument = offers[0].scans.instrument
    east = np.concatenate([_middle_longitudes(offer) for offer in offers])
    seniors = best_copies(times, standing, instrument.same_scan_within)
    senior = seniors[np.searchsorted(times[seniors[:-1]] + np.diff(times[seniors]) / 2, times)]
    scans_apart = np.abs(around_zero(east - east[senior], 360)) * LAP / 360 / instrument.scan_period
    return (scans_apart > _SLIP[0]) & (scans_apart < _SLIP[1]) & (standing < standing[senior])


def _middle_longitudes(offer: _Offer) -> NDArray[np.float64]:
    longitude = offer.scans.datasets["longitude"]
    return longitude.encoding.decode(longitude.values[offer.rows, longitude.values.shape[1] // 2])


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
    orbit = replace(
        first,
        times=times,
        datasets=datasets,
        constants=dict(sorted(constants.items())),
        warnings=warnings,
        set_aside=0,
        losses=(),
    )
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
