"""The names of Level-2 and Level-2B files."""

from dataclasses import dataclass
from datetime import UTC, datetime


@dataclass(frozen=True)
class ProductName:
    # L2-FLUX, L2B-FLUX, L2-UTH or L2B-UTH.
    kind: str
    # Instrument, scope, level and version of the Level-1 file, as in SCAOL1A2-1.06.
    source: str
    start: float
    version: str
    # The grid's step in degrees, for a kind that has several.
    step: float | None = None

    @property
    def product(self) -> str:
        """What the feed and the products folder call it."""
        return f"{self.kind}-{self.step:.1f}deg" if self.step else self.kind

    def __str__(self) -> str:
        start = f"{datetime.fromtimestamp(self.start, UTC):%Y-%m-%dT%H-%M-%S}"
        step = f"_{self.step:.1f}deg" if self.step else ""
        suffix = "nc" if self.kind.startswith("L2B") else "hdf"
        return f"MT1_{self.kind}-{self.source}_{start}{step}_{self.version}.{suffix}"
