"""ScaRaB's four channels as the retrieval may trust them, and A′, which takes the sunlight out of the total one."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nrt.chain.scarab.screening import CHANNELS, Mask, screened
from nrt.level1.swath import Swath
from nrt.science.geometry.angles import Floats

# Level 1's name for it is unconfirmed.
_A_PRIME_NAMES = ("A_coefficient", "A_prime", "A_prime_coefficient")
_A_PRIME_RANGE = (0.5, 1.5)
# Radiances are stored to 0.02 W m⁻² sr⁻¹, so these tell A′ to 0.0002 at worst.
_DIMMEST_PIXEL, _FEWEST_PIXELS = 10.0, 25
_ENOUGH_PIXELS = 4000
# A longwave radiance this far from the synthetic one, in W m⁻² sr⁻¹, was not made with the same A′.
_MISFIT = 0.2


class Radiances(NamedTuple):
    # NaN where absent.
    channels: dict[str, Floats]
    a_prime: float
    warnings: tuple[str, ...]


def radiances_of(swath: Swath, solar_zenith: Floats, default_a_prime: float) -> Radiances:
    channels, warnings = screened({key: swath.field(key) for key in CHANNELS}, solar_zenith, default_a_prime)
    a_prime, doubts = _a_prime(swath, channels, default_a_prime)
    return Radiances(channels=channels, a_prime=a_prime, warnings=(*warnings, *doubts))


def _a_prime(swath: Swath, channels: Mapping[str, Floats], default: float) -> tuple[float, list[str]]:
    """The file's attribute, else what its synthetic longwave channel implies, else the default; and any doubts."""
    solar, removed = _sunlight_removed(swath, channels)
    text, doubts = next(filter(None, (swath.attribute(name, "") for name in _A_PRIME_NAMES)), ""), []
    stated, implied = _number(text), _slope(solar, removed)
    a_prime = next((value for value in (stated, implied) if _plausible(value)), default)
    if text and not _plausible(stated):
        doubts.append(f"the file's A′ is {text!a:.40}, not a number near 1; using {a_prime}")
    if solar.size and (share := 1 - _fits(solar, removed, a_prime).mean()) > 0.05:
        doubts.append(f"A′ is taken as {a_prime}, which {share:.0%} of the synthetic longwave channel contradicts")
    return a_prime, doubts


def _sunlight_removed(swath: Swath, channels: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Sunlit pixels' solar radiance, and what Level 1 took from their total one: A′ times as much."""
    if not swath.has("longwave"):
        return np.empty(0), np.empty(0)
    solar, removed = channels["solar"].ravel(), (channels["total"] - swath.field("longwave")).ravel()
    sunlit = np.flatnonzero((solar >= _DIMMEST_PIXEL) & np.isfinite(removed))
    sample = sunlit[:: sunlit.size // _ENOUGH_PIXELS + 1]
    return solar[sample].astype(np.float64), removed[sample].astype(np.float64)


def _slope(solar: Floats, removed: Floats) -> float:
    """By least squares over the pixels that agree with the median, if most do, to the digits that products state."""
    if solar.size < _FEWEST_PIXELS:
        return math.nan
    fits = _fits(solar, removed, np.sort(removed / solar)[solar.size // 2])
    if fits.mean() < 0.5:
        return math.nan
    return round(float(solar[fits] @ removed[fits] / (solar[fits] @ solar[fits])), 4)


def _fits(solar: Floats, removed: Floats, a_prime: float) -> Mask:
    return np.abs(removed - a_prime * solar) < _MISFIT


def _plausible(a_prime: float) -> bool:
    return _A_PRIME_RANGE[0] <= a_prime <= _A_PRIME_RANGE[1]


def _number(text: str) -> float:
    try:
        return float(text.strip("[] "))
    except ValueError:
        return math.nan
