"""Weight the simulated scenes so that their mean anisotropy comes nearer to what ERBE's tables observed.

No radiance is changed, so every scene stays physical. Only how common each kind is moves: within an ERBE scene the
weights are exp(tilt · traits), and the tilt balances the misfit against staying near our assumed population.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from nrt.science.flux import sel
from nrt.science.flux.records import Floats
from nrt.science.flux.tables import CSV_TABLES
from nrt.science.tables.files import PACKAGED
from training.flux.observations import erbe_scenes
from training.flux.sbdart import Array
from training.flux.scenes import ERBE_VIEW_BINS, Scenes

SUN_BINS = 7  # up to 72.5°; beyond, the tables rest on few observations
# The rms misfit that is worth shifting a trait by one standard deviation.
_SW_TOLERANCE, _LW_TOLERANCE = 0.025, 0.005
_TROPICS = slice(4, 6)  # colatitudes 72° to 108°
_TRUST = 0.5  # the rest of the weight stays even, so that no kind of scene goes unlearnt
_FEWEST = 200


def erbe_table(band: str) -> Array:
    name = f"erbe_{band}_anisotropy.csv"
    return CSV_TABLES[name].parse((PACKAGED / name).read_text(encoding="utf-8"))


def tropical_lw_table() -> Array:
    """By scene and view zenith, over the year."""
    return erbe_table("lw")[..., _TROPICS].mean(axis=(0, -1))


def sun_bins(solar_zenith: Floats) -> NDArray[np.intp]:
    return np.digitize(solar_zenith, sel.SOLAR_EDGES[1:-1])


def constrain(scenes: Scenes) -> Scenes:
    """The scenes with their weights set. The tilts are fitted without the held-out ones."""
    scenes, labels, sw, lw = scenes.copy(), erbe_scenes(scenes), erbe_table("sw"), tropical_lw_table()
    for label in range(1, 13):
        members = scenes[labels == label]
        if len(members) < _FEWEST:
            continue
        traits = members["traits"].astype(float)
        traits = np.clip((traits - traits.mean(axis=0)) / (traits.std(axis=0) + 1e-6), -2.5, 2.5)
        known = ~members["held_out"]
        weights = np.exp(traits @ _tilt(members[known], traits[known], sw[label - 1], lw[label - 1]))
        scenes["weight"][labels == label] = 1 + _TRUST * (weights / weights.mean() - 1)
    return scenes


def sw_misfit(scenes: Scenes, weights: Array, observed: Array) -> Array:
    """The logarithm of the scenes' mean anisotropy over one ERBE scene's, in each bin that has scenes."""
    members = (sun_bins(scenes["solar_zenith"]) == np.arange(SUN_BINS)[:, None]) * weights
    filled = members.any(axis=1)
    radiance = np.tensordot(members[filled], scenes["binned"], 1)
    radiance[:, 0] = radiance[:, 0] @ np.diff(sel.AZIMUTH_EDGES)[:, None] / 180  # ERBE has one bin around nadir
    anisotropy = np.pi * radiance / (members[filled] @ scenes["sw_flux"])[:, None, None]
    by_area = np.sqrt(np.diff(sel.AZIMUTH_EDGES) / np.diff(sel.AZIMUTH_EDGES).mean())
    return np.log(anisotropy / observed[:SUN_BINS, :ERBE_VIEW_BINS][filled]) * by_area


def lw_misfit(scenes: Scenes, weights: Array, observed: Array) -> Array:
    anisotropy = np.pi * (weights @ scenes["binned_lw"]) / (weights @ scenes["lw_flux"][:, 0])
    return np.log(anisotropy / observed[:ERBE_VIEW_BINS])


def _tilt(scenes: Scenes, traits: Array, sw: Array, lw: Array) -> Array:
    def residuals(tilt: Array) -> Array:
        weights = np.exp(traits @ tilt)
        misses = sw_misfit(scenes, weights, sw) / _SW_TOLERANCE, lw_misfit(scenes, weights, lw) / _LW_TOLERANCE
        return np.concatenate([*(miss.ravel() / np.sqrt(miss.size) for miss in misses), tilt])

    return least_squares(residuals, np.zeros(traits.shape[1])).x
