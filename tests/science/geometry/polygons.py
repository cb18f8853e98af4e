"""Footprints as shapely polygons: the slow and plain version that the kernels are held to."""

import math

import numpy as np
from shapely import Polygon, box

from nrt.science.geometry.footprint import diamonds

KM = 6371 * math.pi / 180


def random_pixels(count, seed=0, latitudes=(-29, 29), longitudes=(0, 360), orientations=(0, 360)):
    """Rows of latitude, longitude, the two diagonals and the orientation, from nadir to the swath's edge."""
    random = np.random.default_rng(seed)
    edge = random.random(count) ** 2
    places = random.uniform(*latitudes, count), random.uniform(*longitudes, count) % 360
    rows = [*places, 58.8 + 40.5 * edge, 58.8 + 133.4 * edge, random.uniform(*orientations, count)]
    return np.array(rows, np.float32).T


def footprints_of(pixels):
    return diamonds(*np.array(pixels, np.float32).T)


def overlaps(pixel, step):
    """The footprint's share of each cell, by (row from the equator, column from longitude 0)."""
    latitude, longitude, along, across, orientation = map(float, pixel)
    corners = []
    for quarter, diagonal in enumerate([along, across, along, across]):
        bearing = math.radians(orientation + 90 * quarter)
        east, north = diagonal / 2 * math.sin(bearing), diagonal / 2 * math.cos(bearing)
        corners.append((longitude + east / KM / math.cos(math.radians(latitude)), latitude + north / KM))
    diamond = Polygon(corners)
    west, south, east, north = (math.floor(side / step) for side in diamond.bounds)
    shares = {
        (row, column % round(360 / step)): diamond.intersection(
            box(column * step, row * step, (column + 1) * step, (row + 1) * step)
        ).area
        / diamond.area
        for row in range(south, north + 1)
        for column in range(west, east + 1)
    }
    return {cell: share for cell, share in shares.items() if share > 1e-6}
