"""A rendered PyMC program as JAX functions of one unconstrained vector and the data."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property

import jax
import pymc as pm
import pytensor
import pytensor.tensor as pt
from cachetools import LRUCache, cached
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.graph.replace import graph_replace

from zoo.backends.pymc.tracing import as_function
from zoo.render.program import MOST_REUSED, Program
from zoo.samplers.density import Numbers
from zoo.samplers.task import run_source

Function = Callable[[jax.Array, Numbers], list[jax.Array]]


@cached(LRUCache(MOST_REUSED), key=lambda program: repr((program.text, program.structure)))
def load(program: Program) -> "Graph":
    """A program's graph, built once for each text and structure, whatever its other numbers."""
    return Graph(program)


def building() -> AbstractContextManager[None]:
    """PyTensor's settings: double precision, and no C++ compiled merely to fold a constant."""
    chosen = "cxx=" in os.environ.get("PYTENSOR_FLAGS", "")
    flags = {"floatX": "float64"} | ({} if chosen else {"cxx": ""})
    return pytensor.config.change_flags(**flags)  # type: ignore[no-any-return]


class Graph:
    """A PyMC model, from which JAX functions of a point and the data are made."""

    def __init__(self, program: Program) -> None:
        with building():
            self._model = model = run_source(program.text)["build"](program.data)
            observed = [model[site] for site in program.log_likelihoods.values()]
            self._terms = [pm.logp(each, model.rvs_to_values[each]) for each in observed]
        self._values = [model[site] for site in program.outputs.values()]
        self._sites = program.sites
        self._data = [
            name
            for name in program.numbers
            if name in model.named_vars and model[name] not in model.basic_RVs
        ]

    @cached_property
    def log_density(self) -> Callable[[jax.Array, Numbers], jax.Array]:
        model = self._model
        with building():
            # model.logp() would give the data and the potentials a copy each of every scan.
            (rest,) = model.replace_rvs_by_values(
                [sum(each.sum() for each in self._terms + model.potentials)]
            )
            # It would also rewrite all of the likelihood's graph, even if asked only for priors.
            priors = transformed_conditional_logp(
                model.free_RVs,
                rvs_to_values={each: model.rvs_to_values[each] for each in model.free_RVs},
                rvs_to_transforms={each: model.rvs_to_transforms[each] for each in model.free_RVs},
            )
            density = self._function([sum(each.sum() for each in priors) + rest])
        return lambda point, numbers: density(point, numbers)[0]

    @cached_property
    def row(self) -> Function:
        with building():
            return self._function(self._model.replace_rvs_by_values(self._values + self._terms))

    def _function(self, graphs: Sequence[pt.TensorVariable]) -> Function:
        model, point = self._model, pt.vector("point", shape=(self._sites[-1].place.stop,))
        inputs = {model[name]: model[name].type() for name in self._data}
        parts = {model.rvs_to_values[model[site.name]]: site.of(point) for site in self._sites}
        graphs = graph_replace(graphs, parts | inputs, strict=False)
        function = as_function([point, *inputs.values()], graphs)

        def row(at: jax.Array, numbers: Numbers) -> list[jax.Array]:
            with building():
                return list(function(at, *(numbers[name] for name in self._data)))

        return row
