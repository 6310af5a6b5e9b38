"""What is said of an optimiser's end, whichever engine it ran in."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.helpers import build, mean
from zoo.render.program import without_text
from zoo.samplers.marginal import Estimates, maximise
from zoo.samplers.task import Settings, Start, Task
from zoo.transform import parameterise


class Stuck:
    """Its cost is height * exp(x), which is least at the lower limit. It never leaves its start."""

    def __init__(self, height):
        self.height = height

    def __call__(self, parameters):
        return self.height * np.exp(parameters[0])

    def descend(self, start, limits):
        return start

    def curvature(self, best, free):
        return np.full(free.sum(), self(best)), np.full((free.sum(), free.sum()), self(best))

    def estimates(self, best, free, hessian):
        return Estimates({"mu": best[None, None]}, {}, None)


@pytest.mark.parametrize(
    ("height", "boundaries", "faults"),
    [
        (1e-5, ["mu is at its lower boundary"], []),
        (2.0, [], ["the optimiser stopped short of a maximum"]),
    ],
)
def test_an_end_that_is_far_worse_than_the_boundary_is_not_at_it(height, boundaries, faults):
    spec = parameterise(build(mean))
    task = Task(spec, without_text(spec), Settings(), Start(np.zeros((1, 1)), np.ones(1)))
    found = maximise(task, Stuck(height), "stuck").optimum
    assert (found.boundaries, found.faults) == (boundaries, faults)


class ExtraError(Stuck):
    """Fifty residuals whose mean square is 0.1^2 + 0.07^2, where 0.1 is known and x = log sd."""

    def __call__(self, parameters):
        variance = 0.1**2 + np.exp(2 * parameters[0])
        return 25 * (np.log(variance) + (0.1**2 + 0.07**2) / variance)

    def descend(self, start, limits):
        return minimize(self, start, bounds=limits, tol=1e-12).x

    def curvature(self, best, free):
        below, here, above = (self(best + step) for step in (-1e-4, 0, 1e-4))
        bend = (above - 2 * here + below) / 1e-8
        return np.full(free.sum(), (above - below) / 2e-4), np.full((free.sum(),) * 2, bend)


def test_a_start_far_out_on_a_plateau_is_not_taken_for_a_boundary():
    spec = parameterise(build(mean))
    task = Task(spec, without_text(spec), Settings(), Start(np.array([[-50.0]]), np.ones(1)))
    found = maximise(task, ExtraError(0), "plateau")
    assert not found.optimum.boundaries and not found.optimum.faults
    assert np.exp(found.values["mu"]) == pytest.approx(0.07, rel=1e-3)
