"""A delivered file to plain Level-1 files under the mission's names. It can take long, so it is a worker's task."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nrt.errors import InputError, NotProcessedError
from nrt.level1.delivery.recognising import is_wanted_member, level1_name
from nrt.level1.limits import check_file_size
from nrt.packed import Member, is_packed, unpack


@dataclass(frozen=True, kw_only=True)
class Unpacked:
    # Of two with one name, the later in the list is the newer.
    files: tuple[Path, ...]
    # Each names the delivered file, and in its cause the member.
    errors: tuple[InputError, ...] = ()


def is_plain(path: Path) -> bool:
    """Whether the file needs no unpacking: the mission's own name, and no packing behind it."""
    try:
        return level1_name(path.name) == path.name and not is_packed(path)
    except InputError:
        return False


def unpack_delivery(path: Path, folder: Path) -> Unpacked:
    """Writes `folder/N/NAME.h5`, not synced. A plain file is given back as it is. There is a file or an error."""
    if is_plain(path):
        return Unpacked(files=(path,))
    files, errors = [], []
    for index, member in enumerate(sorted(unpack(path, folder, is_wanted_member), key=lambda found: found.modified)):
        try:
            files.append(_under_its_name(member, path, folder / str(index)))
        except InputError as error:
            is_whole = not member.modified and path.name.startswith(member.name)
            errors.append(type(error)(path, error.cause if is_whole else f"{member.name}: {error.cause}"))
    if not files and not errors:
        errors.append(NotProcessedError(path, "holds no Level-1 file"))
    return Unpacked(files=tuple(files), errors=tuple(errors))


@contextmanager
def one_plain_file(path: Path) -> Iterator[Path]:
    """For whoever looks at a single file. An unpacked copy lasts as long as the block."""
    if is_plain(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="nrt-") as folder:
        unpacked = unpack_delivery(path, Path(folder))
        if not unpacked.files:
            raise unpacked.errors[0]
        if len(unpacked.files) > 1:
            raise InputError(path, f"holds {len(unpacked.files)} Level-1 files: unpack it, and name one")
        yield unpacked.files[0]


def _under_its_name(member: Member, delivered: Path, folder: Path) -> Path:
    if not member.path:
        raise InputError(delivered, member.fault)
    try:
        name = level1_name(re.split(r"[/\\]", member.name)[-1])
    except NotProcessedError:
        # Someone named this very file, so it is a failure not to use it.
        if member.path != delivered:
            raise
        raise InputError(delivered, "not the name of a Level-1 file, nor an archive of them") from None
    if name is None:
        raise InputError(delivered, "named as an archive, but it is none, or is damaged at its start")
    check_file_size(delivered, member.path.stat().st_size)
    folder.mkdir()
    if member.path == delivered:
        return Path(shutil.copyfile(delivered, folder / name))
    return member.path.rename(folder / name)
