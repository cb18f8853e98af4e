"""Lists and decodes a file by its content: GRIB or NetCDF, plain or packed."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from nrt.ancillary.ecmwf.listing import File
from nrt.ancillary.ecmwf.reading.records import MAX_FIELDS, TOO_MANY_FIELDS, Contents, Message, Other, Quantity, Source
from nrt.errors import InputError
from nrt.files import is_passed_over
from nrt.packed import Member, is_packed, unpack

if TYPE_CHECKING:
    from nrt.ancillary.ecmwf.grid import GridValues

# Room for a bulletin's heading before the first message.
_HEADING_BYTES = 4096
_CHANGED = "the file changed while it was being read"
_SIGNATURES = {"NetCDF": rb"^(CDF[\1\2\5]|\x89HDF)", "GRIB": rb"(?s)GRIB...[\1\2]"}
# Indexes, checksums, requests, notes and pictures. Data under such a name are still read.
_SIDE_FILE = re.compile(
    r".*\.(idx|index|inv|gbx\d*|ncx\d*|ctl|md5|sha\d*|\w*sum|crc|sig|asc|xml|json|ya?ml|req|txt|md|log|png|jpe?g|pdf"
    r"|py|sh|ini|db)|(readme|licen[cs]e|manifest|(md5|sha\d*|check)sums?)\b.*",
    re.IGNORECASE | re.DOTALL,
)


@lru_cache(maxsize=256)
def list_contents(file: File) -> Contents:
    """Nothing at all for a side file. Raises OSError, which may pass and so is not cached."""
    found: list[Message | Other] = []
    faults = []
    with _members(file, _is_wanted) as members:
        for source, member in members.items():
            sound, fault = _list(source, member)
            found += sound
            if fault:
                faults.append(fault if Path(file.path).name.startswith(member.name) else f"{member.name}: {fault}")
            if len(found) > MAX_FIELDS:
                return Contents(file=file, messages=(), others=(), fault=TOO_MANY_FIELDS)
    messages = tuple(one for one in found if isinstance(one, Message))
    others = tuple(dict.fromkeys(one for one in found if isinstance(one, Other)))
    return Contents(file=file, messages=messages, others=others, fault="; ".join(faults[:3]))


def decode(message: Message) -> "GridValues":
    """Raises InputError."""
    with _opened(message.source) as stream:
        return _reader(message.format).decode(message, stream)


def hybrid_coefficients(message: Message) -> Any:
    """Rows A and B: the pressure at each half level, from the top down, is A + B × the surface pressure."""
    with _opened(message.source) as stream:
        return _reader(message.format).hybrid_coefficients(message, stream)


def _reader(format_name: str) -> Any:
    return import_module(f"{__package__}.{format_name.lower()}")


def _is_wanted(member: str) -> bool:
    return not any(is_passed_over(part) for part in member.split("/") if part not in (".", ".."))


def _list(source: Source, member: Member) -> tuple[list[Message | Other], str]:
    if not member.path:
        return [], member.fault
    with member.path.open("rb") as stream:
        head = stream.read(_HEADING_BYTES)
    format_name = next((name for name, signature in _SIGNATURES.items() if re.search(signature, head)), None)
    if format_name is None:
        fault = "not a GRIB file, nor NetCDF" if head else "the file is empty"
        return [], "" if _SIDE_FILE.fullmatch(Path(member.name).name) else fault
    found: list[Message | Other] = []
    try:
        for one in _reader(format_name).list_fields(source, member.path):
            found.append(one)
            if len(found) > MAX_FIELDS:
                break
    except InputError as error:
        # The levels in a file that ends early may be only some of those sent.
        levels = (Quantity.PRESSURE_LEVEL_HUMIDITY, Quantity.MODEL_LEVEL_HUMIDITY)
        return [one for one in found if one.quantity not in levels], error.cause
    return found or [Other("no field")], ""


@contextmanager
def _members(file: File, wanted: Callable[[str], bool]) -> Iterator[dict[Source, Member]]:
    path = Path(file.path)
    if not is_packed(path):
        yield {Source(file): Member(name=path.name, path=path)}
        return
    with tempfile.TemporaryDirectory(prefix="nrt-") as folder:
        members, namesakes = {}, Counter[str]()
        for member in unpack(path, Path(folder), wanted):
            members[Source(file, member=(member.name, namesakes[member.name]))] = member
            namesakes[member.name] += 1
        yield members


@lru_cache(maxsize=4)
def _unpacked(source: Source) -> BinaryIO:
    """The copy is open but has no name, so that a worker that is killed leaves nothing behind."""
    listed = {message.source.member for message in list_contents(source.file).messages}
    needless = {member[0] for member in listed if member and source.member and member[0] != source.member[0]}
    with _members(source.file, lambda name: _is_wanted(name) and name not in needless) as members:
        if not (source in members and (path := members[source].path)):
            raise InputError(source.file.path, _CHANGED)
        return path.open("rb")


@contextmanager
def _opened(source: Source) -> Iterator[BinaryIO]:
    path = source.file.path
    try:
        if source.member:
            yield _unpacked(source)
        else:
            with Path(path).open("rb") as stream:
                yield stream
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    if not source.file.is_current():
        raise InputError(path, _CHANGED)
