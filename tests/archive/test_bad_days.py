"""Wrong clocks, lost manifests and damaged files never make an orbit of `reprocess` worse."""

import shutil

import pytest

from tests.archive.dumps import FIRST, data_in, dump, orbits_in
from tests.level1.support import restamp


@pytest.fixture
def made(archive):
    archive.reprocess()
    return data_in(archive.out)


@pytest.mark.parametrize("seconds", [16, -1200, 86400])
def test_a_dump_with_a_wrong_clock_is_held(archive, made, seconds):
    wrong = restamp(dump(archive.dumps, 0.52, 0.6, station="ZZZ"), seconds, name=True)
    assert list(archive.reprocess().held) == [str(wrong)]
    assert data_in(archive.out) == made


def test_a_release_lasts(archive, made):
    wrong = restamp(dump(archive.dumps, 0.7, 0.75), 60, name=True)
    assert not archive.reprocess(release=[str(wrong)]).held
    assert data_in(archive.out) != made
    report = archive.reprocess()
    assert (report.held, set(report.outcomes.values())) == ({}, {"up to date"})


def test_a_held_correction_takes_no_scan_away(archive):
    dump(archive.dumps, 0.54, 0.6)
    archive.reprocess()
    before = data_in(archive.out)
    restamp(archive.first, 40)
    assert list(archive.reprocess().held) == [str(archive.first)]
    assert data_in(archive.out) == before


@pytest.mark.parametrize("mishap", ["cut dump", "lost dump and manifest"])
def test_an_orbit_keeps_the_scans_of_a_dump_that_it_no_longer_has(archive, mishap):
    dump(archive.dumps, 0.54, 0.6)
    archive.reprocess()
    before = data_in(archive.out)
    if mishap == "cut dump":
        archive.first.write_bytes(archive.first.read_bytes()[:9000])
    else:
        archive.first.unlink()
        shutil.rmtree(archive.out / ".reprocess")
    assert any(archive.first.name in warning for warning in archive.reprocess().warnings)
    assert data_in(archive.out) == before


def test_a_damaged_orbit_is_made_again_from_its_dumps(archive, made):
    (orbit,) = archive.out.glob(f"L1A2*/*/*/*{FIRST}.h5")
    orbit.write_bytes(orbit.read_bytes()[:9000])
    assert any(orbit.name in warning for warning in archive.reprocess().warnings)
    assert data_in(archive.out) == made


def test_a_few_wrong_stamps_make_no_orbit(archive):
    restamp(archive.first, 3 * 86400, rows=slice(-6, None))
    assert len(archive.reprocess().incomplete) == 2
    assert orbits_in(archive.out) == [FIRST, FIRST + 1]
