"""The names by which a model says what its reported quantities are.

A model that reports a quantity under one of these names gives it that role: in the headline, the
Kobe plot, projections and the report's notation. Nothing outside this file spells them.
"""

from collections.abc import Collection, Container

STATUS = ("B_Bmsy", "F_Fmsy")  # a model that reports both by year has a stock status
SPAWNERS = "SSB"  # when the stock spawns, which need not be as the year starts
STOCK_SIZES = ("B", SPAWNERS)  # by year; the first that a model reports is the one projected
DEPLETION = "depletion"  # the stock's size over its unfished size, by year
UNFISHED_SIZES = ("K", "B0")
YIELD = "MSY"
REFERENCE_SIZE = "Bmsy"
IN_UNITS_OF_CATCH = (*STOCK_SIZES, REFERENCE_SIZE, YIELD, *UNFISHED_SIZES)

# As the field writes them. A reference point's "msy" is set as a subscript.
SYMBOLS = {"B_Bmsy": "B/Bmsy", "F_Fmsy": "F/Fmsy", "Bmsy_K": "Bmsy/K"}


def has_status(reported: Container[str]) -> bool:
    return all(name in reported for name in STATUS)


def stock_size(reported: Collection[str]) -> list[str]:
    """The name of the stock's size, in a list that is empty if the model reports none."""
    return [name for name in STOCK_SIZES if name in reported][:1]
