"""Every target writes every operation, and means by it what the evaluator does."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, stock
from tests.random_specs import Maker, faults
from zoo import spec as z
from zoo.backends import BACKENDS, TARGETS
from zoo.render.jags import JagsPrinter
from zoo.render.latex import LatexPrinter, equations
from zoo.render.nimble import NimblePrinter
from zoo.render.numpyro import NumPyroPrinter
from zoo.render.printer import INFIX
from zoo.render.pymc import PyMCPrinter
from zoo.render.stan import StanPrinter
from zoo.render.tmb.printer import TmbPrinter
from zoo.render.tmb.template import SUMS
from zoo.report.mathml import mathml
from zoo.spec.evaluate import evaluate, log_likelihood
from zoo.spec.expr import OPERATIONS
from zoo.spec.simulate import simulate
from zoo.spec.space import Space
from zoo.studies import verify
from zoo.transform import parameterise
from zoo.transform.warp import Warp, warped

BY_POSITION = {"first", "last", "pick"}
ONE_ENTRY = {*BY_POSITION, "fill", "head", "tail", "gather"}
WITH_NO_LINE = {
    StanPrinter: BY_POSITION,
    PyMCPrinter: set(),
    NumPyroPrinter: set(),
    JagsPrinter: {*ONE_ENTRY, "prepend"},
    NimblePrinter: {*ONE_ENTRY, "prepend"},
    TmbPrinter: {*ONE_ENTRY, *SUMS, "prepend"},
    LatexPrinter: ONE_ENTRY,
}


@pytest.mark.parametrize("printer", WITH_NO_LINE)
def test_every_target_has_a_line_for_every_operation(printer):
    assert {*printer.functions, *INFIX, "neg", *WITH_NO_LINE[printer]} == set(OPERATIONS)


# Beyond the first two, each once showed a fault.
SEEDS = {
    "any": (1, 2),
    "a loop of densities that share a vector": (18,),
    "a centred process that reads a loop's result": (16,),
    "a loop inside a loop of one step": (25,),
    "a centred process of two states": (58,),
}


@pytest.mark.slow
def test_random_models_agree_in_every_backend():
    backends = ["stan", "pymc", "numpyro"]
    found = faults([seed for seeds in SEEDS.values() for seed in seeds], backends)
    assert found.empty, found.to_string()


@pytest.mark.slow
def test_more_random_models_agree_in_stan():
    """In 83, a loop records a value that is the same in every draw. With all its optimisations
    on, stanli gets the density of 155, 225 and 271 wrong."""
    found = faults([*range(70, 100), 155, 225, 271], ["stan"])
    assert found.empty, found.to_string()


@pytest.mark.parametrize("seed", range(12))
def test_random_models_have_equations(seed):
    for each in equations(Maker(seed).finish()):
        assert "\\" not in mathml(f"{each.left} {each.relation} {each.right}")


def whole_series(m, stock):
    """A mean inside a step, a fixed vector's total, and a loop of densities that share a vector."""
    year = m.axis("year", "T", stock.years.tolist(), years=stock.years)
    point = m.axis("point", "N", ["a", "b"])
    C = m.data("C", stock.catch / 1e4, year)
    share = m.parameter("share", 3.0, over=point)
    b = m.parameter("b", z.lognormal(0.1, 0.5), over=point)
    (x,) = m.process(year, 0, lambda x: x - z.first(b) * (C - z.mean(C)), None)
    m.report("trend", x)
    m.report("six", z.total(share) + 1e-12 * z.first(b))
    m.penalty("near", x * b, z.normal(0.3, 1 + z.logistic(b)))
    m.observe(C, z.normal(x, 1))


