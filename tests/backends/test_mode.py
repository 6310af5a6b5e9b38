"""The joint mode, against ridge regression's closed form."""

import numpy as np
import pytest

from tests.helpers import comparison, fit, row
from zoo import spec as z

Y, SD, TAU = np.array([0.3, 1.1, 0.7, 2.0]), 0.5, 0.4


def walk(m, stock):
    time = m.axis("time", "T", range(4))
    start = m.parameter("start", z.normal(0, 2), domain=z.REAL)
    scale = m.parameter("scale", z.lognormal(3, 0.5))
    (x,) = m.process(time, start, lambda x: x, z.independent(TAU))
    m.observe(m.data("y", Y, time), z.normal(x, SD))
    m.report("level", z.exp(z.last(x)) * scale / 3)


def test_the_mode_and_its_delta_method_errors():
    steps = np.diff(np.eye(4), axis=0)
    covariance = np.linalg.inv(
        np.eye(4) / SD**2 + steps.T @ steps / TAU**2 + np.diag([0.25, 0, 0, 0])
    )
    x, found = covariance @ Y / SD**2, fit(comparison(walk), "mode")
    assert found.status == "converged"
    start, level = row(found, "start"), row(found, "level")
    assert [start["mean"], start["sd"]] == pytest.approx([x[0], covariance[0, 0] ** 0.5], rel=1e-3)
    expected = np.exp(x[3] - 0.25)  # a lognormal's mode is its median times exp(-sigma^2)
    error = expected * (covariance[3, 3] + 0.25) ** 0.5
    assert [level["mean"], level["sd"]] == pytest.approx([expected, error], rel=1e-3)


def ridge(m, stock):
    a, b = (m.parameter(name, z.uniform(-9, 9), domain=z.REAL) for name in "ab")
    m.observe(m.data("y", Y, m.axis("time", "T", range(4))), z.normal(a + b, SD))


def test_a_ridge_has_not_converged():
    found = fit(comparison(ridge), "mode")
    assert (found.status, found.message) == (
        "not converged",
        "the Hessian is not positive definite",
    )
