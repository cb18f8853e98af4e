"""The zonal means of all the periods together, and the series of their tropical means."""

from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from nrt.analysis.average.daily_cycle import ratio
from nrt.analysis.average.observations import LATITUDES
from nrt.analysis.average.records import Means
from nrt.analysis.average.report import COLUMNS
from nrt.products.formats.fields import Array

_UNITS = {"FLUX": "Flux, W m⁻²", "UTH": "Humidity, %"}
_MOSTLY_SEEN = 50  # % of the belt


def plot_means(periods: Sequence[Means], picture: Path) -> None:
    quantities = sorted({means.quantity for means in periods})
    figure = Figure(figsize=(12, 4.2 * len(quantities)), dpi=110, layout="constrained")
    for quantity, (zonal, series) in zip(quantities, figure.subplots(len(quantities), 2, squeeze=False), strict=True):
        own = [means for means in periods if means.quantity == quantity]
        labels = {name: label for name, label in COLUMNS[quantity].items() if name != "Albedo"}
        for (name, label), values in zip(labels.items(), _zonal_means(own, list(labels)), strict=True):
            (line,) = zonal.plot(LATITUDES, values, label=label)
            _series(series, own, name, line.get_color())
        span = " to ".join(dict.fromkeys(str(means.period) for means in (own[0], own[-1])))
        zonal.set(title=f"Zonal means, {span}", xlabel="Latitude, ° N", ylabel=_UNITS[quantity], xlim=(-30, 30))
        zonal.legend()
        series.set(title=f"Tropical means (hollow: under {_MOSTLY_SEEN} % of the belt)", ylabel=_UNITS[quantity])
        margin = np.timedelta64(len(own[0].period.days) * 3, "D")
        series.set_xlim(np.datetime64(own[0].period.first) - margin, np.datetime64(own[-1].period.first) + margin)
        series.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
        for axes in (zonal, series):
            axes.grid(alpha=0.3)
    figure.suptitle("Megha-Tropiques means: not an official product")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)


def _series(axes: Axes, periods: Sequence[Means], name: str, colour: object) -> None:
    dates = np.array([means.period.first for means in periods], "datetime64[D]")
    values = np.array([means.summary.get(name, np.nan) for means in periods])
    whole = np.array([means.summary["Area"] >= _MOSTLY_SEEN for means in periods])
    axes.plot(dates, np.where(whole, values, np.nan), "o-", color=colour, markersize=4)
    axes.plot(dates[~whole], values[~whole], "o", color=colour, markersize=4, markerfacecolor="none")


def _zonal_means(periods: Sequence[Means], names: Sequence[str]) -> Array:
    """Variable × latitude, over the cells that have every value."""
    total, count = np.zeros((len(names), LATITUDES.size)), np.zeros(LATITUDES.size)
    for means in periods:
        with netCDF4.Dataset(str(means.path)) as file:
            maps = file["UTH"][0] if means.quantity == "UTH" else np.ma.stack([file[name][0] for name in names])
        whole = ~np.ma.getmaskarray(maps).any(axis=0)
        total += np.sum(np.ma.getdata(maps), axis=-1, where=whole)
        count += whole.sum(axis=-1)
    return ratio(total, count)
