"""Power-scaling, against the closed forms of a normal model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from zoo.analysis.power_scaling import scale_priors
from zoo.analysis.results import Checks, Fit
from zoo.analysis.variables import Variable
from zoo.report.document import Section
from zoo.report.notation import Notation
from zoo.report.sections.priors import add_prior_table
from zoo.spec import Model, half_normal, log, lognormal, normal, uniform
from zoo.spec.evaluate import evaluate

DRAWS = 20_000
NORMAL_SCORES = stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS)


def exact(power, sd):
    """The posterior of log x, seen as 1 with this sd, under a standard normal to this power."""
    precision = power + sd**-2
    return stats.norm(sd**-2 / precision, precision**-0.5)


def scaled(prior, x):
    m = Model("level")
    year = m.axis("year", "T", [2000], years=[2000])
    level = m.parameter("x", prior)
    m.observe(m.data("y", [1.0], year), normal(log(level), 1))
    model, column = m.finish(), x.reshape(1, -1, 1)
    posterior = {
        "MSY": Variable(column),
        "B_Bmsy": Variable(column / 2, model.refs["y"].axis),
        "F_Fmsy": Variable(1 / column, model.refs["y"].axis),
    }
    return posterior, scale_priors(model, evaluate(model, {"x": x[:, None]}), posterior, 0.8)


def draws(sd):
    return np.exp(exact(1, sd).mean() + exact(1, sd).std() * NORMAL_SCORES)


def distance(p, q):
    """The cumulative Jensen-Shannon distance as the paper defines it, over the draws' range."""
    x = np.linspace(*p.ppf([0.5 / DRAWS, 1 - 0.5 / DRAWS]), 4001)

    def of(a, b):
        both = a * np.log2(2 * a / (a + b)) + b * np.log2(2 * b / (a + b))
        return np.sqrt(integrate.trapezoid(both, x) / integrate.trapezoid(a + b, x))

    return max(of(p.cdf(x), q.cdf(x)), of(p.sf(x), q.sf(x)))


@pytest.mark.parametrize("sd", [0.1, 1.0])
def test_a_weakened_prior_gives_the_exact_posterior_and_sensitivity(sd):
    (found,) = scaled(lognormal(1, 1), draws(sd))[1]
    weaker, (status,) = exact(0.5, sd), found.statuses
    assert status.B_Bmsy == pytest.approx(np.exp(weaker.ppf([0.5, 0.1, 0.9])) / 2, rel=0.01)
    assert status.p_overfished == pytest.approx(weaker.cdf(np.log(2)), abs=0.003)
    assert pytest.approx(np.exp(weaker.median()), rel=0.01) == found.MSY
    slopes = [distance(exact(1, sd), exact(a, sd)) / abs(np.log2(a)) for a in (0.99, 1 / 0.99)]
    assert found.sensitivity["MSY"] == pytest.approx(np.mean(slopes), rel=0.02)


def test_uneven_weights_give_no_status_and_a_flat_prior_no_record():
    (found,) = scaled(half_normal(0.1), draws(1.0))[1]
    assert found.pareto_k > 0.7 and (found.statuses, found.MSY) == ([], None)
    assert scaled(uniform(0, 1000), draws(1.0))[1] == []


def test_the_data_are_said_to_inform_msy_only_where_it_survives():
    def set_by(sd, moving=(), known=True):
        posterior, found = scaled(lognormal(1, 1), draws(sd))
        prior = {"MSY": Variable(np.exp(NORMAL_SCORES).reshape(1, -1, 1))}
        fit = Fit("a", "b", "hmc", groups={"posterior": posterior, "prior": prior})
        section = Section("")
        checks = Checks(scaled_priors=found if known else None)
        add_prior_table(section, replace(fit, checks=checks), Notation(), moving)
        assert "The data inform MSY" not in str(section.blocks)
        return section.tables[0].rows[0][-1].text

    assert set_by(0.1) == "the data"
    assert set_by(0.8) == "the data, with the prior on x"  # though 62% of its width is left
    assert "Fox's curve" in set_by(0.1, ["Fox's curve"])
    assert "no test" in set_by(0.1, known=False)
