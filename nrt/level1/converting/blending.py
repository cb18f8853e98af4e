"""New pixels as weighted means of old ones, of which only the valid count."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.level1.layout import PIXEL_INVALID, Field
from nrt.level1.reading.dataset import Dataset, Encoding
from nrt.level1.reading.scans import Scans
from nrt.science.geometry.angles import Floats
from nrt.science.kernels import kernel

# Bits of a pixel's flag, from the handbook's Tables 12 and 13.
_NO_VALUE, _POOR_GEOLOCATION, _POOR_INTERPOLATION = 1 << 15, 1 << 8, 1 << 3
# Glint, coast, and the warnings of one bit. The others hold a code, or describe the pixel's centre.
_FROM_ANY_PART = 0b0110_1110_0011_1000


class Stencil(NamedTuple):
    """What each new pixel is made of, as (scan, pixel, part). A pixel's weights sum to 1, or are all 0."""

    # Flat indices of old pixels.
    parts: NDArray[np.uint32]
    weights: NDArray[np.float32]
    # A pixel has a value where its valid parts weigh more than this.
    least_weight: float

    def blend(self, values: Floats) -> Floats:
        """NaN is absent."""
        blended = np.empty(self.parts.shape[:2], np.float32)
        _blend(values.astype(np.float32, copy=False).ravel(), *self._flat(), self.least_weight, blended.ravel())
        return blended

    def blend_channel(self, scans: Scans, key: str, values: Floats) -> dict[str, Dataset]:
        """A channel and its flags, which are those of the heaviest valid part with the warnings of the others."""
        field = scans.instrument.layout[key]
        blended, stored = self.blend(values), scans.datasets.get(field.flags)
        old = np.zeros(values.size, np.uint16) if stored is None else stored.values.ravel()
        flags = np.empty(blended.shape, np.uint16)
        _blend_flags(values.ravel(), old, *self._flat(), blended.ravel(), flags.ravel())
        return {
            key: encoded(blended, field, scans.datasets[key].encoding),
            field.flags: Dataset(scans.instrument.layout[field.flags].name, flags, {}),
        }

    def _flat(self) -> tuple[NDArray[np.uint32], NDArray[np.float32]]:
        return self.parts.reshape(-1, self.parts.shape[2]), self.weights.reshape(-1, self.parts.shape[2])


def encoded(values: Floats, field: Field, encoding: Encoding | None = None) -> Dataset:
    """Under the field's name, and in its usual encoding if no other is given."""
    chosen = encoding or Encoding.of_field(field)
    declared = Encoding(chosen.dtype, chosen.scale, chosen.offset, chosen.blank)
    return Dataset(field.name, declared.encode(values), declared.declared_in({"units": field.units}))


def channels_of(scans: Scans) -> dict[str, Field]:
    return {key: field for key, field in scans.instrument.layout.items() if field.flags and key in scans.datasets}


def flagged_everywhere(scans: Scans) -> NDArray[np.bool_]:
    """The pixels that no channel vouches for, so that their positions are in doubt too."""
    return np.logical_and.reduce([flags & PIXEL_INVALID != 0 for flags in _pixel_flags(scans)])


def poorly_located(scans: Scans) -> NDArray[np.bool_]:
    return np.logical_or.reduce([flags & _POOR_GEOLOCATION != 0 for flags in _pixel_flags(scans)])


def _pixel_flags(scans: Scans) -> list[NDArray[np.uint16]]:
    keys = [field.flags for field in scans.instrument.layout.values() if field.flags in scans.datasets]
    return [scans.datasets[key].values for key in keys] or [
        np.zeros_like(scans.datasets["longitude"].values, np.uint16)
    ]


@kernel
def _blend(values: Floats, parts: NDArray[np.uint32], weights: Floats, least_weight: float, blended: Floats) -> None:
    for pixel in range(blended.size):
        total = valid_weight = 0.0
        for part in range(parts.shape[1]):
            value, weight = np.float64(values[parts[pixel, part]]), weights[pixel, part]
            if not np.isnan(value):
                total += weight * value
                valid_weight += weight
        blended[pixel] = total / valid_weight if valid_weight > least_weight else np.nan


@kernel
def _blend_flags(
    values: Floats,
    flags: NDArray[np.uint16],
    parts: NDArray[np.uint32],
    weights: Floats,
    blended: Floats,
    blended_flags: NDArray[np.uint16],
) -> None:
    for pixel in range(blended.size):
        greatest, heaviest, warnings = np.float32(0), 0, 0
        for part in range(parts.shape[1]):
            at, weight = parts[pixel, part], weights[pixel, part]
            if weight > 0 and np.isnan(values[at]):
                warnings |= _POOR_INTERPOLATION
            elif weight > 0:
                warnings |= flags[at] & _FROM_ANY_PART
                if weight > greatest:
                    greatest, heaviest = weight, flags[at]
        blended_flags[pixel] = _NO_VALUE if np.isnan(blended[pixel]) else heaviest | warnings
