"""What a file's channels and flags show that its user should be told."""

from collections.abc import Iterator

import numpy as np

from nrt.level1.layout import PIXEL_FAULTS, PIXEL_INVALID
from nrt.level1.reading.scans import Scans


def channel_warnings(scans: Scans) -> Iterator[str]:
    if not scans.valid.any():
        return
    first = np.flatnonzero(scans.valid)[:1]
    for key, field in scans.instrument.layout.items():
        if key not in scans.datasets or field.flags not in scans.datasets:
            continue
        name, flags = scans.datasets[key].name, scans.datasets[field.flags].values
        if np.isnan(scans.field(key, first)).all() and np.isnan(scans.field(key)).all():
            yield f"{name} has no valid pixel"
        elif np.bitwise_or.reduce(flags, axis=None) & PIXEL_FAULTS:
            flags = flags[scans.valid]
            if count := np.count_nonzero((flags & PIXEL_FAULTS != 0) & (flags & PIXEL_INVALID == 0)):
                yield f"{count} pixels of {name} are used although their flags show a fault, since bit 15 is not set"
