"""The catalogue's files of Hawaiian yellowfin: bare numbers, with a column for each quarter."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zoo.data.gears import GearCatches


def read_gear_rows(paths: Sequence[Path], gears: list[str], start: int, region: int) -> GearCatches:
    """The data of two files: catch with a row for each gear, and biomass for each region."""
    catch, biomass = (np.loadtxt(path) for path in paths)
    steps = np.arange(catch.shape[1])
    catches = dict(zip(gears, catch, strict=True))
    return GearCatches(start + steps // 4, steps % 4 + 1, catches, biomass[region - 1])
