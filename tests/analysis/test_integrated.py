"""The integrated likelihood of several states, against Gaussian conditionals."""

import numpy as np
import pytest
from scipy import stats

from tests.fitting.unguided import build
from zoo import spec as z
from zoo.analysis.criteria.integrated import integrated_log_likelihood, why_none
from zoo.spec.simulate import simulate

Y = np.array([[0.1, -0.3], [0.4, 0.2], [0.2, 0.6], [0.9, 0.5]])


def walks(unit, by_area):
    """Two random walks, each seen with an error, in this unit."""
    m = z.Model("walks")
    year, area = m.axis("year", "T", range(4)), m.axis("area", "A", ["a", "b"])
    tau = m.scale("tau", z.lognormal(0.3 * unit, 0.2))
    if by_area:
        (x,) = m.process(year, z.spread(0, area), lambda x: x, z.independent(tau))
    else:
        u, v = m.process(year, (0, 0), lambda u, v: (u, v), z.independent(tau, tau))
        x = z.where(m.data("is_first", [1, 0], area), u, v)
    m.observe(m.data("y", unit * Y, (year, area)), z.normal(x, 0.2 * unit))
    return m.finish()


@pytest.mark.parametrize(("unit", "by_area"), [(1, True), (1, False), (1e4, True)])
def test_each_point_has_its_own_state_integrated_out(unit, by_area):
    model = walks(unit, by_area)
    values = simulate(model, np.random.default_rng(0), 20)
    x = values["x"].reshape(-1, 4, 2) if by_area else np.stack([values["u"], values["v"]], -1)
    mean = np.stack([x[:, 0], (x[:, 0] + x[:, 2]) / 2, (x[:, 1] + x[:, 3]) / 2, x[:, 2]], axis=1)
    variance = values["tau"][..., None] ** 2 * np.array([0, 0.5, 0.5, 1])[:, None]
    expected = stats.norm.logpdf(unit * Y, mean, np.sqrt(variance + (0.2 * unit) ** 2))
    found = integrated_log_likelihood(model, {name: values[name] for name in model.kept})
    assert found == pytest.approx(expected.reshape(20, -1), rel=1e-6)


def test_a_latent_parameter_is_integrated_out_against_its_prior():
    m = z.Model("effects")
    point = m.axis("point", "N", range(4))
    tau = m.scale("tau", z.lognormal(0.3, 0.2))
    effect = m.parameter("effect", z.normal(0, tau), over=point, latent=True)
    m.observe(m.data("y", Y[:, 0], point), z.normal(effect, 0.2))
    values = simulate(model := m.finish(), np.random.default_rng(0), 20)
    expected = stats.norm.logpdf(Y[:, 0], 0, np.hypot(values["tau"], 0.2))
    assert integrated_log_likelihood(model, values) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("sigma", [0.3, 0.08])
def test_a_heavy_tailed_error_is_integrated_from_any_draw(sigma):
    m = z.Model("outliers")
    point, y = m.axis("point", "N", range(3)), np.array([0.1, 0.5, 1.5])
    effect = m.parameter("effect", z.normal(0, 0.3), over=point, latent=True)
    m.observe(m.data("y", y, point), z.student_t(4, effect, sigma))
    grid = np.linspace(-3, 3, 6001)[:, None]
    joint = stats.norm.pdf(grid, 0, 0.3) * stats.t.pdf(y, 4, grid, sigma) * 0.001
    shares = joint.cumsum(axis=0) / joint.sum(axis=0)
    drawn = np.array([grid[(shares > p).argmax(axis=0), 0] for p in np.linspace(0.005, 0.995, 50)])
    errors = integrated_log_likelihood(m.finish(), {"effect": drawn}) - np.log(joint.sum(axis=0))
    assert abs(errors).max() < 0.1 and abs(errors.mean(axis=0)).max() < 0.01


def test_errors_inside_a_recursion_have_none_and_the_reason_is_given():
    assert "through a recursion" in why_none(build("recruits")[0])
    assert not why_none(build("drifting_q")[0])
