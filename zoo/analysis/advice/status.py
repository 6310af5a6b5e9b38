"""What draws of B/Bmsy and F/Fmsy say of a stock. Every status and risk is counted here."""

import numpy as np

from zoo.analysis.variables import median_and_ends
from zoo.spec.roles import STATUS
from zoo.spec.statements import Array

BIOMASS, FISHING = STATUS


def or_collapsed(name: str, draws: Array) -> Array:
    """The draws of a stock's size or of its F/Fmsy, with a collapse for any that is not finite.

    A model's arithmetic breaks down where the stock has gone, so such a draw is never healthy.
    """
    return np.where(np.isfinite(draws), draws, np.inf if name == FISHING else 0.0)


def events(biomass: Array, fishing: Array) -> dict[str, Array]:
    """For each draw: whether it is "overfished", has "overfishing", or is "green", with neither."""
    low, high = or_collapsed(BIOMASS, biomass) < 1, or_collapsed(FISHING, fishing) > 1
    return {"overfished": low, "overfishing": high, "green": ~low & ~high}


def quadrants(biomass: Array, fishing: Array) -> dict[str, float]:
    """The share of draws in each quadrant of the Kobe plot."""
    low, high, green = events(biomass, fishing).values()
    colours = {"green": green, "yellow": low & ~high, "orange": ~low & high, "red": low & high}
    return {colour: float(inside.mean()) for colour, inside in colours.items()}


def median_and_interval(name: str, draws: Array, level: float) -> list[float]:
    """The median, the lower end and the upper end of one year's B/Bmsy or F/Fmsy."""
    with np.errstate(invalid="ignore"):  # between two infinite draws, NumPy finds no number
        found = np.quantile(or_collapsed(name, draws), median_and_ends(level))
    return [float(each) for each in or_collapsed(name, found)]
