"""Better data supersedes; unchanged data announces nothing."""

import shutil
import time

import h5py
import numpy as np
import pytest

from nrt.level1.swath import read_swath
from tests.ancillary.ecmwf.support import HOUR, NOON, message
from tests.service.support import DAY, LAUNCHER, announced, moment, orbit_issues, path_of, scarab, spooled


def deliver(rig, *dumps):
    rig.drop(*dumps)
    rig.wait_until_idle()


def assert_holds(rig, event, dump):
    published, expected = (read_swath(path, {}) for path in (path_of(rig, event), dump))
    np.testing.assert_array_equal(published.times, expected.times)
    np.testing.assert_array_equal(published.field("total"), expected.field("total"))


@pytest.mark.parametrize("pruned", [False, True])
def test_a_late_dump_reissues_its_orbit(rig, tmp_path, pruned):
    rig.start(LAUNCHER, spool_retention=0 if pruned else "7d")
    early = scarab(tmp_path, 11900.4, 11901)
    deliver(rig, early)
    rig.steer_clock(passed=DAY - 600)
    deliver(rig, scarab(tmp_path, 11905.1, 11905.2))
    assert early.name in spooled(rig)
    assert not orbit_issues(rig, 11900)
    rig.steer_clock(passed=600)
    rig.wait_until_idle()
    old = announced(rig, scope="orbit")
    assert [event["complete"] for event in old] == [False] * 4
    if pruned:
        (rig.inbox / early.name).unlink()
        rig.wait_for("the pruning", lambda: early.name not in spooled(rig))

    deliver(rig, scarab(tmp_path, 11900, 11900.45, station="HBK"))
    new = announced(rig, scope="orbit")[4:]
    assert [(event["complete"], event["supersedes"]) for event in new] == [(True, [event["name"]]) for event in old]
    assert new[1]["name"] != old[1]["name"]
    assert_holds(rig, new[0], scarab(tmp_path, 11900, 11901))

    deliver(rig, scarab(tmp_path, 11900.2, 11900.7, station="KRU"))
    assert len(orbit_issues(rig, 11900)) == 2
    assert rig.mismatches() == []


def test_a_corrected_file_under_an_old_name_is_taken_up_unless_it_is_bad(rig, tmp_path):
    rig.start(LAUNCHER)
    original = scarab(tmp_path, 11900, 11901)
    deliver(rig, shutil.copy(original, original.with_name(original.name.replace("_00.h5", "_01.h5"))))
    deliver(rig, original)
    corrected = scarab(tmp_path, 11900, 11901, seed=1)
    deliver(rig, corrected)
    assert [event["supersedes"] for event in announced(rig)[7:]] == [[event["name"]] for event in announced(rig)[7:]]
    assert len(announced(rig)) == 14
    assert_holds(rig, orbit_issues(rig, 11900)[-1], corrected)

    (rig.inbox / corrected.name).write_bytes(b"spoiled")
    rig.wait_for("the refusal", lambda: rig.status()["refused_files"])
    deliver(rig, corrected)
    assert len(announced(rig)) == 14
    assert not rig.status()["refused_files"]
    assert rig.mismatches() == []


def test_a_product_name_goes_to_the_dump_with_more_valid_scans(rig, tmp_path):
    def holder_ends(orbit):
        return announced(rig, product="L2-FLUX", orbit=orbit)[-1]["end"]

    rig.start(LAUNCHER)
    short, long = (scarab(tmp_path, 11900.1, end) for end in (11900.2, 11900.3))
    deliver(rig, short)
    short_end = holder_ends(11900)
    deliver(rig, long)
    assert holder_ends(11900) > short_end
    deliver(rig, scarab(tmp_path, 11900.1, 11900.25, station="KRU"))
    assert len(announced(rig)) == 6

    with h5py.File(long, "r+") as file:
        file["ScienceData/SCARAB_QF_scan"][5:] = 1 << 15
    deliver(rig, long)
    assert holder_ends(11900) > short_end
    assert len(rig.product_files()) == 3
    assert rig.mismatches() == []


def test_a_late_ecmwf_field_reissues_what_lacked_it(rig, tmp_path):
    rig.start(LAUNCHER, ecmwf=rig.ecmwf, spool_retention=0)
    deliver(rig, scarab(tmp_path, 11900, 11901), scarab(tmp_path, 11990.1, 11990.2))
    assert any("SANN" in line and '"warning"' in line for line in rig.daemon.log_lines())
    rig.wait_for("the pruning", lambda: len(spooled(rig)) == 1)
    first = len(announced(rig))
    hour = round((moment(11900.5) - NOON) / HOUR)
    region = {"latitudes": np.arange(40, -41, -10), "longitudes": np.arange(0, 181, 10)}
    (rig.ecmwf / "east").write_bytes(message(30, hour, grid=region))
    rig.wait_for("the re-issues for a region", lambda: len(announced(rig)) == first + 6)
    # The same pixels again are no gain.
    (rig.ecmwf / "east, later").write_bytes(message(40, hour + 1, grid=region))
    time.sleep(1)
    rig.wait_until_idle()
    before = announced(rig)
    assert len(before) == first + 6
    (rig.ecmwf / "globe").write_bytes(message(30, hour))
    rig.wait_for("the re-issues", lambda: len(announced(rig)) == len(before) + 6)
    rig.wait_until_idle()
    lacking = {event["name"] for event in before if event["orbit"] == 11900 and "FLUX" in event["product"]}
    assert sorted(event["supersedes"][0] for event in announced(rig)[len(before) :]) == sorted(lacking)
    assert rig.mismatches() == []


def test_retention_prunes_the_spool_by_default_and_products_on_request(rig, tmp_path):
    rig.start(LAUNCHER)
    whole = scarab(tmp_path, 11900, 11901)
    deliver(rig, whole)
    rig.steer_clock(passed=400 * DAY)
    rig.wait_for("the spool's pruning", lambda: not spooled(rig))
    assert len(rig.product_files()) == 7

    rig.daemon.stop()
    rig.start(LAUNCHER, product_retention="30d")
    rig.wait_for("the products' pruning", lambda: not rig.product_files())
    assert [path.name for path in rig.inbox.iterdir()] == [whole.name]

    # Nothing is left to merge with, so the inbox's copy is fetched again and a poorer orbit is never issued.
    rig.drop(scarab(tmp_path, 11900.1, 11900.2, station="ZZZ", seed=1))
    rig.wait_for("the re-issue", lambda: len(orbit_issues(rig, 11900)) == 2)
    assert read_swath(path_of(rig, orbit_issues(rig, 11900)[1]), {}).times.size == read_swath(whole, {}).times.size
