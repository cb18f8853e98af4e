"""Mean humidities: a day's is linear in time between observations, and a month's is the mean of its local hours."""

from collections.abc import Iterable

import numpy as np

from nrt.analysis.average.daily_cycle import HOURS, Between, Day, ratio
from nrt.analysis.average.observations import LAYERS, Series
from nrt.products.formats.fields import Array


def mean_humidities(days: Iterable[tuple[Day, Series | None]], monthly: bool) -> dict[str, Array]:
    """The variables of L3-UTH, as ([layer or local hour,] place). Each is made only if every input has it."""
    sums: dict[str, Array] = {}
    means = {}
    for day, series in days:
        if series is not None:
            names = [name for name in series.values if name in sums or not sums]
            sums = {name: sums.get(name, 0) + _by_hour(day, series, name) for name in names}
            if not monthly:
                means = {name: np.array([_daily(day, series, name, at) for at in range(LAYERS)]) for name in names}
    if not sums or not sums["UTH"].any():
        return {}
    for name, (total, count) in sums.items():
        hourly = ratio(total, count)
        means.setdefault(name, ratio(np.nansum(hourly, axis=1), (count > 0).sum(axis=1)))
        means |= {f"{name}_Layer{at + 1}_By_Hour": hourly[at] for at in range(LAYERS)}
    counts = sums["UTH"][1]
    return means | {"Count": counts.sum(axis=1)} | {f"Count_Layer{at + 1}_By_Hour": counts[at] for at in range(LAYERS)}


def _by_hour(day: Day, series: Series, name: str) -> Array:
    """(sum, count) × layer × local hour × place, of the observations inside the day."""
    values = series.values[name]
    rank, place, layer = np.nonzero(np.isfinite(values) & series.inside[..., None])
    shape = LAYERS, HOURS, values.shape[1]
    bins = np.ravel_multi_index((layer, day.local_hour(series.times)[rank, place].astype(np.intp), place), shape)
    parts = [np.bincount(bins, weights, np.prod(shape)) for weights in (values[rank, place, layer], None)]
    return np.array(parts, np.float32).reshape(2, *shape)


def _daily(day: Day, series: Series, name: str, layer: int) -> Array:
    values = series.values[name][..., layer]
    usable = np.isfinite(values)
    seen = Series(series.times, {name: values}).where(usable & (usable & series.inside).any(axis=0))
    return Between.of(seen.times, day.steps).linear(seen.values[name]).mean(axis=0)
