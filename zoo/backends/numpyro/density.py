"""A NumPyro program as JAX functions of one unconstrained vector and the data."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import handlers
from numpyro.infer.util import potential_energy

from zoo.render.program import Program
from zoo.samplers.density import Density, Numbers
from zoo.samplers.task import Evaluation, Gradient, run_source
from zoo.spec.statements import Array

ENGINE = f"NumPyro {numpyro.__version__}, compiled by JAX {jax.__version__}"
Site = dict[str, Any]  # one of NumPyro's messages
ValueAndGradient = tuple[jax.Array, jax.Array]


def density(program: Program) -> Density:
    """The program as JAX functions."""
    model, structure = run_source(program.text)["model"], program.structure
    sites = {site.name: site for site in program.sites}

    def log_density(point: jax.Array, data: Numbers, model: Any = model) -> jax.Array:
        free = {name: site.of(point) for name, site in sites.items()}
        return -potential_energy(model, (structure | data,), {}, free)

    def terms(point: jax.Array, data: Numbers) -> tuple[jax.Array, dict[str, jax.Array]]:
        traced = handlers.trace(model)
        whole = log_density(point, data, traced)
        return whole, {
            name: _log_prob(site).sum()
            for name, site in traced.trace.items()
            # NumPyro adds each Jacobian as a site whose name begins so, as none in a spec can.
            if site["type"] == "sample" and not name.startswith("_")
        }

    def row(point: jax.Array, data: Numbers) -> list[jax.Array]:
        def constrained(site: Site) -> jax.Array | None:
            if site["name"] not in sites:
                return None
            to_support = numpyro.distributions.biject_to(site["fn"].support)
            return to_support(sites[site["name"]].of(point))

        given = handlers.substitute(model, substitute_fn=constrained)
        trace = handlers.trace(given).get_trace(structure | data)
        values = [
            sites[name].flattened(trace[name]["value"]) if name in sites else trace[name]["value"]
            for name in program.outputs.values()
        ]
        return values + [_log_prob(trace[name]) for name in program.log_likelihoods.values()]

    unchecked = numpyro.validation_enabled(False)  # a bad argument must give nan, and no error
    return Density(
        ENGINE,
        program,
        unchecked(log_density),
        unchecked(row),
        unchecked(terms),
        libraries=("numpyro",),
    )


def _log_prob(site: Site) -> jax.Array:
    return site["fn"].log_prob(site["value"])


def evaluate(program: Program, points: Array) -> Evaluation:
    """A program's own numbers at these unconstrained points."""
    own, data = density(program), program.numbers
    batched = jax.vmap(jax.value_and_grad(own.log_density), (0, None))
    function = own.compile(("gradients", len(points)), batched, points, data, optimise=False)
    densities, slopes = map(np.asarray, function(points, data))
    return Evaluation(ENGINE, densities, slopes, *own.outputs(points))


def gradients(program: Program, count: int) -> Gradient:
    """For timing: the gradient `count` times over, in a compiled loop as in the sampler."""
    own = density(program)
    once = jax.value_and_grad(own.log_density)

    def repeated(point: Array, data: Numbers) -> ValueAndGradient:
        def again(_: int, last: ValueAndGradient) -> ValueAndGradient:
            # Each pass needs the last, so that none is left out.
            return once(point + 1e-300 * last[1], data)  # type: ignore[no-any-return]

        return jax.lax.fori_loop(0, count, again, (0.0, jnp.zeros_like(point)))  # type: ignore[no-any-return]

    loop = own.compile(("timing", count), repeated, np.zeros(program.size), program.numbers)
    data = jax.device_put(program.numbers)
    return lambda point: jax.block_until_ready(loop(point, data))
