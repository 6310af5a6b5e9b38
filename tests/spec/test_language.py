import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from zoo import spec as z
from zoo.render.numpyro import NumPyroPrinter
from zoo.spec.evaluate import value_of
from zoo.spec.expr import Ref, lift
from zoo.spec.simulate import simulate
from zoo.spec.space import constrain, unconstrain

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
trees = st.recursive(
    st.sampled_from(["a", "b", 0.0, 1.0, -1.0, 2.0, 0.3]),
    lambda sub: (
        st.tuples(st.sampled_from(OPERATORS), sub, sub)
        | st.tuples(st.sampled_from([operator.neg, lambda x: x**2]), sub)
    ),
    max_leaves=10,
)


def fold(tree, leaf):
    return (
        tree[0](*(fold(part, leaf) for part in tree[1:])) if isinstance(tree, tuple) else leaf(tree)
    )


@given(trees)
def test_simplifying_and_printing_keep_an_expression_s_value(tree):
    numbers = {"a": 1.7, "b": -0.6}
    try:
        expected = fold(tree, lambda leaf: numbers.get(leaf, leaf))
    except ZeroDivisionError:
        return
    expr = fold(tree, lambda leaf: Ref(leaf) if leaf in numbers else lift(leaf))
    assert value_of(expr, {n: np.array([v]) for n, v in numbers.items()}) == pytest.approx(expected)
    assert eval(NumPyroPrinter(str)(expr), dict(numbers)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (z.lognormal(2, 0.5), 2 * np.exp(0.125)),
        (z.normal(-1, 2), -1),
        (z.half_normal(2), 2 * np.sqrt(2 / np.pi)),
        (z.uniform(1, 4), 2.5),
        (z.loguniform(1, 4), 3 / np.log(4)),
        (z.beta(2, 6), 0.25),
        (z.gamma(3, 2), 1.5),
        (z.inv_gamma(5, 2), 0.5),
        (z.student_t(9, -1, 2), -1),
        (z.student_t(4, 0, 3).truncated(0), 3),
        (z.normal(0, 1).truncated(0), np.sqrt(2 / np.pi)),
        (z.gamma(1, 2).truncated(3), 3.5),
        (z.uniform(1, 4).truncated(upper=2), 1.5),
    ],
)
def test_densities_and_quantiles_have_their_closed_form_means(law, mean):
    args = [arg.value for arg in law.args]

    def moment(power):
        return integrate.quad(lambda x: x**power * np.exp(law.log_density(x, args)), *law.bounds)[0]

    assert (moment(0), moment(1)) == pytest.approx((1, mean), rel=1e-6)
    assert law.quantile((np.arange(20000) + 0.5) / 20000, args).mean() == pytest.approx(
        mean, rel=1e-3
    )


@given(st.floats(-8, 8), st.sampled_from([(-np.inf, np.inf), (2, np.inf), (-np.inf, 2), (-1, 3)]))
def test_the_bounds_map_inverts_and_reports_its_slope(free, bounds):
    value, log_slope = constrain(np.array(free), bounds)
    ends = constrain(np.array([free - 1e-5, free + 1e-5]), bounds)[0]
    assert unconstrain(value, bounds) == pytest.approx(free, abs=1e-9)
    assert abs(ends[1] - ends[0]) / 2e-5 == pytest.approx(np.exp(log_slope), rel=1e-5)


def walk_errors(noise, states=1, given=None):
    m = z.Model("walk")
    time = m.axis("time", "T", [1, 2, 3, 4])
    step = (lambda x: 0 * x) if states == 1 else (lambda x, y: (0 * x, 0 * y))
    paths = m.process(time, (0,) * states, step, noise, initial_error=True)
    m.observe(m.data("seen", np.zeros(4), time), z.normal(paths[0], 1))
    return simulate(m.finish(), np.random.default_rng(1), 40_000, given)


def test_ar1_noise_is_stationary_and_carries_on_from_known_states():
    x = walk_errors(z.ar1(0.6, 0.8))["x"]
    assert np.cov(x.T) == pytest.approx(0.8 ** abs(np.subtract.outer(range(4), range(4))), abs=0.03)
    x = walk_errors(z.ar1(0.6, 0.8), given={"x": np.array([[0.0, 2.0]])})["x"]
    assert x.mean(axis=0) == pytest.approx([0, 2, 1.6, 1.28], abs=0.02)


def test_correlated_noise_has_its_covariance():
    paths = walk_errors(z.correlated(1, 2, -0.5), states=2)
    assert np.cov(paths["x"].ravel(), paths["y"].ravel()) == pytest.approx(
        np.array([[1, -1], [-1, 4]]), abs=0.05
    )


def test_mistakes_in_a_spec_are_named():
    m = z.Model("wrong")
    a, b = (m.data(n, [1, 2], m.axis(f"{n}s", n.upper(), [1, 2])) for n in "ab")
    for mistake, message in [
        (lambda: m.observe(a, z.normal(b, 1)), "b .over bs. runs over bs, and a does not"),
        (lambda: m.let("a", 1), "a is defined twice"),
        (lambda: m.let("x; }", 1), "cannot be a name"),
        (lambda: a * np.ones(2), "bring arrays in with data"),
        (lambda: 1 if a else 0, "no truth value"),
        (m.finish, "observes no data"),
    ]:
        with pytest.raises(z.SpecError, match=message):
            mistake()


def test_a_builder_evaluates_over_its_axes_and_refuses_what_has_no_value_yet():
    m = z.Model("looked into")
    year, age = m.axis("year", "T", [1, 2, 3]), m.axis("age", "A", [0, 1])
    table = np.arange(6.0).reshape(2, 3)
    N = m.data("N", table, (age, year))
    m.evaluate(N)[:] = -1  # a copy, so the model's data stay
    assert m.evaluate(N).tolist() == table.T.tolist()
    (still,) = m.process(year, 1, lambda still: 2 * still, z.independent(0))
    assert m.evaluate(still).tolist() == [1, 2, 4]
    (walk,) = m.process(year, 0, lambda walk: walk, z.independent(1))
    for unknown in (walk, N * m.parameter("r", z.lognormal(1, 1))):
        with pytest.raises(z.SpecError, match="rests on an unknown"):
            m.evaluate(unknown)
    with pytest.raises(z.SpecError, match="inside a step"):
        m.process(year, 0, lambda x: m.evaluate(x))
