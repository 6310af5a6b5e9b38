"""A user's own NumPyro model, for `zoo audit`."""

from collections.abc import Callable
from typing import Any

import jax
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer import init_to_uniform
from numpyro.infer.util import constrain_fn, potential_energy

from zoo.backends.traced_program import traced_program
from zoo.backends.user_program import UserProgram


def from_function(model: Callable[[], Any]) -> UserProgram:
    """The program of a model that already holds its data."""
    order: list[str] = []

    def unconstrained() -> list[Any]:
        started = handlers.substitute(handlers.seed(model, 0), substitute_fn=init_to_uniform)
        found = []
        for name, site in handlers.trace(started).get_trace().items():
            if site["type"] == "sample" and not site["is_observed"]:
                if site["fn"].support.is_discrete:
                    raise ValueError(f"{name} is discrete, and only densities can be compared")
                order.append(name)
                found.append(biject_to(site["fn"].support).inv(site["value"]))
        return found

    # Only shapes are worked out, since a random point may well have no density.
    shapes = [each.shape for each in jax.eval_shape(unconstrained)]
    if not shapes:
        raise ValueError("it samples nothing, so it is no NumPyro model")

    def at(free: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        values = constrain_fn(handlers.seed(model, 0), (), {}, free, return_deterministic=True)
        return -potential_energy(handlers.seed(model, 0), (), {}, free), values

    return traced_program(at, dict(zip(order, shapes, strict=True)))
