"""The errors that a user sees as one line instead of a traceback."""

from os import PathLike
from pathlib import Path


class NrtError(Exception):
    """A failure whose message is complete without a traceback."""


class SettingsError(NrtError):
    """Wrong usage or settings."""


class InputError(NrtError):
    """A file that cannot be used, and why."""

    def __init__(self, file: str | PathLike[str], cause: str) -> None:
        super().__init__(file, cause)
        self.file = Path(file).name
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}"


class NotProcessedError(InputError):
    """A sound file of a kind that we do not process: set aside, and no failure."""


class PoorerError(NrtError):
    """A new orbit would lack valid scans of the published file that it replaces."""
