"""Finds what ScaRaB's channels cannot have measured, although no flag says so."""

from collections.abc import Iterator, Mapping

import numpy as np

from nrt.science.flux.records import LAST_DAYLIGHT, LAST_TWILIGHT
from nrt.science.geometry.angles import Floats

CHANNELS = ("visible", "solar", "total", "infrared")
# W m⁻² sr⁻¹: visible light that is more than noise, sure sunlight, and a change that a channel's twin must notice.
_FAINTEST, _SUNLIT, _CHANGING = 1.0, 10.0, 3.0
# Ten minutes, or 4,000 km.
_SCANS_TO_STICK = 100

Mask = np.typing.NDArray[np.bool_]


def screened(
    measured: Mapping[str, Floats], solar_zenith: Floats, a_prime: float
) -> tuple[dict[str, Floats], list[str]]:
    """The (scan, pixel) channels with NaN for such pixels, and the warnings."""
    channels, warnings = dict(measured), []
    still = {key: _still_scans(values) for key, values in measured.items()}
    for key, wrong, symptom in (*_dead(measured, solar_zenith), *_stuck(measured, still, a_prime)):
        if count := np.count_nonzero(gone := wrong & ~np.isnan(channels[key])):
            channels[key] = np.where(gone, np.nan, channels[key])
            warnings.append(f"the {key} channel {symptom} in {count:,} pixels, so what needs it is fill there")
    # Two channels that agree are believed, but told of.
    if count := np.count_nonzero(still["solar"] & still["total"]):
        warnings.append(f"the solar and the total channel both stand still for {count:,} scans, and may be stuck")
    if count := np.count_nonzero((channels["solar"] > _SUNLIT) & (solar_zenith > LAST_TWILIGHT)):
        warnings.append(f"{count:,} pixels are sunlit at night, so the file's times or positions may be wrong")
    return channels, warnings


def _dead(channels: Mapping[str, Floats], solar_zenith: Floats) -> Iterator[tuple[str, Mask, str]]:
    """The Earth always glows, and shines by day only."""
    day, night = solar_zenith <= LAST_DAYLIGHT, solar_zenith > LAST_TWILIGHT
    for key, values in channels.items():
        dark, shortwave = values <= 0, key in ("visible", "solar")
        # Twilight may read zero, but not in a channel that fails by day.
        if (dark & day if shortwave else dark).any():
            yield key, dark & ~night if shortwave else dark, "reads zero"
    if (glowing := night & (channels["solar"] > _SUNLIT) & (channels["visible"] < _FAINTEST)).any():
        yield "solar", glowing, "alone sees light at night"


def _stuck(
    channels: Mapping[str, Floats], still: Mapping[str, Mask], a_prime: float
) -> Iterator[tuple[str, Mask, str]]:
    """Each channel moves with a twin that sees the same clouds."""
    for key, scans in still.items():
        if (scans := scans & ~(still["solar"] & still["total"])).any():
            visible, solar, total, infrared = (channels[name][scans] for name in CHANNELS)
            twin = {"visible": solar, "solar": visible, "total": infrared, "infrared": total - a_prime * solar}[key]
            if np.fmax.reduce(twin, axis=None) - np.fmin.reduce(twin, axis=None) > _CHANGING:
                yield key, scans[:, None], "is stuck"


def _still_scans(values: Floats) -> Mask:
    """Those of any long run in which every pixel has one value above zero. An absent scan does not end a run."""
    highest, still = np.fmax.reduce(values, axis=1), np.zeros(len(values), bool)
    seen = np.flatnonzero(~np.isnan(highest))
    level = np.where(highest == np.fmin.reduce(values, axis=1), highest, 0)[seen]
    run = np.cumsum(np.diff(level, prepend=0) != 0)
    still[seen] = (level > 0) & (np.bincount(run)[run] >= _SCANS_TO_STICK)
    return still
