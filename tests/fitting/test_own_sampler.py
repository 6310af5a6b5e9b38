"""A user's sampler, on a posterior that is normal with a mean of 3 and an sd of 0.5."""

import pickle
import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.helpers import comparison, jobs, mean, row, stock
from zoo import spec as z
from zoo.fitting.assessment import assess
from zoo.fitting.fit import run_fit

FILE = """
import numpy as np
import knobs

def exact(posterior, settings):
    from deep.down import SD
    rng = np.random.default_rng(settings.seed)
    return rng.normal(knobs.MEAN, SD, (settings.chains, settings.draws, posterior.size))

def broken(posterior, settings):
    return 1 / 0
"""


def drawn(settings, centre=3.0, sd=0.5):
    rng = np.random.default_rng(settings.seed)
    return rng.normal(centre, sd, (settings.chains, settings.draws, 1))


def fitted(sampler, **sampling):
    return run_fit(jobs(comparison(mean), [sampler], **sampling)[0])[0]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deep").mkdir()
    for name, text in {"mine": FILE, "knobs": "MEAN = 3", "deep/down": "SD = 0.5"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    return tmp_path


@pytest.mark.slow
def test_a_file_s_sampler_runs_in_a_worker_fails_alone_and_is_stale_once_edited(folder):
    def run():
        backends = [f"{folder}/mine.py:{name}" for name in ("exact", "broken")]
        options = dict(out=folder / "out", report=False, quiet=True)
        result = zoo.compare(comparison(mean), backends=backends, **options)
        return result, result.summary.set_index("variable").loc["mu", "mean"]

    result, found = run()
    assert result.fits[["backend", "status"]].to_numpy().tolist() == [
        ["exact", "converged"],
        ["broken", "failed"],
    ]
    assert (
        result.fits["message"][1]
        == f"{folder}/mine.py, line 11: ZeroDivisionError: division by zero"
    )
    assert found == pytest.approx(3, abs=0.04) and not list(folder.glob("out/*.html"))
    assert result.to_arviz("mean", "exact")["posterior"]["mu"].shape == (4, 1000)
    (folder / "knobs.py").write_text("MEAN = 4")
    assert run()[1] == pytest.approx(4, abs=0.04) and "knobs" not in sys.modules


def test_a_file_s_sampler_needs_no_shared_disk(folder):
    sent = pickle.dumps(jobs(comparison(mean), [f"{folder}/mine.py:exact"])[0])
    for path in folder.rglob("*.py"):
        path.unlink()
    assert run_fit(pickle.loads(sent))[0].status == "converged"


def test_any_change_to_a_sampler_changes_its_identity(folder):
    def identity(sampler):
        return jobs(comparison(mean), [sampler])[0].sampler.identity

    def wide(posterior, settings, sd):
        return drawn(settings, sd=sd)

    assert (
        identity(partial(wide, sd=1))
        == identity(partial(wide, sd=1))
        != identity(partial(wide, sd=2))
    )
    before = identity(reference := f"{folder}/mine.py:exact")
    (folder / "unrelated.py").write_text("")
    assert identity(reference) == before
    (folder / "deep/down.py").write_text("SD = 0.6")
    assert identity(reference) != before


def test_a_package_offers_a_sampler_as_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "kit-1.dist-info").mkdir()
    (tmp_path / "kit-1.dist-info/METADATA").write_text("Name: kit\nVersion: 1\n")
    (tmp_path / "kit-1.dist-info/entry_points.txt").write_text("[zoo.samplers]\nodd = kit_odd:run")
    (tmp_path / "kit_odd.py").write_text("def run(posterior, settings):\n    raise SystemExit(3)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(zoo.InputError, match=r"kit_odd.py, line 2: SystemExit: 3"):
        fitted("odd")
    with pytest.raises(zoo.InputError, match="Did you mean 'odd'"):
        fitted("od")


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda x: None, "None as its draws"),
        (lambda x: {"mu": x}, "a dict as its draws"),
        (lambda x: x[0], r"shape \(100, 1\), and not \(chain, draw, size\) = \(4, 100, 1\)"),
        (lambda x: x.ravel(), r"shape \(400,\)"),
        (lambda x: x.swapaxes(0, 1), r"shape \(100, 4, 1\)"),
        (lambda x: np.dstack([x, x]), r"shape \(4, 100, 2\)"),
        (lambda x: np.where(x == x[1, 6], np.nan, x), "nan for mu, in draw 7 of chain 2"),
        (lambda x: x * 1e200, "a point of no density"),
        (lambda x: zoo.Samples(x, {"energy": [1]}), r"energy of the shape \(1,\)"),
        (lambda x: zoo.Samples(x, weights=-x[..., 0]), "weights that are negative"),
        (lambda x: zoo.Samples(x, evaluations=-1), "not a count"),
    ],
)
def test_what_cannot_be_used_is_refused_in_the_sampler_s_own_terms(spoil, said):
    def mine(posterior, settings):
        return spoil(drawn(settings))

    with pytest.raises(zoo.InputError, match=f"mine returned .*{said}"):
        fitted(mine, draws=100)


