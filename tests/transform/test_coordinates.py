import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, stock
from zoo.backends import BACKENDS
from zoo.fitting.job import make_job
from zoo.fitting.starts.points import from_natural
from zoo.spec import Model, normal, uniform
from zoo.spec.space import Space
from zoo.transform import parameterise

FREE_START = {"D": {"dist": "uniform", "lower": 0.2, "upper": 1}}
ON_Q = {"q": {"dist": "loguniform", "lower": 1e-9, "upper": 1}}


def test_a_uniform_prior_keeps_its_density_in_a_nearly_normal_coordinate():
    m = Model("flat")
    share = m.parameter("share", uniform(2, 5))
    m.observe(m.data("y", [0.0], m.axis("point", "N", [1])), normal(1e-9 * share, 1))
    space, z = Space(parameterise(m.finish(), "guided")), np.linspace(-7, 7, 1401)[:, None]
    density = np.exp(space.log_density(z)) / stats.norm.pdf(0)
    values = space.values(z)
    below = (np.cumsum(density) - density / 2) * 0.01
    assert below == pytest.approx((values["share"][:, 0] - 2) / 3, abs=1e-4)
    assert density == pytest.approx(stats.norm.pdf(z[:, 0]), abs=0.01)
    assert from_natural(space.spec, values) == pytest.approx(z, abs=1e-4)


@pytest.mark.parametrize(("priors", "plain"), [(FREE_START, "qK"), (FREE_START | ON_Q, "log_qK")])
def test_only_the_guided_samplers_take_the_first_index_as_a_coordinate(priors, plain):
    model = build("fox", stock(1986), priors=priors)
    sampled = {
        name: {
            slot.name for slot in Space(make_job("", model, "auto", BACKENDS[name], {}).spec).slots
        }
        for name in ("stan", "jags", "laplace")
    }
    assert sampled["stan"] >= {"D_z", "log_qB"}
    assert sampled["jags"] & sampled["laplace"] >= {"D", plain}
