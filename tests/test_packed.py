import bz2
import gzip
import lzma
import random
import zipfile

import pytest

from nrt import packed
from tests.packing import tarred, zipped

A, B, C = (random.Random(seed).randbytes(200_000) for seed in range(3))
THREE = {"a": A, "b": B, "c": C}


@pytest.fixture
def unpack(tmp_path):
    """The sound members' bytes, and the others' faults."""

    def run(data, name="file"):
        (tmp_path / name).write_bytes(data)
        (folder := tmp_path / "deep/out").mkdir(parents=True)
        members = packed.unpack(tmp_path / name, folder)
        sound = {member.name: member.path for member in members if member.path}
        assert {path for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path / name, *sound.values()}
        faults = {member.name: member.fault for member in members if member.fault}
        return {name: path.read_bytes() for name, path in sound.items()}, faults

    return run


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, bytes])
def test_the_content_tells_the_compression(unpack, pack):
    assert unpack(pack(A), "a") == ({"a": A}, {})


def test_packings_nest(unpack):
    order = zipped({"x.tgz": tarred({"a.gz": gzip.compress(A)}, "gz"), "b": B})
    assert unpack(order) == ({"a": A, "b": B}, {})


@pytest.mark.parametrize("pack", [tarred, zipped])
def test_a_member_is_never_written_by_its_own_path(unpack, pack, tmp_path):
    members = {"../up": A, f"{tmp_path}/absolute": B}
    assert unpack(pack(members)) == (members, {})


def test_a_damaged_zip_member_costs_only_itself(unpack):
    sound, faults = unpack(flipped(zipped(THREE, zipfile.ZIP_STORED), 300_000))
    assert (sound, list(faults)) == ({"a": A, "c": C}, ["b"])


def test_a_damaged_tar_header_costs_only_its_member(unpack):
    data = tarred(THREE)
    sound, faults = unpack(flipped(data, data.index(B) - 400))
    assert sound == {"a": A, "c": C}
    assert "a member there is lost" in faults["file"]


@pytest.mark.parametrize("compression", ["", "gz", "xz"])
def test_a_cut_tar_keeps_the_members_before_the_cut(unpack, compression):
    sound, faults = unpack(tarred(THREE, compression)[:500_000])
    assert sound == {"a": A, "b": B}
    assert faults.keys() == {"c", "file"}


def test_a_tar_cut_between_members_is_noticed(unpack):
    data = tarred({"a": A[:512], "b": B})
    sound, faults = unpack(data[: data.index(A[:512]) + 512])
    assert (list(sound), list(faults)) == (["a"], ["file"])


def test_a_failed_checksum_over_a_whole_tar_puts_every_member_in_doubt(unpack):
    sound, faults = unpack(flipped(tarred(THREE, "gz"), 300_000))
    assert (sound, list(faults)) == ({}, ["file"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(bytes(3 << 20)), "more than 1 MiB"),
        (zipped({"a": bytes(3 << 20)}), "more than 1 MiB"),
        (zipped({str(index): b"" for index in range(11)}), "more than 10 members"),
        (tarred({str(index): b"" for index in range(11)}, "gz"), "more than 10 members"),
        (gzip.compress(zipped({"a": gzip.compress(tarred({"b": B}, "gz"))})), "more than 4 times"),
        (b"\x28\xb5\x2f\xfd" + A, "Zstandard"),
    ],
    ids=range(6),
)
def test_what_passes_a_limit_is_refused_with_it(unpack, monkeypatch, data, cause):
    monkeypatch.setattr(packed, "LEAST_ROOM", 1 << 20)
    monkeypatch.setattr(packed, "MAX_MEMBERS", 10)
    sound, faults = unpack(data)
    assert not sound
    assert [cause in fault for fault in faults.values()] == [True]
