"""Reads footprints from delimited text, as programs, spreadsheets and people write it.

Not pandas or polars: they must be told the encoding, header, delimiter and decimal mark, which is most of this code.
"""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrt.analysis.footprints import times
from nrt.analysis.footprints.columns import (
    TableError,
    TableOptions,
    choose_columns,
    to_footprints,
    units_in,
    without_fill,
)
from nrt.analysis.footprints.records import Column, Footprints
from nrt.products.readers.contents import bare

_DELIMITERS = ",;\t| "
# Titles and comments may stand above the header.
_HEADER_WITHIN = 200
_LONGEST_LINE = 100_000
_ROWS_AT_ONCE = 50_000
_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "—", "missing"))
_GROUPED = {".": re.compile(r"[+-]?\d{1,3}(,\d{3})+(\.\d*)?"), ",": re.compile(r"[+-]?\d{1,3}(\.\d{3})+(,\d*)?")}
# Spaces and apostrophes group digits; a spreadsheet may print a true minus sign, and Fortran a D for the exponent.
_NUMBER_MARKS = str.maketrans("−dD", "-ee", " \u00a0\u202f'’")
_CLOCK_ONLY = re.compile(r"\d\d?:\d\d")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    names: list[str]
    columns: dict[str, int]


def read_csv(path: Path, options: TableOptions) -> Iterator[Footprints]:
    # Only headings can hold more than ASCII, so a legacy code page need not be guessed.
    with path.open(encoding=_encoding(path), errors="replace") as file:
        lines = map(_checked, iter(lambda: file.readline(_LONGEST_LINE), ""))
        top = list(itertools.islice(lines, _HEADER_WITHIN))
        header = _find_header(top, options)
        rows = _rows(itertools.chain(top[header.line :], lines), header)
        units = units_in(header.names[header.columns["time"]])
        first = list(itertools.islice(rows, 1))
        if first and _holds_units(first[0][1], header):
            units = first.pop()[1][header.columns["time"]].strip("()[] ")
        time_format = options.time_format or (units if times.describes_count(units) else "")
        rows = itertools.chain(first, rows)
        while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            yield _footprints(block, header, time_format, options)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    return "utf-16-le" if start[1::2] == b"\0\0" else "utf-16-be" if start[::2] == b"\0\0" else "utf-8-sig"


def _checked(line: str) -> str:
    if "\0" in line or len(line) >= _LONGEST_LINE:
        raise TableError("it is not L2-FLUX (HDF4), NetCDF or a text table; unpack it if it is compressed")
    return line


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    # Old DOS programs end a file with Ctrl-Z, and joined files keep their byte-order marks.
    lines = (line.strip("\x1a\ufeff") for line in lines)
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_header(top: Sequence[str], options: TableOptions) -> _Header:
    """The last line that names the columns, among the comments and titles that come before the data."""
    header, widest, fault = None, 0, TableError("it has no header line that names its columns")
    for number, line in enumerate(top, 1):
        if header and not top[header.line - 1].lstrip().startswith("#"):
            break
        for delimiter in _DELIMITERS:
            names = [name.strip().strip("'") for name in next(_split([line.lstrip("# ")], delimiter), [])]
            try:
                header = _Header(number, delimiter, names, choose_columns(names, options))
                break
            except TableError as error:
                words = sum(name[:1].isalpha() for name in names)
                if delimiter != " " and words > max(widest, 1):
                    widest, fault = words, error
    if header is None:
        raise fault
    return header


def _rows(lines: Iterable[str], header: _Header) -> Iterator[Row]:
    width, number = len(header.names), header.line
    try:
        for number, cells in enumerate(_split(lines, header.delimiter), header.line + 1):
            cells = [cell.strip() for cell in cells]
            if not any(cells) or cells[0].startswith("#") or cells == header.names:
                continue
            # Trailing empty cells may be left out, except where blanks alone keep the columns apart.
            if any(cells[width:]) or (header.delimiter == " " and len(cells) < width):
                raise TableError(f"line {number} has {len(cells)} cells, but the header has {width}")
            yield number, cells + [""] * (width - len(cells))
    except csv.Error as error:
        raise TableError(f"after line {number}: {error}; is a quotation mark left open?") from None


def _holds_units(cells: Sequence[str], header: _Header) -> bool:
    return re.match(r"[(\[]?(deg|°)", cells[header.columns["longitude"]], re.IGNORECASE) is not None


def _footprints(block: Sequence[Row], header: _Header, time_format: str, options: TableOptions) -> Footprints:
    cells = {role: [row[index] for _, row in block] for role, index in header.columns.items()}
    # No angle reaches a thousand, so a mark in one is the table's decimal mark.
    angles = "".join(cells["longitude"] + (cells.get("latitude") or cells["colatitude"]))
    decimal = "," if "," in angles or ("." not in angles and header.delimiter == ";") else "."

    def numbers(role: str) -> Column:
        return without_fill(_numbers(cells[role], decimal, block, header.names[header.columns[role]]), options)

    stamps = ["" if _is_blank(cell) else cell for cell in cells["time"]]
    sample = next(filter(None, stamps), "")
    if "%" not in time_format and _is_number(sample, decimal):
        seconds = times.from_numbers(numbers("time"), time_format)
    else:
        dates = [index for index, name in enumerate(header.names) if bare(name) == "date"]
        if dates and _CLOCK_ONLY.match(sample):
            stamps = [stamp and f"{row[dates[0]]} {stamp}" for stamp, (_, row) in zip(stamps, block, strict=True)]
        seconds = times.from_text(stamps, time_format if "%" in time_format else "")
    return to_footprints({role: numbers(role) for role in cells if role != "time"} | {"time": seconds})


def _numbers(cells: Sequence[str], decimal: str, block: Sequence[Row], heading: str) -> Column:
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = _number(cell, decimal)
        except ValueError:
            raise TableError(f"line {block[index][0]}: {heading} is {cell[:40]!r}, which is not a number") from None
    return values


def _number(cell: str, decimal: str) -> float:
    if decimal == ".":
        try:
            return float(cell)
        except ValueError:
            pass
    if cell.lower() in _BLANKS:
        return np.nan
    plain = cell.translate(_NUMBER_MARKS)
    if _GROUPED[decimal].fullmatch(plain):
        plain = plain.replace("," if decimal == "." else ".", "")
    return float(plain.replace(",", "."))


def _is_number(cell: str, decimal: str) -> bool:
    try:
        _number(cell, decimal)
    except ValueError:
        return False
    return True


def _is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS or cell.startswith("-999")
