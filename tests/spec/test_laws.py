"""Counts, heavy tails, likelihoods of the user's own, and bounds that rest on unknowns."""

import math
from decimal import Decimal

import numpy as np
import pytest
from scipy import integrate, stats

import zoo
from tests.helpers import build, comparison, jobs
from tests.spec.every_law import every_law, every_law_case
from zoo import spec as z
from zoo.analysis.checks import predictive
from zoo.analysis.checks.conditions import has_criteria
from zoo.analysis.prior import draw_prior
from zoo.backends import BACKENDS, TARGETS
from zoo.config.comparison import Request, read_comparison
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job
from zoo.fitting.starts.points import from_natural
from zoo.render.latex import equations
from zoo.report.mathml import mathml
from zoo.spec.evaluate import evaluate, log_likelihood, log_terms
from zoo.spec.simulate import replicate, simulate
from zoo.spec.space import Space
from zoo.spec.statements import Parameter
from zoo.studies import calibrate, verify
from zoo.transform import parameterise

TWINS = [
    (z.poisson(3.5), stats.poisson(3.5)),
    (z.poisson(0), stats.poisson(0)),
    (z.negative_binomial(6, 1.5), stats.nbinom(1.5, 0.2)),
    (z.binomial(9, 0.3), stats.binom(9, 0.3)),
    (z.binomial(7, 1), stats.binom(7, 1)),
    (z.cauchy(1, 2), stats.t(1, 1, 2)),
    (z.half_cauchy(2), stats.foldcauchy(0, scale=2)),
    (z.exponential(4), stats.gamma(1, scale=0.25)),
    (z.student_t(3, 1, 2), stats.t(3, 1, 2)),
    (z.normal(1, 2), stats.norm(1, 2)),
    (z.half_normal(2), stats.halfnorm(scale=2)),
    (z.lognormal(2, 0.5), stats.lognorm(0.5, scale=2)),
    (z.uniform(-1, 3), stats.uniform(-1, 4)),
    (z.loguniform(0.1, 3), stats.loguniform(0.1, 3)),
    (z.beta(2, 3), stats.beta(2, 3)),
    (z.gamma(2, 3), stats.gamma(2, scale=1 / 3)),
    (z.inv_gamma(2, 3), stats.invgamma(2, scale=3)),
]


def with_data(values, **priors):
    m = z.Model("laws", priors)
    return m, m.data("y", values, m.axis("point", "N", range(len(values))))


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[law.family for law, _ in TWINS])
def test_a_law_and_its_formula_have_scipy_s_density_cdf_and_draws(law, twin):
    is_count, args = hasattr(twin, "pmf"), [np.float64(arg.value) for arg in law.args]
    at = np.array([0, 1, 2, 7.0] if is_count else [-2, 0.2, 0.9, 2, 7])
    expected = twin.pmf(at) if is_count else twin.pdf(at)
    m, y = with_data(at)
    assert np.exp(law.log_density(at, args)) == pytest.approx(expected)
    assert np.exp(m.evaluate(z.log_density(law, y))) == pytest.approx(expected)
    assert law.probability(at, args) == pytest.approx(twin.cdf(at))
    drawn = law.draw(args, (20_000, 1), np.random.default_rng(0))
    assert (drawn <= at).mean(axis=0) == pytest.approx(twin.cdf(at), abs=0.015)


@pytest.mark.parametrize("size", [1e-3, 9e3, 1.1e4, 1e9, 1e18])
def test_the_negative_binomial_keeps_its_digits_at_any_size(size):
    count, mean, s = 40, Decimal(30), Decimal(size)
    ways = sum((s + n).ln() for n in range(count)) - Decimal(math.factorial(count)).ln()
    exact = float(ways + count * (mean / (mean + s)).ln() - s * (1 + mean / s).ln())
    law, (m, y) = z.negative_binomial(30, size), with_data([count])
    assert law.log_density(count, [30.0, size]) == pytest.approx(exact, abs=1e-8)
    assert m.evaluate(z.log_density(law, y)) == pytest.approx(exact, abs=1e-8)


def disagreements(backends, brief=False):
    case = every_law_case(brief)
    found = {b: TARGETS[b].evaluate(TARGETS[b].render(case.spec), case.points) for b in backends}
    return [each for each in verify.findings(case, found) if not each[2] <= verify.TOLERANCE]


