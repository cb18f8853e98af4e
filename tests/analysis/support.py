"""Footprints with a known bias and noise, and files that hold them."""

import csv
import io
from datetime import UTC, datetime

import netCDF4
import numpy as np
import openpyxl
from pyhdf.SD import SD, SDC
from typer.testing import CliRunner

from nrt.analysis.footprints.records import Footprints
from nrt.cli import build_app
from nrt.science.geometry.angles import solar_angles

NOON = datetime(2014, 1, 31, 12, tzinfo=UTC).timestamp()
SCANS, PIXELS = 200, 51


def swath(start=NOON):
    """A strip that crosses longitude 0, whose fluxes are even within each 2° cell."""
    scan, pixel = np.mgrid[:SCANS, :PIXELS]
    latitude, longitude = -9.95 + 0.2 * pixel, (340.05 + 0.2 * scan) % 360
    pattern = np.sin(latitude // 2 * 1.7 + longitude // 2 * 0.9)
    fluxes = {"SW": 400 + 300 * pattern.ravel(), "LW": 240 - 60 * pattern.ravel()}
    return Footprints(start + 6.0 * scan.ravel(), latitude.ravel(), longitude.ravel(), fluxes)


def write_archive_product(path, footprints, method_offsets=(0, 0, 0)):
    """L2-FLUX as the archive's listing has it, written without our own writer. Offsets are for SEL, SANN 1 and 2."""
    datasets = {
        "POSIX_Date_Scan": (footprints.time[::PIXELS], SDC.FLOAT64, 1.0, 99999.0, 999999.0),
        "Colatitude_for_radiance_at_surface": _angle(90 - footprints.latitude),
        "Longitude_for_radiance_at_surface": _angle(footprints.longitude),
    }
    names = ("SEL_TOA_{}_Flux", "SANN_TOA_{}_Flux_(1)", "SANN_TOA_{}_Flux_(2)")
    for name, offset in zip(names, method_offsets, strict=True):
        for band, flux in footprints.flux.items():
            values = (flux + offset).astype("f4").reshape(-1, PIXELS)
            datasets[name.format(band)] = (values, SDC.FLOAT32, 1.0, 99999.0, 999999.0)
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    for name, (values, kind, scale, fill, missing) in datasets.items():
        dataset = file.create(name, kind, values.shape)
        dataset.setfillvalue(fill)
        dataset.setcal(scale, 0.0, 0.0, 0.0, kind)
        dataset.attr("Missing_Output").set(kind, missing)
        dataset.set(values)
        dataset.endaccess()
    file.end()
    return path


def _angle(degrees):
    return np.rint(degrees * 100).astype("u2").reshape(-1, PIXELS), SDC.UINT16, 0.01, 65535, 65534


def write_csv(path, footprints):
    rows = zip(footprints.time, footprints.latitude, footprints.longitude, *footprints.flux.values(), strict=True)
    lines = [f"{datetime.fromtimestamp(t, UTC).isoformat()}," + ",".join(f"{x:.4f}" for x in rest) for t, *rest in rows]
    path.write_text("\n".join(["time,lat,lon,sw,lw", *lines, ""]))
    return path


def write_netcdf(path, columns, file_format="NETCDF4"):
    """`columns` maps a name to its values and attributes."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for name, (values, attributes) in columns.items():
            values = np.asarray(values)
            dimensions = ("footprint", "sample")[: values.ndim]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, str if values.dtype.kind == "U" else values.dtype, dimensions)
            variable[:] = values
            variable.setncatts(attributes)
    return path


def workbook(sheets):
    """An .xlsx file's bytes, from each sheet's rows."""
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def observations(count, seed=0, days=30):
    """Columns for `nrt invert`: a forest at 42° N, by day and night, seen within 30° of the zenith."""
    random = np.random.default_rng(seed)
    time, latitude, longitude = NOON + 86400 * random.uniform(100, 100 + days, count).round(3), 42.0, -71.0
    zenith = solar_angles(time, np.full(count, latitude), np.full(count, longitude)).zenith
    columns = {
        "time": time,
        "latitude": latitude,
        "longitude": longitude,
        "solar_zenith": zenith,
        "view_zenith": random.uniform(0, 30, count),
        "relative_azimuth": random.uniform(0, 360, count),
        "sw_radiance": random.uniform(0.15, 0.6, count) * 433 * np.maximum(np.cos(np.radians(zenith)), 0),
        "lw_radiance": random.uniform(55, 85, count),
        "water": random.uniform(5, 25, count),
        "igbp": 5,
    }
    return {name: np.full(count, values, float) for name, values in columns.items()}


def write_columns(path, columns):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return path


def read_columns(path):
    table = np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
    return {name: table[name] for name in table.dtype.names}


def run(command, *arguments):
    return CliRunner().invoke(build_app((command,)), [command, *map(str, arguments)], catch_exceptions=False)
