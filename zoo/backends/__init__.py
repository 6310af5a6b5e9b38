"""The backends: each language with its engines, and the registry in which zoo finds them by name.

A backend is a `Sampler`, which runs the programs of one `Target`. Start reading at `records.py`,
and then at `jags/`, the shortest folder. Importing this package loads no numerical library.
"""

from importlib import import_module

from zoo.backends.records import Option, Sampler, Target
from zoo.backends.requirements import Packages

DEFAULT_BACKENDS = ("stan", "pymc", "numpyro")
REFERENCE_BACKENDS = ("numpyro", "stan", "pymc")  # cheapest first; the third may replace either

BACKENDS: dict[str, Sampler] = {}
TARGETS: dict[str, Target] = {}


def register(sampler: Sampler) -> None:
    """Make a sampler known to every command, and with it its target's language."""
    if BACKENDS.setdefault(sampler.name, sampler) != sampler:
        raise ValueError(f"another backend is named {sampler.name!r}")
    if sampler.target.extension:
        TARGETS.setdefault(sampler.target.name, sampler.target)


def options() -> dict[str, Option]:
    """Every backend's own keys under `[sampling]`, by name."""
    return {each.name: each for sampler in BACKENDS.values() for each in sampler.options}


def packages() -> list[str]:
    """The Python packages that the backends need, whose versions a manifest records."""
    needs = (each for sampler in BACKENDS.values() for each in sampler.requires)
    return [name for each in needs if isinstance(each, Packages) for name in each.names]


for _module in (
    "stan",
    "pymc",
    "numpyro",
    "jags",
    "r",
    "generic",
):
    for _sampler in import_module(f"zoo.backends.{_module}").SAMPLERS:
        register(_sampler)
