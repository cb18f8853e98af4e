import shutil

import h5py
import pytest
from typer.testing import CliRunner

from nrt.cli import build_app
from nrt.simulate.ecmwf import write_water_field
from nrt.text import iso_time
from tests.packing import zipped
from tests.products.examples import KINDS, MEANS, START, examples


@pytest.fixture
def files(tmp_path_factory):
    return examples(tmp_path_factory.getbasetemp())


def inspect(*arguments):
    return CliRunner().invoke(build_app(("inspect",)), ["inspect", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("kind", KINDS)
def test_says_what_a_file_is_and_when_it_starts(files, kind):
    result = inspect(files[kind])
    assert result.exit_code == 0
    assert "-".join(kind.split("-")[:2]) in result.stdout.splitlines()[1]
    assert f"Time     {iso_time(START)[: 7 if kind in MEANS else 16]}" in result.stdout
    assert "99999" not in result.stdout


def test_counts_scans_and_shows_which_fields_are_empty(files):
    lines = inspect(files["L2-FLUX"]).stdout.splitlines()
    assert "  Swath    50 scans of 51 pixels, 0 invalid" in lines
    assert any("sann_sw_1.json (packaged, not official)" in line for line in lines)
    assert ["SANN_TOA_LW_Flux_(2)", "none"] in [line.split() for line in lines]


def test_summarises_water_vapour_plain_or_zipped(tmp_path):
    field = write_water_field(tmp_path, START // 21600 * 21600)
    (tmp_path / "download").write_bytes(zipped({"data.grib": field.read_bytes()}))
    assert "kg m-2" in inspect(field).stdout
    assert inspect(tmp_path / "download").stdout.splitlines()[1:] == inspect(field).stdout.splitlines()[1:]


def test_an_archive_must_hold_one_file_of_ours(files, tmp_path):
    ours = {path.name: path.read_bytes() for path in (files["L1A2-SCARAB"], files["L2-UTH"])}
    (tmp_path / "two.zip").write_bytes(zipped(ours))
    (tmp_path / "one.zip").write_bytes(zipped(dict([ours.popitem()])))
    result = inspect(tmp_path / "two.zip", tmp_path / "one.zip")
    assert result.stderr == "nrt: two.zip: it holds 2 files: unpack it, and name one\n"
    assert "L2-UTH" in result.stdout


@pytest.mark.parametrize("kind", ["L1A2-SCARAB", "L2-FLUX", "L2B-UTH"])
def test_a_file_that_is_cut_short_is_refused_and_the_next_is_shown(files, kind, tmp_path):
    cut = tmp_path / files[kind].name
    cut.write_bytes(files[kind].read_bytes()[:20_000])
    result = inspect(cut, tmp_path / "absent", files["L2-UTH"])
    assert result.exit_code == 1
    first, second = result.stderr.splitlines()
    assert first.startswith(f"nrt: {cut.name}: ")
    assert "cut short" in first
    assert second == "nrt: absent: cannot be read: No such file or directory"
    assert "L2-UTH" in result.stdout


def test_text_from_a_file_cannot_steer_the_terminal(files, tmp_path):
    copy = shutil.copy(files["L1A2-SCARAB"], tmp_path)
    with h5py.File(copy, "r+") as file:
        file["ScienceData"].attrs["Remark"] = "\x1b[2J"
    assert r"Remark = \x1b[2J" in inspect(copy, "--attributes").stdout
