"""One of our files as a user has it, packed or renamed, to the plain file under its own name."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from nrt.errors import InputError
from nrt.files import is_passed_over
from nrt.level1.delivery.recognising import is_wanted_member, level1_name
from nrt.packed import is_packed, unpack
from nrt.products.readers.signature import container_of

_PRODUCT = re.compile(r"MT1_L[23].*\.(hdf|nc)(\.(gz|bz2|xz))?", re.IGNORECASE)


class ForeignError(InputError):
    """A file that may be sound, but is neither Level 1 nor a product."""


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """A copy or a link lasts as long as the block. An error in the block names the file that the user gave."""
    container_of(path)
    try:
        with tempfile.TemporaryDirectory(prefix="nrt-") as folder:
            plain, name = _unpacked(path, Path(folder)) if is_packed(path) else (path, path.name)
            name = mission_name(name) or (container_of(plain) == "HDF5" and declared_name(plain)) or name
            if name != plain.name:
                Path(folder, name).symlink_to(plain.absolute())
            yield plain if name == plain.name else Path(folder, name)
    except InputError as error:
        raise type(error)(path, error.cause) from None


def mission_name(file_name: str) -> str | None:
    """Of a Level-1 file, whatever wget or a browser made of it."""
    with suppress(InputError):
        return level1_name(file_name)
    return None


def declared_name(hdf5: Path | BinaryIO) -> str | None:
    """The name that a Level-1 file gives itself."""
    import h5py

    from nrt.level1.spelling import attribute_text

    with suppress(OSError, KeyError, ValueError, TypeError, RuntimeError), h5py.File(hdf5, locking=False) as file:
        if isinstance(file.get("ScienceData", getlink=True), h5py.HardLink):
            return mission_name(attribute_text(file["ScienceData"].attrs, "Product_Identification") or "")
    return None


def _unpacked(path: Path, folder: Path) -> tuple[Path, str]:
    members = unpack(path, folder, _is_ours)
    if not members:
        raise ForeignError(path, "it holds no Level-1 file and no product")
    sound = [(member.path, PurePosixPath(member.name).name) for member in members if member.path]
    if not sound:
        raise InputError(path, members[0].fault)
    if len(sound) > 1:
        raise InputError(path, f"it holds {len(sound)} files: unpack it, and name one")
    return sound[0]


def _is_ours(member: str) -> bool:
    name = PurePosixPath(member).name
    return is_wanted_member(member) or (bool(_PRODUCT.fullmatch(name)) and not is_passed_over(name))
