"""What a file's channels and flags show that its user should be told."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nrt.level1.layout import PIXEL_FAULTS, PIXEL_INVALID
from nrt.level1.reading.scans import Scans

# W m-2 sr-1, which a shortwave channel may read all night.
_DARK = 1


def channel_warnings(scans: Scans) -> Iterator[str]:
    if not scans.valid.any():
        return
    layout, first = scans.instrument.layout, np.flatnonzero(scans.valid)[:1]
    channels = {key: field for key, field in layout.items() if key in scans.datasets and field.flags in scans.datasets}
    # Only a channel whose first scan shows no two values is looked at whole.
    suspects = {key: scans.field(key) for key in channels if not _spread(scans.field(key, first)) > 0}
    for key, field in channels.items():
        name, flags = scans.datasets[key].name, scans.datasets[field.flags].values
        spread = _spread(suspects[key]) if key in suspects else np.inf
        if np.isnan(spread):
            yield f"{name} has no valid pixel"
        elif spread == 0 and len(suspects) < len(channels):
            value = np.nanmax(suspects[key])
            if field.role != "shortwave" or value > _DARK:
                yield f"{name} reads {value:g} in every pixel, and its flags do not say that it is stuck"
        if np.bitwise_or.reduce(flags, axis=None) & PIXEL_FAULTS:
            flags = flags[scans.valid]
            if count := np.count_nonzero((flags & PIXEL_FAULTS != 0) & (flags & PIXEL_INVALID == 0)):
                yield f"{count} pixels of {name} are used although their flags show a fault, since bit 15 is not set"


def _spread(values: NDArray[np.float32]) -> float:
    return float(np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None))
