from datetime import UTC, datetime
from itertools import pairwise

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nrt.errors import InputError
from nrt.level1.mean_orbit import ORBIT_PERIOD
from nrt.simulate.station import STATIONS
from tests.level1.support import (
    DAY,
    FLAGS,
    NODE,
    ORBIT,
    TIME,
    assert_same_swath,
    dump,
    editing,
    keep_rows,
    merged,
    orbits_of,
    plans_of,
    rewrite,
    swath_of,
)
from tests.level1.variations import VARIATIONS

TOTAL = "FilteredRadiance_Total"


@pytest.fixture
def pair(tmp_path):
    """Two dumps of 40 scans that share 10. The second has the greater name."""
    return [dump(tmp_path, DAY, DAY + 240), dump(tmp_path, DAY + 180, DAY + 420)]


def orbit_of(paths):
    return orbits_of(paths)[ORBIT]


def contents(path):
    with h5py.File(path) as file:
        group = file["ScienceData"]
        return {name: data[()] for name, data in group.items()}, {
            key: value.decode() for key, value in group.attrs.items()
        }


def test_the_orbit_file_holds_each_scan_once_in_the_dumps_layout(tmp_path, pair):
    path = orbit_of(pair).write(tmp_path)
    (ours, attributes), (whole, _) = contents(path), contents(dump(tmp_path, DAY, DAY + 420))
    assert path.name == "MT1SCAOL1A2_1.06_9_16_I_2014_01_31_123_66_11899.h5"
    assert ours.keys() == whole.keys()
    for name, values in whole.items():
        np.testing.assert_array_equal(ours[name], values, name, strict=True)
    assert attributes.items() >= {
        ("Product_Identification", path.stem),
        ("Product_Name", "Level-1-A2-orbit-wise"),
        ("Input_Files", f"{pair[0].name} {pair[1].name}"),
        ("Number_of_Scans", "70"),
        ("Orbit_StartNumber", "11899"),
        ("Orbit_EndNumber", "11899"),
        ("Orbit_Cycle_Number", "66"),
        ("FirstScanNumber", swath_of(pair[0]).attribute("FirstScanNumber")),
    }
    assert_same_swath(swath_of(path), orbit_of(pair).swath)


@pytest.mark.parametrize("flag", [0x8000, 0x1000, 2 << 3])
def test_a_valid_copy_beats_an_invalid_one_and_then_the_greater_name_wins(pair, flag):
    for path, value, invalid in zip(pair, (1000, 2000), ([31, 32], [2, 3]), strict=True):
        with editing(path) as group:
            group[TOTAL][:] = value
            group[FLAGS][invalid] = flag
    orbit = orbit_of(pair)
    assert orbit.swath.stored("total")[29:35, 0].tolist() == [1000, 2000, 2000, 2000, 1000, 2000]
    assert np.flatnonzero(~orbit.swath.valid).tolist() == [32]
    assert orbit.swath.attribute("QF_Product_%Processed_Scans") == "98.57"


def test_copies_whose_times_differ_a_little_are_one_scan(pair):
    with editing(pair[1]) as group:
        group[TIME][0] = [text[:-6] + b"503000" for text in group[TIME][0]]
    assert orbit_of(pair).scans.times.size == 70


def test_an_untimed_scan_is_made_good_by_another_dump(pair):
    clean = orbit_of(pair).digest
    with editing(pair[1]) as group:
        group[TIME][0, 4] = b"yyyymmdd hhmmssuuuuuu"
    assert orbit_of(pair).digest == clean


@pytest.fixture(scope="module")
def clean_orbit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    orbit = orbit_of([dump(folder, DAY, DAY + 420)])
    return orbit, *contents(orbit.write(folder))