def test_stan_has_the_evaluator_s_density_for_every_law():
    assert disagreements(["stan"]) == []


@pytest.mark.slow
def test_the_default_backends_agree_on_every_law_and_its_gradient():
    assert disagreements(["stan", "pymc", "numpyro"], brief=True) == []


def test_the_equations_state_own_likelihoods_and_what_a_bound_means():
    found = equations(every_law())
    text = " ".join(each.left + each.right for each in found)
    for words in (r"\log p\left(y_{i}", "NegativeBinomial", "{renormalised}", "not renormalised"):
        assert words in text
    assert not any("\\" in mathml(each.right) for each in found)


def counts(m, stock):
    seen = stock.observations
    point = m.axis("point", "P", seen.labels, years=seen.years)
    rate = m.parameter("rate", z.gamma(2, 0.5))
    m.observe(m.data("count", seen.count, point), z.poisson(rate))


def table(tmp_path, *cells, header="cpue"):
    rows = [f"{2001 + n},5,{cell}" for n, cell in enumerate(cells)]
    (tmp_path / "redds.csv").write_text("\n".join([f"year,catch,{header}", *rows]))
    return tmp_path / "redds.csv"


@pytest.mark.parametrize("header", ["cpue", "count", "Redd counts"])
def test_counts_reach_a_model_with_their_zeros(tmp_path, header):
    model = build(counts, table(tmp_path, 3, 0, "", 29, 0, header=header))
    assert model.data["count"].tolist() == [3, 0, 29, 0]
    assert model.refs["count"].axis.years == (2001, 2002, 2004, 2005)


def logs(m, stock):
    m.data("log_I", stock.observations.log_value, m.axis("point", "P", range(4)))


@pytest.mark.parametrize(
    ("model", "cell", "cause"),
    [
        (counts, -2, "A count may be 0, but no less"),
        (counts, 2.5, "a count must be a whole number, 0 or more, not 2.5"),
        ("schaefer", 0, "an index must be above 0, not 0; leave the cell empty"),
        (logs, 0, "an index must be above 0, not 0; leave the cell empty"),
    ],
)
def test_a_cell_that_the_model_cannot_take_is_refused_by_its_place(tmp_path, model, cell, cause):
    with pytest.raises(zoo.InputError, match=f"redds.csv, line 3, column 'cpue': .*{cause}"):
        build(model, table(tmp_path, 3, cell, 4, 1))


def test_calibration_simulates_counts_as_counts(tmp_path):
    read = read_comparison(Request(comparison(counts, table(tmp_path, 3, 0, 4, 1))))
    for each in calibrate._replicates(read, 3, None).values():
        drawn, truth = each.model.data["count"], each.truth
        expected = stats.poisson(truth["rate"]).logpmf(drawn).sum()
        assert truth[calibrate.LOG_LIKELIHOOD] == pytest.approx(expected)


@pytest.mark.parametrize("backend", ["stan", pytest.param("jags", marks=pytest.mark.needs("jags"))])
def test_counts_have_their_conjugate_posteriors(backend):
    m, y = with_data([0, 3, 0, 9])
    axis, rate, p = y.axis, m.parameter("rate", z.exponential(2)), m.parameter("p", z.beta(2, 1))
    n, again = m.data("n", [0, 5, 4, 9], axis), m.data("again", [0, 3, 0, 9], axis)
    m.observe(y, z.pointwise(z.log_density(z.poisson(n * rate), y)))
    m.observe(again, z.binomial(n, p))
    _, draws = run_fit(make_job("counts", m.finish(), "auto", BACKENDS[backend], {"thin": 1}))
    for name, exact in (("rate", stats.gamma(13, scale=1 / 20)), ("p", stats.beta(14, 7))):
        assert draws.values[name].mean() == pytest.approx(exact.mean(), abs=0.12 * exact.std())
        assert draws.values[name].std() == pytest.approx(exact.std(), rel=0.1)
    expected = stats.poisson([0, 5, 4, 9] * draws.values["rate"]).logpmf([0, 3, 0, 9])
    assert draws.log_likelihood["y"] == pytest.approx(expected, abs=1e-3)


