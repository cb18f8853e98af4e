import numpy as np
import pytest
from typer.testing import CliRunner

from nrt.cli import build_app
from nrt.errors import SettingsError
from nrt.level1.names import parse_name
from tests.level1.support import plans_of, swath_of


def simulate(folder, flags):
    return CliRunner().invoke(build_app(("simulate",)), ["simulate", "--out", str(folder), *flags.split()])


def test_every_instrument_is_simulated_with_its_water_vapour(tmp_path):
    result = simulate(tmp_path / "inbox", f"--duration 2min --start 2015-01-01T01:00+01:00 --ecmwf {tmp_path}")
    names = [parse_name(path) for path in (tmp_path / "inbox").iterdir()]
    assert {(name.instrument, name.start_stamp[:16]) for name in names} == {
        (instrument, "2015_01_01_00_00") for instrument in ("SCARAB", "SAPHIR", "MADRAS")
    }
    assert len(list(tmp_path.glob("*.grb"))) == 2
    assert len(result.output.splitlines()) == 5


def test_level_1a3_is_simulated_for_the_instruments_that_have_it(tmp_path):
    simulate(tmp_path, "--level l1a3 --duration 1min")
    swaths = [swath_of(path) for path in sorted(tmp_path.iterdir())]
    assert [(swath.instrument.name, swath.level) for swath in swaths] == [("SAPHIR", "L1A3"), ("SCARAB", "L1A3")]
    for swath, channel in zip(swaths, ("tb_s1", "total"), strict=True):
        assert swath.field(channel).shape == (24, 214)
        assert np.isfinite(swath.field(channel)).mean() > 0.9


@pytest.mark.parametrize(("flags", "complete"), [("", [11898, 11899]), ("--gaps 1 --late 1", [11898])])
def test_a_gap_leaves_an_orbit_incomplete(tmp_path, flags, complete):
    simulate(tmp_path, f"--instrument scarab {flags}")
    assert [plan.number for plan in plans_of(tmp_path.iterdir()) if plan.complete] == complete


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--instrument ceres", "--instrument: 'CERES' is not one of SCARAB, SAPHIR, MADRAS"),
        ("--level L1B", "--level"),
        ("--level L1A3 --instrument madras", "not one of SCARAB, SAPHIR, which have level L1A3"),
        ("--start noon", "--start: 'noon' is not a time"),
        ("--start 1999-01-01", "--start: the year"),
        ("--duration long", "--duration: 'long' is not a duration"),
        ("--duration 1s", "--duration: '1s' is outside"),
        ("--gaps 9", "at most 1 gaps"),
    ],
)
def test_wrong_usage_names_the_flag_and_writes_nothing(tmp_path, flags, cause):
    error = simulate(tmp_path, flags).exception
    assert isinstance(error, SettingsError)
    assert cause in str(error)
    assert not any(tmp_path.iterdir())