@pytest.mark.parametrize("variation", VARIATIONS)
def test_a_dump_in_another_form_merges_into_the_same_orbit(tmp_path, pair, clean_orbit, variation):
    clean, expected, attributes = clean_orbit
    (plan,) = plans_of(pair)
    with editing(pair[0]) as group:
        variation(group)
    orbit = merged(pair, plan)
    assert orbit.digest == clean.digest
    np.testing.assert_equal(contents(orbit.write(tmp_path))[0], expected)
    assert orbit.swath.attribute("SLConf") == attributes["SLConf"]
    with editing(pair[1]) as group:
        variation(group)
    orbit = merged(pair, plan)
    assert orbit.digest == clean.digest
    assert_same_swath(swath_of(orbit.write(tmp_path)), clean.swath)


def test_scales_that_cannot_hold_each_others_values_lose_nothing(tmp_path, pair):
    with editing(pair[0]) as group:
        rewrite(group, TOTAL, np.full((40, 51), 12345, "u2"), {"scale_factor": "0.001"})
        group[TOTAL][0, 0] = 65535
    total = swath_of(orbit_of(pair).write(tmp_path)).field("total")
    np.testing.assert_array_equal(total, np.r_[swath_of(pair[0]).field("total")[:30], swath_of(pair[1]).field("total")])


def test_the_digest_changes_with_one_value_and_not_with_a_twin(tmp_path, pair):
    clean = orbit_of(pair).digest
    again = dump(tmp_path, DAY, DAY + 240, segment=1)
    assert orbit_of([*pair, again]).digest == clean
    with editing(again) as group:
        group["Scan_Gain"][3, 1] = 7
    assert orbit_of([*pair, again]).digest != clean


def test_datasets_that_we_do_not_know_are_carried_through(tmp_path):
    paths = [dump(tmp_path, DAY + start, DAY + start + 24.4, "MADRAS") for start in (0, 24.4)]
    for index, path in enumerate(paths):
        with editing(path) as group:
            scans = np.arange(10) + 10 * index
            group[("Cold_Counts", "counts_cold")[index]] = np.tile(scans[:, None, None], (1, 2, 3)).astype(
                "<>"[index] + "i4"
            )
            group["Scan_FirstSampleAcqTime_LF"] = group["Scan_FirstSampleAcqTime_HF"][()]
            group["Calibration/Hot"] = scans / 2
            group["Frequencies"] = [18.7, 23.8, 36.5]
            group["Frequencies"].attrs["units"] = "GHz"
            if index:
                group.create_dataset("Only_Here", data=scans, dtype="i2").attrs["_FillValue"] = "-1"
    with h5py.File(orbit_of(paths).write(tmp_path)) as file:
        group = file["ScienceData"]
        assert group["Cold_Counts"][:, 1, 2].tolist() == list(range(20))
        np.testing.assert_array_equal(
            group["Scan_FirstSampleAcqTime_LF"], group["Scan_FirstSampleAcqTime_HF"], strict=True
        )
        np.testing.assert_array_equal(group["Calibration/Hot"], np.arange(20) / 2)
        assert group["Only_Here"][:].tolist() == [-1] * 10 + list(range(10, 20))
        assert (group["Frequencies"][:].tolist(), group["Frequencies"].attrs["units"]) == ([18.7, 23.8, 36.5], b"GHz")


def test_gaps_go_in_the_skip_attributes_and_use_up_scan_numbers(tmp_path):
    spans = [(0, 600), (1200, 1800), (1860, ORBIT_PERIOD)]
    swath = orbit_of([dump(tmp_path, NODE + start, NODE + end) for start, end in spans]).swath
    skips = [swath.attribute(name) for name in ("Nskip", "Skip_StartScanNumber", "Skip_EndScanNumber")]
    assert skips == ["2", "99 299", "200 310"]
    np.testing.assert_array_equal(swath.stored("scan_number"), np.rint((swath.times - swath.times[0]) / 6))


def test_a_whole_orbit_has_no_skip(tmp_path):
    assert orbit_of([dump(tmp_path, NODE, NODE + ORBIT_PERIOD)]).swath.attributes["Nskip"] == "NONE"


def test_a_counter_that_was_reset_is_renumbered_by_the_clock(pair):
    with editing(pair[1]) as group:
        group["Scan_Number"].attrs["add_offset"] = "5"
    assert orbit_of(pair).swath.stored("scan_number").tolist() == list(range(70))


