"""ScaRaB's radiances to top-of-atmosphere fluxes, by SEL and both SANN methods."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrt.science.flux import sel
from nrt.science.flux.records import (
    FAILED,
    FILL,
    FILL_CODE,
    LAST_DAYLIGHT,
    MISSING,
    MISSING_CODE,
    SOLAR_CONSTANT,
    Codes,
    Estimate,
    Floats,
    Fluxes,
    Pixels,
    Quality,
)
from nrt.science.flux.sann import anisotropy
from nrt.science.flux.tables import Tables, load_tables
from nrt.science.kernels import kernel

__all__ = ["Estimate", "Fluxes", "Pixels", "Quality", "Tables", "load_tables", "retrieve", "warm_up"]

MAX_SW_FLUX, MAX_LW_FLUX = 1000.0, 500.0
LOW_SUN = 75.0
# SEL and SANN-1 disagree beyond these shares of SANN-1's flux: about twice their usual difference.
SW_DISAGREEMENT, LW_DISAGREEMENT = 0.25, 0.05


def retrieve(pixels: Pixels, tables: Tables, a_prime: float) -> Fluxes:
    """Every flux field of the Level-2 product. `a_prime` is the total channel's response to sunlight."""
    sunlight = SOLAR_CONSTANT * np.cos(pixels.solar_zenith * np.float32(np.pi / 180)) / pixels.sun_distance**2
    sunlight[pixels.solar_zenith > LAST_DAYLIGHT] = 0
    thermal = pixels.total - np.float32(a_prime) * pixels.solar
    scene, sw_anisotropy, lw_anisotropy = sel.identify(pixels, thermal, sunlight, tables.sel)
    sw, lw = pixels.solar / tables.filtering[0].take(scene), thermal / tables.filtering[1].take(scene)
    networks = anisotropy.anisotropies(pixels, sw, lw, tables.sann)

    # Which pixels have the inputs of each flux. Those of them that get no anisotropy are missing, the rest fill.
    seen = scene != FILL_CODE
    with_infrared = seen & np.isfinite(pixels.infrared)
    with_both = with_infrared & np.isfinite(pixels.visible)
    by_sel = _estimate(sw, lw, sunlight, (sw_anisotropy, seen), (lw_anisotropy, seen))
    first = _estimate(sw, lw, sunlight, (networks.sw_1, with_both), (networks.lw_1, with_infrared))
    second = _estimate(sw, lw, sunlight, (networks.sw_2, seen), (networks.lw_2, seen))

    day = sunlight > 0
    flags = {
        Quality.GLINT: networks.sw_scene == anisotropy.SwScene.GLINT,
        Quality.LOW_SUN: day & (pixels.solar_zenith > LOW_SUN),
        Quality.OUTSIDE_TRAINING: networks.outside,
        Quality.NO_ECMWF: ~np.isfinite(pixels.water),
        Quality.METHODS_DISAGREE: _differ(by_sel.sw, first.sw, SW_DISAGREEMENT)
        | _differ(by_sel.lw, first.lw, LW_DISAGREEMENT),
    }
    quality = np.zeros(len(sw), np.uint8)
    for flag, raised in flags.items():
        quality |= raised * np.uint8(flag)
    sw_scene = np.where(day, networks.sw_scene, np.uint8(MISSING_CODE))
    return Fluxes(
        unfiltered_sw=sw,
        unfiltered_lw=lw,
        sel=by_sel,
        sann_1=first,
        sann_2=second,
        sel_scene=scene,
        sann_sw_scene=_where_seen(seen, sw_scene),
        sann_lw_scene=_where_seen(seen, networks.lw_scene),
        quality=_where_seen(seen, quality),
    )


def warm_up(tables: Tables) -> None:
    """Compile or load the kernels, so that the first orbit does not wait for them."""
    ones: dict[str, Any] = {
        field.name: np.ones(1, np.uint8 if field.type is Codes else np.float32) for field in fields(Pixels)
    }
    retrieve(Pixels(**ones), tables, 1.0)


_Factor = tuple[Floats, NDArray[np.bool_]]


def _estimate(sw: Floats, lw: Floats, sunlight: Floats, sw_factor: _Factor, lw_factor: _Factor) -> Estimate:
    sw_flux = _flux(sw, *sw_factor, MAX_SW_FLUX)
    return Estimate(sw=sw_flux, lw=_flux(lw, *lw_factor, MAX_LW_FLUX), albedo=_albedo(sw_flux, sunlight))


@kernel
def _flux(radiance: Floats, anisotropy: Floats, present: NDArray[np.bool_], limit: float) -> Floats:
    fluxes = np.empty_like(radiance)
    for at in range(radiance.size):
        flux = np.float32(np.pi) * radiance[at] / anisotropy[at]
        checked = flux if (flux >= 0) & (flux <= limit) else np.float32(FAILED)
        found = np.float32(MISSING) if np.isnan(anisotropy[at]) else checked
        fluxes[at] = found if present[at] else np.float32(FILL)
    return fluxes


@kernel
def _albedo(flux: Floats, sunlight: Floats) -> Floats:
    albedos = np.empty_like(flux)
    for at in range(flux.size):
        albedo = flux[at] / sunlight[at]
        checked = albedo if albedo <= 1 else np.float32(MISSING)  # the special values all give more than 1
        albedos[at] = np.float32(FILL) if flux[at] == FILL else checked
    return albedos


def _differ(flux: Floats, reference: Floats, share: float) -> NDArray[np.bool_]:
    return (np.maximum(flux, reference) < FAILED) & (np.abs(flux - reference) > share * reference)


def _where_seen(seen: NDArray[np.bool_], codes: Codes) -> Codes:
    return np.where(seen, codes, np.uint8(FILL_CODE))
