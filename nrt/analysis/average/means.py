"""The workers' tasks: one period's file from the orbits that bear on it."""

import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nrt.analysis.average.catalogue import OrbitFile, only_version, orbit_file
from nrt.analysis.average.daily_cycle import Day
from nrt.analysis.average.directional import load_models
from nrt.analysis.average.fluxes import mean_fluxes
from nrt.analysis.average.humidity import mean_humidities
from nrt.analysis.average.level3 import FLUXES, write_level3
from nrt.analysis.average.observations import LATITUDE, LONGITUDE, Reading
from nrt.analysis.average.periods import Period, Quantity
from nrt.analysis.average.records import Means
from nrt.chain.records import ChainOptions
from nrt.errors import SettingsError
from nrt.files import move_into_place, signature, sync
from nrt.products.formats.fields import Array
from nrt.text import iso_time
from nrt.version import __version__

UNOFFICIAL = "Not an official Megha-Tropiques product"
_SUMMARY = "Tropical_Mean_"
_SENSORS = {"FLUX": "MT/SCARAB", "UTH": "MT/SAPHIR"}


def warm_up(options: ChainOptions, shared_folders: Sequence[Path]) -> None:
    for folder in shared_folders:
        if not folder.is_dir():
            raise SettingsError(f"a worker cannot see {folder}; every worker must share the file system")
    load_models(options.tables)


def make_means(quantity: Quantity, period: Period, paths: Sequence[Path], folder: Path, options: ChainOptions) -> Means:
    """Write the period's file in `folder`, unless the one there was made from the same inputs.

    `paths` are orbit-wise 1° Level-2B files of one Level-1 version. The damaged ones are left out, and listed.
    """
    files = [file for file in map(orbit_file, paths) if file.quantity == quantity and period.depends_on(file.start)]
    level1_version = only_version(files)
    models = load_models(options.tables) if quantity == "FLUX" else None
    tables = models.provenance if models else "NONE"
    digest = _digest(files, tables, options.production_center)
    path = folder / period.file_name(quantity, options.product_version)

    reading, attributes = Reading(files), _attributes_of(path)
    kept = attributes.get("Input_Signature") == digest and _still_refused(reading, attributes)
    if not kept:
        reading = Reading(files)
        days = ((Day(day.start, LATITUDE, LONGITUDE), series) for day, series in reading.days(period))
        maps = mean_fluxes(days, models) if models else mean_humidities(days, monthly=period.length == "month")
        if not maps:
            return Means(quantity=quantity, period=period, refused=tuple(reading.refused))
        attributes = {
            **_labels(quantity, period, options),
            "File_Name": path.name,
            "Level1_Version": level1_version,
            "Tables": tables,
            "Input_Files": " ".join(sorted(reading.used)),
            "Refused_Files": " ".join(sorted({error.file for error in reading.refused})) or "NONE",
            "Input_Signature": digest,
            **{_SUMMARY + name: value for name, value in _tropical_means(maps).items()},
        }
        _publish(path, quantity, period, maps, attributes)
    return Means(
        quantity=quantity,
        period=period,
        path=path,
        inputs=tuple(attributes["Input_Files"].split()),
        refused=tuple(reading.refused),
        summary={key.removeprefix(_SUMMARY): float(attributes[key]) for key in attributes if key.startswith(_SUMMARY)},
        kept=kept,
    )


def _digest(files: Sequence[OrbitFile], *settings: str) -> str:
    stamps = sorted((file.path.name, _stamp(file.path)) for file in files)
    return hashlib.sha256(repr([__version__, settings, stamps]).encode()).hexdigest()


def _stamp(path: Path) -> str:
    try:
        return signature(path.stat())
    except OSError:
        return ""


def _attributes_of(path: Path) -> dict[str, Any]:
    try:
        with netCDF4.Dataset(path) as file:
            return {name: file.getncattr(name) for name in file.ncattrs()}
    except (OSError, RuntimeError):
        return {}


def _still_refused(reading: Reading, attributes: Mapping[str, Any]) -> bool:
    """What was left out is tried again, since the fault may have been the disk's."""
    names = set(attributes["Refused_Files"].split()) - {"NONE"}
    for file in reading.files:
        if file.path.name in names:
            reading.read(file)
    return {error.file for error in reading.refused} == names


def _tropical_means(maps: Mapping[str, Array]) -> dict[str, float]:
    """By area, over the cells that have every value, so that the budget closes. Failing any, each over its own."""
    values = {name: maps[name] for name in FLUXES if name in maps}
    values = values or {f"UTH_Layer{at}": layer for at, layer in enumerate(maps["UTH"], 1)}
    whole, area = np.isfinite(list(values.values())).all(axis=0), np.cos(np.radians(LATITUDE))
    means = {}
    for name, cells in values.items():
        if (chosen := whole if whole.any() else np.isfinite(cells)).any():
            means[name] = float(np.average(cells[chosen], weights=area[chosen]))
    if whole.any() and "Albedo" in maps:
        means["Albedo"] = means["TOA_SW_Flux"] / means["TOA_Incoming_Solar_Flux"]
    return means | {"Area": float(100 * np.average(whole, weights=area))}


def _labels(quantity: Quantity, period: Period, options: ChainOptions) -> dict[str, str]:
    now = iso_time(time.time())
    return {
        "Conventions": "CF-1.11",
        "title": f"Megha-Tropiques {period.product(quantity)}, {period}",
        "institution": options.production_center,
        "source": _SENSORS[quantity],
        "history": f"{now} Averaged from orbit-wise Level-2B files by nrt {__version__}",
        "comment": f"{UNOFFICIAL}. The means are estimated from a few passes a day: see the counts.",
        "time_coverage_start": iso_time(period.start),
        "time_coverage_end": iso_time(period.end),
        "Mission": "Megha-Tropiques",
        "Product_Name": period.product(quantity),
        "Product_Version": options.product_version,
        "Software_Version": __version__,
    }


def _publish(
    path: Path, quantity: Quantity, period: Period, maps: Mapping[str, Array], attributes: Mapping[str, Any]
) -> None:
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        write_level3(unfinished, quantity, period, maps, attributes)
        sync(unfinished)
        move_into_place(unfinished, path)
    except RuntimeError as error:  # how netCDF4 reports a full disk
        raise OSError(f"{path} cannot be written; is the disk full? ({error})") from None
    finally:
        unfinished.unlink(missing_ok=True)
