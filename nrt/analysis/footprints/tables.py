"""Reads a table of footprints, whatever its form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from nrt.analysis.footprints.columns import TableOptions
from nrt.analysis.footprints.csv_table import read_csv
from nrt.analysis.footprints.netcdf_table import read_netcdf
from nrt.analysis.footprints.records import Footprints
from nrt.analysis.footprints.times import TimeFormatError
from nrt.errors import InputError, SettingsError
from nrt.products.readers.signature import container_of
from nrt.science.tables.rows import TableError
from nrt.science.tables.sheets import WORKBOOK_SUFFIXES

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".nc", ".nc4", *WORKBOOK_SUFFIXES)


def files_at(path: Path) -> list[Path]:
    """The file itself, or all that a folder holds at any depth, less what is hidden and a spreadsheet's locks."""
    if not path.exists():
        raise SettingsError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    found = (file.relative_to(path) for file in path.rglob("*"))
    return sorted(path / file for file in found if not any(part.startswith((".", "~$")) for part in file.parts))


def tables_at(path: Path) -> list[Path]:
    tables = [file for file in files_at(path) if file == path or file.suffix.lower() in TABLE_SUFFIXES]
    if not tables:
        raise SettingsError(f"{path}: the folder holds no table ({', '.join(TABLE_SUFFIXES)})")
    return tables


def read_table(path: Path, options: TableOptions) -> Iterator[Footprints]:
    """Every row, in order, a block at a time. Raises InputError."""
    read = read_netcdf if container_of(path) in ("HDF5", "NetCDF-3") else read_csv
    try:
        yield from read(path, options)
    except TableError as error:
        raise InputError(path, str(error)) from error


def options_by_table(tables: Sequence[Path], options: TableOptions) -> dict[Path, TableOptions]:
    """A time format is meant for the tables that cannot be read without it. If there is none, it overrules them all."""
    unaided = replace(options, time_format="")
    in_need = {table for table in tables if options.time_format and len(tables) > 1 and _needs_format(table, unaided)}
    return {table: options if table in in_need or not in_need else unaided for table in tables}


def _needs_format(table: Path, unaided: TableOptions) -> bool:
    try:
        next(read_table(table, replace(unaided, on_bad_cell=lambda fault: None)), None)
    except InputError as error:
        return isinstance(error.__cause__, TimeFormatError)
    return False
