"""A sampler that is one function of a `zoo.Posterior`, as a backend like any other."""

from collections.abc import Callable
from typing import Any

from zoo.backends import numpyro
from zoo.backends.records import LIBRARY_DEFAULTS, Lazy, Method, Sampler
from zoo.backends.requirements import Requirement


def custom_sampler(
    name: str,
    about: str,
    function: Callable[..., Any],
    method: Method = "mcmc",
    requires: tuple[Requirement, ...] = (),
    identity: str = "",
    most_unknowns: int | None = None,
) -> Sampler:
    """The backend that runs `function(posterior, settings)` on NumPyro's program.

    `identity` must change whenever the function's code does, unless that code is zoo's own.
    """
    return Sampler(
        name,
        about,
        numpyro.TARGET,
        Lazy("zoo.fitting.custom:sample", (name, function)),
        method,
        requires=(*requires, *numpyro.REQUIRES),
        defaults={"warmup": LIBRARY_DEFAULTS["warmup"]},
        most_unknowns=most_unknowns,
        identity=identity,
    )