def test_evaluations_are_the_calls_that_were_made_or_else_unknown():
    def calls(posterior, settings, also=lambda posterior: None, **own):
        posterior.log_density(np.zeros((5, 3, 1)))
        posterior.value_and_grad([1.0])
        also(posterior)
        return zoo.Samples(drawn(settings), **own)

    def traces(posterior):
        return posterior.jax_log_density

    assert fitted(calls).evaluations == 16
    assert fitted(partial(calls, also=traces)).evaluations is None
    assert fitted(partial(calls, also=traces, evaluations=70)).evaluations == 70
    assert fitted(partial(calls, also=lambda posterior: posterior.covariance)).evaluations > 1000


def test_a_divergence_counts_though_thinning_drops_its_draw():
    def stumbles(posterior, settings):
        flags = np.zeros((settings.chains, settings.draws))
        flags[0, 0] = 1
        return zoo.Samples(drawn(settings), {"is_divergent": flags})

    found = fitted(stumbles, thin=3)
    assert (found.message.split(";")[0], len(found.attempts)) == ("1 divergent transition", 1)
    assert found.posterior["mu"].values.shape == (4, 1000, 1)


def test_weighted_draws_give_the_weighted_posterior():
    def wide(posterior, settings):
        x = drawn(settings, 2.0, 1.5)
        log_weights = posterior.log_density(x) - stats.norm(2, 1.5).logpdf(x[..., 0])
        return zoo.Samples(x, log_weights=log_weights + 7, independent=True)

    found = assess(jobs(comparison(mean), [wide])[0], 1, lambda *_: None)
    mu = row(found, "mu")
    assert (found.method, found.status) == ("importance", "converged")
    assert abs(mu["mean"] - 3) < 4 * mu["mcse_mean"] and mu["sd"] == pytest.approx(0.5, rel=0.07)
    assert np.isnan(mu["r_hat"]) and "log_marginal" not in found.criteria


@pytest.mark.parametrize(
    ("sd", "status"), [(0.5, "converged"), (0.6, "converged"), (0.1, "not converged")]
)
def test_an_approximation_is_judged_by_pareto_s_k_and_never_by_r_hat(sd, status):
    def normal(posterior, settings):
        x = np.sort(drawn(settings, 3 + (sd < 0.2), sd).reshape(-1, 1), axis=0)
        own = stats.norm(3 + (sd < 0.2), sd).logpdf(x[:, 0])
        return zoo.Samples(x, independent=True, log_approximation=own)

    found = fitted(normal)
    assert (found.method, found.status, found.diagnosis.max_r_hat) == ("approximate", status, None)
    assert "Pareto k" in found.message and len(found.attempts) == 1


@pytest.mark.slow
def test_each_side_of_a_posterior_is_the_same_density():
    import jax
    import stanli
    from numpyro.infer.util import potential_energy

    from zoo.backends import TARGETS

    source = comparison("fox", stock(1990, 1997), priors={"r": 0.9})
    posterior = zoo.posterior(source, priors={"r": z.lognormal(0.3, 0.2), "tau": 0.1})
    x = posterior.starts(3, seed=2)
    assert np.array_equal(x, posterior.starts(3, seed=2)) and len(posterior.names) == x.shape[1]
    assert posterior.covariance.shape == (posterior.size,) * 2
    values, gradients = posterior.value_and_grad(x)
    assert values == pytest.approx(posterior._space.log_density(x)) and posterior.evaluations == 3
    assert float(jax.jit(posterior.jax_log_density)(x[0])) == pytest.approx(values[0])

    in_stan = stanli.Model(stan_code=posterior.program("stan"), data=posterior.data("stan"))
    assert in_stan.log_prob_grad(x[1])[1] == pytest.approx(gradients[1])
    sites = TARGETS["numpyro"].render(posterior._space.spec).sites
    free = {site.name: site.of(x[2]) for site in sites}
    assert -potential_energy(posterior.numpyro_model(), (), {}, free) == pytest.approx(values[2])
    assert {each.name for each in posterior.pymc_model().free_RVs} == set(free)

    natural = posterior.constrain(x)
    assert "tau" not in posterior.names and np.ptp(natural["r"]) > 0
    assert natural["B"] == pytest.approx(natural["K"][:, None] * natural["depletion"])
    assert posterior.constrain(x[0])["K"].shape == ()
    assert posterior.log_density(np.full(posterior.size, np.nan)) == -np.inf


def test_a_comparison_of_several_scenarios_needs_one_to_be_named():
    source = {"scenarios": [{"model": "fox"}, {"model": "schaefer"}]}
    with pytest.raises(zoo.InputError, match="choose one of fox, schaefer"):
        zoo.posterior(source)
    assert "schaefer" in repr(zoo.posterior(source, scenario="schaefer"))


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_the_studies_take_a_sampler_too():
    def rough(posterior, settings):
        centre = posterior.starts(settings.chains, settings.seed).mean(axis=0)
        rng = np.random.default_rng(settings.seed)
        return zoo.Samples(
            rng.multivariate_normal(centre, posterior.covariance, 400), independent=True
        )

    short, options = stock(1990, 1995), dict(backends=[rough], quiet=True)
    assert zoo.survey(short, **options)[["backend", "status"]].iloc[0].tolist() == [
        "rough",
        "converged",
    ]
    study = {
        "data": short,
        "operating": [{"model": "schaefer"}],
        "estimation": [{"model": "schaefer"}],
    }
    assert set(zoo.simulate(study, replicates=1, **options)["backend"]) == {"rough"}
    table = zoo.calibrate(data=short, replicates=10, **options)
    assert table[["backend", "failed"]].iloc[0].tolist() == ["rough", 0]