def test_flips_and_manoeuvres_are_renumbered_and_those_of_other_orbits_left_out(tmp_path):
    paths = [dump(tmp_path, NODE - 120, NODE + 120), dump(tmp_path, NODE + 60, NODE + 300)]
    with editing(paths[0]) as group:
        group.attrs.update(Flip_StartScanNumber="2 32", Flip_EndScanNumber="5 NONE")
    with editing(paths[1]) as group:
        first = int(group["Scan_Number"].attrs["add_offset"])
        group.attrs.update(Flip_StartScanNumber="2", Flip_EndScanNumber="15")
        group.attrs.update(
            Maneuver_StartScanNumber=[first + 20, first + 30], Maneuver_EndScanNumber=[first + 22, first + 31]
        )
    names = [f"{kind}_{end}ScanNumber" for kind in ("Flip", "Maneuver") for end in ("Start", "End")]
    before, orbit = ([one.swath.attribute(name) for name in names] for one in orbits_of(paths).values())
    assert before == ["2", "5", "NONE", "NONE"]
    assert orbit == ["12", "25", "30 40", "32 41"]


def test_slconf_follows_the_orbits_own_scans(tmp_path):
    path = dump(tmp_path, NODE - 120, NODE + 120)
    with editing(path) as group:
        group[FLAGS][10:] = 0
        group[FLAGS][30:] = 0b1000
        group.attrs["SLConf"] = "100110"
    assert [orbit.swath.attribute("SLConf") for orbit in orbits_of([path]).values()] == ["100100", "000011"]


def test_slconf_keeps_what_the_dumps_state_beyond_their_flags(pair):
    for path in pair:
        with editing(path) as group:
            group.attrs["SLConf"] = "110010"
    assert orbit_of(pair).swath.attribute("SLConf") == "110010"


def test_an_orbit_over_new_year_is_named_for_its_first_scan(tmp_path):
    midnight = datetime(2015, 1, 1, tzinfo=UTC).timestamp()
    path = dump(tmp_path, midnight - 540, midnight + 900)
    assert "_2014_12_31_23_51_0" in path.name
    orbits = orbits_of([path])
    assert [orbit.name[-26:] for orbit in orbits.values()] == [
        "2014_12_31_172_39_16625.h5",
        "2015_01_01_172_40_16626.h5",
    ]
    assert sum(orbit.scans.times.size for orbit in orbits.values()) == 240


def test_dumps_that_disagree_on_the_equator_still_put_each_scan_in_one_orbit(tmp_path):
    paths = [dump(tmp_path, NODE - 120, NODE + 60), dump(tmp_path, NODE - 60, NODE + 120)]
    with editing(paths[0]) as group:
        group["Colatitude_Nadir"][:] = group["Colatitude_Nadir"][:] - 15
    assert [orbit.scans.times.size for orbit in orbits_of(paths).values()] == [20, 20]


@pytest.mark.parametrize("instrument", ["SCARAB", "SAPHIR", "MADRAS"])
@pytest.mark.parametrize("cut", [-7, -2, 0, 2, 7])
def test_a_scan_is_in_the_same_orbit_whichever_dumps_are_at_hand(tmp_path, instrument, cut):
    paths = [dump(tmp_path, NODE - 30, NODE + cut, instrument), dump(tmp_path, NODE + cut, NODE + 30, instrument)]

    def placed(paths):
        return [(time, number) for number, orbit in orbits_of(paths).items() for time in orbit.scans.times]

    # A single scan beyond the node waits for the other dump.
    apart, together = placed(paths[:1]) + placed(paths[1:]), placed(paths)
    assert set(apart) <= set(together) and len(together) - len(apart) <= 1


def test_a_dump_ten_times_the_usual_length_gives_its_orbits(tmp_path):
    path = dump(tmp_path, NODE - 60, NODE + 12 * ORBIT_PERIOD + 60)
    whole, orbits = swath_of(path), orbits_of([path])
    assert list(orbits) == list(range(ORBIT - 1, ORBIT + 13))
    np.testing.assert_array_equal(
        np.concatenate([orbit.swath.field("total") for orbit in orbits.values()]), whole.field("total")
    )