@pytest.mark.slow
def test_a_whole_series_means_the_same_in_a_step_in_every_backend_and_in_projections():
    data = stock(1990, 1993)
    model, catch = build(whole_series, data), data["catch"].to_numpy() / 1e4
    expected = np.r_[0, -0.5 * np.cumsum(catch - catch.mean())[:-1]]
    given = {"b": np.array([[0.5, 1.0]])}
    projected = simulate(model, np.random.default_rng(1), 1, given | {"x": expected[None, :2]})
    for values in (evaluate(model, given), projected):
        assert (values["trend"][0], values["six"][0]) == (pytest.approx(expected), pytest.approx(6))
    cases = [verify.make_case("whole", model, "guided", 1)]
    table = verify.verify_cases(cases, ["stan", "pymc", "numpyro"], verify.Progress(quiet=True))
    assert table["passed"].all(), table.to_string()


def one_sided():
    """Half-normals as a penalty and a likelihood, and a warped prior with only an upper bound."""
    m = z.Model("one-sided")
    point = m.axis("point", "N", ["a", "b"])
    a = m.parameter("a", z.normal(0, 1).truncated(upper=2), domain=z.REAL)
    sd = m.parameter("sd", z.lognormal(1, 1))
    y = m.data("y", [0.5, 2.0], point)
    m.penalty("sign", a * y, z.half_normal(sd))
    m.observe(y, z.half_normal(sd))
    return warped(parameterise(m.finish()), ["a"], Warp(*np.zeros((3, 1, 4)), np.zeros(1)))


@pytest.mark.parametrize("backend", ["stan", "pymc", "numpyro"])
def test_a_one_sided_law_allows_nothing_on_its_other_side(backend):
    spec, points = one_sided(), np.array([[0.0, 0.0], [-1.0, 0.5], [1.0, 0.0]])
    expected, values = Space(spec).log_density(points), Space(spec).values(points)
    at = partial(TARGETS[backend].evaluate, TARGETS[backend].render(spec))
    assert values["a"][2] < 0 and expected[2] == -np.inf
    if backend == "stan":  # it gives nothing at a point of no density
        with pytest.raises(RuntimeError, match="no finite log density"):
            at(points)
        points, expected = points[:2], expected[:2]
    found = at(points)
    assert found.log_density - found.log_density[0] == pytest.approx(expected - expected[0])
    assert found.log_likelihood["y"][:2] == pytest.approx(log_likelihood(spec, values)["y"][:2])


@pytest.mark.parametrize("law", [z.half_normal, z.beta, z.gamma, z.inv_gamma])
def test_jags_keeps_a_penalty_s_constant_where_that_is_estimated(law):
    m = z.Model("penalised")
    a, b = (m.parameter(name, z.uniform(0, 1)) for name in "ab")
    m.penalty("near", a / 2, law(b) if law is z.half_normal else law(b, 2))
    m.observe(m.data("y", [1], m.axis("point", "N", [1])), z.normal(a, 1))
    constant = "log(b)" if law is z.half_normal else "loggam(b)"
    assert constant in TARGETS["jags"].render(parameterise(m.finish(), "centred")).text


@pytest.mark.parametrize("bounds", [(0, np.inf), (-np.inf, 1), (0.5, 2)])
def test_stan_s_gradient_is_exact_for_a_truncated_normal_with_an_unknown_centre(bounds):
    """Stan's own normal_lcdf has one that is out by 5e-5, which `zoo verify` would call a fault."""
    m = z.Model("cut")
    mu = m.parameter("mu", z.normal(0, 10), domain=z.REAL)
    over = m.axis("point", "N", ["a", "b"])
    x = m.parameter("x", z.normal(mu, 1).truncated(*bounds), over=over, domain=z.REAL)
    m.observe(m.data("y", [0.5, 2.0], over), z.normal(x, 1))
    spec = parameterise(m.finish(), "centred")
    points = np.column_stack([np.linspace(-4, 5, 10), np.zeros((10, 2))])
    target, mu = BACKENDS["stan"].target, points[:, 0]
    found = target.evaluate(target.render(spec), points, stan_engine="stanli").gradient[:, 0]
    kept_mean = stats.truncnorm.mean(bounds[0] - mu, bounds[1] - mu, mu)
    exact = -mu / 100 + 2 * (Space(spec).values(points)["x"][:, 0] - kept_mean)
    assert found == pytest.approx(exact, abs=1e-8)
