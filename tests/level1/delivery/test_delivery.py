import gzip

import pytest

from nrt.errors import InputError, NotProcessedError
from nrt.level1.delivery.recognising import UnrelatedError, level1_name
from nrt.level1.delivery.unpacking import one_plain_file, unpack_delivery
from tests.packing import tarred, zipped

STEM = "MT1SCASL1A2_1.06_000_9_16_I_2014_01_31_06_50_30_2014_01_31_09_04_42_11897_11898_123_64_65_HBK_00"
NAME, OTHER = f"{STEM}.h5", f"{STEM[:-1]}1.h5"
TAILS = [".h5", ".H5", ".h5.1", ".h5.gz.2", " (1).h5", "(2).h5", ".h5 (1).gz", "-1.h5", " - Copy (2).h5", " copy 2.h5"]
TAILS += ["%20(1).h5", ".hdf5.bz2", ".h5.xz", ".h5?token=a.b", ""]


@pytest.mark.parametrize("name", [*(STEM + tail for tail in TAILS), NAME.lower(), f"get?file={NAME}&x=1"])
def test_a_respelled_name_is_the_mission_s(name):
    assert level1_name(name) == NAME


@pytest.mark.parametrize(
    "name", [f"{STEM}.tar", f"{NAME}.zip", "order.tar.gz.1", "a.b (1).ZIP", "a.tar (1).gz", "x.gz"]
)
def test_an_archive_has_no_name_of_its_own(name):
    assert level1_name(name) is None


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("copy.h5", InputError),
        ("copy.h5.gz.1", InputError),
        (f"{STEM}_old.h5", InputError),
        (f"{NAME}.bak", NotProcessedError),
        (f"{NAME}.md5", UnrelatedError),
        ("water.grb.gz", UnrelatedError),
        ("MT1_L2-FLUX-SCASL1A2-1.06_2014-01-31T06-50-30_V0-01.hdf", UnrelatedError),
    ],
)
def test_unused_data_are_a_failure_and_side_files_are_not(name, kind):
    with pytest.raises(InputError) as caught:
        level1_name(name)
    assert (type(caught.value), caught.value.file) == (kind, name)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        (f"{NAME}.1", b"data"),
        (f"{NAME}.gz", b"data"),
        (NAME, gzip.compress(b"data")),
        ("download", tarred({f"./order/{NAME}.gz": gzip.compress(b"data"), "README": b"x"}, "bz2")),
        ("order.zip", zipped({f"order\\{NAME}": b"data", f"__MACOSX/._{NAME}": b"x", f"#recycle/{NAME}": b"x"})),
    ],
    ids=range(5),
)
def test_any_delivery_gives_the_plain_file(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with one_plain_file(tmp_path / name) as plain:
        assert (plain.name, plain.read_bytes()) == (NAME, b"data")
    assert not plain.exists()
    assert (tmp_path / name).read_bytes() == data


def test_each_bad_member_is_named_beside_its_archive(tmp_path):
    members = {NAME: b"data", f"{OTHER}.gz": gzip.compress(b"data")[:-9], "copy.h5": b"data"}
    (order := tmp_path / "order.zip").write_bytes(zipped(members))
    unpacked = unpack_delivery(order, tmp_path)
    assert [path.name for path in unpacked.files] == [NAME]
    assert [str(error).split(": ")[:2] for error in unpacked.errors] == [["order.zip", OTHER], ["order.zip", "copy.h5"]]


def test_an_archive_of_other_things_is_set_aside(tmp_path):
    (logs := tmp_path / "logs.tar").write_bytes(tarred({"a.log": b"x"}))
    assert [type(error) for error in unpack_delivery(logs, tmp_path).errors] == [NotProcessedError]
