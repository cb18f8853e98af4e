"""A small dense network that predicts an anisotropy, and its file format."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from nrt.science.flux.records import Floats
from nrt.science.kernels import kernel

MAX_UNITS, MAX_LAYERS = 512, 8
_BLOCK = 2048  # pixels at a time, so that the layers stay in the processor's cache
_HALF, _SATURATED = np.float32(0.5), np.float32(4.5)
_ABOVE, _BELOW = np.array([135135, 17325, 378], np.float32), np.array([135135, 62370, 3150, 28], np.float32)


@kernel
def _biased_tanh(values: Floats, biases: Floats) -> None:
    """As exact as float32 allows, and several times as fast as numpy's.

    Lambert's continued fraction gives the tanh of half the value, as `above / below`, and that is doubled.
    """
    for unit in range(len(values)):
        row, bias = values[unit], biases[unit, 0]
        for at in range(row.size):
            half = (row[at] + bias) * _HALF
            half = _SATURATED if half > _SATURATED else -_SATURATED if half < -_SATURATED else half
            square = half * half
            above = half * (_ABOVE[0] + square * (_ABOVE[1] + square * (_ABOVE[2] + square)))
            below = _BELOW[0] + square * (_BELOW[1] + square * (_BELOW[2] + square * _BELOW[3]))
            row[at] = (above + above) * below / (above * above + below * below)


# The others, which change in place values that have their biases.
_ACTIVATIONS: dict[str, Callable[[Floats], object]] = {
    "logistic": lambda values: np.divide(np.tanh(values / 2) + 1, 2, out=values),
    "relu": lambda values: np.maximum(values, 0, out=values),
    "exp": lambda values: np.exp(values, out=values),
    "linear": lambda values: None,
}


@dataclass(frozen=True)
class Layer:
    weights: Floats  # unit × input
    biases: Floats  # unit × 1
    activation: str

    def apply(self, inputs: Floats) -> Floats:
        values = self.weights @ inputs
        if self.activation == "tanh":
            _biased_tanh(values, self.biases)
        else:
            values += self.biases
            _ACTIVATIONS[self.activation](values)
        return values


@dataclass(frozen=True)
class Network:
    inputs: tuple[str, ...]
    ranges: Floats  # input × (lowest, highest) that training covered
    layers: tuple[Layer, ...]
    limits: tuple[float, float]  # of the anisotropy

    def predict(self, features: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The anisotropy of each column of `features`, and whether it lay outside what training covered.

        Such a column is answered as the nearest one inside, since a network can do anything beyond its data.
        """
        held = np.clip(features, self.ranges[:, :1], self.ranges[:, 1:])
        raw = np.empty(features.shape[1], np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(raw), _BLOCK):
                values = held[:, start : start + _BLOCK]
                for layer in self.layers:
                    values = layer.apply(values)
                raw[start : start + _BLOCK] = values[0]
        anisotropy = np.clip(raw, *self.limits)
        return anisotropy, (held != features).any(axis=0) | (anisotropy != raw)


_Number = Annotated[float, Field(gt=-1e30, lt=1e30, allow_inf_nan=False)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _LayerRecord(_Record):
    weights: list[list[_Number]] = Field(min_length=1, max_length=MAX_UNITS)
    biases: list[_Number]
    activation: Literal["tanh", "logistic", "relu", "exp", "linear"]


class _InputRecord(_Record):
    name: str
    range: tuple[_Number, _Number]


class _NetworkRecord(_Record):
    inputs: list[_InputRecord] = Field(min_length=1, max_length=MAX_UNITS)
    layers: list[_LayerRecord] = Field(min_length=1, max_length=MAX_LAYERS)
    limits: tuple[_Number, _Number]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        width = len(self.inputs)
        for number, layer in enumerate(self.layers, 1):
            if any(len(row) != width for row in layer.weights) or len(layer.biases) != len(layer.weights):
                raise ValueError(f"layer {number} needs, for each unit, a row of {width} weights and a bias")
            width = len(layer.weights)
        if width != 1:
            raise ValueError("the last layer must have one unit")
        if not 0 < self.limits[0] <= self.limits[1] or any(entry.range[0] > entry.range[1] for entry in self.inputs):
            raise ValueError("ranges and limits run from low to high, and limits are above zero")
        return self


class _FileRecord(_Record):
    format: Literal[1]
    source: str = ""
    networks: dict[str, _NetworkRecord]


def parse_networks(text: str, scenes: Sequence[str], features: Collection[str]) -> tuple[Network, ...]:
    """A file's networks in the order of `scenes`. Raises ValueError with what is wrong."""
    try:
        records = _FileRecord.model_validate_json(text).networks
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise ValueError(f"{place}: " * bool(place) + first["msg"].removeprefix("Value error, ")) from error
    if set(records) != set(scenes):
        raise ValueError(f"it needs exactly the networks {', '.join(scenes)}")
    for scene, record in records.items():
        if unknown := [entry.name for entry in record.inputs if entry.name not in features]:
            raise ValueError(f"network {scene} has the input {unknown[0]!r}; this method offers {', '.join(features)}")
    return tuple(_network(records[scene]) for scene in scenes)


def format_networks(networks: Mapping[str, Network], source: str) -> str:
    """The text of a file, with one network a line."""
    lines = [f"  {json.dumps(scene)}: {_record(network).model_dump_json()}" for scene, network in networks.items()]
    return f'{{"format": 1, "source": {json.dumps(source)}, "networks": {{\n' + ",\n".join(lines) + "\n}}\n"


def _network(record: _NetworkRecord) -> Network:
    layers = (
        Layer(
            weights=np.array(layer.weights, np.float32),
            biases=np.array(layer.biases, np.float32)[:, None],
            activation=layer.activation,
        )
        for layer in record.layers
    )
    ranges = np.array([entry.range for entry in record.inputs], np.float32)
    return Network(
        inputs=tuple(entry.name for entry in record.inputs), ranges=ranges, layers=tuple(layers), limits=record.limits
    )


def _record(network: Network) -> _NetworkRecord:
    def short(values: Floats) -> object:
        return values.astype(str).astype(float).tolist()  # the fewest digits that give the same float32

    inputs = [{"name": name, "range": short(span)} for name, span in zip(network.inputs, network.ranges, strict=True)]
    layers = [
        {"weights": short(layer.weights), "biases": short(layer.biases[:, 0]), "activation": layer.activation}
        for layer in network.layers
    ]
    return _NetworkRecord.model_validate({"inputs": inputs, "layers": layers, "limits": network.limits})
