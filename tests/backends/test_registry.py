"""A backend that is registered, and nothing more, is known to every command."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from tests.backends import toy
from tests.helpers import ROOT, comparison, fit, jobs, registered, row
from zoo import spec as z
from zoo.backends import BACKENDS, register
from zoo.cli import main
from zoo.errors import InputError

MODEL = """
from zoo.spec import *

def mean(m, stock):
    y = m.data("y", [3.0, 4.0, 5.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, normal(m.parameter("mu", normal(0, 1), domain=REAL), 1))
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "mean.py").write_text(MODEL)
    with registered(*toy.SAMPLERS):
        yield f"{tmp_path / 'mean.py'}:mean"


def test_a_toy_backend_is_listed_rendered_and_fitted_with_its_own_flag(model, tmp_path, capsys):
    assert main(["list"]) == main(["render", model, "--to=toy"]) == 0
    assert re.search(r"toy +a random walk.*\nmu ~ normal\n", capsys.readouterr().out, re.S)

    out = tmp_path / "out"
    assert main(["compare", f"--model={model}", "--backends=toy", f"--out={out}", "--strict"]) == 0
    (mu,) = pd.read_csv(out / "summary.csv").query("variable == 'mu'").itertuples()
    assert abs(mu.mean - 3) < 4 * mu.mcse_mean and mu.sd == pytest.approx(0.5, rel=0.1)
    assert [path.read_text() for path in out.glob("programs/*.toy.txt")] == ["mu ~ normal\n"]

    short = ["--toy-step=short", "--draws=100", "--force", "--strict"]
    assert main(["compare", f"--model={model}", "--backends=toy", f"--out={out}", *short]) == 3


def test_what_a_language_cannot_say_is_refused_before_any_fit(model):
    with pytest.raises(InputError, match="the toy language has no loops"):
        jobs(comparison(), ["toy"])


def test_two_backends_cannot_share_a_name():
    with pytest.raises(ValueError, match="another backend is named 'stan'"):
        register(replace(BACKENDS["jags"], name="stan"))


def test_a_model_that_stan_cannot_say_runs_on_numpyro():
    def reach(m, stock):
        m.parameter("top", z.lognormal(20, 0.1))
        m.observe(m.data("y", [2.0, 3.0], m.axis("point", "N", [1, 2])), z.loguniform(1, 9))

    with pytest.raises(InputError, match="Stan has no loguniform density"):
        jobs(comparison(reach), ["stan"])
    (job,) = jobs(comparison(reach), ["numpyro"])
    assert job.model.fingerprint()
    assert row(fit(comparison(reach), "numpyro"), "top")["mean"] == pytest.approx(20, rel=0.02)


def test_only_backends_and_renderers_name_a_backend():
    """The benchmarks' aims are about particular backends, and so may name them."""
    names = BACKENDS.keys() - {"mode", "sir", "laplace", "pathfinder"}  # words with other uses
    named = re.compile(rf"""["']({"|".join(names)})["']|stan_engine""")
    found = [
        f"{path.relative_to(ROOT)}: {line.strip()}"
        for path in (ROOT / "zoo").rglob("*.py")
        if path.relative_to(ROOT).parts[1] not in ("backends", "render", "benchmarks", "api.py")
        for line in path.read_text("utf-8").splitlines()
        if named.search(line) and ">>>" not in line
    ]
    assert found == []
