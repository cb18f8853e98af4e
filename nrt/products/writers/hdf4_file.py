"""Opens HDF4 files for writing, around two faults of the library.

It records the path that it opens, so a file is opened by its bare name. On a full disk it may cut a file short without
an error, or crash, so the room is taken before it writes. It also swaps bytes one at a time, so it only lays the file
out, and the datasets' values are put in afterwards.
"""

import errno
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC
from pyhdf.V import V
from pyhdf.VS import VS

from nrt.products.formats.fields import Array

_EMPTY_FILE_BYTES = 1 << 16
_SIGNATURE_BYTES = 4
# The file's index is a chain of blocks: the count of descriptors, the next block's offset, then the descriptors.
_BLOCK_HEAD = struct.Struct(">hi")
_DESCRIPTOR = np.dtype([("tag", ">u2"), ("reference", ">u2"), ("offset", ">i4"), ("length", ">i4")])
_DATASET_TAG = 702
# Values at a time, which stay in the processor's cache between the swap and the write.
_BLOCK = 1 << 16


class Interfaces(NamedTuple):
    datasets: SD
    groups: V
    tables: VS


@contextmanager
def new_file(path: Path, room: int, values: Sequence[Array]) -> Iterator[Interfaces]:
    """A file that will hold at most `room` bytes. The caller lays out a dataset for each of `values`, in order."""
    _reserve(path, _EMPTY_FILE_BYTES)
    with ExitStack() as cleanup:
        with _inside(path.parent):
            cleanup.callback((datasets := SD(path.name, SDC.WRITE | SDC.CREATE | SDC.TRUNC)).end)
            cleanup.callback((file := HDF(path.name, HC.WRITE)).close)
        cleanup.callback((groups := V(file)).end)
        cleanup.callback((tables := VS(file)).end)
        _reserve(path, room)
        yield Interfaces(datasets=datasets, groups=groups, tables=tables)
    with path.open("r+b") as stream:
        index, index_end = _index(stream)
        _fill_datasets(stream, np.sort(index[index["tag"] == _DATASET_TAG], order="offset"), values)
        # Give the spare room back. The library ends every file with one spare byte.
        stream.truncate(max(index_end, int((index["offset"] + index["length"]).max())) + 1)


def _index(stream: BinaryIO) -> tuple[Array, int]:
    """The descriptors, and where their last block ends."""
    block, found = _SIGNATURE_BYTES, b""
    while block:
        stream.seek(block)
        count, block = _BLOCK_HEAD.unpack(stream.read(_BLOCK_HEAD.size))
        found += stream.read(count * _DESCRIPTOR.itemsize)
    return np.frombuffer(found, _DESCRIPTOR), stream.tell()


def _fill_datasets(stream: BinaryIO, places: Array, values: Sequence[Array]) -> None:
    if places["length"].tolist() != [array.nbytes for array in values]:
        raise OSError(errno.EIO, "HDF4 did not set the datasets' room aside", stream.name)
    for offset, array in zip(places["offset"].tolist(), values, strict=True):
        stream.seek(offset)
        flat, big_endian = array.ravel(), array.dtype.newbyteorder(">")
        stream.writelines(flat[at : at + _BLOCK].astype(big_endian).data for at in range(0, flat.size, _BLOCK))


def _reserve(path: Path, size: int) -> None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        # macOS has no such call.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        os.close(descriptor)


@contextmanager
def _inside(folder: Path) -> Iterator[None]:
    # A descriptor finds the way back even when the working folder was deleted or cannot be read.
    before = os.open(".", getattr(os, "O_PATH", os.O_RDONLY))
    try:
        os.chdir(folder)
        yield
    finally:
        os.fchdir(before)
        os.close(before)
