"""What runs in a worker. Paths go in and small records come out, so no array crosses the network."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from nrt.archive.manifest import Surveyed
from nrt.chain import run
from nrt.chain.records import ChainOptions, ChainResult
from nrt.errors import InputError, SettingsError
from nrt.files import sha256_of
from nrt.level1.orbits.plan import OrbitPlan
from nrt.level1.orbits.survey import survey_dump
from nrt.version import __version__


def warm_up(options: ChainOptions, folders: Sequence[Path]) -> bool:
    for folder in folders:
        if not folder.is_dir():
            raise SettingsError(f"a worker cannot see {folder}; every worker must share the file system")
    return run.warm_up(options)


def fingerprint(options: ChainOptions) -> str:
    """Of all that shapes a product, besides its dumps and the water vapour."""
    return f"{__version__} {run.tables_fingerprint(options)}"


def survey(path: Path, options: ChainOptions) -> Surveyed:
    found = survey_dump(path, options.dataset_names)
    try:
        return Surveyed(found, sha256_of(path))
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None


def make_orbit(plan: OrbitPlan, dumps: Sequence[Path], work: Path, options: ChainOptions, expected: str) -> ChainResult:
    """Each attempt has a folder of its own, so one that was given up for lost cannot spoil the next."""
    if fingerprint(options) != expected:
        raise SettingsError("the workers do not all have the same version of nrt and the same tables")
    folder = Path(tempfile.mkdtemp(dir=work))
    try:
        result = run.process_orbit(plan, dumps, None, folder, options)
    except Exception:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if not result.files:
        folder.rmdir()
    return result
