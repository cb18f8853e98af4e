"""Fit the SANN networks, one for each band, method and scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nrt.science.flux.sann import anisotropy
from nrt.science.flux.sann.network import Layer, Network
from nrt.science.flux.tables import scene_names
from training.flux import adam
from training.flux.observations import observe
from training.flux.sbdart import Array
from training.flux.scenes import Scenes


@dataclass(frozen=True)
class Recipe:
    inputs: tuple[str, ...]
    units: tuple[int, ...]
    steps: int
    decay: float = 2e-5


_ANGLES = ("cos_solar_zenith", "cos_view_zenith", "forward", "glint_angle", "scattering_angle")
_SOLAR = (*_ANGLES, "reflectance", "log_reflectance", "lw")
RECIPES = {
    "sw_1": Recipe((*_SOLAR, "visible_ratio", "infrared_ratio"), (32, 24), 20_000),
    "sw_2": Recipe(_SOLAR, (32, 24), 20_000),
    "lw_1": Recipe(("cos_view_zenith", "lw", "sw", "infrared_ratio"), (16, 12), 10_000),
    "lw_2": Recipe(("cos_view_zenith", "lw", "sw", "water"), (16, 12), 10_000),
}
_MARGIN = 0.02  # of an input's span, by which its range is wider than the training data


def fit_method(method: str, scenes: Scenes, seed: int, recipe: Recipe) -> dict[str, Network]:
    random = np.random.default_rng([seed, 3])
    band = int(method.startswith("lw"))
    views = [observe(scenes, random, night) for night in (False, True)[: 1 + band]]
    features = [anisotropy.measured(seen.pixels, seen.pixels.solar, seen.pixels.total) for seen in views]
    codes = np.concatenate(
        [anisotropy.scenes(seen.pixels.geotype, f)[band] for seen, f in zip(views, features, strict=True)]
    )
    inputs = {name: np.concatenate([f[name] for f in features]) for name in recipe.inputs}
    radiance = np.concatenate([f[method[:2]] for f in features])
    flux = np.concatenate([seen.lw_flux if band else seen.sw_flux for seen in views])
    # An error counts both as a share of the flux and in W m⁻², so the weight is between those of the two.
    # The LW networks do better on held-out scenes without the ERBE weights, which thin out the cirrus.
    weight = flux if band else flux * views[0].weight
    networks = {}
    for code, name in enumerate(scene_names(method)):
        chosen = codes == code
        anisotropy = np.pi * radiance[chosen] / flux[chosen]
        # At night the solar channel holds only noise and twilight.
        used = tuple(entry for entry in recipe.inputs if (name, entry) != ("night", "sw"))
        columns = np.column_stack([inputs[entry][chosen] for entry in used])
        networks[name] = fit_network(columns, anisotropy, weight[chosen], replace(recipe, inputs=used), seed)
    return networks


def fit_network(inputs: Array, anisotropy: Array, weight: Array, recipe: Recipe, seed: int) -> Network:
    """Least squares on the anisotropy's logarithm, with the scaling of both ends folded into the layers."""
    centre, whiten = _whitening(inputs)
    target = np.log(anisotropy)
    level, scale = target.mean(), target.std()
    scaled = (inputs - centre) @ whiten, (target - level) / scale
    layers = adam.train(*scaled, weight, recipe.units, recipe.steps, recipe.decay, seed)
    weights, biases = [layer[:-1].astype(float) for layer in layers], [layer[-1].astype(float) for layer in layers]
    weights[0] = whiten @ weights[0]
    biases[0] = biases[0] - centre @ weights[0]
    weights[-1], biases[-1] = weights[-1] * scale, biases[-1] * scale + level
    low, high = inputs.min(axis=0), inputs.max(axis=0)
    ranges = np.column_stack([low, high]) + np.outer(high - low, [-_MARGIN, _MARGIN])
    limits = round(float(anisotropy.min()), 3), round(float(anisotropy.max()), 3)
    return Network(recipe.inputs, ranges.astype(np.float32), _layers(weights, biases), limits)


def _whitening(inputs: Array) -> tuple[Array, Array]:
    """A centre and a matrix that nearly decorrelate the inputs, which speeds the fit."""
    centre, spread = inputs.mean(axis=0, dtype=float), np.maximum(inputs.std(axis=0, dtype=float), 1e-3)
    variances, axes = np.linalg.eigh(np.cov((inputs - centre) / spread, rowvar=False))
    return centre, (axes / np.sqrt(variances + 0.05)) @ axes.T / spread[:, None]


def _layers(weights: Sequence[Array], biases: Sequence[Array]) -> tuple[Layer, ...]:
    activations = ["tanh"] * (len(weights) - 1) + ["exp"]
    return tuple(
        Layer(np.ascontiguousarray(matrix.T, np.float32), bias.astype(np.float32)[:, None], activation)
        for matrix, bias, activation in zip(weights, biases, activations, strict=True)
    )
