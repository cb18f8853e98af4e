"""ScaRaB's radiances to top-of-atmosphere fluxes, by SEL and both SANN methods."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrt.science.flux import sel
from nrt.science.flux.records import (
    FAILED,
    FILL,
    FILL_CODE,
    LAST_DAYLIGHT,
    LAST_TWILIGHT,
    MAX_BRIGHT_FLUX,
    MAX_LW_FLUX,
    MAX_SW_FLUX,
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
from nrt.science.kernels import inlined, kernel

__all__ = ["Estimate", "Fluxes", "Pixels", "Quality", "Tables", "load_tables", "mark_eclipse", "retrieve", "warm_up"]

LOW_SUN = 75.0
# SEL and SANN-1 disagree beyond these shares of SANN-1's flux: about twice their usual difference.
SW_DISAGREEMENT, LW_DISAGREEMENT = 0.25, 0.05


def retrieve(pixels: Pixels, tables: Tables, a_prime: float) -> Fluxes:
    """Every flux field of the Level-2 product. `a_prime` is the total channel's response to sunlight."""
    has_solar = np.isfinite(pixels.solar)
    if not has_solar.all():
        pixels = replace(pixels, solar=np.where(~has_solar & (pixels.solar_zenith > LAST_TWILIGHT), 0, pixels.solar))
    sunlight = SOLAR_CONSTANT * np.cos(pixels.solar_zenith * np.float32(np.pi / 180)) / pixels.sun_distance**2
    sunlight[pixels.solar_zenith > LAST_DAYLIGHT] = 0
    thermal = pixels.total - np.float32(a_prime) * pixels.solar
    scene, sw_anisotropy, lw_anisotropy = sel.identify(pixels, thermal, sunlight, tables.sel)
    sw, lw = pixels.solar / tables.filtering[0].take(scene), thermal / tables.filtering[1].take(scene)
    networks = anisotropy.anisotropies(pixels, sw, lw, tables.sann)

    # Which pixels have the inputs of each flux. Those of them that get no anisotropy are missing, the rest fill.
    seen = scene != FILL_CODE
    with_solar, with_infrared = seen & has_solar, seen & np.isfinite(pixels.infrared)
    with_all = with_solar & with_infrared & np.isfinite(pixels.visible)
    by_sel = _estimate(sw, lw, sunlight, (sw_anisotropy, with_solar), (lw_anisotropy, seen))
    first = _estimate(sw, lw, sunlight, (networks.sw_1, with_all), (networks.lw_1, with_infrared))
    second = _estimate(sw, lw, sunlight, (networks.sw_2, with_solar), (networks.lw_2, seen))

    day = sunlight > 0
    flags = {
        Quality.GLINT: networks.sw_scene == anisotropy.SwScene.GLINT,
        Quality.LOW_SUN: day & (pixels.solar_zenith > LOW_SUN),
        Quality.OUTSIDE_TRAINING: networks.outside,
        Quality.NO_ECMWF: ~np.isfinite(pixels.water),
        Quality.METHODS_DISAGREE: _differ(by_sel.sw_unlimited, first.sw_unlimited, SW_DISAGREEMENT)
        | _differ(by_sel.lw, first.lw, LW_DISAGREEMENT),
        Quality.BRIGHT: np.logical_or.reduce([each.sw_unlimited > MAX_SW_FLUX for each in (by_sel, first, second)]),
    }
    quality = np.zeros(len(sw), np.uint8)
    for flag, raised in flags.items():
        quality |= raised * np.uint8(flag)
    sw_scene = np.where(day, networks.sw_scene, np.uint8(MISSING_CODE))
    return Fluxes(
        unfiltered_sw=np.where(has_solar, sw, np.nan),
        unfiltered_lw=lw,
        sel=by_sel,
        sann_1=first,
        sann_2=second,
        sel_scene=scene,
        sann_sw_scene=_where_seen(with_solar, sw_scene),
        sann_lw_scene=_where_seen(seen, networks.lw_scene),
        quality=_where_seen(seen, quality),
    )


def mark_eclipse(fluxes: Fluxes, eclipsed: NDArray[np.bool_]) -> None:
    """Under the Moon's shadow a flux is what was seen, but its albedo would be too low."""
    sunlit = eclipsed & (fluxes.sann_sw_scene < MISSING_CODE)
    if sunlit.any():
        fluxes.quality[sunlit] |= np.uint8(Quality.ECLIPSE)
        for estimate in (fluxes.sel, fluxes.sann_1, fluxes.sann_2):
            estimate.albedo[sunlit & (estimate.albedo != FILL)] = MISSING


def warm_up(tables: Tables) -> None:
    """Compile or load the kernels, so that the first orbit does not wait for them."""
    ones: dict[str, Any] = {
        field.name: np.ones(1, np.uint8 if field.type is Codes else np.float32) for field in fields(Pixels)
    }
    retrieve(Pixels(**ones), tables, 1.0)


_Factor = tuple[Floats, NDArray[np.bool_]]


def _estimate(sw: Floats, lw: Floats, sunlight: Floats, sw_factor: _Factor, lw_factor: _Factor) -> Estimate:
    found = Estimate(**{field.name: np.empty(sw.size, np.float32) for field in fields(Estimate)})
    _convert(sw, lw, sunlight, sw_factor, lw_factor, found.sw, found.lw, found.albedo, found.sw_unlimited)
    return found


@kernel
def _convert(
    sw: Floats,
    lw: Floats,
    sunlight: Floats,
    sw_factor: _Factor,
    lw_factor: _Factor,
    sw_flux: Floats,
    lw_flux: Floats,
    albedo: Floats,
    unlimited: Floats,
) -> None:
    (sw_anisotropy, has_sw), (lw_anisotropy, has_lw) = sw_factor, lw_factor
    for at in range(sw.size):
        sw_flux[at] = _flux(sw[at], sw_anisotropy[at], has_sw[at], MAX_SW_FLUX)
        lw_flux[at] = _flux(lw[at], lw_anisotropy[at], has_lw[at], MAX_LW_FLUX)
        flux = _flux(sw[at], sw_anisotropy[at], has_sw[at], MAX_BRIGHT_FLUX)
        unlimited[at] = flux if flux < FAILED else np.float32(np.nan)
        # Every special value gives more than 1.
        share = flux / sunlight[at] if flux / sunlight[at] <= 1 else np.float32(MISSING)
        albedo[at] = share if has_sw[at] else np.float32(FILL)


@inlined
def _flux(radiance: np.float32, anisotropy: np.float32, present: bool, limit: int) -> np.float32:
    flux = np.float32(np.pi) * radiance / anisotropy
    checked = flux if (flux >= 0) & (flux <= limit) else np.float32(FAILED)
    found = np.float32(MISSING) if np.isnan(anisotropy) else checked
    return found if present else np.float32(FILL)


def _differ(flux: Floats, reference: Floats, share: float) -> NDArray[np.bool_]:
    return (np.maximum(flux, reference) < FAILED) & (np.abs(flux - reference) > share * reference)


def _where_seen(seen: NDArray[np.bool_], codes: Codes) -> Codes:
    return np.where(seen, codes, np.uint8(FILL_CODE))