def test_no_name_or_attribute_steers_the_write(tmp_path, pair):
    with editing(pair[0]) as group:
        for name in ("Product_Identification", "Orbit_StartNumber", "Payload_Name", "Imaging_Date", "SLConf"):
            group.attrs[name] = "../../elsewhere"
        group[".."] = np.arange(40)
        group.attrs["Long"] = "text " * 20_000
    folder = tmp_path / "out"
    folder.mkdir()
    path = orbit_of(pair).write(folder)
    assert set(tmp_path.rglob("*")) == {*pair, folder, folder / "MT1SCAOL1A2_1.06_9_16_I_2014_01_31_123_66_11899.h5"}
    assert len(swath_of(path).attribute("Long")) == 99_999


def test_a_dump_that_has_gone_bad_is_named(pair):
    (plan,) = plans_of(pair)
    pair[1].write_bytes(b"rot")
    with pytest.raises(InputError) as refusal:
        merged(pair, plan)
    assert refusal.value.file == pair[1].name


def test_the_published_orbit_stands_in_only_for_pruned_dumps(tmp_path, pair):
    published = orbit_of(pair).write(tmp_path)
    with editing(pair[1]) as group:
        keep_rows(group, slice(20))
    (plan,) = plans_of(pair)
    assert merged(pair[1:], plan, published).scans.times.size == 50


EXAMPLES, SCANS = 15, 40
# A dump: its first scan, its length, and its station.
PIECES = st.lists(
    st.tuples(st.integers(0, SCANS - 1), st.integers(1, SCANS), st.sampled_from(STATIONS)),
    min_size=1,
    max_size=4,
    unique=True,
)


def write_pieces(folder, pieces):
    start = NODE - 3 * SCANS
    return [
        dump(folder, start + 6 * first, start + 6 * min(first + length, SCANS), station=station)
        for first, length, station in pieces
    ]


@settings(max_examples=EXAMPLES)
@given(cuts=st.sets(st.integers(1, SCANS - 1), max_size=3), repeats=PIECES, order=st.randoms())
def test_any_split_order_and_repetition_gives_the_same_orbits(tmp_path_factory, cuts, repeats, order):
    folder, edges = tmp_path_factory.mktemp("dumps"), [0, *sorted(cuts), SCANS]
    expected = orbits_of(write_pieces(folder / "whole", [(0, SCANS, "BL1")]))
    paths = write_pieces(folder, [(first, last - first, "BL1") for first, last in pairwise(edges)] + repeats)
    paths += paths[:2]
    order.shuffle(paths)
    orbits = orbits_of(paths)
    assert {n: (o.name, o.digest) for n, o in orbits.items()} == {n: (o.name, o.digest) for n, o in expected.items()}


@settings(max_examples=EXAMPLES)
@given(pieces=PIECES.filter(lambda pieces: len(pieces) > 1), chance=st.randoms())
def test_merging_with_the_published_orbit_after_pruning_equals_the_full_merge(tmp_path_factory, pieces, chance):
    folder = tmp_path_factory.mktemp("dumps")
    paths = list(dict.fromkeys(write_pieces(folder, pieces)))
    for index, path in enumerate(paths):
        with editing(path) as group:
            group[TOTAL][:] = 1000 + index
            group[FLAGS][:] = group[FLAGS][:] | [0x8000 * (chance.random() < 0.2) for _ in group[FLAGS]]
    early = paths[:-1]
    published = {number: orbit.write(folder) for number, orbit in orbits_of(early).items() if orbit}
    # What made no orbit file is not pruned.
    kept = [path for path in early if chance.random() < 0.3 or len(published) < len(plans_of(early))] + paths[-1:]
    (folder / "new").mkdir()
    for plan in plans_of(paths):
        orbits = merged(paths, plan), merged(kept, plan, published.get(plan.number))
        full, after_pruning = (orbit and orbit.write(folder / "new").read_bytes() for orbit in orbits)
        assert after_pruning == full
