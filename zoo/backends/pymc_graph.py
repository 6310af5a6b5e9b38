"""A rendered PyMC program as JAX functions of one unconstrained vector and the data."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

import jax
import pymc as pm
import pymc.sampling.jax  # which teaches JAX the operations that are PyMC's own
import pytensor
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.graph.replace import graph_replace
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.scalar.math import Erfcx

from zoo.backends import jax_setup
from zoo.backends.executables import Numbers, Row
from zoo.backends.pytensor_jax import as_function
from zoo.backends.task import reusing, run_source
from zoo.render.program import Program

jax_setup.configure()  # PyTensor has just set JAX's precision to its own


@jax_funcify.register(Erfcx)  # type: ignore[untyped-decorator]
def _erfcx(op: Erfcx, **_: object) -> Callable[[jax.Array], jax.Array]:
    """A truncated normal with estimated arguments needs it, and PyTensor's own needs TensorFlow."""
    return lambda x: 2 * jax.numpy.exp(x**2 + jax.scipy.special.log_ndtr(-(2**0.5) * x))


def _building() -> AbstractContextManager[None]:
    """In double precision, and with no C++ compiled merely to fold a constant."""
    chosen = "cxx=" in os.environ.get("PYTENSOR_FLAGS", "")
    flags = {"floatX": "float64"} | ({} if chosen else {"cxx": ""})
    return pytensor.config.change_flags(**flags)  # type: ignore[no-any-return]


class Graph:
    def __init__(self, program: Program) -> None:
        with _building():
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

    def log_density(self) -> Callable[[jax.Array, Numbers], jax.Array]:
        model = self._model
        with _building():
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

    def row(self) -> Row:
        with _building():
            return self._function(self._model.replace_rvs_by_values(self._values + self._terms))

    def _function(self, graphs: Sequence[pt.TensorVariable]) -> Row:
        model, point = self._model, pt.vector("point", shape=(self._sites[-1].place.stop,))
        inputs = {model[name]: model[name].type() for name in self._data}
        parts = {model.rvs_to_values[model[site.name]]: site.of(point) for site in self._sites}
        graphs = pymc.sampling.jax._replace_shared_variables(
            graph_replace(graphs, parts | inputs, strict=False)
        )
        function = as_function([point, *inputs.values()], graphs)

        def row(at: jax.Array, numbers: Numbers) -> list[jax.Array]:
            with _building():
                return list(function(at, *(numbers[name] for name in self._data)))

        return row


load = reusing(Graph)
