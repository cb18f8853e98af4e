"""Every product that the feed can name."""

from typing import NamedTuple

from nrt.chain.records import Scope
from nrt.config import Settings
from nrt.level1.instruments import INSTRUMENTS

COLLOCATED = ("SCARAB", "SAPHIR")
DAILY_MEANS = {"L3-FLUX-DAY": "SCARAB", "L3-UTH-DAY": "SAPHIR"}


class Product(NamedTuple):
    instrument: str
    scopes: tuple[Scope, ...]


def products(*, convert_level1: bool = True, daily_means: bool = True) -> dict[str, Product]:
    found: dict[str, Product] = {}
    for name, instrument in INSTRUMENTS.items():
        found |= dict.fromkeys(instrument.orbit_products, Product(instrument=name, scopes=("orbit",)))
        found |= dict.fromkeys(instrument.products, Product(instrument=name, scopes=("segment", "orbit")))
    for name in COLLOCATED if convert_level1 else ():
        found[f"L1A2-{name}"] = Product(instrument=name, scopes=("segment", "orbit"))
        found[f"L1A3-{name}"] = Product(instrument=name, scopes=("orbit",))
    for product, name in DAILY_MEANS.items() if daily_means else ():
        found[product] = Product(instrument=name, scopes=("day",))
    return found


def made_with(settings: Settings) -> dict[str, Product]:
    return products(convert_level1=settings.convert_level1, daily_means=settings.daily_means)
