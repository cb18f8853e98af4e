"""What a worker does with a file that came packed or renamed."""

from pathlib import Path

from nrt.chain.records import ChainOptions
from nrt.errors import InputError
from nrt.files import sha256_of, sync
from nrt.level1.delivery.unpacking import unpack_delivery
from nrt.level1.names import parse_dump_name


def unpack(path: Path, folder: Path, _: ChainOptions) -> tuple[dict[Path, str], list[InputError]]:
    """Each dump, synced and alone in its folder, with its SHA-256; and what is wrong with the other members."""
    unpacked = unpack_delivery(path, folder)
    dumps, errors = {}, list(unpacked.errors)
    # A file that has meanwhile become a plain one comes back as it is, and is not ours to move.
    for file in (file for file in unpacked.files if file != path):
        try:
            parse_dump_name(file)
        except InputError as error:
            errors.append(type(error)(path, str(error)))
        else:
            sync(file)
            sync(file.parent)
            dumps[file] = sha256_of(file)
    return dumps, errors
