"""PyMC as it comes: `pm.sample` with PyMC's own NUTS, starts, adaptation and compiler."""

from contextlib import ExitStack
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.exceptions import SamplingError
from pytensor.compile.mode import get_default_mode

from zoo.samplers.task import CannotStart, Draws, Task, run_source
from zoo.spec.statements import Array

STATISTICS = "lp acceptance_rate step_size n_steps diverging energy".split()
COMPILERS = {"NumbaLinker": "Numba", "JAXLinker": "JAX"}


def sample(task: Task) -> Draws:
    """Draws from the priors' centres with jitter or, as its other starts, with none."""
    try:
        with pytensor.config.change_flags(floatX="float64", mode=_mode()):
            return _run(task)
    except SamplingError as error:
        raise CannotStart(str(error)) from error


def _mode() -> str:
    """PyTensor's own mode, or Numba's where PyMC 5 has no C++ compiler and would take hours."""
    return str(pytensor.config.mode) if pytensor.config.cxx or _compiler() != "C" else "NUMBA"


def _compiler() -> str:
    return COMPILERS.get(type(get_default_mode().linker).__name__, "C")


def _run(task: Task) -> Draws:
    settings, program, meter = task.settings, task.program, task.meter
    points: list[list[dict[str, Array]]] = [[] for _ in range(settings.chains)]
    with meter.building():
        model = run_source(program.text)["build"](program.data)
        observed = [model[site] for site in program.log_likelihoods.values()]
        terms = [pm.logp(each, model.rvs_to_values[each]) for each in observed]
        pointwise = model.compile_fn(
            model.replace_rvs_by_values(terms), inputs=model.value_vars, on_unused_input="ignore"
        )

    with model, ExitStack() as compiling:
        compiling.enter_context(meter.building())

        def note(trace: object, draw: Any) -> None:
            """`pm.sample` compiles until its first draw. A transition starts with a gradient."""
            compiling.close()
            if draw.draw_idx == 0:
                task.progress(0)
            meter.count(draw.stats[0]["tree_size"] + 1)
            if not draw.tuning:
                points[draw.chain].append(draw.point)

        trace = pm.sample(
            draws=settings.draws,
            tune=settings.warmup,
            chains=settings.chains,
            cores=task.threads,
            random_seed=settings.chain_seeds()[0],
            nuts_sampler="pymc",
            init="adapt_diag" if task.other_starts else "jitter+adapt_diag",
            nuts={"target_accept": settings.target_accept, "max_treedepth": settings.max_depth},
            progressbar=False,
            compute_convergence_checks=False,
            callback=note,
        )

    def flat(draws: Any) -> Array:
        return np.asarray(draws).reshape(settings.chains, settings.draws, -1)

    by_site = zip(*(pointwise(point) for chain in points for point in chain), strict=True)
    return Draws(
        f"PyMC {pm.__version__}, compiled by PyTensor to {_compiler()}, in PyMC's NUTS",
        {name: flat(trace["posterior"][site]) for name, site in program.outputs.items()},
        dict(zip(program.log_likelihoods, map(flat, by_site), strict=True)),
        {name: flat(trace["sample_stats"][name])[..., 0] for name in STATISTICS},
        cores=task.threads,
    )
