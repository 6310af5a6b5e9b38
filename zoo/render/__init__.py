"""Specs to text, one module for each target."""

from collections.abc import Callable

from zoo.render.jags import render_jags
from zoo.render.numpyro import render_numpyro
from zoo.render.program import Program
from zoo.render.pymc import render_pymc
from zoo.render.stan import render_stan
from zoo.spec.statements import Spec

RENDERERS: dict[str, Callable[[Spec], Program]] = {
    "stan": render_stan,
    "pymc": render_pymc,
    "numpyro": render_numpyro,
    "jags": render_jags,
}
EXTENSIONS = {"stan": "stan", "pymc": "py", "numpyro": "py", "jags": "bug"}
