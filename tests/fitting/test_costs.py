"""Every transition counts, and so does all the work that a fit needed."""

import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace

import jax
import numpy as np
import pytest

from tests import fakes
from tests.helpers import backends_where, comparison, jobs
from zoo import spec as z
from zoo.backends import BACKENDS
from zoo.errors import InputError
from zoo.fitting.attempt import Setup, attempt, first_setup
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job
from zoo.samplers import executables
from zoo.samplers.cost import Meter
from zoo.samplers.task import Start
from zoo.spec import space

BUSY = "import time\nwhile time.process_time() < 0.3: pass"


def funnel(m, stock=None):
    spread = m.parameter("spread", z.lognormal(1, 2.5))
    x = m.parameter("x", z.normal(0, spread), domain=z.REAL)
    m.observe(m.data("y", [0.0], m.axis("point", "N", [1])), z.normal(x, 50))


def tried(backend, **sampling):
    funnel(m := z.Model("funnel"))
    sampler = BACKENDS[backend]
    sampling = {"chains": 2, "target_accept": 0.6} | sampling
    job = make_job("", m.finish(), "centred", sampler, sampling)
    start = None if sampler.starts == "own" else Start(np.full((2, 2), 0.5), np.eye(2))
    return attempt(job, Setup(job.spec, job.program, job.settings, start), 1, lambda *_: None)


@pytest.mark.parametrize("backend", backends_where(lambda sampler: sampler.method == "hmc"))
def test_thinning_loses_no_divergence_and_no_gradient(backend):
    whole, thinned = (
        tried(backend, warmup=200, draws=500),
        tried(backend, warmup=40, draws=100, thin=5),
    )
    assert np.array_equal(thinned.draws.values["x"], whole.draws.values["x"][:, 4::5])
    for name in ("divergences", "gradients", "min_bfmi", "mean_tree_depth"):
        assert getattr(thinned.fit.diagnosis, name) == getattr(whole.fit.diagnosis, name) > 0
    assert thinned.draws.stats["diverging"].any()
    assert thinned.draws.stats["n_steps"].sum() == whole.fit.diagnosis.gradients
    # Each of the 400 iterations of warm-up takes a gradient or more.
    assert thinned.sampled.evaluations == whole.sampled.evaluations
    assert whole.sampled.evaluations > whole.fit.diagnosis.gradients + 400


def test_numpyro_s_count_is_that_of_a_counter_inside_the_density(monkeypatch):
    sampler, calls = BACKENDS["numpyro"], []

    def counting(program):
        density = sampler.target.density(program)

        def log_density(point, data):
            jax.debug.callback(lambda: calls.append(1))
            return density.log_density(point, data)

        return replace(density, log_density=log_density)

    monkeypatch.setattr(executables, "compiled", lambda _, __, function, *___: jax.jit(function))
    counted = replace(sampler, target=replace(sampler.target, density=counting))
    monkeypatch.setitem(BACKENDS, "numpyro", counted)
    assert tried("numpyro", warmup=90, draws=30).sampled.evaluations == len(calls)


def test_starts_and_every_attempt_are_paid_for(monkeypatch):
    (job,) = jobs(comparison(end=1990))
    points, inner, runs = [], space.log_density, []

    def counted(spec, values):
        points.append((found := inner(spec, values)).size)
        return found

    def run(task):
        runs.append(len(points))
        task.meter.count(1000)
        with task.meter.building():
            time.sleep(0.2)
        return fakes.sample(task, chains_apart=1.0)

    monkeypatch.setattr(space, "log_density", counted)
    sampler = replace(fakes.FAKES[0], run=run, defaults={"draws": 20})
    found, _ = run_fit(replace(job, sampler=sampler))
    assert sum(points[: runs[0]]) > 2000  # the starts, and the search for modes
    assert len(runs) == 4 and found.evaluations == sum(points) + 4000
    assert found.build_seconds >= 0.8 and found.cores == 1
    assert found.sample_seconds > sum(each.seconds for each in found.attempts) - found.build_seconds


def test_a_child_s_processor_time_counts_whether_it_has_ended_or_not():
    meter = Meter()
    subprocess.run([sys.executable, "-c", BUSY], check=True)
    command = [sys.executable, "-c", f"{BUSY}\nprint(flush=True)\ninput()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        spent = meter.sampled
        child.communicate(b"\n")
    assert spent.cpu_seconds > 0.55


def wide(m, stock):
    cell = m.axis("cell", "G", range(m.option("size", 1)))
    x = m.parameter("x", z.normal(0, 1), over=cell, domain=z.REAL)
    m.observe(m.data("y", [0.1], m.axis("point", "N", [1])), z.normal(z.mean(x), 0.2))


def test_a_wide_model_s_starts_take_memory_in_proportion_and_a_wider_one_is_refused():
    peaks = []
    for size in (2000, 8000):
        tracemalloc.start()
        start = first_setup(jobs(comparison(wide, size=size), draws=50)[0]).start
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert start.points.shape == (4, size) and np.median(start.variances) > 0.8
    assert peaks[1] < 5 * peaks[0] and peaks[1] < 8 * 8000**2 / 2
    with pytest.raises(InputError, match="has 1,000,000 unknowns, and the limit is 50,000"):
        jobs(comparison(wide, size=1_000_000))
