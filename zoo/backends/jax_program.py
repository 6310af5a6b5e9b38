"""A rendered NumPyro program as JAX functions of one unconstrained vector and the data."""

from collections.abc import Collection
from typing import Any

import jax
import numpyro
from numpyro import handlers
from numpyro.infer.util import potential_energy

from zoo.backends import executables, jax_setup
from zoo.backends.executables import Numbers
from zoo.backends.task import reusing, run_source
from zoo.render.program import Program
from zoo.spec.statements import Array

jax_setup.configure()
numpyro.enable_validation(False)

DENSITY = f"NumPyro {numpyro.__version__}, compiled by JAX {jax.__version__}"
Site = dict[str, Any]  # one of NumPyro's messages


class JaxProgram:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._model = run_source(program.text)["model"]
        self._structure = program.structure

    def _sites(self, point: jax.Array) -> Numbers:
        return {site.name: site.of(point) for site in self._program.sites}

    def log_density(self, point: jax.Array, data: Numbers) -> jax.Array:
        return -potential_energy(self._model, (self._structure | data,), {}, self._sites(point))

    def log_density_and_past(
        self, point: jax.Array, data: Numbers, skirts: Collection[str]
    ) -> tuple[jax.Array, jax.Array]:
        """With whether any of these terms is below 0, as a threshold's skirt is only past it."""
        model = handlers.trace(self._model)
        density = -potential_energy(model, (self._structure | data,), {}, self._sites(point))
        terms = [model.trace[name]["fn"].log_factor for name in skirts]
        return density, jax.numpy.asarray(sum(terms) < 0)

    def _trace(self, point: jax.Array, data: Numbers) -> dict[str, Site]:
        free = self._sites(point)

        def constrained(site: Site) -> jax.Array | None:
            if site["name"] not in free:
                return None
            return numpyro.distributions.biject_to(site["fn"].support)(free[site["name"]])

        model = handlers.substitute(self._model, substitute_fn=constrained)
        return dict(handlers.trace(model).get_trace(self._structure | data))

    def log_density_without(
        self, point: jax.Array, data: Numbers, sites: Collection[str]
    ) -> jax.Array:
        """The sum of the other sites' terms, with no Jacobian for the parameters' bounds."""
        return sum(
            site["fn"].log_prob(site["value"]).sum()
            for name, site in self._trace(point, data).items()
            if site["type"] == "sample" and name not in sites
        )

    def row(self, point: jax.Array, data: Numbers) -> list[jax.Array]:
        """The outputs, and then the pointwise log-likelihoods."""
        trace, program = self._trace(point, data), self._program
        sites = {site.name: site for site in program.sites}
        values = [
            sites[name].flattened(trace[name]["value"]) if name in sites else trace[name]["value"]
            for name in program.outputs.values()
        ]
        observed = [trace[site] for site in program.log_likelihoods.values()]
        return values + [site["fn"].log_prob(site["value"]) for site in observed]


load = reusing(JaxProgram)


def outputs(program: Program, points: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    return executables.outputs(program, "NumPyro", lambda: load(program).row, points)
