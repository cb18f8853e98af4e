"""A Level-1 file of any instrument, as the chain's own reader sees it."""

from pathlib import Path

import numpy as np

from nrt.errors import InputError
from nrt.level1.reading.scans import DatasetNames, Scans, read_scans
from nrt.level1.spelling import attribute_text
from nrt.level1.swath import Swath
from nrt.products.readers.contents import Absence, Contents, Variable, swath_dimensions


def read_level1(path: Path, dataset_names: DatasetNames) -> Contents:
    scans = read_scans(path, dataset_names)
    swath = Swath(scans, path.name)
    if not swath.times.size:
        raise InputError(path, "it holds no valid scan")
    variables = [found for key in scans.datasets if (found := _variable(scans, swath, key))]
    return Contents(
        file=path.name,
        product=f"{swath.level}-{swath.instrument.name}",
        times=swath.times,
        latitude=swath.latitude,
        longitude=swath.field("longitude") % 360,
        variables={variable.name: variable for variable in variables},
        attributes=swath.attributes,
        warnings=swath.warnings,
    )


def _variable(scans: Scans, swath: Swath, key: str) -> Variable | None:
    """Named as the layout names it, however this file spells it. None for what is not a number."""
    dataset, stored, field = scans.datasets[key], swath.stored(key), swath.instrument.layout.get(key)
    if not dataset.is_numeric:
        return None
    name, role = (field.name, field.role) if field else (dataset.name, "other")
    dimensions = swath_dimensions(name, stored.shape, swath.stored("longitude").shape)
    if role == "flags":
        return Variable(name=name, dimensions=dimensions, values=stored.astype(np.float32), coded=True)
    try:
        # Scan numbers run past what single precision holds exactly.
        values = dataset.encoding.decode(stored) if role == "counter" else swath.field(key)
    except ValueError:
        # A dataset that no product needs may declare a scale that is not a number.
        return None
    units = field.units if field else attribute_text(dataset.attributes, "units") or ""
    absence = np.zeros(values.shape, np.int8)
    absent = np.isnan(values)
    is_fill = np.isnan(dataset.encoding.decode(stored[absent]))
    absence[absent] = np.where(is_fill, Absence.FILL_NO_INPUT, Absence.FLAGGED_INVALID)
    return Variable(
        name=name, dimensions=dimensions, values=values, units=units, coded=role == "counter", absence=absence
    )
