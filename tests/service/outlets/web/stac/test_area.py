import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from shapely.geometry import mapping, shape

from nrt.service.ledger import outlines
from nrt.service.outlets.web.stac import area
from tests.service.outlets.web.support import swath

longitudes, latitudes = st.floats(-180, 180), st.floats(-45, 45)
positions = st.tuples(longitudes, latitudes)
footprints = st.builds(lambda west, length: outlines.trace(swath(west, west + length)), longitudes, st.floats(1, 400))
triangles = st.lists(positions, min_size=3, max_size=3).map(shapely.Polygon).filter(lambda polygon: polygon.area > 1)
geometries = st.one_of(
    positions.map(shapely.Point),
    st.lists(positions, min_size=2, max_size=3).map(shapely.MultiPoint),
    st.lists(positions, min_size=2, max_size=3, unique=True).map(shapely.LineString),
    triangles,
    triangles.map(lambda hole: shapely.box(-180, -50, 180, 50) - hole),
    st.lists(triangles, min_size=2, max_size=2).map(shapely.union_all),
    st.tuples(positions.map(shapely.Point), triangles).map(list).map(shapely.GeometryCollection),
)


def shapely_says(bands, geometry):
    polygon = shape(outlines.geometry(bands))
    assume(polygon.buffer(1e-6).intersects(geometry) == polygon.buffer(-1e-6).intersects(geometry))
    return polygon.intersects(geometry)


@given(footprints, geometries)
def test_a_geometry_meets_a_footprint_when_shapely_says_so(bands, geometry):
    assert area.shape(mapping(geometry)).meets(bands) == shapely_says(bands, geometry)


@given(footprints, longitudes, st.floats(0.01, 100), latitudes, st.floats(0.01, 20))
def test_so_does_a_box_even_across_the_antimeridian(bands, west, width, south, height):
    boxes = shapely.MultiPolygon([shapely.box(x, south, x + width, south + height) for x in (west, west - 360)])
    east = west + width - 360 * (west + width > 180)
    assert area.box([west, south, east, south + height]).meets(bands) == shapely_says(bands, boxes)


def test_a_footprint_in_a_polygons_hole_is_not_met():
    bands, world = outlines.trace(swath(0, 20)), shapely.box(-180, -90, 180, 90)
    assert area.shape(mapping(world)).meets(bands)
    assert not area.shape(mapping(world - shapely.box(-30, -40, 50, 40))).meets(bands)
