import resource
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from pyhdf.HDF import HDF
from pyhdf.SD import SD
from pyhdf.VS import VS

from nrt.products.formats.fields import GEOLOCATION_GROUP, Field
from nrt.products.writers.hdf4 import scan_dates, write_swath

FIELDS = [
    Field("Angle", "uint16", ("nscan",), "Degrees", "An angle", 65535, 65534, (0, 9000), 0.01, group=GEOLOCATION_GROUP),
    Field("Flux_(1)", "float32", ("nscan", "npix"), "W m-2", "A flux", 99999, 999999, (0, 1000), failed=32767),
]
STORED = {
    "Angle": np.array([65535, 65535], np.uint16),
    "Flux_(1)": np.array([[1.5, 99999, 999999], [32767, 999999, 800]], np.float32),
}


def write(folder, **attributes):
    folder.mkdir(parents=True, exist_ok=True)
    write_swath(folder / "swath.hdf", FIELDS, STORED, attributes, scan_dates(np.array([1.4e9, 1.4e9 + 6.9])))
    return folder / "swath.hdf"


def test_values_and_their_counts_read_back(tmp_path):
    file = SD(str(write(tmp_path)))
    assert {name: file.select(name).get().tolist() for name in STORED} == {k: v.tolist() for k, v in STORED.items()}
    flux, angle = file.select("Flux_(1)").attributes(), file.select("Angle").attributes()
    assert [flux[key] for key in ("Num_Valid", "Num_Fill", "Num_Missing_Output")] == [2, 1, 2]
    assert flux["actual_range"] == [1.5, 800]
    assert (angle["scale_factor"], angle["Physical_Range"], angle["Num_Valid"]) == (0.01, [0, 90], 0)
    assert file.select("Angle").getfillvalue() == 65535


def test_scan_dates_are_a_table_of_text(tmp_path):
    tables = VS(HDF(str(write(tmp_path))))
    assert tables.attach("UTC_Date_Scan")[:] == [["2014-05-13T16:53:20"], ["2014-05-13T16:53:26"]]


@pytest.mark.parametrize(
    ("text", "read"),
    [("", "NONE"), ("Météo", "Météo"), ("इ\x1b", r"\u0907\x1b"), ("\udcff", r"\udcff"), ("x" * 70000, "x" * 65535)],
    ids=["empty", "Latin", "Devanagari and a control", "undecodable", "too long"],
)
def test_any_text_can_be_an_attribute(tmp_path, text, read):
    assert SD(str(write(tmp_path, Note=text, Count=np.uint16(7)))).attributes() == {"Note": read, "Count": 7}


def test_the_folder_leaves_no_trace_in_the_file(tmp_path):
    before = Path.cwd()
    assert write(tmp_path / "a").read_bytes() == write(tmp_path / "उपग्रह" / ("long" * 60)).read_bytes()
    assert Path.cwd() == before


def test_hdp_reads_it(tmp_path, program):
    dump = [program("hdp"), "dumpsds", "-d", "-n", "Flux_(1)", write(tmp_path)]
    printed = subprocess.run(dump, capture_output=True, check=True).stdout
    assert [float(word) for word in printed.split()] == STORED["Flux_(1)"].ravel().tolist()


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_disk_that_fills_at_any_point_is_an_os_error_and_the_next_write_is_whole(tmp_path):
    whole = write(tmp_path).read_bytes()
    for size in [*range(0, len(whole), 97), len(whole) - 1, 70_000]:
        with pytest.raises(OSError), files_limited_to(size):
            write(tmp_path / str(size), Note="x" * 65000)
    assert write(tmp_path).read_bytes() == whole
