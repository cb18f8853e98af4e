"""One side of a comparison: a file or a folder, of L2-FLUX products or of tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrt.analysis.compare.matching import Tally
from nrt.analysis.footprints.columns import TableError, TableOptions
from nrt.analysis.footprints.csv_table import read_csv
from nrt.analysis.footprints.netcdf_table import read_netcdf
from nrt.analysis.footprints.records import BANDS, Footprints
from nrt.errors import InputError, SettingsError
from nrt.products.readers.level2 import read_level2
from nrt.products.readers.signature import container_of

METHODS = {"sel": "SEL_TOA_{}_Flux", "sann1": "SANN_TOA_{}_Flux_(1)", "sann2": "SANN_TOA_{}_Flux_(2)"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".nc", ".nc4")


@dataclass(frozen=True)
class Side:
    path: Path
    # None for tables.
    method: str | None
    files: int
    tallies: Mapping[str, Tally]
    refused: tuple[InputError, ...]

    @property
    def label(self) -> str:
        name = self.path.absolute().name
        return f"{name} ({self.method})" if self.method else name


def read_side(path: Path, method: str, table: TableOptions, step: float) -> Side:
    """A file that cannot be read is left out whole, and listed."""
    files, are_products = _files(path)
    parts: dict[str, list[Tally]] = {band: [] for band in BANDS}
    refused, seen = [], set[int]()
    for file in files:
        try:
            blocks = _read_product(file, method, seen) if are_products else _read_table(file, table)
            tallies = [(band, Tally.of(block, band, step)) for block in blocks for band in block.flux]
        except InputError as error:
            refused.append(error)
            continue
        for band, tally in tallies:
            parts[band].append(tally)
    joined = {band: Tally.joined(parts.pop(band)) for band in BANDS}
    return Side(path, method if are_products else None, len(files) - len(refused), joined, tuple(refused))


def _files(path: Path) -> tuple[list[Path], bool]:
    if not path.exists():
        raise SettingsError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path], container_of(path) == "HDF4"
    visible = [file for file in path.rglob("*") if not any(part[0] == "." for part in file.relative_to(path).parts)]
    if products := [file for file in visible if "L2-FLUX" in file.name and file.suffix.lower() == ".hdf"]:
        # The first copy of a scan is the one used: orbit-wise before segment-wise, then the latest version.
        return sorted(products, key=lambda file: ("-SCAO" in file.name, file.stem[-5:], file.name), reverse=True), True
    if tables := [file for file in visible if file.suffix.lower() in _TABLE_SUFFIXES]:
        return sorted(tables), False
    raise SettingsError(f"{path}: the folder holds no L2-FLUX file and no table ({', '.join(_TABLE_SUFFIXES)})")


def _read_product(path: Path, method: str, seen: set[int]) -> Iterator[Footprints]:
    """Segments overlap each other and their orbit, so scans in `seen` are left out, and the others join it."""
    container_of(path)
    names = {band: METHODS[method].format(band) for band in BANDS}
    contents = read_level2(path, only=names.values())
    fluxes = {band: contents.require(name).values for band, name in names.items()}
    if any(flux.shape != contents.latitude.shape for flux in fluxes.values()):
        raise InputError(path, "its fluxes and positions differ in shape")
    stamps = np.rint(np.nan_to_num(contents.times)).astype(np.int64)
    holds_flux = np.any([np.isfinite(flux).any(axis=1) for flux in fluxes.values()], axis=0)
    fresh = holds_flux & np.array([stamp not in seen for stamp in stamps.tolist()], bool)
    seen.update(stamps[fresh].tolist())
    yield Footprints(
        np.repeat(contents.times[fresh], contents.latitude.shape[1]),
        contents.latitude[fresh].astype(np.float64).ravel(),
        contents.longitude[fresh].astype(np.float64).ravel(),
        {band: flux[fresh].astype(np.float64).ravel() for band, flux in fluxes.items()},
    )


def _read_table(path: Path, options: TableOptions) -> Iterator[Footprints]:
    read = read_netcdf if container_of(path) in ("HDF5", "NetCDF-3") else read_csv
    try:
        yield from read(path, options)
    except TableError as error:
        raise InputError(path, str(error)) from None
