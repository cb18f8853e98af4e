"""One row of a format's table, and how physical values become stored ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrt.text import printable

Array = NDArray[Any]
# A number is written in its numpy type.
Attributes = Mapping[str, str | np.generic | Array]

GEOLOCATION_GROUP = "Geolocation_Fields"
DATA_GROUP = "Data_Fields"


def attribute_text(text: str) -> str:
    """Never empty, which HDF4 refuses, and with control characters spelled out."""
    return (text or "NONE") if text.isprintable() else printable(text)


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    dtype: str
    dimensions: tuple[str, ...]
    units: str
    description: str
    # The input is absent or flagged.
    fill: float
    # The input is good, but there is nothing to retrieve.
    missing: float
    # In stored units.
    valid_range: tuple[float, float] | None = None
    scale: float = 1.0
    # The retrieval gave an impossible value.
    failed: float | None = None
    group: str = DATA_GROUP
    extra: Attributes = field(default_factory=dict)

    def pack(self, physical: Array) -> Array:
        """Scale and round. NaN becomes the fill; what the type cannot hold becomes missing, and never wraps."""
        kind = np.dtype(self.dtype)
        stored = physical / np.asarray(self.scale, np.result_type(physical, np.float32))
        if kind.kind == "f":
            lowest, highest = float(np.finfo(kind).min), float(np.finfo(kind).max)
        else:
            np.rint(stored, out=stored)
            lowest, highest = np.iinfo(kind).min, np.iinfo(kind).max
            lowest += (self.fill, self.missing).count(lowest)
            highest -= sum(special >= highest - 1 for special in (self.fill, self.missing))
        if stored.size and not (lowest <= stored.min() and stored.max() <= highest):
            np.copyto(stored, self.missing, where=(stored < lowest) | (stored > highest))
            np.copyto(stored, self.fill, where=np.isnan(stored))
        return stored.astype(kind, copy=False)

    def holds_value(self, stored: Array) -> NDArray[np.bool_]:
        usable = (stored != self.fill) & (stored != self.missing)
        return usable if self.failed is None else usable & (stored != self.failed)

    def unpack(self, stored: Array) -> NDArray[np.float32]:
        """Physical values, with NaN for every special one."""
        physical = stored * np.float32(self.scale)
        np.copyto(physical, np.nan, where=~self.holds_value(stored))
        return physical
