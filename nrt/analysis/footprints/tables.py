"""Reads a table of footprints, whatever its form."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from nrt.analysis.footprints.columns import TableOptions
from nrt.analysis.footprints.csv_table import read_csv
from nrt.analysis.footprints.netcdf_table import read_netcdf
from nrt.analysis.footprints.records import Footprints
from nrt.analysis.footprints.times import TimeFormatError
from nrt.errors import InputError, SettingsError
from nrt.files import is_passed_over
from nrt.packed import is_packed, unpack
from nrt.products.readers.signature import container_of
from nrt.science.tables.rows import TableError
from nrt.science.tables.sheets import WORKBOOK_SUFFIXES, is_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".nc", ".nc4", *WORKBOOK_SUFFIXES)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zip)$", re.IGNORECASE)


def files_at(path: Path) -> list[Path]:
    """The file itself, or all that a folder holds at any depth, less what is never input."""
    if not path.exists():
        raise SettingsError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.rglob("*") if _is_input(file.relative_to(path)))


def tables_among(files: Sequence[Path]) -> list[Path]:
    """A compressed copy beside its table would count each footprint twice."""
    plain = {file.with_name(_COMPRESSED.sub("", file.name)): file for file in sorted(files, reverse=True)}
    return sorted(file for name, file in plain.items() if name.suffix.lower() in TABLE_SUFFIXES)


def tables_at(path: Path) -> list[Path]:
    if not (tables := tables_among(files_at(path)) if path.is_dir() else files_at(path)):
        raise SettingsError(f"{path}: the folder holds no table ({', '.join(TABLE_SUFFIXES)})")
    return tables


def read_table(path: Path, options: TableOptions) -> Iterator[Footprints]:
    """Every row, in order, a block at a time. Raises InputError."""
    container_of(path)
    with tempfile.TemporaryDirectory(prefix="nrt-") as folder:
        try:
            plain = _unpacked(path, Path(folder)) if is_packed(path) and not is_workbook(path) else path
            yield from (read_netcdf if container_of(plain) in ("HDF5", "NetCDF-3") else read_csv)(plain, options)
        except (TableError, InputError) as error:
            raise InputError(path, getattr(error, "cause", str(error))) from error


def _is_input(relative: Path) -> bool:
    """A spreadsheet locks a file with a namesake that starts with ~$."""
    return not any(is_passed_over(part) or part.startswith("~$") for part in relative.parts)


def _unpacked(path: Path, folder: Path) -> Path:
    members = unpack(path, folder, lambda name: _is_input(Path(name)) and bool(tables_among([Path(name)])))
    if len(members) != 1:
        raise TableError(f"it holds {len(members)} tables as text or NetCDF, and not one: unpack it")
    if not members[0].path:
        raise TableError(members[0].fault)
    return members[0].path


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
