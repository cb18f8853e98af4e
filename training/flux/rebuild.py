"""Rebuild SEL's statistics and the SANN networks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nrt.science.flux.sann.fitting import Recipe
from nrt.science.flux.sann.network import format_networks
from nrt.science.flux.tables import CSV_TABLES, NETWORK_FILES
from nrt.science.tables.files import PACKAGED
from training.flux import campaign
from training.flux.erbe_constraint import constrain
from training.flux.fit_sann import RECIPES, fit_method
from training.flux.fit_sel import fit_statistics
from training.flux.scenes import Scenes, draw_scenes


def rebuild(cache: Path, workers: int) -> None:
    write_tables(population(cache, workers), PACKAGED)


def population(cache: Path, workers: int) -> Scenes:
    """Every scene, the held-out ones too. Only the radiative transfer that `cache` lacks is run."""
    families, fields = campaign.families(cache, workers), campaign.cloud_fields(cache, workers)
    return constrain(draw_scenes(campaign.SEED, families, fields))


def write_tables(scenes: Scenes, folder: Path, recipes: Mapping[str, Recipe] = RECIPES) -> None:
    source = (
        f"Not the official table. Fitted by `python -m training flux` (seed {campaign.SEED}) to {len(scenes)} scenes "
        f"simulated from {len(np.unique(scenes['family']))} families of SBDART columns"
    )
    statistics = fit_statistics(scenes, np.random.default_rng([campaign.SEED, 4]))
    texts = {"sel_statistics.csv": CSV_TABLES["sel_statistics.csv"].format(statistics, source)}
    for method, recipe in recipes.items():
        texts[NETWORK_FILES[method]] = format_networks(fit_method(method, scenes, campaign.SEED, recipe), source)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
