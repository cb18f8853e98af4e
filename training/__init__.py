"""Rebuilds the tables that ship in the package: `python -m training`."""

import os

from nrt.pool.spawning import ONE_THREAD

# How a sum is shared among threads changes its rounding, and rounding steers the networks' fit.
os.environ.update(ONE_THREAD)
