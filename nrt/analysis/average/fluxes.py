"""Mean fluxes from a few observations a day, in ERBE's way. docs/scientists/averaging.md has the method."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from nrt.analysis.average.daily_cycle import HOURS, Between, Day, Sunlight, by_hour, ratio
from nrt.analysis.average.directional import SOLAR_ZENITHS, DirectionalModels, Surface, place_of_sun
from nrt.analysis.average.observations import Series
from nrt.products.formats.fields import Array
from nrt.science.flux.records import LAST_DAYLIGHT

NEAR = 2 * 3600  # s: the sunlight that an observation stands for, on either side
_DAYLIGHT, _HIGH_SUN = np.cos(np.radians([LAST_DAYLIGHT, 75]))
_ANGLE_TOLERANCE = 2.0  # degrees, between a file's mean solar zenith and that at the cell's centre
_FIXES_HALF_SINE = 0.25  # its height about an hour from sunrise or sunset
_HIGHEST_HALF_SINE = 100.0  # W m⁻²; more is cloud that cleared, and not the ground's warming

Maps = dict[str, Array]


def mean_fluxes(days: Iterable[tuple[Day, Series | None]], models: DirectionalModels) -> Maps:
    """The variables of L3-FLUX, as ([local hour,] place). One day is the shortest month."""
    sums: Maps = defaultdict(lambda: np.zeros(()))
    count = 0
    for day, series in days:
        sun, count = day.sunlight(day.steps), count + 1
        parts = {"incoming": by_hour(sun.incoming)}
        if series is not None:
            parts |= _counts(day, series) | _shortwave(day, series, sun, models) | _longwave(day, series, sun)
        for name, part in parts.items():
            sums[name] = sums[name] + part
    return _means(sums, count) if np.any(sums["by_day"] + sums["by_night"]) else {}


def _means(sums: Maps, days: int) -> Maps:
    incoming = sums["incoming"] / days
    # An hour's albedo is that of the days with SW; if they were dark at that hour, it is theirs for all hours.
    albedo = ratio(sums["reflected"], sums["incoming_seen"])
    albedo = np.where(np.isnan(albedo), ratio(sums["reflected"].sum(0), sums["incoming_seen"].sum(0)), albedo)
    height = ratio(sums["warming"], sums["warming_weight"])
    height[(height < 0) | (height > _HIGHEST_HALF_SINE)] = np.nan
    hourly = {
        "TOA_SW_Flux": albedo * incoming,
        "TOA_LW_Flux": ratio(sums["emitted"] + np.nan_to_num(height) * sums["unseen_sine"], sums["lw_days"]),
        "TOA_Incoming_Solar_Flux": incoming,
    }
    hourly["TOA_Net_Flux"] = incoming - hourly["TOA_SW_Flux"] - hourly["TOA_LW_Flux"]
    means = {name: hours.mean(axis=0) for name, hours in hourly.items()}
    return {
        **means,
        "Albedo": means["TOA_SW_Flux"] / means["TOA_Incoming_Solar_Flux"],
        "Count_Day": sums["by_day"],
        "Count_Night": sums["by_night"],
        "Sunlit_Coverage": 100 * sums["stood_for"] / sums["incoming"].sum(axis=0),
        "LW_Half_Sine": height,
        "Days_With_SW": sums["sw_days"],
        "Days_With_LW": sums["lw_days"],
        **{f"{name}_By_Hour": hours for name, hours in hourly.items()},
        "Count_By_Hour": sums["by_hour"],
    }


def _counts(day: Day, series: Series) -> Maps:
    seen = series.inside & (np.isfinite(series.values["TOA_LW_Flux"]) | np.isfinite(series.values["TOA_SW_Flux"]))
    lit = _cosine(day, series) >= _DAYLIGHT
    hours = (day.local_hour(series.times) == np.arange(HOURS)[:, None, None]) & seen
    return {"by_day": (seen & lit).sum(axis=0), "by_night": (seen & ~lit).sum(axis=0), "by_hour": hours.sum(axis=1)}


def _cosine(day: Day, series: Series) -> Array:
    """Of the solar zenith. The file's angle is that of the pixels, which may lie to one side of the cell."""
    own = np.degrees(np.arccos(np.clip(day.sunlight(series.times).cosine, -1, 1)))
    stated = series.values["zenith"]
    return np.cos(np.radians(np.where(abs(stated - own) < _ANGLE_TOLERANCE, stated, own)))


