"""PyMC: its own graph of the density, compiled through JAX, and sampled by nutpie's NUTS.

nutpie is PyMC 6's default sampler. PyTensor's Numba and C code take several times as long to
build, and Numba's scans are several times slower on a long series.
"""

import ctypes
import os
from typing import Any

# With no C++ compiler to look for, PyTensor starts sooner and runs on any machine.
os.environ["PYTENSOR_FLAGS"] = "cxx=,blas__ldflags="

import jax
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from nutpie.compiled_pyfunc import from_pyfunc
from pymc.sampling.jax import get_jaxified_graph
from pytensor.graph.replace import graph_replace
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.scalar.math import Erfcx

from zoo.backends import jax_setup
from zoo.backends.chains import each_chain, stacked
from zoo.backends.task import (
    Draws,
    Evaluation,
    Gradient,
    Stopwatch,
    Task,
    repeating,
    reusing,
    run_source,
)
from zoo.render.program import Program
from zoo.spec.statements import Array

jax_setup.configure()

ENGINE = f"PyMC {pm.__version__} on JAX, with nutpie {nutpie.__version__}"
STATISTICS = {
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}


@jax_funcify.register(Erfcx)  # type: ignore[untyped-decorator]
def _erfcx(op: Any, **_: Any) -> Any:
    """A truncated normal with estimated arguments needs it, and PyTensor's own needs TensorFlow."""
    return lambda x: 2 * jax.numpy.exp(x**2 + jax.scipy.special.log_ndtr(-(2**0.5) * x))


class Compiled:
    """The model as functions of one unconstrained vector and the data."""

    def __init__(self, program: Program) -> None:
        model = run_source(program.text)["build"](program.data)
        self._names = list(program.outputs), list(program.log_likelihoods)
        self._data = [
            name
            for name in program.numbers
            if name in model.named_vars and model[name] not in model.basic_RVs
        ]
        point = pt.vector("point", shape=(program.slots[-1].place.stop,))
        inputs = {model[name]: model[name].type() for name in self._data}
        parts = {
            model.rvs_to_values[model[s.name]]: point[s.place if s.is_vector else s.place.start]
            for s in program.slots
        }
        observed = [model[site] for site in program.log_likelihoods.values()]
        terms = [pm.logp(each, model.rvs_to_values[each]) for each in observed]

        def as_function(graphs: list[Any]) -> Any:
            replaced = graph_replace(graphs, parts | inputs, strict=False)
            return get_jaxified_graph([point, *inputs.values()], replaced)

        # model.logp() would give the data and the potentials a copy each of every scan.
        (rest,) = model.replace_rvs_by_values(
            [sum(each.sum() for each in terms + model.potentials)]
        )
        density = as_function([model.logp(model.free_RVs) + rest])

        examples = [np.asarray(program.numbers[name]) for name in self._data]
        ends = np.cumsum([each.size for each in examples], dtype=int)

        def unpacked(numbers: Any) -> list[Any]:
            return [
                numbers[end - each.size : end].reshape(each.shape).astype(each.dtype)
                for each, end in zip(examples, ends, strict=True)
            ]

        def packed(at: Any, numbers: Any) -> Any:
            """Gradient, then density. XLA makes one kernel only of a loop, so this loops once."""
            passes = numbers[-1].astype(int)

            def once(_: Any, last: Any) -> Any:
                value, slope = jax.value_and_grad(lambda p: density(p, *unpacked(numbers))[0])(
                    last[:-1]
                )
                return jax.numpy.append(slope, value)

            return jax.lax.fori_loop(0, passes, once, jax.numpy.append(at, 0))

        values = [model[site] for site in program.outputs.values()]
        row = as_function(model.replace_rvs_by_values(values + terms))
        self._packed = jax.jit(packed)
        self._rows = jax.jit(jax.vmap(lambda at, numbers: row(at, *unpacked(numbers)), (0, None)))

    def _numbers(self, program: Program) -> Any:
        """The data and a 1 in a single vector, since every argument adds to the cost of a call."""
        numbers = program.numbers
        return jax.device_put(np.concatenate([*(np.ravel(numbers[n]) for n in self._data), [1.0]]))

    def gradient(self, program: Program) -> Gradient:
        packed, numbers = self._packed, self._numbers(program)

        def density_and_gradient(point: Array) -> tuple[float, Array]:
            both = np.asarray(packed(point, numbers))
            return float(both[-1]), both[:-1]

        return density_and_gradient

    def outputs(self, program: Program, points: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        rows = self._rows(points.reshape(-1, points.shape[-1]), self._numbers(program))
        columns = (np.asarray(each).reshape(*points.shape[:-1], -1) for each in rows)
        values = dict(zip(self._names[0], columns, strict=False))
        return values, dict(zip(self._names[1], columns, strict=True))


load = reusing(Compiled)


def _on_this_thread(density: Gradient) -> Gradient:
    """Keep the Python state of nutpie's thread, which CPython would make anew for each gradient."""
    ctypes.pythonapi.PyGILState_Ensure()
    return density


def sample(task: Task) -> Draws:
    watch, settings, program = Stopwatch(), task.settings, task.program
    compiled, size = load(program), task.starts.shape[1]
    density = compiled.gradient(program)
    density(task.starts[0])  # these two calls compile
    compiled.outputs(program, np.tile(task.starts[:, None], (settings.draws, 1)))
    build_seconds = watch.lap()
    low_rank: dict[str, Any] = {"adaptation": "low_rank"}
    if tuple(map(int, nutpie.__version__.split(".")[:3])) <= (0, 16, 8):
        low_rank = {"low_rank_modified_mass_matrix": True}

    def run(seed: int, start: Array) -> dict[str, Array]:
        start = start + 1e-6 * (density(start)[1] == 0)  # nutpie refuses a gradient of exactly 0
        model = from_pyfunc(
            size,
            lambda: _on_this_thread(density),
            lambda *_: lambda point: {"point": point.copy()},
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda _: start.copy(),
        )
        trace = nutpie.sample(
            model,
            chains=1,
            cores=1,
            seed=seed,
            tune=settings.warmup * settings.thin,
            draws=settings.draws * settings.thin,
            target_accept=settings.target_accept,
            maxdepth=settings.max_depth,
            save_warmup=False,
            progress_bar=False,
            **(low_rank if task.dense else {}),
        )
        records = {name: trace.sample_stats[own] for own, name in STATISTICS.items()}
        records["point"] = trace.posterior["point"]
        return {name: each.values[0, :: settings.thin] for name, each in records.items()}

    # A small model's gradient is mostly Python, and threads would only fight over its lock.
    threads = 1 if task.dense else task.threads
    stats = stacked(each_chain(run, settings.chain_seeds(), task.starts, threads, task.progress))
    values, log_likelihood = compiled.outputs(program, stats.pop("point"))
    return Draws(ENGINE, values, log_likelihood, stats, build_seconds, watch.lap())


def evaluate(program: Program, points: Array) -> Evaluation:
    compiled = load(program)
    densities, gradients = zip(*map(compiled.gradient(program), points), strict=True)
    outputs = compiled.outputs(program, points)
    return Evaluation(ENGINE, np.array(densities), np.array(gradients), *outputs)


def gradients(program: Program, count: int) -> Gradient:
    return repeating(load(program).gradient(program), count)