def zero_inflated(values, simulated=True):
    m, y = with_data(values)
    p, rate = m.parameter("p", z.beta(2, 2)), m.parameter("rate", z.lognormal(1, 1))
    present = z.log(p) + m.let("term", z.log_density(z.poisson(rate), y))
    term = z.where(y > 0, present, z.logaddexp(z.log(1 - p), present))
    share = m.let("share", 1 * p)  # which the simulator alone reads

    def simulator(draw):
        return z.where(draw(z.binomial(1, share)), draw(z.poisson(rate)), 0)

    m.observe(y, z.pointwise(term, simulator if simulated else None))
    return m.finish()


def test_a_simulator_gives_data_with_the_likelihood_s_probabilities():
    model = zero_inflated([0, 1, 2, 3]).pruned()
    values = evaluate(model, {"p": np.array([0.7]), "rate": np.array([2.0])})
    new = replicate(model, values, 10_000, np.random.default_rng(0))["y"]
    expected = 0.7 * stats.poisson(2).pmf(range(4)) + [0.3, 0, 0, 0]
    assert np.exp(log_likelihood(model, values)["y"]) == pytest.approx(expected)
    assert [(new == n).mean() for n in range(4)] == pytest.approx(expected, abs=0.01)


def test_with_no_simulator_there_are_criteria_and_a_note_in_place_of_checks():
    model = zero_inflated([0, 1, 2, 3], simulated=False)
    values = simulate(model, rng := np.random.default_rng(0), 5)
    assert has_criteria(model) and predictive.predictions(model, values, 5, rng) == []
    assert "y has a likelihood with no simulator" in predictive.unchecked(model)[0]


@pytest.mark.parametrize("own", [False, True])
def test_the_residuals_of_small_counts_are_standard_normal_only_under_the_right_model(own):
    """Observed minus fitted would be below 0 at two points in three."""
    observed = np.random.default_rng(1).poisson(0.4, 1000)
    m, y = with_data(observed)
    m.observe(y, z.poisson(m.parameter("rate", z.exponential(1))))
    model = zero_inflated(observed) if own else m.finish()
    for rate, is_right in ((0.4, True), (0.7, False)):
        values = evaluate(model, {"p": np.array([[1 - 1e-9]]), "rate": np.array([[rate]])})
        (record,) = predictive.predictions(model, values, 1, np.random.default_rng(0))
        assert (stats.kstest(record.residuals, "norm").pvalue > 0.001) == is_right


def ordered(law, **priors):
    m, y = with_data([0.3], **priors)
    a = m.parameter("a", z.normal(0, 1), domain=z.REAL)
    m.observe(y, z.normal(m.parameter("b", law(a), domain=z.REAL), 1))
    return m.finish()


def above(renormalise):
    return lambda a: z.normal(0, 1).truncated(a, renormalise=renormalise)


@pytest.mark.parametrize(
    ("renormalise", "mean", "mass"), [(True, 0, 1), (False, -1 / math.sqrt(math.pi), 0.5)]
)
def test_only_a_renormalised_bound_leaves_the_other_unknown_its_prior(renormalise, mean, mass):
    """Without it, the pair is two normals in order."""
    model = ordered(above(renormalise))
    prior = draw_prior(model, 4000, np.random.default_rng(0))
    assert (prior.values["b"] > prior.values["a"]).all()
    assert prior.values["a"].mean() == pytest.approx(mean, abs=0.07)
    assert np.exp(prior.log_mass) == pytest.approx(mass, abs=0.02)
    space, grid = Space(parameterise(model, "centred")), np.linspace(-14, 6, 400)
    points = np.stack(np.meshgrid(grid, grid), axis=-1)
    likelihood = log_likelihood(space.spec, space.values(points))["y"][..., 0]
    with np.errstate(all="ignore"):
        weights = np.exp(space.log_density(points) - likelihood) * (grid[1] - grid[0]) ** 2
    assert weights.sum() == pytest.approx(mass, rel=1e-3)
    assert (weights * points[..., 0]).sum() / mass == pytest.approx(mean, abs=1e-3)


def test_every_bounded_prior_is_sampled_with_the_density_that_it_is_simulated_with():
    case = every_law_case()
    values, terms = Space(case.spec).values(case.points), {}
    assert from_natural(case.spec, values) == pytest.approx(case.points)
    for each in (each for each in case.spec.statements if getattr(each, "role", "") == "prior"):
        terms[each.name] = log_terms(each, values).sum(axis=-1)
    priors = [each for each in case.model.of(Parameter) if each.ref.name.startswith("within")]
    for each in priors:
        written = sum(terms.get(f"{each.ref.name}_{part}", 0) for part in ("prior", "mass"))
        if each is not priors[7]:  # 40 sds out, SciPy's mass is 0
            assert written == pytest.approx(log_terms(each, values).sum(axis=-1)), each.ref.name


