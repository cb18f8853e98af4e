"""What the daemon asks of a worker. Only workers import this module."""

from collections.abc import Sequence
from pathlib import Path

from nrt.ancillary.ecmwf.water import has_water
from nrt.chain.records import ChainOptions, ChainResult
from nrt.chain.run import process_file, process_orbit
from nrt.chain.run import warm_up as warm_up
from nrt.files import sha256_of, sync
from nrt.level1.orbits.plan import OrbitPlan, Survey
from nrt.level1.orbits.survey import survey_dump
from nrt.service.publishing.editions import Staged


def survey(dump: Path, options: ChainOptions) -> Survey:
    return survey_dump(dump, options.dataset_names)


def segment(dump: Path, folder: Path, options: ChainOptions) -> Staged:
    return _staged(process_file(dump, folder, options), folder)


def orbit(
    plan: OrbitPlan, dumps: Sequence[Path], published: Path | None, unless: str, folder: Path, options: ChainOptions
) -> Staged:
    return _staged(process_orbit(plan, dumps, published, folder, options, unless), folder)


def water_for(folder: Path, spans: Sequence[tuple[float, float]]) -> list[bool]:
    return [has_water(folder, start, end) for start, end in spans]


def _staged(result: ChainResult, folder: Path) -> Staged:
    # The ledger is about to promise these files, so their names must outlast a power cut too.
    if result.files:
        sync(folder)
    return Staged(result, {file.path.name: (sha256_of(file.path), file.path.stat().st_size) for file in result.files})
