"""Each program as a user of its library runs it, where zoo cannot be imported."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, stock
from zoo.backends import TARGETS
from zoo.spec.simulate import replicate, simulate
from zoo.transform import parameterise

FORMS = ["centred", "noncentred", "guided"]
PRIORS = {
    "D": {"dist": "loguniform", "lower": 0.2, "upper": 1},
    "r": {"dist": "gamma", "shape": 4, "rate": 10, "upper": 0.45},
    "qK": {"dist": "lognormal", "median": 2, "sigma": 0.1},
    "tau": {"dist": "lognormal", "median": 0.3, "sigma": 0.2},
}
STATUS = [{"quantity": "depletion", "years": [1990], "median": 0.7, "sigma": 2}]
LEVEL = 1e-4


@pytest.mark.parametrize("target", ["stan", "pymc", "numpyro"])
@pytest.mark.slow
def test_a_user_samples_predicts_and_computes_loo(target, tmp_path):
    data = stock(1986, 1993).drop(columns="cv")
    model = build("fox", data, priors=PRIORS, process_error="ar1", status_priors=STATUS)
    for form in FORMS:
        program = TARGETS[target].render(parameterise(model, form))
        (tmp_path / f"{form}.{TARGETS[target].extension}").write_text(program.text)
        (tmp_path / f"{form}.json").write_text(json.dumps(dict(program.data)))
    script = Path(__file__).with_name("users") / f"with_{target}.py"
    quick = {"PYTHONPATH": str(tmp_path), "PYTENSOR_FLAGS": "mode=FAST_COMPILE,cxx="}
    quick["XLA_FLAGS"] = "--xla_backend_optimization_level=0"
    done = subprocess.run(
        [sys.executable, script, *FORMS], cwd=tmp_path, env=os.environ | quick, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-3000:]

    rng = np.random.default_rng(1)
    truth = simulate(model, rng, 4000)
    expected = replicate(model, truth, 4000, rng)["log_I"]
    for form in FORMS:
        found = np.load(tmp_path / f"{form}.npz")
        mean, sd = np.log(found["qK"])[:, None] + found["x"], found["sigma"][:, None]
        assert stats.kstest(((found["posterior"] - mean) / sd).ravel(), "norm").pvalue > LEVEL
        assert found["log_lik"] == pytest.approx(stats.norm.logpdf(np.log(data["cpue"]), mean, sd))
        assert found["loo"].shape == (len(data),)
        if target == "pymc":
            assert found["years"].tolist() == data["year"].tolist()
        if target != "stan" and form != "guided":
            assert stats.ks_2samp(found["prior_D"], truth["D"][:, 0]).pvalue > LEVEL
            for summary in (lambda y: y[:, -1], lambda y: y[:, 1] - y[:, 0]):
                assert stats.ks_2samp(summary(found["prior"]), summary(expected)).pvalue > LEVEL
