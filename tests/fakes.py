"""Samplers that cost nothing, for tests of everything around a fit.

`fake` and `fake-twin` give independent draws from zoo's rough normal posterior, so they converge
and agree. `fake-shifted` converges somewhere else, `fake-stuck` never converges, `fake-broken`
raises, and `fake-endless` never returns. `fake-quick` skips the search for that posterior, which is
most of a fake fit's time, and draws about the priors' medians.

`python -m tests.fakes` is the `zoo` command with all of them registered.
"""

import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from zoo.backends import register
from zoo.backends.records import Sampler, Target
from zoo.execution.pool import Pool, WorkerSlot
from zoo.execution.worker import perform
from zoo.render.program import without_text
from zoo.samplers.task import Draws
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space

TARGET = Target("none", "", without_text)


def sample(task, shift=0.0, chains_apart=0.0):
    space, settings = Space(task.spec), task.settings
    shape = (settings.chains, settings.draws)
    white = np.random.default_rng(settings.seed).standard_normal((*shape, space.size))
    white += shift + chains_apart * np.arange(settings.chains)[:, None, None]
    points = task.starts.mean(axis=0) + 0.5 * white @ np.linalg.cholesky(task.covariance).T
    values = space.values(points)

    def filled(arrays):
        return {name: np.broadcast_to(a, (*shape, a.shape[-1])) for name, a in arrays.items()}

    outputs = filled({name: values[name] for name in task.program.outputs})
    stats = {"lp": space.log_density(points)}
    return Draws("fake", outputs, filled(log_likelihood(task.spec, values)), stats)


def fail(task):
    raise RuntimeError("the fake sampler broke")


def wait(task):
    time.sleep(3600)


@contextmanager
def in_this_process():
    """Do each pool's work here, item by item, since a new worker takes seconds to start."""

    def run(pool, items, progress, time_limit):
        return enumerate(perform(item, 1, None) for item in items)

    no_preload = mock.patch.object(WorkerSlot, "preload")
    with mock.patch.object(Pool, "run", run), no_preload, threadpool_limits(1):  # as in a worker
        yield


FAKES = [
    Sampler(name, "a sampler for tests", TARGET, run, "mcmc")
    for name, run in {
        "fake": sample,
        "fake-twin": sample,
        "fake-shifted": partial(sample, shift=1.0),
        "fake-stuck": partial(sample, chains_apart=1.0),
        "fake-broken": fail,
        "fake-endless": wait,
    }.items()
]
CENTRED = replace(TARGET, form="centred")
FAKES.append(replace(FAKES[0], name="fake-quick", target=CENTRED, starts="medians"))

if __name__ == "__main__":
    from tests import fakes  # under the name by which workers can import it
    from zoo.cli import main

    for fake in fakes.FAKES:
        register(fake)
    sys.exit(main())
