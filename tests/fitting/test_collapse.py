"""The stock on its floor is weighed, warned of and forbidden. The data are made up."""

import re
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, softmax

from tests.fakes import FAKES
from tests.helpers import ROOT, build, comparison, jobs, registered, row, stock
from zoo import spec as z
from zoo.backends import DEFAULT_BACKENDS
from zoo.fitting.assessment import fit_and_warn
from zoo.fitting.fit import run_fit
from zoo.fitting.starts.points import rough_posterior, with_zero_latents
from zoo.spec.evaluate import floor_binds, log_terms
from zoo.spec.floors import floors
from zoo.spec.simulate import simulate
from zoo.spec.space import Space
from zoo.spec.statements import Density
from zoo.transform import parameterise

CASES = ROOT / "tests" / "cases"
FISH = pd.read_csv(CASES / "free-fish.csv")


def case(name, **scenario):
    written = tomllib.loads((CASES / f"{name}.toml").read_text())
    return written | {"data": FISH, "scenarios": [written["scenarios"][0] | scenario]}


def warned(source):
    with registered(*FAKES):
        (job,) = jobs(source, ["fake"], draws=250)
        found = fit_and_warn(job, 1, lambda share, text: None, policy=None)[0]
    return [each for each in found.warnings if each.kind == "collapse"]


@cache
def monte_carlo(count=100_000):
    """free-fish.toml with none of zoo: paths from the priors, each q integrated out in closed form,
    and sigma on a grid. It gives log weights, which paths met the floor, and some quantities."""
    rng = np.random.default_rng(1)
    r = 0.25 * np.exp(0.3 * rng.standard_normal(count))
    # Half of the K's come from far lower down, where the collapsed stock is.
    centres, sd = np.log([300_000, 2_500]), np.sqrt(np.log(5))
    log_K = rng.normal(np.resize(centres, count), sd)
    own, lower = (-(((log_K - centre) / sd) ** 2) / 2 for centre in centres)
    K, B, met = np.exp(log_K), [np.exp(log_K)], np.zeros(count, bool)
    for catch in FISH["catch"][:-1]:
        left = B[-1] + r * B[-1] * (1 - B[-1] / K) - catch
        met |= left < 0.001 * K
        B.append(np.maximum(left, 0.001 * K) * np.exp(0.07 * rng.standard_normal(count)))
    extra = np.geomspace(1e-4, 1, 20)  # sigma squared, whose log has a density of exp(-0.001 / it)
    variance, terms = 0.2**2 + extra, -0.001 / extra - 0.001 * np.log(extra)
    for _, index in FISH.filter(like="cpue").items():
        log_q = np.array([np.log(value / B[t]) for t, value in index.dropna().items()])
        n, mean, squares = len(log_q), log_q.mean(axis=0), len(log_q) * log_q.var(axis=0)
        terms = terms + mean[:, None] + variance / (2 * n) - squares[:, None] / (2 * variance)
        terms -= (n - 1) / 2 * np.log(variance)
    log_weights = logsumexp(terms, axis=1) + own - np.logaddexp(own, lower)
    return log_weights, met, {"r": r, "MSY": r * K / 4, "B_Bmsy[2019]": 2 * B[-1] / K}


def test_the_collapsed_stock_gets_its_odds_its_prior_and_its_remedy():
    (warning,) = warned(case("free-fish"))
    log_weights, met, _ = monte_carlo()
    odds = logsumexp(log_weights[met]) - logsumexp(log_weights[~met])
    assert float(re.search(r"log odds of about (\S+)\)", warning.message)[1]) == pytest.approx(
        odds, abs=1.5
    )
    assert "The prior on q favours it" in warning.message
    assert 'collapse = "forbid"' in warning.message
    assert warning.remedy.options == {"collapse": "forbid"}


def test_a_uniform_q_runs_with_the_warning_and_the_default_priors_give_none():
    assert warned(case("uniform-q"))
    assert not warned(comparison(data=FISH, fixed_cv=0.2))


def test_chains_start_at_the_level_of_the_data_however_far_off_the_prior_on_q_is():
    levels = 10.0 ** np.arange(-3, 4)
    data = FISH[["year", "catch"]].assign(
        **{f"cpue_{n}": level * FISH["cpue_north"] for n, level in enumerate(levels)}
    )
    model = build(data=data, fixed_cv=0.2, priors={"q": z.uniform(0, 1000)})
    spec = parameterise(model)
    found = rough_posterior(model, spec, np.random.default_rng(1))
    qK = Space(spec).values(with_zero_latents(Space(spec), found.mean))["qK"]
    assert ((qK / levels > 1) & (qK / levels < 3)).all()


