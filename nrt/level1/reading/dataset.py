"""A dataset's stored values, and the way between them and physical ones."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nrt.level1.layout import Field
from nrt.level1.spelling import Attributes, attribute_text, signature

_ENCODING_ATTRIBUTES = {signature(name) for name in ("scale_factor", "add_offset", "_FillValue")}


@dataclass(frozen=True)
class Encoding:
    dtype: np.dtype[Any]
    scale: float = 1.0
    offset: float = 0.0
    fill: float | None = None

    @classmethod
    def of_field(cls, field: Field) -> Self:
        return cls(np.dtype(field.dtype), field.scale, field.offset, field.fill)

    @property
    def blank(self) -> float:
        """What to store where there is no value."""
        if self.dtype.kind == "f":
            return math.nan if self.fill is None else self.fill
        limits = np.iinfo(self.dtype)
        return self.fill if self.fill is not None and limits.min <= self.fill <= limits.max else limits.max

    def decode(self, stored: NDArray[Any]) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            values = stored.astype(np.float64) * self.scale + self.offset
            absent = ~np.isfinite(values)
            if self.fill is not None:
                absent |= stored == (self.dtype.type(self.fill) if self.dtype.kind == "f" else self.fill)
        if self.dtype == np.uint16:
            # Real files declare 65335 for some datasets, and fill them with 65535.
            absent |= stored == 65535
        return np.where(absent, np.nan, values)

    def decode_single(self, stored: NDArray[Any]) -> NDArray[np.float32]:
        """Rounded once, from double precision, so that every scale gives the same result."""
        if self.dtype.kind in "iu" and self.dtype.itemsize == 2:
            return _lookup_table(self).take(stored.view(np.uint16), mode="clip")
        with np.errstate(over="ignore"):
            return self.decode(stored).astype(np.float32)

    def encode(self, values: NDArray[Any]) -> NDArray[Any]:
        stored = values - float(self.offset)
        stored /= self.scale
        if self.dtype.kind != "f":
            limits = np.iinfo(self.dtype)
            np.rint(stored, out=stored).clip(limits.min, limits.max, out=stored)
        with np.errstate(all="ignore"):
            stored[np.isnan(values)] = self.blank
            return stored.astype(self.dtype, copy=False)

    def encode_exactly(self, values: NDArray[np.float64]) -> NDArray[Any] | None:
        """The stored values, or None if this encoding would lose something."""
        stored = self.encode(values)
        # Enough for values that have been through a float32.
        same = np.allclose(self.decode(stored), values, rtol=1.2e-7, atol=1e-9, equal_nan=True)
        return stored if same else None

    def declared_in(self, attributes: Attributes) -> Attributes:
        fill = {} if self.fill is None else {"_FillValue": f"{self.fill:.10g}"}
        scale = {"scale_factor": repr(float(self.scale)), "add_offset": repr(float(self.offset))}
        return without_encoding(attributes) | fill | scale


def without_encoding(attributes: Attributes) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if signature(name) not in _ENCODING_ATTRIBUTES}


@lru_cache(maxsize=32)
def _lookup_table(encoding: Encoding) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        return encoding.decode(np.arange(65536, dtype=np.uint16).view(encoding.dtype)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Values are in this machine's byte order, and text is of fixed length."""

    name: str
    values: NDArray[Any]
    attributes: Attributes
    # Which axis counts scans in the file. Once scans are told apart, `values` has that axis first.
    scan_axis: int = 0
    # Where the values start in the file, if they lie there in one uncompressed piece.
    file_offset: int | None = None

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @cached_property
    def encoding(self) -> Encoding:
        """Raises ValueError if the file's scale or offset is unusable."""
        scale, offset = self._number("scale_factor", 1.0), self._number("add_offset", 0.0)
        if scale == 0:
            raise ValueError(f"the scale_factor of {self.name} is 0")
        return Encoding(self.values.dtype, scale, offset, _float_or_none(attribute_text(self.attributes, "_FillValue")))

    def decoded(self) -> NDArray[np.float64]:
        return self.encoding.decode(self.values)

    def with_values(self, values: NDArray[Any]) -> Self:
        return replace(self, values=values)

    def _number(self, name: str, default: float) -> float:
        text = attribute_text(self.attributes, name)
        number = default if text is None else _float_or_none(text)
        if number is None:
            raise ValueError(f"the {name} of {self.name} is {text!r:.40}, not a number")
        return number


def _float_or_none(text: str | None) -> float | None:
    try:
        number = float((text or "").strip("[] "))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
