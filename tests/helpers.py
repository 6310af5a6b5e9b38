import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from zoo import spec as z
from zoo.backends import BACKENDS, DEFAULT_BACKENDS, TARGETS, register
from zoo.backends.r.installation import RPackage
from zoo.backends.requirements import Executable
from zoo.comparison.building import build_models
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.data.sources import open_data
from zoo.fitting.assessment import assess

ROOT = Path(__file__).parent.parent
QUICK = {"chains": 2, "warmup": 150, "draws": 100, "target_accept": 0.9}


def stock(start=1984, end=2000):
    table = open_data("simulated-stock").series.to_frame()
    return table[table["year"].between(start, end)].reset_index(drop=True)


def two_indices():
    """They overlap in part, and each has gaps."""
    table = stock().rename(columns={"cpue": "cpue_a", "cv": "cv_a"})
    other = 40 * np.exp(-0.02 * table.index + 0.1 * np.sin(table.index * 2.0))
    return table.assign(cpue_b=np.where((table.index % 4 == 1) | (table.index > 13), np.nan, other))


def gears(quarters=16):
    """With a late start, a lone zero, a pause and an unknown catch."""
    steps = np.arange(quarters)
    a, b = 100 * np.exp(0.4 * np.sin(steps * 1.3)), 30 * np.exp(0.5 * np.cos(steps * 2.1))
    a[4], a[9], b[:2], b[7:10] = 0, np.nan, 0, 0
    time = {"year": 2000 + steps // 4, "quarter": steps % 4 + 1}
    return pd.DataFrame(time | {"catch_a": a, "catch_b": b, "outside_biomass": 5e4 + 900.0 * steps})


def mean(m, stock):
    """A model whose posterior is normal, with a mean of 3 and an sd of 0.5."""
    y = m.data("y", [3.0, 4.0, 5.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, z.normal(m.parameter("mu", z.normal(0, 1), domain=z.REAL), 1))


def comparison(model="schaefer", data=None, **scenario):
    default = {"mhi": gears(), "age-structured": "simulated-ages"}.get(model, stock())
    return {"data": default if data is None else data, "scenarios": [{"model": model, **scenario}]}


def build(*args, **scenario):
    return build_models(read_comparison(Request(comparison(*args, **scenario))))[0][2]


def jobs(source, backends=("stan",), scenarios=None, **sampling):
    request = Request(source, backends=list(backends), scenarios=scenarios, sampling=sampling)
    return make_plan(read_comparison(request)).jobs


def fit(source, backend="stan", scenarios=None, **sampling):
    """The first fit, made in this process."""
    return assess(jobs(source, [backend], scenarios, **sampling)[0], 1, lambda share, text: None)


def row(fitted, variable):
    return fitted.summary.set_index("variable").loc[variable]


def r_packages(sampler):
    return [each.name for each in sampler.requires if isinstance(each, RPackage)]


def backends_where(wanted):
    """Backends' names as a test's parameters. All but the default ones are slow."""
    return [
        pytest.param(
            name,
            marks=[
                pytest.mark.needs(*(e.name for e in sampler.requires if isinstance(e, Executable))),
                *(pytest.mark.needs(f"R:{package}") for package in r_packages(sampler)),
                *[pytest.mark.engines] * len(r_packages(sampler)),
                *[pytest.mark.slow] * (name not in DEFAULT_BACKENDS),
            ],
        )
        for name, sampler in BACKENDS.items()
        if wanted(sampler)
    ]


@contextmanager
def registered(*samplers):
    with mock.patch.dict(BACKENDS), mock.patch.dict(TARGETS):
        for sampler in samplers:
            register(sampler)
        yield


def run_zoo(*args, fakes=False, **options):
    command = [sys.executable, "-m", "tests.fakes" if fakes else "zoo", *map(str, args)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def run_r(code, folder):
    """The numbers that the code prints with `show`."""
    prelude = "show <- function(x) cat(format(as.numeric(x), digits = 17), '')\n"
    done = subprocess.run(
        ["Rscript", "-e", prelude + code], cwd=folder, capture_output=True, check=True
    )
    return np.array(done.stdout.split(), float)
