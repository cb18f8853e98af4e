"""Finds the orbit-wise 1° Level-2B files of a tree, by their names."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

from nrt.analysis.average.periods import Quantity
from nrt.errors import InputError, NotProcessedError, SettingsError
from nrt.files import is_passed_over

_NAME = re.compile(
    r"MT1_L2B-(?P<quantity>FLUX|UTH)-(?:SCA|SAP)(?P<scope>[OS])(?P<level>L1A2?)_?-(?P<level1>\d\.\d\d)_"
    r"(?P<start>20\d\d-\d\d-\d\dT\d\d-\d\d-\d\d)_(?:(?P<step>\d\.\d)deg_)?(?P<version>V\d-\d\d)"
    r"\.nc(?:\.(?:gz|bz2|xz))?",
    re.ASCII,
)


@dataclass(frozen=True, kw_only=True, slots=True)
class OrbitFile:
    path: Path
    quantity: Quantity
    level: str
    level1_version: str
    start: float
    version: str


@dataclass
class Catalogue:
    files: dict[Quantity, list[OrbitFile]] = field(default_factory=lambda: defaultdict(list))
    # How many sound files are not for averaging, by cause.
    ignored: Counter[str] = field(default_factory=Counter)
    refused: list[InputError] = field(default_factory=list)


def orbit_file(path: Path) -> OrbitFile:
    if not (parts := _NAME.fullmatch(path.name)):
        raise InputError(
            path, "not named as Level 2B is: MT1_L2B-FLUX-SCAOL1A2-1.06_2014-01-31T08-01-12_1.0deg_V0-01.nc"
        )
    if parts["scope"] == "S":
        raise NotProcessedError(path, "segment-wise")
    if parts["step"] not in (None, "1.0"):
        raise NotProcessedError(path, f"on the {parts['step']}° grid")
    try:
        start = datetime.strptime(parts["start"], "%Y-%m-%dT%H-%M-%S").replace(tzinfo=UTC)
    except ValueError:
        raise InputError(path, "the name holds an impossible date") from None
    return OrbitFile(
        path=path,
        quantity=cast(Quantity, parts["quantity"]),
        level=parts["level"],
        level1_version=parts["level1"],
        start=start.timestamp(),
        version=parts["version"],
    )


def catalogue_tree(root: Path, level1_versions: Sequence[str] = ()) -> Catalogue:
    """Each product takes the first of `level1_versions` that it has. Without any, it must have only one."""
    catalogue = Catalogue()
    for path in _level2b_paths(root, catalogue.refused):
        try:
            file = orbit_file(path)
            catalogue.files[file.quantity].append(file)
        except NotProcessedError as error:
            catalogue.ignored[error.cause] += 1
        except InputError as error:
            catalogue.refused.append(error)
    for files in catalogue.files.values():
        present = {file.level1_version for file in files}
        chosen = next((v for v in level1_versions if v in present), "") if level1_versions else only_version(files)
        catalogue.ignored.update(f"of Level-1 version {f.level1_version}" for f in files if f.level1_version != chosen)
        files[:] = [file for file in files if file.level1_version == chosen]
    return catalogue


def only_version(files: Iterable[OrbitFile]) -> str:
    counts = Counter((file.level1_version, file.quantity) for file in files)
    if len(counts) > 1:
        found = ", ".join(f"{version} ({count:,})" for (version, _), count in sorted(counts.items()))
        newest, quantity = max(counts)
        raise SettingsError(
            f"the L2B-{quantity} files mix Level-1 versions {found}; choose one, as in --level1-version {newest}"
        )
    return max(counts)[0] if counts else ""


def _level2b_paths(root: Path, refused: list[InputError]) -> Iterator[Path]:
    """Follows links, visits each folder once, and keeps out of hidden folders and recycle bins."""

    def unreadable(error: OSError) -> None:
        refused.append(InputError(error.filename, f"the folder cannot be read: {error.strerror}"))

    visited = set()
    for folder, folders, names in os.walk(root, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_passed_over(name))
        for name in sorted(names):
            if name.startswith(("MT1_L2B-FLUX", "MT1_L2B-UTH")) and name.endswith((".nc", ".gz", ".bz2", ".xz")):
                yield Path(folder, name)
