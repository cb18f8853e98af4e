import pytest
from typer.testing import CliRunner

from nrt.cli import build_app
from nrt.errors import SettingsError
from nrt.level1.names import parse_name
from tests.level1.support import plans_of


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


@pytest.mark.parametrize(("flags", "complete"), [("", [11898, 11899]), ("--gaps 1 --late 1", [11898])])
def test_a_gap_leaves_an_orbit_incomplete(tmp_path, flags, complete):
    simulate(tmp_path, f"--instrument scarab {flags}")
    assert [plan.number for plan in plans_of(tmp_path.iterdir()) if plan.complete] == complete


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--instrument ceres", "--instrument: 'CERES' is not one of SCARAB, SAPHIR, MADRAS"),
        ("--level L1B", "--level"),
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
