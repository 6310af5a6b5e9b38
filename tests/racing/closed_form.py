"""A model whose posterior is known, and samplers that draw from it exactly or with a fault."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import lfilter

from tests.fakes import TARGET
from tests.helpers import stock
from zoo.backends.records import Sampler
from zoo.samplers.task import Approximation, Draws
from zoo.spec import REAL, exp, normal
from zoo.spec.space import Space

SD = 0.3


def level(m, data):
    seen = data.observations
    point = m.axis("point", "N", seen.labels, years=seen.years)
    log_I = m.data("log_I", seen.log_value, point, "log index")
    mu = m.parameter("mu", normal(0, 1), "mean log index", domain=REAL)
    m.observe(log_I, normal(mu, SD), "the index")
    m.report("MSY", exp(mu), "a stand-in for the advice")


def posterior_of(log_index):
    """The mean and sd of mu."""
    precision = 1 + len(log_index) / SD**2
    return np.sum(log_index) / SD**2 / precision, precision**-0.5


SOURCE = {"data": stock(), "scenarios": [{"model": level, "name": "level"}]}
MEAN, POSTERIOR_SD = posterior_of(np.log(stock()["cpue"].dropna()))


def sample(task, width=1.0, phi=0.0, evaluations=5000, independent=False, seconds=0.0):
    shape = (task.settings.chains, task.settings.draws)
    white = np.random.default_rng(task.settings.seed).standard_normal(shape)
    white[:, 1:] *= np.sqrt(1 - phi**2)
    mean, sd = posterior_of(task.spec.data["log_I"])
    values = Space(task.spec).values(mean + width * sd * lfilter([1], [1, -phi], white)[..., None])
    task.meter.count(evaluations)
    until = time.process_time() + seconds
    while time.process_time() < until:
        pass
    draws = Draws("exact", {name: values[name] for name in task.program.outputs}, {}, {})
    return replace(draws, approximation=Approximation() if independent else None)


SAMPLERS = [
    Sampler(name, "a sampler for tests", TARGET, partial(sample, **fault), "mcmc", starts="medians")
    for name, fault in {
        "exact": {"seconds": 0.03},
        "exact-twin": {"seconds": 0.03, "evaluations": None},
        "sticky": {"phi": 0.8},
        "wide": {"width": 1.2},
        "approximate": {"independent": True},
    }.items()
]
