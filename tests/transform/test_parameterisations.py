import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import build
from zoo import spec as z
from zoo.fitting.starts.points import starting_points
from zoo.spec.evaluate import evaluate, floor_binds, value_of
from zoo.spec.expr import Ref
from zoo.spec.space import Space
from zoo.transform import parameterise
from zoo.transform.guided import slope

X = Ref("x")
CURVES = [
    z.log(z.exp(X) + 0.3 * z.exp(X) * (1 - z.exp(X) ** 1.7)),
    z.sqrt(1 + X**2) / (2 + z.logistic(X)),
    -(2.0**X) * z.named("P", z.exp(X / 3)),
    z.maximum(z.exp(X), 1e-3),
]


@given(st.sampled_from(CURVES), st.floats(-2, 0.5))
def test_slopes_match_complex_step_differentiation(curve, x):
    expected = value_of(curve, {"x": np.array([x + 1e-30j])}).imag * 1e30
    assert value_of(slope(curve, X), {"x": np.array([x])}) == pytest.approx(expected)


@pytest.mark.parametrize("initial", [False, True])
def test_in_a_linear_gaussian_model_the_guided_w_is_exactly_standard_normal(initial):
    m = z.Model("linear")
    time, point = m.axis("time", "T", range(9)), m.axis("point", "N", range(5))
    when = m.lookup("when", [2, 3, 3, 6, 7], point, time)
    y, sd = m.data("y", [1, 2, 0, -1, 3], point), m.data("sd", [0.1, 1, 2, 0.5, 0.3], point)
    noise, guide = (
        z.independent(m.data("tau", np.linspace(0.2, 1, 9), time)),
        z.Guide(y, sd**2, when),
    )
    (x,) = m.process(time, 0.5, lambda x: 0.8 * x + 0.3, noise, initial_error=initial, guide=guide)
    m.observe(y, z.normal(x[when], sd))
    space = Space(parameterise(m.finish(), "guided"))
    w = np.random.default_rng(1).normal(size=(20, space.size))
    assert np.ptp(space.log_density(w) + (w**2).sum(axis=1) / 2) < 1e-10


def test_starts_are_apart_off_the_floor_and_the_same_stock_in_centred_coordinates():
    model, found = build(data="simulated-stock"), {}
    for form in ("guided", "centred"):
        spec = parameterise(model, form)
        points, _ = starting_points(model, spec, 8, np.random.default_rng(1))
        found[form] = Space(spec).values(points)
    assert found["guided"]["B"] == pytest.approx(found["centred"]["B"])
    assert np.log(found["guided"]["K"]).std() > 0.15
    assert not floor_binds(model, evaluate(model.pruned(), found["guided"])).any()


@pytest.mark.parametrize("seed", range(3))
def test_with_a_useless_index_the_guided_form_is_the_noncentred_one(seed):
    model, rng = build(data="simulated-stock", fixed_cv=300.0), np.random.default_rng(seed)
    guided, noncentred = (Space(parameterise(model, form)) for form in ("guided", "noncentred"))
    points, _ = starting_points(model, guided.spec, 20, rng)
    points[:, guided.latent] = 0.3 * rng.standard_normal((20, guided.latent.sum()))
    states = [space.values(points)["x"] for space in (guided, noncentred)]
    # Collapse magnifies any difference, and so do the oscillations of a very high r.
    clear = (states[1].min(axis=1) > -2) & (guided.values(points)["r"][:, 0] < 1.5)
    assert clear.sum() > 10 and states[0][clear] == pytest.approx(states[1][clear], abs=1e-3)


def test_the_map_for_laplace_is_linear_and_the_usual_one_is_not():
    model, bends = build(), []
    for linear in (True, False):
        space = Space(parameterise(model, linear=linear))
        start = starting_points(model, space.spec, 1, np.random.default_rng(1))[0]
        x = space.values(start + np.array([[-1], [0], [1]]) * space.latent)["x"]
        bends.append(np.abs(x[0] - 2 * x[1] + x[2]).max())
    assert bends[0] < 1e-12 and bends[1] > 1e-3


def test_with_a_very_noisy_index_guided_is_no_further_from_normal_than_noncentred():
    """Given the parameters, a perfect form leaves the density of its latents standard normal."""
    model, rng = build(data="simulated-stock", fixed_cv=3.0), np.random.default_rng(1)
    spaces = [Space(parameterise(model, form)) for form in ("guided", "noncentred")]
    starts, latent = starting_points(model, spaces[1].spec, 40, rng)[0], spaces[0].latent
    w = rng.standard_normal((200, 1, len(latent))) * latent
    guided, noncentred = (
        (space.log_density(starts + w) + (w**2).sum(axis=-1) / 2).std(axis=0) for space in spaces
    )
    assert np.median(guided) < np.median(noncentred) and guided.mean() < noncentred.mean()
