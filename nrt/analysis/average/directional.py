"""Directional models: how a scene's albedo changes with the height of the Sun.

Each surface has a ladder of curves from dark to bright. An albedo lies between two rungs, and keeps that place.
"""

import enum
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nrt.products.formats.fields import Array
from nrt.science.tables.cells import CsvTable
from nrt.science.tables.files import locate, origin, parse


class Surface(enum.IntEnum):
    OCEAN = 0
    COAST = 1
    LAND = 2
    DARK_DESERT = 3
    BRIGHT_DESERT = 4


FILE = "directional_models.csv"
SOLAR_ZENITHS = (0, 30, 45, 56, 65, 72, 78, 83, 87)
RUNGS = 12
TABLE = CsvTable(
    {("surface",): [(kind.name.lower(),) for kind in Surface], ("rung",): [(rung + 1,) for rung in range(RUNGS)]},
    {f"albedo_{zenith}": (0, 1) for zenith in SOLAR_ZENITHS},
)

_WATER, _DARK_DESERTS, _BRIGHT_DESERTS = 17, (7, 18), (15, 16, 19, 20)  # IGBP classes
_COSINES = np.cos(np.radians(SOLAR_ZENITHS))


@dataclass(frozen=True)
class DirectionalModels:
    albedos: Array  # surface × rung × solar zenith
    provenance: str = ""

    def curves(self, surface: Array, cosine: Array, albedo: Array) -> Array:
        """Observation × SOLAR_ZENITHS: the albedo of what had `albedo` under a Sun whose zenith has this cosine."""
        ladders = np.pad(self.albedos, [(0, 0), (1, 1), (0, 0)], constant_values=[(0, 0), (0, 1), (0, 0)])
        node, share = place_of_sun(cosine)
        seen = ladders[surface, :, node] * (1 - share[:, None]) + ladders[surface, :, node + 1] * share[:, None]
        rung, each = (seen[:, 1:-1] <= albedo[:, None]).sum(axis=1), np.arange(len(albedo))
        up = ((albedo - seen[each, rung]) / (seen[each, rung + 1] - seen[each, rung]))[:, None]
        return ladders[surface, rung] * (1 - up) + ladders[surface, rung + 1] * up


def place_of_sun(cosine: Array) -> tuple[NDArray[np.intp], Array]:
    """The last of SOLAR_ZENITHS that is higher in the sky, and the share of the way from it to the next."""
    place = np.interp(-cosine, -_COSINES, np.arange(len(_COSINES)))
    node = np.minimum(place.astype(np.intp), len(_COSINES) - 2)
    return node, (place - node).astype(np.float32)


def surfaces(classes: Array, shares: Array) -> NDArray[np.int8]:
    """From IGBP classes and their shares, ranked along the last axis. A coast is a third to two-thirds sea."""
    known = np.isfinite(classes) * np.nan_to_num(shares)
    known[..., 0] += ~known.any(axis=-1)  # without shares, the first class stands for the cell
    land = known * (np.isfinite(classes) & (classes != _WATER))
    land_share = land.sum(axis=-1) / known.sum(axis=-1)
    dark, bright = ((land * np.isin(classes, kinds)).sum(axis=-1) for kinds in (_DARK_DESERTS, _BRIGHT_DESERTS))
    leading = Surface.LAND + np.argmax([land.sum(axis=-1) - dark - bright, dark, bright], axis=0)
    return np.select([land_share < 1 / 3, land_share < 2 / 3], [Surface.OCEAN, Surface.COAST], leading).astype(np.int8)


def load_models(folder: Path | None) -> DirectionalModels:
    """The station's table if its folder has one, else the packaged. Raises SettingsError."""
    ((path, _),) = locate(folder, [FILE])
    content = path.read_bytes()
    return DirectionalModels(parse(path, content, _parse), origin(path, content))


def _parse(text: str) -> Array:
    albedos = TABLE.parse(text)
    for surface, rung, node in np.argwhere(np.diff(albedos, axis=1) < 0)[:1]:
        where = f"surface {Surface(surface).name.lower()}, albedo_{SOLAR_ZENITHS[node]}"
        raise ValueError(f"{where}: rung {rung + 2} is darker than rung {rung + 1}; they run from dark to bright")
    return albedos
