"""Hints and fixed sds, in every way that a model may write them."""

import numpy as np
import pytest
from scipy import stats

from zoo import spec as z
from zoo.fitting.starts.points import from_natural
from zoo.spec.simulate import simulate
from zoo.spec.space import Space
from zoo.spec.statements import Parameter
from zoo.transform import parameterise

Y = np.array([1.0, 2.0, 3.0])


def start(**priors):
    m = z.Model("own", priors)
    year = m.axis("year", "T", [1, 2, 3], years=[1, 2, 3])
    return m, year, m.data("y", Y, year), m.parameter("a", z.lognormal(1, 1))


def at_zero(m, form="guided"):
    space = Space(parameterise(m.finish(), form))
    return space.log_density(np.zeros((1, space.size)))[0]


def test_a_hint_may_read_what_is_declared_after_its_parameter():
    m, _, y, a = start()
    b = m.parameter("b", z.lognormal(1, 1))
    m.sample_as(a, "log_ab", m.let("twice", 2 * b), "")
    m.observe(y, z.normal(a * b, 1))
    assert [each.ref.name for each in m.finish().of(Parameter)] == ["b", "a"]
    assert at_zero(m) == pytest.approx(stats.norm.logpdf([0, np.log(0.5), *(Y - 0.5)]).sum())
    drawn = simulate(m.finish(), np.random.default_rng(1), 5)
    points = from_natural(parameterise(m.finish()), drawn)
    assert points[:, 1:] == pytest.approx(np.log(2 * drawn["a"] * drawn["b"]))


def test_hints_that_rest_on_each_other_are_refused():
    m, _, y, a = start()
    b = m.parameter("b", z.lognormal(1, 1))
    m.sample_as(a, "u", b, "")
    m.sample_as(b, "v", a, "")
    m.observe(y, z.normal(a * b, 1))
    with pytest.raises(z.SpecError, match="the hint for b rests on b itself"):
        m.finish()


def test_a_guide_may_hold_plain_numbers_and_what_an_earlier_step_named():
    m, year, y, a = start()
    m.process(year, 0, lambda u: m.let("offset", u * a) + 1)
    guide = z.Guide(y - m["offset"], 1.0)
    (x,) = m.process(year, a, lambda x: x, z.independent(1), guide=guide)
    m.observe(y, z.normal(x + z.lagged(y, 0), 1))
    # The guide is exact, and each state's mean is 1: two standard normals, times the evidence.
    evidence = stats.multivariate_normal([0, 0], [[2, 1], [1, 3]]).logpdf([0, 0])
    assert at_zero(m) == pytest.approx(4 * stats.norm.logpdf(0) + evidence)


@pytest.mark.parametrize("form", ["centred", "noncentred", "guided"])
def test_noise_that_is_fixed_at_zero_is_none(form):
    m, year, y, a = start(tau=0.0)
    noise = z.independent(m.scale("tau", z.lognormal(1, 1)))
    (x,) = m.process(year, a, lambda x: x, noise, initial_error=True, guide=z.Guide(y, 1))
    m.observe(y, z.normal(x, 1))
    assert at_zero(m, form) == pytest.approx(stats.norm.logpdf([0, *(Y - 1)]).sum())


def test_a_process_with_an_sd_of_zero_at_some_times_does_without_its_guide():
    m, year, y, a = start()
    noise = z.independent(m.data("sd", [1, 0, 1], year))
    (x,) = m.process(year, a, lambda x: x, noise, guide=z.Guide(y, 1))
    m.observe(y, z.normal(x, 1))
    assert at_zero(m) == pytest.approx(stats.norm.logpdf([0, 0, 0, *(Y - 1)]).sum())


def test_an_option_s_default_may_be_a_numpy_number():
    assert z.Model("own", options={"M": 1}).option("M", Y.mean()) == 1.0
