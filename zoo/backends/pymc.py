"""PyMC: its own density and gradient, compiled with Numba, and sampled by nutpie's NUTS.

nutpie is PyMC 6's default sampler. It is handed the compiled function directly, because its
own `compile_pymc_model` compiles everything a second time, and cannot cache that.
"""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

from zoo import files, places

# With no C++ compiler to look for, PyTensor starts sooner and runs on any machine.
os.environ["PYTENSOR_FLAGS"] = (
    f"cxx=,blas__ldflags=,base_compiledir='{places.cache('pytensor').as_posix()}'"
)

import cloudpickle
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from nutpie.compiled_pyfunc import from_pyfunc
from pytensor.graph.replace import graph_replace

from zoo.backends.chains import each_chain, stacked
from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task, reusing, run_source
from zoo.render.program import Program
from zoo.spec.statements import Array

ENGINE = f"PyMC {pm.__version__} with nutpie {nutpie.__version__}"
STATISTICS = {
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}


class Compiled:
    """The model as two functions of one unconstrained vector: its density, and its outputs."""

    def __init__(self, program: Program, mode: str) -> None:
        model = run_source(program.text)["build"](program.data)
        point = pt.vector("point", shape=(program.slots[-1].place.stop,))
        parts = {
            model.rvs_to_values[model[s.name]]: point[s.place]
            if s.is_vector
            else point[s.place.start]
            for s in program.slots
        }
        observed = [model[site] for site in program.log_likelihoods.values()]
        terms = [pm.logp(each, model.rvs_to_values[each]) for each in observed]
        # model.logp() would give the data and the potentials a copy each of every scan.
        (rest,) = model.replace_rvs_by_values(
            [pt.sum([each.sum() for each in terms + model.potentials])]
        )
        density = pm.pytensorf.rewrite_pregrad(
            graph_replace(model.logp(model.free_RVs) + rest, parts)
        )
        self.density = pm.compile([point], [density, pytensor.grad(density, point)], mode=mode)

        values = [model[site] for site in program.outputs.values()]
        outputs = graph_replace(model.replace_rvs_by_values(values + terms), parts, strict=False)
        self.row = pm.compile([point], [each.ravel() for each in outputs], mode=mode)
        self.names = list(program.outputs), list(program.log_likelihoods)

    def use(self, program: Program) -> "Compiled":
        numbers = program.numbers
        for function in (self.density, self.row):
            for declared, storage in zip(
                function.maker.inputs[1:], function.input_storage[1:], strict=True
            ):
                storage.data = numbers[declared.variable.name]
        return self

    def outputs(self, points: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        rows = [self.row(point.copy()) for point in points.reshape(-1, points.shape[-1])]
        columns = (np.reshape(each, (*points.shape[:-1], -1)) for each in zip(*rows, strict=True))
        values = dict(zip(self.names[0], columns, strict=False))
        return values, dict(zip(self.names[1], columns, strict=True))

    def direct(self) -> Gradient:
        """The Numba function itself, without the checks that PyTensor makes around each call."""
        function = self.density.vm.jit_fn
        data = [each.storage[0] for each in self.density.input_storage[1:]]

        def density_and_gradient(point: Array) -> tuple[float, Array]:
            density, slope = function(point, *data)
            return float(density), slope

        return density_and_gradient


@reusing
def load(program: Program) -> Compiled:
    """Numba caches its machine code, but rewriting the graph takes as long, so that is kept too."""
    key = files.digest(
        program.text,
        program.structure,
        ENGINE,
        pytensor.__version__,
        sys.version,
        Path(__file__).read_text("utf-8"),
    )
    path = places.cache("pymc") / f"{key[:32]}.pickle"
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20_000))
    with contextlib.suppress(Exception):  # absent, or unreadable: either way it is built again
        return cloudpickle.loads(path.read_bytes())  # type: ignore[no-any-return]
    compiled = Compiled(program, "NUMBA")
    with contextlib.suppress(OSError):
        files.write(path, cloudpickle.dumps(compiled))
    return compiled


def sample(task: Task) -> Draws:
    watch, settings, size = Stopwatch(), task.settings, task.starts.shape[1]
    compiled = load(task.program).use(task.program)
    density = compiled.direct()
    density(task.starts[0].copy())  # Numba compiles on the first call
    compiled.outputs(task.starts[:1])
    build_seconds = watch.lap()
    low_rank: dict[str, Any] = {"adaptation": "low_rank"}
    if tuple(map(int, nutpie.__version__.split(".")[:3])) <= (0, 16, 8):
        low_rank = {"low_rank_modified_mass_matrix": True}

    def run(seed: int, start: Array) -> dict[str, Array]:
        model = from_pyfunc(
            size,
            lambda: density,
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

    # The compiled function holds Python's lock, so more threads would only wait for each other.
    stats = stacked(each_chain(run, settings.chain_seeds(), task.starts, 1, task.progress))
    values, log_likelihood = compiled.outputs(stats.pop("point"))
    return Draws(ENGINE, values, log_likelihood, stats, build_seconds, watch.lap())


def evaluate(program: Program, points: Array) -> Evaluation:
    """Interpreted: for a few points, that is many times quicker than compiling."""
    compiled = Compiled(program, "FAST_COMPILE")
    densities, gradients = zip(*(compiled.density(point.copy()) for point in points), strict=True)
    return Evaluation(
        f"PyMC {pm.__version__}",
        np.array(densities),
        np.array(gradients),
        *compiled.outputs(points),
    )


def gradient(program: Program) -> Gradient:
    return load(program).use(program).direct()
