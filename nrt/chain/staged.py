from dataclasses import dataclass

from nrt.chain.records import ChainResult


@dataclass(frozen=True)
class Staged:
    """A worker's finished, synced files, with each one's SHA-256 and size by name."""

    result: ChainResult
    checksums: dict[str, tuple[str, int]]
