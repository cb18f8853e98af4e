"""Any input or product in a screenful of words and numbers."""

from pathlib import Path
from textwrap import shorten

import numpy as np

from nrt.errors import InputError
from nrt.level1.names import parse_name
from nrt.level1.reading.scans import DatasetNames
from nrt.packed import is_packed
from nrt.products.readers.any_file import read_any
from nrt.products.readers.classes import classes_of
from nrt.products.readers.contents import Contents, Variable
from nrt.products.readers.delivered import ForeignError
from nrt.products.readers.signature import container_of
from nrt.text import format_duration, iso_time

# A heading, and the attributes that give it in one format or another.
_FROM_ATTRIBUTES = {
    "Made by": ("Production_Center", "institution", "Product_Version", "Production_Date"),
    "Inputs": ("Input_Files",),
    "Tables": ("Tables",),
    "ECMWF": ("list_of_ECMWF_file",),
    "Comment": ("Comment",),
}
_ORBITS = ("Orbit_Start_Number", "Orbit_End_Number", "Orbit_StartNumber", "Orbit_EndNumber")
# Characters. A monthly mean has over 400 inputs.
_LONGEST_FACT = 800
_MOST_GAPS = 5
_MOST_CLASSES = 3


def summarise(path: Path, dataset_names: DatasetNames, with_attributes: bool = False) -> list[str]:
    """The lines hold text from the file as it is."""
    try:
        contents = read_any(path, dataset_names)
    except ForeignError as error:
        return [path.name, *(f"  {line}" for line in _water(path, error))]
    lines = [f"{heading:9}{text}" for heading, text in _facts(contents) if text]
    lines += ["", *_table(contents)]
    if with_attributes:
        lines += ["", *(f"{name} = {value}" for name, value in contents.attributes.items())]
    return [path.name, *(f"  {line}".rstrip() for line in lines)]


def _water(path: Path, foreign: ForeignError) -> list[str]:
    from nrt.ancillary.ecmwf.summary import summarise_water

    if not (container_of(path) or is_packed(path)):
        raise foreign
    try:
        return summarise_water(path)
    except InputError as error:
        raise (error if container_of(path) == "GRIB" else InputError(path, f"{foreign.cause}; {error.cause}")) from None


def _facts(contents: Contents) -> list[tuple[str, str]]:
    def joined(names: tuple[str, ...], separator: str) -> str:
        values = (str(contents.attributes[name]) for name in names if name in contents.attributes)
        return separator.join(dict.fromkeys(values))

    span = contents.span
    return [
        ("Product", _product(contents)),
        ("Time", f"{iso_time(span[0])} to {iso_time(span[1])} ({format_duration(span[1] - span[0])})" if span else ""),
        ("Orbit", joined(_ORBITS, " to ")),
        *(_grid_facts(contents) if contents.is_grid else _swath_facts(contents)),
        *((heading, shorten(joined(names, ", "), _LONGEST_FACT)) for heading, names in _FROM_ATTRIBUTES.items()),
        *(("Warning", warning) for warning in contents.warnings),
    ]


def _product(contents: Contents) -> str:
    if not contents.product.startswith("L1"):
        return contents.product
    name = parse_name(contents.file)
    return f"{contents.product}, {name.scope}-wise, version {name.version}" + f", from {name.station}" * bool(
        name.station
    )


def _grid_facts(contents: Contents) -> list[tuple[str, str]]:
    step = abs(np.diff(contents.latitude)).max(initial=0)
    return [("Grid", f"{contents.latitude.size} by {contents.longitude.size} cells of {step:g}°")]


def _swath_facts(contents: Contents) -> list[tuple[str, str]]:
    scans, pixels = contents.latitude.shape
    placed = np.isfinite(contents.latitude)
    facts = [("Swath", f"{scans:,} scans of {pixels} pixels, {np.count_nonzero(~placed.any(axis=1)):,} invalid")]
    if placed.any():
        facts.append(("Latitude", f"{contents.latitude[placed].min():.2f}° to {contents.latitude[placed].max():.2f}°"))
    times = contents.times[np.isfinite(contents.times)]
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > 1.5 * np.median(steps)) if steps.size else steps
    listed = [f"{format_duration(steps[gap])} after {iso_time(times[gap])}" for gap in gaps[:_MOST_GAPS]]
    listed += [f"and {gaps.size - _MOST_GAPS} more"] * (gaps.size > _MOST_GAPS)
    return [*facts, ("Gaps", ", ".join(listed) or "none")]


def _table(contents: Contents) -> list[str]:
    rows = [row for variable in contents.variables.values() for row in _rows(variable)]
    width = max((len(name) for name, _ in rows), default=0)
    heading = f"{'Field':{width}}{'valid':>9}{'min':>12}{'mean':>12}{'max':>12}  units or leading classes"
    return [heading, *(f"{name:{width}}{figures}" for name, figures in rows)]


def _rows(variable: Variable) -> list[tuple[str, str]]:
    """A row for each layer of a profile. Of ranked classes, only the leading one."""
    if variable.dimensions[-1] != "layer":
        return [(variable.name, _figures(variable, slice(None)))]
    layers = variable.values.shape[-1] if variable.values.shape[-1] <= 3 else 1
    return [(f"{variable.name}:{layer + 1}", _figures(variable, layer)) for layer in range(layers)]


def _figures(variable: Variable, layer: int | slice) -> str:
    everything = variable.values[..., layer]
    values = everything[np.isfinite(everything)].astype(np.float64)
    if not values.size:
        return f"{'none':>9}"
    low, mean, high = map(_short, (values.min(), values.mean(), values.max()))
    remark = "" if variable.units.upper() in ("N/A", "NONE", "1") else variable.units
    if classes := classes_of(variable.name):
        shares = sorted(((np.mean(values == code), name) for code, (name, _) in classes.items()), reverse=True)
        remark = ", ".join(f"{name} {100 * share:.0f} %" for share, name in shares[:_MOST_CLASSES] if share)
    valid = np.floor(1000 * values.size / everything.size) / 10
    return f"{valid:7.1f} %{low:>12}{'' if variable.coded else mean:>12}{high:>12}  {remark}"


def _short(number: float) -> str:
    return f"{number:.0f}" if 1e4 <= abs(number) < 1e10 else f"{number:.5g}"
