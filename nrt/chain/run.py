"""The chain's entries: what a worker is asked to do."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from nrt.chain import memory
from nrt.chain.labels import outline_of
from nrt.chain.published import better_dump
from nrt.chain.records import ChainOptions, ChainResult, ProductFile
from nrt.chain.stopwatch import Stopwatch
from nrt.files import sync
from nrt.level1.instruments import INSTRUMENTS, Instrument
from nrt.level1.names import parse_name, require_processed_level
from nrt.level1.orbits.merge import merge_orbit
from nrt.level1.orbits.plan import OrbitPlan
from nrt.level1.reading.scans import read_scans
from nrt.level1.swath import Swath
from nrt.products.writers.flush import start_flush


class Chain(Protocol):
    """The module that an instrument's entry names."""

    def make_products(self, swath: Swath, folder: Path, options: ChainOptions) -> ChainResult:
        """Write the products of a swath that has a valid scan."""

    def warm_up(self, options: ChainOptions) -> None:
        """Leave nothing to load or compile."""

    def describe_tables(self, options: ChainOptions) -> str:
        """The name and checksum of each table."""


def warm_up(options: ChainOptions, instruments: Collection[str] = tuple(INSTRUMENTS)) -> None:
    for chain in _chains(instruments):
        chain.warm_up(options)
    memory.settle()


def process_file(
    path: Path, folder: Path, options: ChainOptions, products: Path | None = None, first_orbit: int | None = None
) -> ChainResult:
    """The products of a dump or an orbit-wise file, flat in `folder` and synced. MADRAS has none.

    Nor has a dump whose names a better one holds in `products`. `first_orbit` overrules the number that it claims.
    """
    watch = Stopwatch()
    require_processed_level(parse_name(path), path)
    scans = read_scans(path, options.dataset_names)
    swath = Swath(scans, path.name, first_orbit)
    watch.lap("read")
    result = replace(_make_products(swath, folder, options, watch), set_aside=scans.set_aside)
    if products and result.files and (rival := better_dump(products, result.files[0], path.name, result.valid_scans)):
        for file in result.files:
            file.path.unlink()
        return replace(result, files=(), warnings=(*result.warnings, f"the better products of {rival} keep the names"))
    return _synced(result)


def process_orbit(
    plan: OrbitPlan,
    dumps: Sequence[Path],
    published: Path | Sequence[Path] | None,
    folder: Path,
    options: ChainOptions,
    unless_digest: str = "",
    dropped: Collection[str] = (),
) -> ChainResult:
    """The orbit-wise Level-1 file and its products; or no files, if the merged scans have `unless_digest`.

    See `merge_orbit` for what becomes of the `published` scans.
    """
    watch = Stopwatch()
    orbit = merge_orbit(plan, dumps, published, options.dataset_names, dropped)
    if orbit is None:
        return ChainResult(complete=False, warnings=(f"orbit {plan.number} has no valid scan",))
    swath = orbit.swath
    merged = partial(replace, digest=orbit.digest, complete=orbit.complete, dumps=orbit.dumps)
    watch.lap("merge")
    if orbit.digest == unless_digest:
        return merged(ChainResult(valid_scans=int(swath.valid.sum()), stage_seconds=watch.seconds))
    start_flush(path := orbit.write(folder))
    watch.lap("write_level1")
    start, end = swath.times[[0, -1]].tolist()
    level1 = ProductFile(path=path, product=plan.product, scope="orbit", orbit=plan.number, start=start, end=end)
    result = _make_products(swath, folder, options, watch)
    return _synced(merged(result, files=(level1, *result.files)))


def tables_fingerprint(options: ChainOptions) -> str:
    """Changes with any table, and with any option that shapes the products. Water vapour is an input, not a table."""
    names = sorted((instrument, sorted(names.items())) for instrument, names in options.dataset_names.items() if names)
    tables = [chain.describe_tables(options) for chain in _chains(INSTRUMENTS)]
    shaping = (tables, options.production_center, options.product_version, options.a_prime, names)
    return hashlib.sha256(ascii(shaping).encode()).hexdigest()


def _make_products(swath: Swath, folder: Path, options: ChainOptions, watch: Stopwatch) -> ChainResult:
    if not swath.times.size:
        return ChainResult(warnings=(*swath.warnings, "no valid scan, so no product"), stage_seconds=watch.seconds)
    chain = _chain_of(swath.instrument)
    made = chain.make_products(swath, folder, options) if chain else ChainResult()
    return replace(
        made,
        valid_scans=int(swath.valid.sum()),
        outline=outline_of(swath),
        warnings=(*swath.warnings, *made.warnings),
        stage_seconds=dict(Counter(watch.seconds) + Counter(made.stage_seconds)),
    )


def _synced(result: ChainResult) -> ChainResult:
    watch = Stopwatch()
    for file in result.files:
        sync(file.path)
    watch.lap("sync")
    return replace(result, stage_seconds={**result.stage_seconds, **watch.seconds})


def _chain_of(instrument: Instrument) -> Chain | None:
    return cast(Chain, import_module(instrument.chain)) if instrument.chain else None


def _chains(instruments: Collection[str]) -> list[Chain]:
    return [chain for name, entry in INSTRUMENTS.items() if name in instruments and (chain := _chain_of(entry))]
