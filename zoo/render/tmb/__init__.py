"""Render a spec for TMB: one R script, which holds a C++ template and the code that fits it.

`template.py` writes the C++, in the expressions of `printer.py`, and `driver.py` the R around it.
"""

from zoo.render.tmb.driver import render_tmb

__all__ = ["render_tmb"]
