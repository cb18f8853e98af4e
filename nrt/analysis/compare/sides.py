"""One side of a comparison: a file or a folder, of L2-FLUX products or of tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nrt.analysis.compare.matching import Tally
from nrt.analysis.footprints.columns import TableOptions
from nrt.analysis.footprints.records import BANDS, METHODS, Footprints
from nrt.analysis.footprints.tables import TABLE_SUFFIXES, files_at, options_by_table, read_table, tables_among
from nrt.errors import InputError, SettingsError
from nrt.products.readers.level2 import read_level2
from nrt.products.readers.signature import container_of


@dataclass(frozen=True)
class Side:
    path: Path
    # None for tables that are not our products saved again.
    method: str | None
    files: int
    tallies: Mapping[str, Tally]
    refused: tuple[InputError, ...]

    @property
    def label(self) -> str:
        name = self.path.absolute().name
        return f"{name} ({self.method})" if self.method else name


def read_sides(a: Path, b: Path, methods: tuple[str, str], table: TableOptions, step: float) -> tuple[Side, Side]:
    found = _files(a), _files(b)
    tables = [file for files, are_products in found if not are_products for file in files]
    options = options_by_table(tables, replace(table, method=methods[0]))
    return _read_side(a, found[0][0], methods[0], options, step), _read_side(b, found[1][0], methods[1], options, step)


def _read_side(path: Path, files: list[Path], method: str, tables: Mapping[Path, TableOptions], step: float) -> Side:
    """A file that cannot be read is left out whole, and listed."""
    parts: dict[str, list[Tally]] = {band: [] for band in BANDS}
    refused, seen, of_products = [], set[int](), False
    for file in files:
        tallies, scans = [], set[int]()
        try:
            table = tables.get(file)
            for block in read_table(file, replace(table, method=method)) if table else _read_product(file, method):
                if block.of_product:
                    block, of_products = _unseen(block, seen, scans), True
                tallies += [(band, Tally.of(block, band, step)) for band in block.flux]
        except InputError as error:
            refused.append(error)
            continue
        seen |= scans
        for band, tally in tallies:
            parts[band].append(tally)
    return Side(
        path=path,
        method=method if of_products or not tables.keys() & files else None,
        files=len(files) - len(refused),
        tallies={band: Tally.joined(parts.pop(band)) for band in BANDS},
        refused=tuple(refused),
    )


def _files(path: Path) -> tuple[list[Path], bool]:
    files = files_at(path)
    if not path.is_dir():
        return files, container_of(path) == "HDF4"
    if products := [file for file in files if "L2-FLUX" in file.name and file.suffix.lower() == ".hdf"]:
        # The first copy of a scan is the one used: orbit-wise before segment-wise, then the latest version.
        return sorted(products, key=lambda file: ("-SCAO" in file.name, file.stem[-5:], file.name), reverse=True), True
    if tables := tables_among(files):
        return tables, False
    raise SettingsError(f"{path}: the folder holds no L2-FLUX file and no table ({', '.join(TABLE_SUFFIXES)})")


def _unseen(block: Footprints, seen: set[int], scans: set[int]) -> Footprints:
    """Segments overlap each other and their orbit, so scans in `seen` are left out. The others join `scans`."""
    stamps = np.rint(np.nan_to_num(block.time)).astype(np.int64)
    fresh = set(np.unique(stamps[np.isfinite(list(block.flux.values())).any(axis=0)]).tolist()) - seen
    scans |= fresh
    return replace(block, time=np.where(np.isin(stamps, list(fresh)), block.time, np.nan))


def _read_product(path: Path, method: str) -> Iterator[Footprints]:
    container_of(path)
    names = {band: METHODS[method].format(band) for band in BANDS}
    contents = read_level2(path, only=names.values())
    fluxes = {band: contents.require(name).values for band, name in names.items()}
    if any(flux.shape != contents.latitude.shape for flux in fluxes.values()):
        raise InputError(path, "its fluxes and positions differ in shape")
    yield Footprints(
        time=np.repeat(contents.times, contents.latitude.shape[1]),
        latitude=contents.latitude.astype(np.float64).ravel(),
        longitude=contents.longitude.astype(np.float64).ravel(),
        flux={band: flux.astype(np.float64).ravel() for band, flux in fluxes.items()},
        of_product=True,
    )
