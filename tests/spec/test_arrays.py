"""Named axes against xarray, and loops against plain Python and SciPy."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from zoo import spec as z
from zoo.spec.derivatives import derivative
from zoo.spec.evaluate import evaluate, log_likelihood, value_of
from zoo.spec.expr import OPERATIONS, Call, call, walk
from zoo.spec.simulate import replicate, simulate

LABELS = {"year": [2020, 2021, 2022], "sex": ["female", "male"], "age": [0, 1, 2, 3]}


class Stage:
    def __init__(self, seed=1):
        self.m, self.rng, self.values = z.Model("test"), np.random.default_rng(seed), {}
        self.axes = {
            name: self.m.axis(name, f"n_{name}", labels) for name, labels in LABELS.items()
        }

    def data(self, name, dims):
        """The same numbers in both languages."""
        numbers = self.rng.uniform(0.5, 2, [len(LABELS[dim]) for dim in dims])
        twin = xr.DataArray(numbers, {dim: LABELS[dim] for dim in dims}, dims)
        self.values[name] = twin.transpose(*(d for d in LABELS if d in dims)).to_numpy().ravel()
        return self.m.data(name, numbers, [self.axes[dim] for dim in dims]), twin

    def finished(self, result):
        mu = self.m.parameter("mu", z.normal(0, 1), domain=z.REAL)
        self.m.report("result", result)
        self.m.observe(self.data("seen", ["sex"])[0], z.normal(mu, 1))
        return self.m.finish()

    def value(self, result):
        return evaluate(self.finished(result), {"mu": np.zeros(1)})["result"]


@given(st.permutations(list(LABELS)), st.permutations(list(LABELS)), st.integers(0, 3))
def test_values_meet_by_the_names_of_their_axes(dims, others, count):
    stage, dim = Stage(), dims[0]
    (a, A), (b, B), axis = stage.data("a", dims), stage.data("b", others[:count]), stage.axes[dim]
    for ours, theirs in [
        (a / b - b, A / B - B),
        (z.total(a * b, axis), (A * B).sum(dim)),
        (z.mean(a, axis, stage.axes[dims[1]]), A.mean(dims[:2])),
        (z.dot(a, b, axis), xr.dot(A, B, dim=dim)),
        (z.cumulative(a, axis), A.cumsum(dim)),
        (z.shift(a, axis, 7), A.shift({dim: 1}, fill_value=7)),
        (a.sel(sex="male", age=2), A.sel(sex="male", age=2)),
        (z.where(b >= 1, a, -b), xr.where(B >= 1, A, -B)),
        (z.total(0 * a + 1), xr.ones_like(A).sum()),
    ]:
        expected = theirs.transpose(*(axis.name for axis in ours.axes)).to_numpy().ravel()
        assert value_of(ours, stage.values) == pytest.approx(expected)


def test_entries_are_named_by_their_labels_in_the_order_of_the_axes():
    N, _ = Stage().data("N", ["age", "year", "sex"])
    assert N.axis.labels[:2] + N.axis.labels[-1:] == (
        "2020,female,0",
        "2020,female,1",
        "2022,male,3",
    )


def test_every_operation_s_derivative_matches_complex_step_differentiation():
    stage = Stage()
    (a, _), (b, _) = stage.data("a", ["year", "age"]), stage.data("b", ["age"])
    year, _, age = stage.axes.values()
    when = stage.m.lookup("when", [2, 0, 0, 1], age, year)
    values = stage.values | {"when": np.array([2, 0, 0, 1])}
    x, direction = a * b, stage.rng.normal(size=4)
    exprs = [
        -z.exp(x) + z.log(x) / z.sqrt(x) - z.logistic(x) ** b * x**2 + x**3,
        z.maximum(x, 1.3) * z.minimum(x, b) + z.where(a > 1, x, b),
        z.first(x, year) + z.last(x, age) + x.sel(age=1) + z.mean(x) + z.total(z.spread(b, year)),
        z.dot(x, b, age) + z.cumulative(x, age) + z.shift(x, year, b) + x[when] + z.sum_by(b, when),
        z.functions.tail(x, age),
        z.lgamma(x) * z.logaddexp(x, -b) + call("atan", x) * call("normal_cdf", x - 1),
    ]
    assert {n.op for e in exprs for n in walk(e) if isinstance(n, Call)} == set(OPERATIONS)
    for expr in exprs:
        moved = value_of(expr, values | {"b": values["b"] + 1e-30j * direction})
        slope = z.spread(derivative(expr, {"b": z.Ref("db", age)}), expr.axes)
        assert value_of(slope, values | {"db": direction}) == pytest.approx(moved.imag * 1e30)


def test_steps_within_a_step_record_their_values_and_mean_the_whole_series():
    stage = Stage()
    m, (year, season, age) = stage.m, stage.axes.values()
    (C, c), (N0, n) = stage.data("C", ["year", "sex"]), stage.data("N0", ["age"])

    def a_year(N):
        def a_season(alive):
            return alive * z.exp(-C / z.mean(C) / m.let("B", z.total(alive, age)))

        return z.shift(m.through(season, N, a_season)[0], age, 1)

    m.process(year, N0, a_year)
    expected, n = [], n.to_numpy()
    for catches in c.to_numpy():
        for catch in catches:
            expected.append(n.sum())
            n = n * np.exp(-catch / c.mean().item() / n.sum())
        n = np.r_[1, n[:-1]]
    assert stage.value(m["B"]) == pytest.approx(expected)


def test_an_iteration_finds_a_fixed_point():
    stage = Stage()
    a, A = stage.data("a", ["age"])
    (x,) = stage.m.iterate(12, 1, lambda x: (x + a / x) / 2)
    assert stage.value(x) == pytest.approx(np.sqrt(A))


def test_newton_finds_each_entry_s_root():
    stage = Stage()
    a, A = stage.data("a", ["age"])
    x = stage.m.root(6, 1, lambda x: x * z.exp(x) - a)
    expected = [optimize.brentq(lambda x, y=y: x * np.exp(x) - y, 0, 2) for y in A.to_numpy()]
    assert stage.value(x) == pytest.approx(expected)


def test_newton_finds_the_peak_of_a_yield_that_a_loop_over_ages_gives():
    stage = Stage()
    m, age, weight = stage.m, stage.axes["age"], np.array([0.1, 1, 3, 5])
    w = m.data("w", weight, age)

    def yield_at(log_F):
        F = m.let("F", z.exp(log_F))
        (alive,) = m.process(age, 1, lambda alive: alive * z.exp(-0.2 - F))
        return z.total(alive * w) * (1 - z.exp(-F))

    def plain(F):
        return -(np.exp(-(0.2 + F) * np.arange(4)) @ weight) * (1 - np.exp(-F))

    best = optimize.minimize_scalar(plain, bounds=(0, 5), options={"xatol": 1e-10}).x
    assert stage.value(z.exp(m.peak(9, -4, yield_at, stride=1))) == pytest.approx(best, rel=1e-6)


def test_the_multinomial_has_scipy_s_density_and_moments():
    stage = Stage()
    m, (_, sex, age) = stage.m, stage.axes.values()
    counts, (w, W) = np.array([[3, 0, 5, 2], [1, 1, 0, 4]]), stage.data("w", ["sex", "age"])
    m.observe(m.data("y", counts, (sex, age)), z.multinomial(w, sex))
    model, shares = stage.finished(w), (W / W.sum("sex")).to_numpy()
    values = simulate(model, stage.rng, 20_000)
    expected = stats.multinomial.logpmf(counts.T, counts.sum(axis=0), shares.T)
    assert log_likelihood(model, values)["y"] == pytest.approx(expected)
    drawn = replicate(model, values, 20_000, stage.rng)["y"].reshape(-1, 2, 4)
    assert (drawn.sum(axis=1) == counts.sum(axis=0)).all()
    assert drawn.mean(axis=0) == pytest.approx(shares * counts.sum(axis=0), abs=0.04)


def test_a_projection_keeps_the_past_of_an_array_and_draws_its_future():
    m = z.Model("future")
    sex, year = m.axis("sex", "S", ["f", "m"]), m.axis("year", "T", [1, 2, 3], years=[1, 2, 3])
    m.report("e", m.parameter("dev", z.normal(0, 2), over=(year, sex), latent=True))
    (x,) = m.process(year, z.spread(0, sex), lambda x: x, z.independent(1))
    m.observe(m.data("y", np.zeros((2, 3)), (sex, year)), z.normal(x, 1))
    past = np.array([[0.0, 5, 0, 7]])
    found = simulate(m.finish(), np.random.default_rng(1), 20_000, {"x": past, "dev": past})
    assert found["x"].mean(axis=0) == pytest.approx([0, 5, 5, 0, 7, 7], abs=0.03)
    assert found["e"].std(axis=0) == pytest.approx([0, 0, 2, 0, 0, 2], abs=0.04)


@pytest.mark.parametrize("positions", [[0, 1, 2], [0, 1, 1]])
def test_a_scalar_counts_at_every_position_of_a_lookup(positions):
    stage = Stage()
    year = stage.axes["year"]
    two = stage.m.parameter("two", 2.0)
    lookups = stage.m.lookup("when", positions, year, year), stage.m.lookup("no", [], year, None)
    assert [value_of(z.total(two[each]), {"two": np.array([2.0])}) for each in lookups] == [6, 6]
