"""Every target writes every operation, and means by it what the evaluator does."""

import numpy as np
import pytest

from tests.helpers import build, stock
from tests.random_specs import Maker, faults
from zoo import spec as z
from zoo.render.jags import JagsPrinter
from zoo.render.latex import LatexPrinter, equations
from zoo.render.numpyro import NumPyroPrinter
from zoo.render.printer import INFIX
from zoo.render.pymc_statements import PyMCPrinter
from zoo.render.stan_expressions import StanPrinter
from zoo.report.mathml import mathml
from zoo.spec.evaluate import evaluate
from zoo.spec.expr import OPERATIONS
from zoo.spec.simulate import simulate
from zoo.studies import verify

BY_POSITION = {"first", "last", "pick"}
ONE_ENTRY = {*BY_POSITION, "fill", "head", "tail", "gather"}
WITH_NO_LINE = {
    StanPrinter: BY_POSITION,
    PyMCPrinter: set(),
    NumPyroPrinter: set(),
    JagsPrinter: {*ONE_ENTRY, "prepend"},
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


def test_random_models_agree_in_every_backend():
    backends = ["stan", "pymc", "numpyro"]
    found = faults([seed for seeds in SEEDS.values() for seed in seeds], backends)
    assert found.empty, found.to_string()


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