def test_a_renormalised_prior_integrates_to_one_far_out_in_its_tail():
    space = Space(parameterise(ordered(above(True)), "centred"))

    def conditional(free):
        point = np.array([50, free])
        others = stats.norm.logpdf(50) + log_likelihood(space.spec, space.values(point))["y"][0]
        return np.exp(space.log_density(point) - others)

    assert integrate.trapezoid(
        [conditional(x) for x in np.arange(-22, 1, 0.2)], dx=0.2
    ) == pytest.approx(1)


def test_a_user_s_prior_keeps_the_model_s_bound():
    values = simulate(ordered(above(True), b=z.cauchy(-3, 1)), np.random.default_rng(0), 500)
    assert (values["b"] > values["a"]).all() and values["b"].max() > 20


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ordered(lambda a: z.normal(0, 1).truncated(a)), "so say what it means"),
        (lambda: ordered(lambda a: z.uniform(a, 1)), "bounds leave no room in 1"),
        (lambda: ordered(above(True), b=z.gamma(2, 1)), "prior of b: a gamma cannot be renorm"),
        (lambda: ordered(above(True), b=2.0), "prior of b: its bounds rest on other values"),
        (lambda: ordered(lambda a: z.poisson(2)), "prior of b: a poisson is for counts that are"),
        (lambda: ordered(lambda a: "weibull"), "The distributions are lognormal, .* poisson"),
        (lambda: ordered(lambda a: z.binomial(a, 0.5)), "n must be known, and a is not"),
        (lambda: z.poisson(2).truncated(1), "counts cannot be truncated"),
        (lambda: z.binomial(3, 1.5), "p must be from 0 to 1"),
        (lambda: z.pointwise(z.exp(1), lambda draw: 2), "the simulator draws nothing"),
    ],
)
def test_a_law_that_cannot_be_is_refused(mistake, message):
    with pytest.raises(z.SpecError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("values", "law", "message"),
    [
        ([1, 2.5], lambda y, a: z.poisson(a), "y holds 2.5, and a poisson gives only whole"),
        ([1, -2], lambda y, a: z.poisson(a), "y holds -2, which a poisson cannot give"),
        ([1, 4], lambda y, a: z.binomial(3, a), r"y\[1\] is 4, so the binomial's n must be"),
        ([1, 4], lambda y, a: z.pointwise(z.total(a * y)), "for each entry of y"),
        ([1, 4], lambda y, a: z.uniform(0, a), "with a law that is not truncated"),
    ],
)
def test_data_that_a_law_cannot_give_are_refused(values, law, message):
    m, y = with_data(values)
    with pytest.raises(z.SpecError, match=message):
        m.observe(y, law(y, m.parameter("a", z.beta(1, 1))))


@pytest.mark.parametrize(
    "source",
    [
        "from zoo.spec import *\ndef f(m, stock):\n    poison(2)",
        "from zoo import spec\ndef f(m, stock):\n    spec.poison(2)",
        "from zoo.spec import poison",
    ],
)
def test_an_unknown_distribution_in_a_model_lists_those_that_exist(tmp_path, source):
    (tmp_path / "own.py").write_text(source)
    with pytest.raises(zoo.InputError, match=r"line \d.*mean 'poisson'\?.*half_cauchy.*binomial"):
        build(f"{tmp_path / 'own.py'}:f")


def test_comparison_files_take_the_continuous_laws_and_list_them():
    priors = {
        "tau": {"dist": "half_cauchy", "scale": 0.1, "upper": 1},
        "sigma": {"dist": "exponential", "rate": 5, "lower": 0.05},
        "r": {"dist": "cauchy", "centre": 0.3, "scale": 0.1},
    }
    (job,) = jobs(comparison(priors=priors))
    found = {each.ref.name: (each.prior.family, each.bounds) for each in job.model.of(Parameter)}
    assert found["tau"] == ("half_cauchy", (0, 1)) and found["r"] == ("cauchy", (0, math.inf))
    assert found["sigma"] == ("exponential", (0.05, math.inf))
    for name in ("weibull", "poisson"):
        with pytest.raises(zoo.InputError, match=f"{name}.*student_t.*half_cauchy.*exponential"):
            build(priors={"r": {"dist": name}})
