import numpy as np
import pytest

from zoo import spec as z
from zoo.backends import BACKENDS
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job
from zoo.fitting.starts.other_modes import FAULT, other_mode
from zoo.fitting.starts.points import choose_start
from zoo.spec.space import Space
from zoo.transform import parameterise


def two_modes(centre=0.0, noise=0.3):
    """Either root of 4 fits. The prior's centre sets the odds: exp(4 centre / 9) for +2."""
    m = z.Model("two_modes")
    y = m.data("y", [3.9, 4.0, 4.1], m.axis("point", "N", ["a", "b", "c"]))
    m.observe(y, z.normal(m.parameter("mu", z.normal(centre, 3), domain=z.REAL) ** 2, noise))
    return m.finish()


def start_of(model, seed=0, form="guided"):
    return choose_start(model, parameterise(model, form), 4, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(10))
def test_both_modes_are_found_weighed_and_given_chains(seed):
    start, modes = start_of(two_modes(centre=3), seed)
    assert [mode.shape.mean[0] for mode in modes] == pytest.approx([2, -2], abs=0.02)
    assert modes[0].share == pytest.approx(1 / (1 + np.exp(-12 / 9)), abs=0.03)
    assert np.sign(start.points[:, 0]).tolist() == [1, -1, 1, -1]


@pytest.mark.parametrize("seed", range(10))
def test_a_mode_with_no_real_mass_gets_no_chain(seed):
    assert (start_of(two_modes(centre=12), seed)[0].points > 0).all()  # odds of 200 to 1


@pytest.mark.parametrize("form", ["guided", "centred", "noncentred"])
def test_modes_are_found_behind_latent_states_in_every_form(form):
    m = z.Model("drift")
    time = m.axis("time", "T", range(12))
    y, mu = m.data("y", np.arange(12.0), time), m.parameter("mu", z.normal(0, 2), domain=z.REAL)
    guide = z.Guide(y, m.data("variance", 0.04, None))
    (x,) = m.process(time, 0, lambda x: x + mu**2, z.independent(0.1), guide=guide)
    m.observe(y, z.normal(x, 0.2))
    model = m.finish()
    start, modes = start_of(model, form=form)
    assert [mode.share for mode in modes] == pytest.approx([0.5, 0.5], abs=0.05)
    values = Space(parameterise(model, form)).values(start.points)
    assert sorted(values["mu"][:, 0]) == pytest.approx([-1, -1, 1, 1], abs=0.15)


@pytest.mark.parametrize("backend", ["stan", "sir"])
def test_two_equal_modes_are_covered_or_else_the_fit_says_where_they_are(backend):
    found, draws = run_fit(make_job("two", two_modes(), "auto", BACKENDS[backend], {}))
    if found.status == "converged":
        assert backend == "sir" and (draws.values["mu"] > 0).mean() == pytest.approx(0.5, abs=0.05)
        return
    (warning,) = found.warnings
    assert found.message.startswith(FAULT) and len(found.attempts) == 1
    assert warning.kind == "other-mode"
    assert "mu = 2 " in warning.message and "mu = -2 " in warning.message


def test_chains_that_all_miss_a_mode_are_caught_though_they_mix():
    model, rng = two_modes(), np.random.default_rng(1)
    modes, one_side = start_of(model)[1], rng.normal(2, 0.04, (4, 200, 1))
    assert other_mode(model, modes, {"mu": one_side}, mixed=True)
    both = one_side * rng.choice([-1, 1], one_side.shape)
    assert not other_mode(model, modes, {"mu": both}, mixed=True)


def test_modes_that_chains_cross_freely_are_no_fault():
    found, draws = run_fit(make_job("near", two_modes(noise=3.0), "auto", BACKENDS["stan"], {}))
    assert found.status == "converged" and not found.warnings
    assert (draws.values["mu"] > 0).mean() == pytest.approx(0.5, abs=0.1)
