"""Tables of numbers as CSV: some columns say which cell a row is, and the rest hold its values."""

import csv
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Key = tuple[str | float, ...]
_FORMAT = re.compile(r"#\s*format\s*:\s*([^\s,;]+)", re.IGNORECASE)


@dataclass(frozen=True)
class CsvTable:
    axes: Mapping[tuple[str, ...], Sequence[_Key]]  # an axis's columns, and what they hold at each of its places
    values: Mapping[str, tuple[float, float]]  # each value column, and the open range that it must lie in

    def parse(self, text: str) -> NDArray[np.float64]:
        """The values, by each axis and then by column. Raises ValueError with what is wrong, and where."""
        places = {key: at for at, key in enumerate(self._keys())}
        table = np.full((len(places), len(self.values)), np.nan)
        for line, row in _rows(text, [*self._key_columns(), *self.values]):
            key = tuple(_key_part(row[column]) for column in self._key_columns())
            if key not in places or not np.isnan(table[places[key], 0]):
                raise ValueError(
                    f"line {line}: {self._label(key)} is {'repeated' if key in places else 'not expected'}"
                )
            table[places[key]] = [self._number(row[column], column, line) for column in self.values]
        if absent := [key for key, at in places.items() if np.isnan(table[at, 0])]:
            raise ValueError(f"it has no row for {self._label(absent[0])}")
        return table.reshape(*map(len, self.axes.values()), -1)

    def format(self, table: NDArray[np.float64], source: str, digits: int = 4) -> str:
        rows = (
            ",".join([*map(_text, key), *(f"{value:.{digits}g}" for value in values)])
            for key, values in zip(self._keys(), table.reshape(-1, len(self.values)), strict=True)
        )
        return "\n".join(
            ["# format: 1", f"# source: {source}", ",".join([*self._key_columns(), *self.values]), *rows, ""]
        )

    def _key_columns(self) -> list[str]:
        return list(itertools.chain(*self.axes))

    def _keys(self) -> list[_Key]:
        return [tuple(map(_key_part, itertools.chain(*parts))) for parts in itertools.product(*self.axes.values())]

    def _label(self, key: _Key) -> str:
        return ", ".join(f"{column} {_text(part)[:20]}" for column, part in zip(self._key_columns(), key, strict=True))

    def _number(self, text: str, column: str, line: int) -> float:
        low, high = self.values[column]
        try:
            if low < (value := float(text)) < high:
                return value
        except ValueError:
            pass
        raise ValueError(f"line {line}: {column} is {text[:20]!r}, not a number between {low:g} and {high:g}")


def _key_part(part: str | float) -> str | float:
    try:
        return round(float(part), 2)
    except ValueError:
        return str(part).strip().lower()


def _text(part: str | float) -> str:
    return part if isinstance(part, str) else f"{part:g}"


def _rows(text: str, columns: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    header: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        if (stated := _FORMAT.match(line)) and stated[1] != "1":
            raise ValueError(f"it is in format {stated[1][:20]}, and this version reads format 1")
        if not line.strip(", \t") or line.lstrip('" \t').startswith("#"):
            continue
        try:
            cells = next(csv.reader([line], skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from error
        if not header:
            header = [cell.strip().lower() for cell in cells]
            if absent := [column for column in columns if column not in header]:
                raise ValueError(f"line {number}: the header, split at commas, has no column {absent[0]}")
        elif len(cells) != len(header):
            raise ValueError(f"line {number} has {len(cells)} cells, and the header has {len(header)}")
        else:
            yield number, dict(zip(header, cells, strict=True))