def _shortwave(day: Day, series: Series, sun: Sunlight, models: DirectionalModels) -> Maps:
    cosine, then = _cosine(day, series), day.sunlight(series.times)
    albedo = ratio(series.values["TOA_SW_Flux"], cosine * ratio(then.incoming, then.cosine))
    usable, high = (cosine >= _DAYLIGHT) & (albedo <= 1), cosine >= _HIGH_SUN
    usable &= high | ~(usable & high & series.inside).any(axis=0)
    has_sw = (usable & series.inside).any(axis=0)
    values = {"surface": series.values["surface"], "cosine": cosine, "albedo": albedo}
    seen = Series(series.times, values).where(usable & has_sw)

    filled = np.isfinite(seen.times)
    curves = np.zeros((*filled.shape, len(SOLAR_ZENITHS)), np.float32)
    surface, cosine, albedo = (values[filled] for values in seen.values.values())
    curves[filled] = models.curves(surface.astype(np.intp), cosine, albedo)
    trust = np.nan_to_num(seen.values["cosine"])[..., None]
    usual = (curves * trust).sum(axis=0) / np.maximum(trust.sum(axis=0), 1e-9)

    # Nothing is carried through a night, unless that daylight has no observation of its own.
    steps = day.steps
    between, dates, today = Between.of(seen.times, steps), day.local_date(seen.times), day.local_date(steps)
    early, late = dates.take(between.before) == today, dates.take(between.after) == today
    share = np.where(early & late, between.share, late)
    before = np.where(early | late, between.before, filled.size + np.arange(filled.shape[1]))
    curves, (node, lower) = np.concatenate([curves, usual[None]]), place_of_sun(sun.cosine)

    def carried(observation: Array) -> Array:
        at = observation * len(SOLAR_ZENITHS) + node
        return curves.take(at) * (1 - lower) + curves.take(at + 1) * lower

    reflected = sun.incoming * (carried(before) * (1 - share) + carried(between.after) * share)
    gap = np.minimum(*(abs(seen.times.take(side) - steps) for side in (between.before, between.after)))
    return {
        "reflected": by_hour(reflected),
        "incoming_seen": by_hour(sun.incoming) * has_sw,
        "stood_for": by_hour(sun.incoming * (gap <= NEAR)).sum(axis=0),
        "sw_days": has_sw,
    }


def _longwave(day: Day, series: Series, sun: Sunlight) -> Maps:
    """The flux is linear between observations, once a half sine is taken out. Its height is settled by `_means`."""
    values = {"flux": series.values["TOA_LW_Flux"], "sine": day.sunlight(series.times).half_sine}
    usable = np.isfinite(values["flux"])
    has_lw = (usable & series.inside).any(axis=0)
    seen = Series(series.times, values).where(usable & has_lw)
    flux, sine = seen.values["flux"], seen.values["sine"]
    between = Between.of(seen.times, day.steps)

    nights = seen.where(sine == 0)
    excess = flux - Between.of(nights.times, seen.times).linear(nights.values["flux"])
    fixes = (series.values["surface"] > Surface.OCEAN).any(axis=0) & np.isfinite(excess) & (sine >= _FIXES_HALF_SINE)
    return {
        "emitted": np.nan_to_num(by_hour(between.linear(flux))),
        "unseen_sine": np.nan_to_num(by_hour(sun.half_sine - between.linear(sine))),
        "warming": np.sum(sine * excess, axis=0, where=fixes),
        "warming_weight": np.sum(sine * sine, axis=0, where=fixes),
        "lw_days": has_lw,
    }
