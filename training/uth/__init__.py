"""Fits the humidity coefficients to GFS columns."""

from pathlib import Path

from nrt.science.tables.files import PACKAGED
from nrt.science.uth.coefficients import FILE_NAME


def rebuild(target: Path = PACKAGED / FILE_NAME) -> None:
    # Only this needs pyrtlib.
    from training.uth.build import build

    build(target)
