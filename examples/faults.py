"""A model with a planted fault, for calibration to catch:

zoo calibrate calibration --scenarios schaefer --backends stan
    --model examples/faults.py:variance_as_sd --simulate-from schaefer
"""

from dataclasses import replace

from zoo.data.stock import Stock
from zoo.models.schaefer import schaefer
from zoo.spec import Model


def variance_as_sd(m: Model, stock: Stock) -> None:
    """Squares each cv once too often, so that the data's own errors all but vanish."""
    schaefer(m, replace(stock, cvs={name: cv**2 for name, cv in stock.cvs.items()}))
