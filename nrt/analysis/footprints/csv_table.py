"""Reads footprints from delimited text or a workbook."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from nrt.analysis.footprints import times
from nrt.analysis.footprints.columns import TableOptions, choose_columns, to_footprints, units_in, without_fill
from nrt.analysis.footprints.records import Column, Footprints
from nrt.products.readers.contents import bare
from nrt.science.tables.rows import Header, Row, holds_units, is_blank, number, read_rows
from nrt.science.tables.sheets import read_sheet

_ROWS_AT_ONCE = 20_000
_CLOCK_ONLY = re.compile(r"\d\d?:\d\d")
_DEGREES = re.compile(r"[(\[]?(deg|°)", re.IGNORECASE)


def read_csv(path: Path, options: TableOptions) -> Iterator[Footprints]:
    with path.open("rb") as file:
        choose = partial(choose_columns, options=options)
        header, rows = read_sheet(file, partial(read_rows, choose=choose, ragged=True))
        units = {role: units_in(header.names[index], header.names) for role, index in header.columns.items()}
        first = list(itertools.islice(rows, 1))
        if first and _is_units_row(first[0][1], header):
            stated = [cell.strip("()[] ") for cell in first.pop()[1]]
            units |= {role: stated[index] for role, index in header.columns.items() if not is_blank(stated[index])}
        rows, clock = itertools.chain(first, rows), times.Clock(options, units["time"])
        while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            yield _footprints(block, header, units, clock, options)


def _is_units_row(cells: Sequence[str], header: Header) -> bool:
    in_degrees = _DEGREES.match(cells[header.columns["longitude"]]) is not None
    return in_degrees or holds_units(cells[index] for index in header.columns.values())


def _footprints(
    block: Sequence[Row], header: Header, units: Mapping[str, str], clock: times.Clock, options: TableOptions
) -> Footprints:
    by_column = list(zip(*(row for _, row in block), strict=True))
    cells = {role: by_column[index] for role, index in header.columns.items()}
    names = {role: header.names[index] for role, index in header.columns.items()}
    decimal = _decimal_mark(cells, header.delimiter)

    def numbers(role: str) -> Column:
        if decimal == ".":
            # Most columns hold plain numbers alone, which are read three times as fast this way.
            with suppress(ValueError):
                return without_fill(np.fromiter(map(float, cells[role]), np.float64, len(block)), options)
        try:
            values = np.fromiter(map(number, cells[role], itertools.repeat(decimal)), np.float64, len(block))
        except ValueError:
            readable = [_is_number(cell, decimal) for cell in cells[role]]
            at = readable.index(False)
            options.on_bad_cell(f"line {block[at][0]}: {names[role]} is {cells[role][at][:40]!r}, not a number")
            values = np.array([number(cell * good, decimal) for cell, good in zip(cells[role], readable, strict=True)])
        return without_fill(values, options)

    stamps = ["" if is_blank(cell) or cell.startswith("-999") else cell for cell in cells["time"]]
    sample = next(filter(None, stamps), "")
    if _is_number(sample, decimal) and not clock.fits_pattern(sample):
        seconds = clock.from_numbers(numbers("time"))
    else:
        dates = [column for name, column in zip(header.names, by_column, strict=True) if bare(name) == "date"]
        if dates and _CLOCK_ONLY.match(sample):
            stamps = [stamp and f"{date} {stamp}" for date, stamp in zip(dates[0], stamps, strict=True)]
        seconds = clock.from_text(stamps)
    columns = {role: seconds if role == "time" else numbers(role) for role in cells}
    return to_footprints(columns, names, units, options)


def _decimal_mark(cells: Mapping[str, Sequence[str]], delimiter: str) -> str:
    """The commoner mark in columns that never reach a thousand: the positions, or if those are whole, the others."""
    for roles in (("latitude", "colatitude", "longitude"), cells.keys() - {"time", "SW"}):
        text = "".join(itertools.chain.from_iterable(cells.get(role, ()) for role in roles))
        if (commas := text.count(",")) != (points := text.count(".")):
            return "," if commas > points else "."
    return "," if delimiter == ";" else "."


def _is_number(cell: str, decimal: str) -> bool:
    try:
        number(cell, decimal)
    except ValueError:
        return False
    return True
