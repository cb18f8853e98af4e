"""The part of an orbit file that says which dump gave each scan."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nrt.errors import InputError
from nrt.level1.reading.dataset import Dataset
from nrt.level1.reading.hdf5 import read_contents

GROUP = "Provenance"

_FORMAT_VERSION = "1"


def provenance_datasets(dumps: Sequence[str], dump_of_scan: NDArray[np.intp]) -> list[Dataset]:
    about = {"format_version": _FORMAT_VERSION, "long_name": "The dumps that gave this orbit's scans"}
    return [
        Dataset("Dump_Name", np.array(dumps, np.bytes_), about),
        Dataset("Scan_Dump", dump_of_scan.astype(np.uint16), {"long_name": "Each scan's dump, as a row of Dump_Name"}),
    ]


def read_provenance(path: Path, scans: int) -> tuple[list[str], NDArray[np.intp]]:
    """The dumps' names, and for each scan its place in that list."""
    found = {dataset.name: dataset.values for dataset in read_contents(path, GROUP).datasets}
    names, dump_of_scan = found.get("Dump_Name"), found.get("Scan_Dump")
    if names is None or dump_of_scan is None or dump_of_scan.shape != (scans,) or (dump_of_scan >= names.size).any():
        raise InputError(path, "the orbit file does not record which dump gave each scan")
    return [name.decode(errors="replace") for name in names.ravel()], dump_of_scan.astype(np.intp)
