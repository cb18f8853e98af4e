"""Simulated scans whose channels hold a smooth scene, known everywhere."""

from dataclasses import replace
from functools import cache

import numpy as np

from nrt.level1.converting.blending import channels_of
from nrt.simulate.dumps import simulate_scans
from nrt.simulate.orbit import nadir, node_time

simulated = cache(simulate_scans)


def scene(scans, mean=260, swing=20):
    """Waves of 15° and 12°, which is up to 9 K in 100 km."""
    north, east = np.radians(positions(scans))
    return mean + swing / 2 * (np.sin(24 * east) + np.cos(30 * north))


def positions(scans):
    north = scans.field("latitude") if "latitude" in scans.datasets else 90 - scans.field("colatitude")
    return np.array([north, scans.field("longitude")], float)


def holding(scans, values):
    """The same values in every channel."""
    channels = {key: scans.datasets[key] for key in channels_of(scans)}
    filled = {key: dataset.with_values(dataset.encoding.encode(values)) for key, dataset in channels.items()}
    return replace(scans, datasets={**scans.datasets, **filled})


def edited(scans, where, **stored):
    changed = {key: scans.datasets[key].with_values(scans.datasets[key].values.copy()) for key in stored}
    for key, value in stored.items():
        changed[key].values[where] = value
    return replace(scans, datasets={**scans.datasets, **changed})


def flagged(scans, where, flag=1 << 15):
    """In every channel, and with nonsense for values and positions."""
    nonsense = dict.fromkeys([*channels_of(scans), "longitude"], 777)
    return edited(scans, where, **nonsense, **{field.flags: flag for field in channels_of(scans).values()})


def differing(one, other):
    """The places at which each dataset differs, for those that do."""
    places = {key: np.argwhere(dataset.values != other.datasets[key].values) for key, dataset in one.datasets.items()}
    return {key: found.tolist() for key, found in places.items() if found.size}


def rms(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


@cache
def time_over(longitude):
    """When the satellite is over this longitude, in one orbit."""
    times = node_time(11899) + np.arange(6700.0)
    return float(times[np.abs((nadir(times)[1] - longitude + 180) % 360 - 180).argmin()])
