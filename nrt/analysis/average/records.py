"""What a worker says of a period."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nrt.analysis.average.periods import Period, Quantity
from nrt.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Means:
    quantity: Quantity
    period: Period
    # None if no observation falls inside the period.
    path: Path | None = None
    inputs: tuple[str, ...] = ()
    refused: tuple[InputError, ...] = ()
    # Area-weighted means of the belt, by variable, and "Area": the percentage of the belt that they stand for.
    summary: Mapping[str, float] = field(default_factory=dict)
    # An earlier run made the file from the same inputs.
    kept: bool = False
