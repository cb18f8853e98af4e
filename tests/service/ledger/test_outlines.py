import math

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.affinity import translate

from nrt.service.ledger import outlines
from tests.service.outlets.web.support import swath


def traced(outline):
    return shapely.geometry.shape(outlines.geometry(outlines.unpack(outlines.pack(outlines.trace(outline)))))


def exact(outline):
    """The swath's polygon, cut at each antimeridian and united by shapely."""
    polygon = shapely.Polygon([*outline[0], *reversed(outline[1])])
    return shapely.union_all([translate(polygon, 360 * turn) for turn in range(-4, 3)]) & shapely.box(
        -180, -90, 180, 90
    )


@given(st.floats(-360, 360), st.floats(1, 720), st.floats(0, 335))
def test_a_footprint_is_valid_and_follows_the_swath_whatever_its_length(west, length, node):
    outline = swath(west, west + length, node)
    ours, true = traced(outline), exact(outline)
    assert ours.is_valid
    assert all(part.exterior.is_ccw for part in shapely.get_parts(ours))
    assert shapely.box(-180, -90, 180, 90).covers(ours)
    assert ours.buffer(0.05).covers(true)
    margins = 2 * 0.11 * min(length + 7, 360)
    assert (ours - true).area < 0.02 * true.area + margins


def test_a_swath_over_the_antimeridian_is_split_and_its_box_wraps():
    bands = outlines.trace(swath(150, 210))
    assert [(band.longitudes[0] == -18000, band.longitudes[-1] == 18000) for band in bands] == [
        (True, False),
        (False, True),
    ]
    west, _, east, _ = outlines.bounds(bands)
    assert (west, east) == pytest.approx((146.7, -147.5), abs=0.1)


@pytest.mark.parametrize(("west", "east", "box"), [(-20, 20, (-23.3, 23.3)), (0, 500, (-180, 180))])
def test_other_boxes_run_from_west_to_east(west, east, box):
    assert outlines.bounds(outlines.trace(swath(west, east)))[::2] == pytest.approx(box, abs=0.1)


def test_a_gap_in_the_data_is_left_out():
    before, after = swath(0, 40), swath(120, 160)
    ours = traced((before[0] + after[0], before[1] + after[1]))
    assert ours.symmetric_difference(exact(before) | exact(after)).area < 0.02 * ours.area


@pytest.mark.parametrize("longitude", [0, 180, -180, 359.999])
def test_a_single_scan_has_an_area(longitude):
    ours = traced((((longitude, 10),), ((longitude, -10),)))
    assert ours.is_valid
    assert ours.bounds[1::2] == pytest.approx((-10, 10), abs=0.11)


def test_a_swath_without_positions_has_no_footprint():
    nowhere = ((math.nan, math.nan),)
    assert outlines.trace(((), ())) == outlines.trace((nowhere, nowhere)) == []


@given(st.lists(st.tuples(*[st.tuples(st.floats(-800, 800), st.floats(-100, 100))] * 2), min_size=1, max_size=8))
def test_wild_positions_never_stop_an_announcement(cuts):
    bands = outlines.trace(list(zip(*cuts, strict=True)))
    assert outlines.pack(outlines.unpack(outlines.pack(bands))) == outlines.pack(bands)
    assert not bands or shapely.geometry.shape(outlines.geometry(bands)).is_valid
