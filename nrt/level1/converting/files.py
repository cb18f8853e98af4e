"""The conversions from file to file, as a worker does them. The same inputs give the same bytes."""

from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from nrt.files import sync
from nrt.level1.converting.collocation import collocate, require_madras
from nrt.level1.converting.resampling import resample
from nrt.level1.delivery.unpacking import one_plain_file
from nrt.level1.reading.scans import DatasetNames, Scans, read_scans
from nrt.level1.writer import write_scans


class Converted(NamedTuple):
    # Synced.
    path: Path
    scans: Scans


def to_level1a2(path: Path, folder: Path, dataset_names: DatasetNames) -> Converted:
    """Raises InputError, which is a NotProcessedError for a sound file of which none can be made."""
    return _written(resample(read_scans(path, dataset_names)), folder)


def to_level1a3(path: Path, madras: Path, folder: Path, dataset_names: DatasetNames) -> Converted:
    """Raises as `to_level1a2` does."""
    return _written(collocate(read_scans(path, dataset_names), read_scans(madras, dataset_names)), folder)


def check_madras(delivered: Path, dataset_names: DatasetNames) -> None:
    with one_plain_file(delivered) as path:
        require_madras(read_scans(path, dataset_names))


def convert(path: Path, onto: Path | None, folder: Path, names: DatasetNames) -> tuple[Path, tuple[str, ...]]:
    """`onto` may be renamed or packed. Gives the file and the warnings alone, which are quick to send."""
    with one_plain_file(onto) if onto else nullcontext() as madras:
        made = to_level1a3(path, madras, folder, names) if madras else to_level1a2(path, folder, names)
    return made.path, made.scans.warnings


def _written(scans: Scans, folder: Path) -> Converted:
    sync(path := write_scans(scans, folder / str(scans.name)))
    return Converted(path=path, scans=scans)
