from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.averaging import passes, sunlight, write_orbit
from nrt.analysis.average.periods import Period
from nrt.cli import build_app
from nrt.errors import NrtError, SettingsError

MIDNIGHT = Period.day(date(2014, 2, 1)).start


def average(*arguments):
    return CliRunner().invoke(build_app(("average",)), ["average", *map(str, arguments)], catch_exceptions=False)


def test_a_tree_gives_its_days_its_budget_and_a_plot_and_a_damaged_file_is_named_once(tmp_path):
    tree, out = tmp_path / "tree", tmp_path / "out"
    for start, cells, times in passes(MIDNIGHT - 7000, MIDNIGHT + 7000):
        fluxes = {"TOA_SW_Flux": 0.2 * sunlight(cells, times)[1], "TOA_LW_Flux": 260, "Geotype": 17}
        last = write_orbit(tree / "flux", start, cells, times, fluxes)
    write_orbit(tree, start, cells, times, {"UTH": np.array([[20], [30], [40]])})
    write_orbit(tree, start, cells, times, fluxes, source="SL1A2-1.06")
    last.write_bytes(last.read_bytes()[:5000])
    (tree / "loop").symlink_to(tree)
    done = average(tree, "--out", out, "--workers", 1, "--plot", tmp_path / "means.png")
    assert done.exit_code == 1
    assert done.stderr.count(last.name) == 1
    assert sorted(path.name for path in out.iterdir()) == [
        f"MT1_L3-{name}_1.0deg_V0-01.nc"
        for name in ("FLUX-DAY_2014-01-31", "FLUX-DAY_2014-02-01", "UTH-DAY_2014-02-01")
    ]
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith("2014-")]
    assert ([row[3] for row in rows[:2]], rows[2][1:4]) == (["260.0"] * 2, ["20.0", "30.0", "40.0"])
    assert "segment-wise: 1" in done.stdout
    assert (tmp_path / "means.png").read_bytes().startswith(b"\x89PNG")


def test_a_tree_without_orbits_is_an_error(tmp_path):
    with pytest.raises(NrtError, match="no orbit-wise 1° Level-2B file"):
        average(tmp_path, "--out", tmp_path / "out")


@pytest.mark.parametrize("flags", ["--period week", "--plot means.txt", "--workers 2 --scheduler tcp://127.0.0.1:1"])
def test_wrong_flags_are_refused_before_any_work(tmp_path, flags):
    with pytest.raises(SettingsError, match=flags.split()[0]):
        average(tmp_path, "--out", tmp_path / "out", *flags.split())
