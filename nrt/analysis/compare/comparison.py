"""The statistics of A against B in one band, or the reason that there are none."""

from dataclasses import dataclass

import numpy as np

from nrt.analysis.compare.matching import Matches, Tally, match
from nrt.analysis.compare.sides import Side
from nrt.text import format_duration, iso_time

# The published procedure's counts in a 2° cell, for ScaRaB and for the finer footprints of CERES.
_FEWEST_OF_PRODUCTS = 25
_FEWEST_OF_TABLES = 100


@dataclass(frozen=True)
class Criteria:
    window: float
    step: float
    fewest_a: int
    fewest_b: int


@dataclass(frozen=True)
class Statistics:
    """In W m-2. The differences are A less B."""

    count: int
    mean_a: float
    mean_b: float
    bias: float
    rms: float
    bias_corrected_rms: float


@dataclass(frozen=True)
class Comparison:
    band: str
    matches: Matches
    # Empty when there are matches.
    why_none: str

    @property
    def statistics(self) -> Statistics | None:
        a, b = self.matches.mean_a, self.matches.mean_b
        if not a.size:
            return None
        difference = a - b
        return Statistics(
            count=a.size,
            mean_a=float(a.mean()),
            mean_b=float(b.mean()),
            bias=float(difference.mean()),
            rms=float(np.sqrt(np.mean(difference**2))),
            bias_corrected_rms=float(difference.std()),
        )


def usual_fewest(side: Side) -> int:
    return _FEWEST_OF_PRODUCTS if side.method else _FEWEST_OF_TABLES


def compare(a: Side, b: Side, band: str, criteria: Criteria) -> Comparison:
    concurrent = match(a.tallies[band], b.tallies[band], criteria.window)
    matches = concurrent.with_at_least(criteria.fewest_a, criteria.fewest_b)
    why_none = "" if matches.mean_a.size else _why_none(a.tallies[band], b.tallies[band], concurrent, criteria)
    return Comparison(band=band, matches=matches, why_none=why_none)


def _why_none(a: Tally, b: Tally, concurrent: Matches, criteria: Criteria) -> str:
    if empty := [name for name, tally in (("A", a), ("B", b)) if not tally.keys.size]:
        return f"there is no usable flux in {' or '.join(empty)}"
    if concurrent.mean_a.size:
        return (
            f"{concurrent.mean_a.size:,} cells were seen by both, but none with {criteria.fewest_a} footprints of A "
            f"and {criteria.fewest_b} of B (the most are {concurrent.count_a.max():.0f} and "
            f"{concurrent.count_b.max():.0f}); lower --min-a or --min-b, or widen --grid"
        )
    if not a.shares_a_cell_with(b):
        return f"no {criteria.step:g}° cell holds footprints of both A and B"
    spans = [f"{iso_time(int(tally.seconds.min()))} to {iso_time(int(tally.seconds.max()))}" for tally in (a, b)]
    return f"no cell was seen by both within {format_duration(criteria.window)}: A spans {spans[0]}, and B {spans[1]}"
