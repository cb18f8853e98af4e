"""Whether an L2-FLUX file that lacked water vapour would be the better for being made again."""

from pathlib import Path

import numpy as np

from nrt.ancillary.ecmwf.water import water_column
from nrt.products.readers.level2 import read_level2
from nrt.science.flux.records import Quality


def would_gain_water(product: Path, ecmwf: Path) -> bool:
    """Whether the folder now serves a pixel that had none, and still all that had some. Raises InputError."""
    swath = read_level2(product, only=["Quality_Index"])
    quality = swath.require("Quality_Index").values
    measured = np.isfinite(quality)
    had = quality[measured].astype(int) & Quality.NO_ECMWF == 0
    has = np.isfinite(water_column(ecmwf, swath.times[:, None], swath.latitude, swath.longitude).values[measured])
    return bool((has & ~had).any() and has[had].all())
