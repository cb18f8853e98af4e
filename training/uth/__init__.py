"""Fits the humidity tables to GFS columns."""

from pathlib import Path

from nrt.science.tables.files import PACKAGED


def rebuild(folder: Path = PACKAGED) -> None:
    # Only this needs pyrtlib.
    from training.uth.build import build

    build(folder)
