"""The samplers of zoo/contrib, on normal posteriors whose means and covariances are known."""

import ast
import shutil
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.helpers import ROOT, comparison, jobs, mean, row
from zoo.backends import BACKENDS
from zoo.backends.records import Lazy
from zoo.errors import InputError
from zoo.fitting.fit import run_fit
from zoo.fitting.samples import RunSettings
from zoo.samplers import jax_setup

FILES = {"mclmc": "mclmc", "emcee": "ensemble", "pathfinder": "pathfinder", "advi": "advi"}
MEAN = np.array([1.0, -20.0, 300.0])
COVARIANCE = np.array([[1, 0.8, 0], [0.8, 1, -0.3], [0, -0.3, 1]]) * np.outer(*[[0.1, 1, 10]] * 2)
TRUTH = stats.multivariate_normal(MEAN, COVARIANCE)


class Normal:
    """A posterior with poor starts and a poor covariance, and a counter inside its density."""

    size, covariance = 3, np.diag(np.diag(COVARIANCE) * [4, 0.5, 2])

    def __init__(self, counts=False):
        jax_setup.configure()
        self.counts, self.calls = counts, []

    def starts(self, chains, seed):
        rough = stats.multivariate_normal(MEAN + np.sqrt(np.diag(COVARIANCE)), self.covariance)
        return rough.rvs(chains, seed).reshape(chains, 3)

    def log_density(self, x):
        return -0.5 * (((x - MEAN) @ np.linalg.inv(COVARIANCE)) * (x - MEAN)).sum(-1)

    def jax_log_density(self, x):
        import jax

        if self.counts:
            jax.debug.callback(self.calls.append, x)
        return self.log_density(x)


def sampler(name):
    return Lazy(f"zoo.contrib.{FILES[name]}:{FILES[name]}")


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_each_finds_a_correlated_normal_from_a_poor_guess(name):
    length = 300 if name == "emcee" else 1000  # it makes 16 chains, whatever is asked
    found = sampler(name)(Normal(), RunSettings(4, length, length, 1))
    points = np.reshape(found.draws, (-1, 3))
    white = np.linalg.solve(np.linalg.cholesky(COVARIANCE), (points - MEAN).T)
    # Four standard errors at an ESS of 1,600, for a mean and for a variance.
    assert white.mean(axis=1) == pytest.approx(np.zeros(3), abs=0.1)
    assert np.cov(white) == pytest.approx(np.eye(3), abs=0.14)
    assert found.independent == (BACKENDS[name].method == "approximate")
    if found.independent:  # the mean ratio of two densities, over draws of the second, is 1
        ratios = np.exp(TRUTH.logpdf(points) - found.log_approximation)
        assert ratios.mean() == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [("mclmc", {}), ("pathfinder", {"iterations": 12, "trials": 2}), ("advi", {"particles": 3})],
)
def test_the_count_of_evaluations_is_that_of_a_counter_in_the_density(name, options):
    import jax

    posterior = Normal(counts=True)
    found = partial(sampler(name), **options)(posterior, RunSettings(2, 47, 20, 1))
    jax.effects_barrier()
    assert found.evaluations == len(posterior.calls) > 50


def test_emcee_is_counted_at_every_point_and_follows_its_seed():
    posterior, points = zoo.posterior(comparison(mean)), []

    def counted(x):
        points.extend(x)
        return posterior.log_density(x)

    seen = SimpleNamespace(size=1, covariance=[[1]], starts=posterior.starts, log_density=counted)
    runs = [sampler("emcee")(seen, RunSettings(2, 3, 5, seed)) for seed in (1, 1, 2)]
    assert runs[0].evaluations is None and posterior.evaluations == len(points) == 3 * 16 * 33
    assert np.array_equal(runs[0].draws, runs[1].draws)
    assert not np.array_equal(runs[0].draws, runs[2].draws)


def test_a_numpyro_model_that_calls_the_density_gains_no_sites():
    from numpyro.handlers import trace

    log_density = zoo.posterior(comparison(mean)).jax_log_density
    assert not trace(log_density).get_trace(np.zeros(1))


@pytest.mark.slow
def test_a_copy_runs_as_a_user_s_own_file(tmp_path):
    shutil.copy(ROOT / "zoo/contrib/ensemble.py", tmp_path)
    (job,) = jobs(comparison(mean), [f"{tmp_path}/ensemble.py:ensemble"], warmup=50, draws=250)
    found = run_fit(job)[0]
    mu = row(found, "mu")
    assert abs(mu["mean"] - 3) < 4 * mu["mcse_mean"] and mu["sd"] == pytest.approx(0.5, rel=0.1)
    assert found.evaluations > 16 * 4 * 300


@pytest.mark.parametrize("path", sorted(ROOT.glob("zoo/contrib/*.py")), ids=lambda path: path.name)
def test_each_uses_only_the_public_interface(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not [each for each in node.names if each.name.startswith("zoo.")]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level and not node.module.startswith("zoo.")
            assert node.module != "zoo" or {each.name for each in node.names} <= set(zoo.__all__)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr == "_asdict"


def test_the_registry_loads_none_of_them():
    code = "import sys, zoo.backends; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"zoo.contrib", "blackjax", "emcee", "numpyro"} & set(done.stdout.split())


@pytest.mark.parametrize(
    ("name", "package"), [("mclmc", "blackjax"), ("pathfinder", "blackjax"), ("emcee", "emcee")]
)
def test_a_missing_library_is_refused_with_how_to_get_it(name, package, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        zoo.compare(comparison(mean), backends=[name], out=tmp_path / "out", quiet=True)
