"""The example models: short, converged at the first attempt, and near the truth."""

import json
from pathlib import Path

import numpy as np
import pytest

from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.fitting.fit import run_fit

FOLDER = Path(__file__).parents[2] / "examples"
NAMES = ["delay_difference", "ricker", "drifting_q"]


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_short_and_has_no_guide(name):
    text = (FOLDER / f"{name}.py").read_text("utf-8")
    assert len(text.splitlines()) < 40 and "guide" not in text.lower()


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_an_example_converges_at_once_and_recovers_its_true_values(name):
    data = FOLDER / f"simulated-{name}.csv"
    request = Request(model=f"{FOLDER / name}.py:{name}", data=data, backends=["stan"])
    fit, _ = run_fit(make_plan(read_comparison(request)).jobs[0], policy=None)
    assert fit.status == "converged"
    truth = json.loads(data.with_suffix(".truth.json").read_text("utf-8"))
    for key, variable in fit.posterior.items():
        lower, upper = np.quantile(variable.values[..., -1], [0.005, 0.995])
        assert lower < np.ravel(truth[key])[-1] < upper, key
