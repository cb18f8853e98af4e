"""Fills the L2B-FLUX table from Level 2's stored fields."""

from collections.abc import Mapping

import numpy as np

from nrt.products.formats import l2_flux, l2b_flux
from nrt.products.formats.fields import Array
from nrt.products.writers.netcdf import EPOCH, Sparse
from nrt.science.flux.records import LAST_DAYLIGHT, MISSING_CODE
from nrt.science.geometry.angles import SCARAB_PIXEL_PERIOD, wrap
from nrt.science.geometry.footprint import Footprints
from nrt.science.geometry.geotype import IGBP_CLASSES
from nrt.science.geometry.gridding import Grid, Samples, grid_footprints

FINE_STEP = 0.5

# Each variable's source in Level 2.
_MEANS = {
    "Albedo": "SANN_Albedo_(1)",
    "TOA_SW_Flux": "SANN_TOA_SW_Flux_(1)",
    "TOA_LW_Flux": "SANN_TOA_LW_Flux_(1)",
    "TOA_IR_Rad": "Filtered_Radiance_for_Infrared_Channel",
    "TOA_VIS_Rad": "Filtered_Radiance_for_Visible_Channel",
    "Solar_Zenith_Angle": "Solar_Zenith_Angle",
    "Viewing_Zenith_Angle": "Viewing_Zenith_Angle",
}
_TALLIES = {
    "Geotype": ("Geotype", IGBP_CLASSES),
    "SW_Scene_Identification": ("SANN_SW_Scene_Identification", 6),
    "LW_Scene_Identification": ("SANN_LW_Scene_Identification", 5),
}
_SOURCES = _MEANS | {name: source for name, (source, _) in _TALLIES.items()} | {"Quality_Index": "Quality_Index"}
_DAYLIT = {"Albedo", "TOA_SW_Flux", "SW_Scene_Identification"}
_PERCENT = "_percent_coverage"
_RADIANCES = [f"Filtered_Radiance_for_{channel}_Channel" for channel in ("Visible", "Solar", "Total", "Infrared")]
# A cell's flags are its quality bits and, above them, a bit for each variable whose source is not all fill.
_QUALITY_BITS = 0xFF
_HAS_INPUT = {name: 0x100 << place for place, name in enumerate(_SOURCES)}


def grid_level2(footprints: Footprints, scan_times: Array, level2: Mapping[str, Array], sw_flux: Array) -> Grid:
    """The finer grid, of the pixels that have any radiance. `sw_flux` also has those too bright for Level 2."""
    quality = level2["Quality_Index"]
    times = scan_times[:, None] + np.arange(quality.shape[1]) * SCARAB_PIXEL_PERIOD
    values = np.empty((len(_MEANS) + 2, quality.size), np.float32)
    for row, source in zip(values, [*_MEANS.values(), "Relative_Azimuth_Angle"], strict=False):
        row[:] = l2_flux.BY_NAME[source].unpack(level2[source].ravel())
    means = dict(zip(_MEANS, values, strict=False))
    means["TOA_SW_Flux"][:] = sw_flux
    # Azimuths are averaged as directions.
    azimuth = values[-2] * np.float32(np.pi / 180)
    values[-2], values[-1] = np.sin(azimuth), np.cos(azimuth)
    flags = (quality * (quality < MISSING_CODE)).astype(np.int32).ravel()
    for name, source in _SOURCES.items():
        flags |= _has_input(level2, source) * np.int32(_HAS_INPUT[name])
    classes = np.stack([level2[source].ravel() for source, _ in _TALLIES.values()])
    measured = np.logical_or.reduce([_has_input(level2, name) for name in _RADIANCES])
    return grid_footprints(
        footprints._replace(area=footprints.area * measured),
        Samples(
            times=times.ravel(), values=values, classes=classes, flags=flags, useful=np.isfinite(means["TOA_LW_Flux"])
        ),
        tuple(size for _, size in _TALLIES.values()),
        FINE_STEP,
    )


def level2b_fields(grid: Grid) -> dict[str, Sparse | list[Sparse]]:
    *averaged, east, north = grid.means()
    means = dict(zip(_MEANS, averaged, strict=True))
    # Judged by the cell's own Sun. A dark cell's few sunlit pixels would stretch the day side and dim its mean.
    day, always = ~(means["Solar_Zenith_Angle"] > LAST_DAYLIGHT), np.ones(grid.cells.size, bool)
    azimuth = wrap(np.arctan2(east, north) * np.float32(180 / np.pi))
    flat = {
        "Pixel_time": grid.times() - EPOCH,
        "Relative_Azimuth_Angle": l2b_flux.BY_NAME["Relative_Azimuth_Angle"].pack(azimuth),
        "Quality_Index": _or_special(grid, "Quality_Index", grid.flags & _QUALITY_BITS, always),
    }
    for name, mean in means.items():
        lowest, highest = l2b_flux.BY_NAME[name].valid_range or (-np.inf, np.inf)
        usable = (mean >= lowest) & (mean <= highest) & (day if name in _DAYLIT else always)
        flat[name] = _or_special(grid, name, mean, usable)
    stored: dict[str, Sparse | list[Sparse]] = {name: Sparse(grid.cells, values) for name, values in flat.items()}
    for legend, name in enumerate(_TALLIES):
        ranks, wanted = grid.leading_classes(legend, l2b_flux.RANKS), day if name in _DAYLIT else always
        stored[name] = _layers(grid, name, [(rank.lines, rank.codes) for rank in ranks], wanted)
        stored[name + _PERCENT] = _layers(grid, name + _PERCENT, [(rank.lines, rank.percent) for rank in ranks], wanted)
    return stored | {"Box_percent_coverage": Sparse(grid.cells, grid.coverage(), elsewhere=0)}


def _or_special(grid: Grid, name: str, values: Array, usable: Array) -> Array:
    """A cell without a value is fill if all its pixels are, and otherwise missing."""
    field = l2b_flux.BY_NAME[name]
    absent = grid.flags & _HAS_INPUT[name.removesuffix(_PERCENT)] == 0
    for special, cells in ((field.missing, ~usable), (field.fill, absent)):
        if cells.any():
            np.copyto(values, values.dtype.type(special), where=cells)
    return values


def _layers(grid: Grid, name: str, ranks: list[tuple[Array, Array]], wanted: Array) -> list[Sparse]:
    """The first rank says why a cell has no class. Spare ranks are fill."""
    (lines, values), *others = ranks
    first, usable = values.astype(l2b_flux.BY_NAME[name].dtype), wanted
    if lines.size < grid.cells.size:
        first, usable = np.empty(grid.cells.size, first.dtype), np.zeros(grid.cells.size, bool)
        lines = lines.astype(np.intp)
        first[lines], usable[lines] = values, wanted[lines]
    return [
        Sparse(grid.cells, _or_special(grid, name, first, usable)),
        *(Sparse(grid.cells[lines[wanted[lines]]], values[wanted[lines]]) for lines, values in others),
    ]


def _has_input(level2: Mapping[str, Array], source: str) -> Array:
    return level2[source].ravel() != l2_flux.BY_NAME[source].fill