@pytest.mark.slow
@pytest.mark.parametrize("backend", DEFAULT_BACKENDS)
def test_with_collapse_forbidden_the_posterior_is_the_standing_stocks(backend):
    found, _ = run_fit(jobs(case("free-fish", collapse="forbid"), [backend])[0])
    assert not found.diagnosis.faults
    log_weights, met, quantities = monte_carlo()
    weights = softmax(log_weights[~met])
    for name, values in quantities.items():
        mean, ours = weights @ values[~met], row(found, name)
        error = np.sqrt(weights**2 @ (values[~met] - mean) ** 2)
        assert ours["mean"] == pytest.approx(mean, abs=4 * np.hypot(error, ours["mcse_mean"]))


def own_model(step_of, noise=True):
    """A user's model in tonnes, with no guide."""

    def model(m, stock):
        seen = stock.observations
        year = m.axis("year", "T", stock.years.tolist(), years=stock.years)
        point = m.axis("point", "N", seen.labels, years=seen.years, series=seen.names)
        index = m.axis("index", "M", list(stock.indices))
        when = m.lookup("year_of", seen.year_place, point, year)
        which = m.lookup("index_of", seen.index_place, point, index)
        K = m.parameter("K", z.lognormal(300_000, 1.3))
        q = m.parameter("q", z.uniform(0, 100), over=index)
        m.sample_as(q, "log_qK", K, "")
        step = step_of(m, K, m.data("C", stock.catch, year))
        (x,) = m.process(year, z.log(K), step, z.independent(0.03) if noise else None)
        law = z.normal(z.log(q)[which] + x[when], 0.2)
        m.observe(m.data("log_I", seen.log_value, point), law)

    return model


def grown(x, K, parts=1):
    return z.exp(x) * (1 + 0.3 / parts * (1 - z.exp(x) / K))


def in_tonnes(m, K, C):
    return lambda x: z.log(z.maximum(K / 1000, grown(x, K) - C))


def named_by_let(m, K, C):
    return lambda x: z.log(K * m.let("left", z.maximum((m.let("B", grown(x, K)) - C) / K, 0.001)))


def by_season(m, K, C):
    season = m.axis("season", "S", [1, 2])

    def half(y):
        return z.log(z.maximum(m.let("left", grown(y, K, 2) - C / 2), K / 1000))

    return lambda x: m.through(season, x, half)[0]


def with_hinges(m, K, C):
    def step(x):
        slow = m.let("slow", z.maximum(z.exp(x) / K, 0.25))
        taken = z.logistic(C / K - x)
        F = m.root(2, 0.1, lambda F: 1 - z.exp(-F) - taken, stride=1.0)
        return x - slow / 100 - F - z.maximum(taken - 0.5, 0)

    return step


@pytest.mark.parametrize("step", [in_tonnes, named_by_let, by_season])
def test_a_floor_is_found_and_can_be_forbidden_however_it_is_written(step):
    model = build(own_model(step), FISH, collapse="forbid")
    values = simulate(model, np.random.default_rng(1), 2, {"K": np.array([[1e4], [1e7]])})
    (penalty,) = (each for each in model.of(Density) if each.role == "prior")
    collapsed, standing = log_terms(penalty, values).sum(axis=-1)
    assert floor_binds(model, values).tolist() == [True, False] and collapsed < standing - 1000


def test_hinges_and_the_stride_of_a_root_are_no_floors():
    model = build(own_model(with_hinges), FISH)
    assert not floors(model.statements) and "collapse" not in model.settings


def test_a_users_model_with_no_guide_is_warned_of():
    (warning,) = warned(comparison(own_model(named_by_let), FISH))
    assert "The prior on q favours it" in warning.message and warning.remedy


def test_draws_that_lie_on_the_floor_are_warned_of():
    K = {"dist": "lognormal", "median": 2000, "sigma": 0.5}
    data = stock(1980, 2000).assign(cpue=lambda t: np.where(t.year > 1992, 1.0, np.nan))
    source = comparison(data=data.drop(columns="cv"), priors={"K": K}, process_error="none")
    (warning,) = warned(source)
    assert "of draws, the catch drives the stock to its floor" in warning.message
