"""Weighted least squares for a small tanh network, by Adam.

Networks this small spend most of a library's step on its bookkeeping; this loop is several times faster.
"""

from itertools import pairwise

import numpy as np

from nrt.science.flux.records import Floats
from training.flux.sbdart import Array

_BATCH = 512
_RATE = 0.01


def train(
    inputs: Array, target: Array, weight: Array, units: tuple[int, ...], steps: int, decay: float, seed: int
) -> list[Floats]:
    """Each layer as a matrix of (inputs + 1) × units, whose last row is the bias. The last layer is linear."""
    random = np.random.default_rng(seed)
    shapes = [(before + 1, after) for before, after in pairwise((inputs.shape[1], *units, 1))]
    values = np.concatenate([random.normal(0, 0.8 / np.sqrt(rows), rows * columns) for rows, columns in shapes])
    values, gradient, mean, square = (np.array(part, np.float32) for part in (values, *np.zeros((3, len(values)))))
    layers, slopes = _split(values, shapes), _split(gradient, shapes)
    rows = np.column_stack([inputs, target, weight / weight.mean() / _BATCH]).astype(np.float32)
    for step in range(steps):
        gradients(layers, rows.take(random.integers(len(rows), size=_BATCH), axis=0), slopes)
        gradient += decay * values
        mean += 0.1 * (gradient - mean)
        square += 0.01 * (gradient * gradient - square)
        rate = _RATE * min(1, (step + 1) / 100) * (1 + float(np.cos(np.pi * step / steps))) / 2
        values -= rate * mean / (np.sqrt(square) + 1e-8)
    return layers


def gradients(layers: list[Floats], rows: Floats, slopes: list[Floats]) -> None:
    """Put in `slopes` the gradient of half the weighted squared error. A row is inputs, target and weight."""
    activations = [rows[:, :-2]]
    for layer in layers[:-1]:
        activations.append(np.tanh(activations[-1] @ layer[:-1] + layer[-1]))
    error = (activations[-1] @ layers[-1][:-1] + layers[-1][-1] - rows[:, -2:-1]) * rows[:, -1:]
    ones = np.ones(len(rows), rows.dtype)
    for at in reversed(range(len(layers))):
        slopes[at][:-1], slopes[at][-1] = activations[at].T @ error, ones @ error
        if at:
            error = error.dot(layers[at][:-1].T) * (1 - activations[at] * activations[at])


def _split(flat: Floats, shapes: list[tuple[int, int]]) -> list[Floats]:
    parts = np.split(flat, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
