"""PyMC as it comes: `pm.sample` with PyMC's own NUTS, starts, adaptation and compiler."""

import numpy as np
import pymc as pm
import pytensor
from pymc.exceptions import SamplingError
from pytensor.compile.mode import get_default_mode
from xarray import DataArray

from zoo.backends.native import with_remedy
from zoo.backends.task import Draws, Stopwatch, Task, run_source
from zoo.spec.statements import Array

STATISTICS = (
    "lp acceptance_rate step_size tree_depth reached_max_treedepth n_steps diverging energy".split()
)
COMPILERS = {"NumbaLinker": "Numba", "JAXLinker": "JAX"}


def sample(task: Task) -> Draws:
    with pytensor.config.change_flags(floatX="float64", mode=_mode()):
        return with_remedy(
            lambda unjittered: _run(task, "adapt_diag" if unjittered else "jitter+adapt_diag"),
            SamplingError,
            'init="adapt_diag", which has no jitter',
        )


def _mode() -> str:
    """With no C++ compiler, PyMC 5 would run each gradient in Python, and take hours."""
    return str(pytensor.config.mode) if pytensor.config.cxx or _compiler() != "C" else "NUMBA"


def _compiler() -> str:
    return COMPILERS.get(type(get_default_mode().linker).__name__, "C")


def _run(task: Task, init: str) -> Draws:
    watch, settings, program = Stopwatch(), task.settings, task.program
    task.progress(0)
    with run_source(program.text)["build"](program.data):
        trace = pm.sample(
            draws=settings.draws * settings.thin,
            tune=settings.warmup * settings.thin,
            chains=settings.chains,
            cores=task.threads,
            random_seed=settings.chain_seeds()[0],
            nuts_sampler="pymc",
            init=init,
            nuts={"target_accept": settings.target_accept, "max_treedepth": settings.max_depth},
            progressbar=False,
            compute_convergence_checks=False,
        )
        sites = list(program.log_likelihoods.values())
        terms = pm.compute_log_likelihood(
            trace, var_names=sites, extend_inferencedata=False, progressbar=False
        )

    def kept(draws: DataArray) -> Array:
        return np.asarray(draws).reshape(*draws.shape[:2], -1)[:, :: settings.thin]

    sample_seconds = float(trace["sample_stats"].attrs["sampling_time"])
    return Draws(
        f"PyMC {pm.__version__}, compiled by PyTensor to {_compiler()}, in PyMC's NUTS",
        {name: kept(trace["posterior"][site]) for name, site in program.outputs.items()},
        {name: kept(terms[site]) for name, site in program.log_likelihoods.items()},
        {name: kept(trace["sample_stats"][name])[..., 0] for name in STATISTICS},
        watch.lap() - sample_seconds,
        sample_seconds,
    )
