"""Small real GRIB messages, made from eccodes' own samples."""

from datetime import UTC, datetime

import eccodes
import numpy as np

from nrt.ancillary.ecmwf.water import water_column

HOUR = 3600
NOON = datetime(2014, 1, 31, 12, tzinfo=UTC).timestamp()
GLOBE = {"latitudes": np.arange(90, -91, -10), "longitudes": np.arange(0, 360, 10)}


def message(values, hour=0, *, name="tcwv", edition=1, lead=0, grid=GLOBE, by_column=False, keys=None, pv=None):
    """`values` is a number or a function of latitude and longitude. `hour` counts from NOON."""
    latitudes, longitudes = grid["latitudes"], grid["longitudes"]
    layout = {
        "Ni": len(longitudes),
        "Nj": len(latitudes),
        "iScansNegatively": int(longitudes[0] > longitudes[1]),
        "jScansPositively": int(latitudes[0] < latitudes[1]),
        "jPointsAreConsecutive": int(by_column),
        "latitudeOfFirstGridPointInDegrees": float(latitudes[0]),
        "latitudeOfLastGridPointInDegrees": float(latitudes[-1]),
        "longitudeOfFirstGridPointInDegrees": float(longitudes[0]),
        "longitudeOfLastGridPointInDegrees": float(longitudes[-1]),
        "iDirectionIncrementInDegrees": float(abs(longitudes[1] - longitudes[0])),
        "jDirectionIncrementInDegrees": float(abs(latitudes[1] - latitudes[0])),
    }
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    for key, value in layout.items():
        eccodes.codes_set(handle, key, value)
    if pv is not None:
        eccodes.codes_set(handle, "PVPresent", 1)
        eccodes.codes_set_array(handle, "pv", np.ravel(pv).astype(float))
    latitude, longitude = np.meshgrid(latitudes, longitudes, indexing="xy" if by_column else "ij")
    return _finish(handle, values, latitude.ravel(), longitude.ravel(), name, hour, lead, keys or {})


def gaussian_message(values, sample, **keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    latitude, longitude = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    return _finish(handle, values, latitude, longitude, "tcwv", 0, 0, keys)


def _finish(handle, values, latitude, longitude, name, hour, lead, keys):
    run = datetime.fromtimestamp(NOON + (hour - lead) * HOUR, UTC)
    when = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": int(f"{run:%H%M}"), "dataType": "fc" if lead else "an"}
    for key, value in {"shortName": name, **when, "step": lead, **keys, "bitsPerValue": 24}.items():
        eccodes.codes_set(handle, key, value)
    data = np.zeros(latitude.size) + (values(latitude, longitude) if callable(values) else values)
    eccodes.codes_set(handle, "missingValue", 1e20)
    eccodes.codes_set(handle, "bitmapPresent", int(np.isnan(data).any()))
    eccodes.codes_set_values(handle, np.nan_to_num(data, nan=1e20))
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


def pressure_levels(humidity, levels=(1000, 850, 700, 500, 300, 100), **options):
    """`humidity` is a function of the pressure in hPa."""
    return b"".join(
        message(humidity(level), name="q", keys={"typeOfLevel": "isobaricInhPa", "level": level}, **options)
        for level in levels
    )


def in_one_message(*messages):
    """GRIB 2 that repeats sections 4 to 7 for each further field, as NCEP's does."""
    body = messages[0][16:-4]
    for further in messages[1:]:
        at = 16
        while further[at + 4] != 4:
            at += int.from_bytes(further[at : at + 4])
        body += further[at:-4]
    return messages[0][:8] + (20 + len(body)).to_bytes(8) + body + b"7777"


def water_at(folder, hour=0, latitude=0.0, longitude=0.0):
    return water_column(folder, NOON + np.asarray(hour) * HOUR, latitude, longitude)
