import numpy as np
import pytest

from nrt.science.geometry import angles


def apart(first, second):
    return abs((first - second + 180) % 360 - 180)


# Time, then the subsolar point and the distance by PyEphem 4.2.1.
@pytest.mark.parametrize(
    ("time", "latitude", "longitude", "distance"),
    [
        (1318397400, -7.268, 94.157, 0.99813),
        (1391169600, -17.321, 3.354, 0.98528),
        (1466467200, 23.435, 180.441, 1.01624),
        (1616265900, 0.150, 260.582, 0.99601),
    ],
)
def test_the_sun_agrees_with_a_full_ephemeris(time, latitude, longitude, distance):
    sun = angles.sun_position(np.array(time))
    assert (sun.latitude, sun.longitude) == pytest.approx((latitude, longitude), abs=0.01)
    assert sun.distance == pytest.approx(distance, abs=1e-4)


def test_the_equinox_sun_rises_in_the_east():
    sun = angles.solar_angles(np.array(1616265900.0), np.array(0.0), np.array(260.582 - 90))
    assert (sun.zenith, sun.azimuth) == pytest.approx((90, 89.85), abs=0.02)


def test_the_sun_is_at_180_and_the_glint_at_0():
    assert angles.relative_azimuth(np.array([70.0, 70.0]), np.array([70.0, 250.0])).tolist() == [180, 0]


def on_ellipsoid(latitude, longitude):
    """A point of the surface, and its east, north and up."""
    lat, lon = np.radians([latitude, longitude])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    squash = (1 - angles.FLATTENING) ** 2
    point = angles.EARTH_RADIUS / np.sqrt(1 - (1 - squash) * up[2] ** 2) * up * [1, 1, squash]
    return point, east, np.cross(up, east), up


@pytest.mark.parametrize("nadir", [(0, 0), (19.9, 359), (-12, 181)])
@pytest.mark.parametrize("offset", [(9.8, 1), (-9.8, 3), (0.5, -0.2), (-3, -7)])
def test_view_angles_agree_with_vectors_on_the_ellipsoid(nadir, offset):
    pixel = np.add(nadir, offset)
    ground, _, _, vertical = on_ellipsoid(*nadir)
    radius, along = angles.EARTH_RADIUS + angles.ORBIT_HEIGHT, ground @ vertical
    satellite = ground + vertical * (np.sqrt(along**2 - ground @ ground + radius**2) - along)
    point, *axes = on_ellipsoid(*pixel)
    east, north, up = np.array(axes) @ (satellite - point)

    view = angles.view_angles(*pixel, *np.array(nadir, float))

    assert view.zenith == pytest.approx(np.degrees(np.arctan2(np.hypot(east, north), up)), abs=0.005)
    assert apart(view.azimuth, np.degrees(np.arctan2(east, north))) < 0.005


def scan_over_greenwich(nadir_longitude=359.95):
    latitude = np.linspace(-9, 9, 51, dtype=np.float32)[None]
    longitude = (359.95 + np.linspace(0, 0.18, 51, dtype=np.float32)[None]) % 360
    nadir = np.zeros(1, np.float32), np.full(1, nadir_longitude, np.float32)
    return angles.scarab_angles(np.array([1391169600.0]), latitude, longitude, *nadir)


def test_the_satellite_moves_during_a_scan_even_over_longitude_zero():
    angles = scan_over_greenwich()
    assert angles.view_zenith[0, 25] < 0.01
    assert apart(angles.view_azimuth[0, :24], 0).max() < 0.1
    assert apart(angles.view_azimuth[0, 27:], 180).max() < 0.1


def test_a_scan_without_its_nadir_still_has_angles():
    np.testing.assert_allclose(scan_over_greenwich(np.nan).view_zenith, scan_over_greenwich().view_zenith, atol=0.05)


@pytest.mark.parametrize("half_width", [9.7, 10.0, 10.3])
def test_the_view_zenith_follows_the_height_that_the_swath_implies(half_width):
    latitude = np.linspace(-half_width, half_width, 51)[None]
    seen = angles.scarab_angles(np.zeros(1), latitude, np.zeros((1, 51)), np.zeros(1), np.zeros(1))
    assert seen.view_zenith[0, 0] == pytest.approx(np.degrees(25 * 0.03415) + half_width, abs=0.02)
