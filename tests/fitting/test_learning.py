from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, stock, two_indices
from zoo.execution.progress import Progress
from zoo.fitting.coordinates.beforehand import fit_coordinates
from zoo.fitting.coordinates.learning import learn_coordinates, margins
from zoo.fitting.coordinates.warps import fit_warp, unwarped
from zoo.fitting.starts.bfgs import climb
from zoo.fitting.starts.modes import Mode
from zoo.fitting.starts.points import choose_start, starting_points, with_zero_latents
from zoo.spec.evaluate import evaluate
from zoo.spec.space import Space
from zoo.studies.verify import Case, change_of_variables_error, verify_cases
from zoo.transform import parameterise

BOUNDED = {
    "D": {"dist": "uniform", "lower": 0.2, "upper": 1},
    "q": {"dist": "loguniform", "lower": 1e-12, "upper": 1e3},
    "tau": {"dist": "inv_gamma", "shape": 4, "scale": 0.01, "on": "variance"},
}


SCENARIOS = [
    {},
    {"model": "pella-tomlinson", "priors": BOUNDED, "initial_error": True},
    {"model": "fox", "data": two_indices(), "process_error": "ar1"},
    {"process_error": "none"},
]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_coordinates_fitted_beforehand_keep_the_posterior_and_the_starts(scenario):
    model, rng = build(**scenario), np.random.default_rng(1)
    guided = parameterise(model)
    plain, modes = choose_start(model, guided, 2, rng)
    spec, start = fit_coordinates(model, plain, modes, rng)
    nearby = start.points + 0.3 * rng.standard_normal(start.points.shape)
    assert change_of_variables_error(Case("", model, spec, nearby)) < 1e-8
    for name in ("K", "r", "qK"):
        assert Space(spec).values(start.points)[name] == pytest.approx(
            Space(guided).values(plain.points)[name]
        )


def test_coordinates_fitted_beforehand_make_the_posterior_nearly_standard_normal():
    model, rng = build(), np.random.default_rng(1)
    guided = parameterise(model)
    plain, modes = choose_start(model, guided, 2, rng)
    spec, start = fit_coordinates(model, plain, modes, rng)
    white = rng.standard_normal((1000, Space(spec).size))
    peak = with_zero_latents(Space(guided), modes[0].shape.mean)

    def spread(space, centre, covariance):
        """How far the log density falls short of the normal's, at the worst 1% of its draws."""
        found = space.log_density(centre + white @ np.linalg.cholesky(covariance).T)
        ratios = found + (white**2).sum(axis=1) / 2
        return np.median(ratios) - np.quantile(ratios, 0.01)

    assert spread(Space(spec), 0, start.matrix) < spread(Space(guided), peak, plain.matrix) / 2


def test_no_coordinates_are_fitted_that_would_leave_out_a_mode():
    model, rng = build(), np.random.default_rng(1)
    plain, (mode, *_) = choose_start(model, parameterise(model), 2, rng)
    far = Mode(replace(mode.shape, mean=mode.shape.mean + 5), 0.1)
    assert fit_coordinates(model, plain, [mode, far], rng) is None


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_learnt_coordinates_leave_the_posterior_as_it_is(scenario):
    model, rng = build(**scenario), np.random.default_rng(1)
    space = Space(parameterise(model))
    starts, spread = starting_points(model, space.spec, 2, rng)
    points = starts[:, None] + rng.multivariate_normal(0 * starts[0], spread / 4, (2, 200))
    spec, start = learn_coordinates(model, space.spec, space.constrain(points))
    assert {slot.name for slot in Space(spec).slots} != {slot.name for slot in space.slots}
    nearby = start.points + 0.3 * rng.standard_normal(start.points.shape)
    assert change_of_variables_error(Case("", model, spec, nearby)) < 1e-8

    # The fitted warp and the written one are the same map: each start is one of its chain's draws.
    K, earlier = Space(spec).values(start.points)["K"], space.values(points)["K"][..., 0]
    assert np.abs(earlier / K - 1).min(axis=1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("initial_error", [False, True])
def test_in_learnt_coordinates_one_bad_year_does_not_collapse_the_next(initial_error):
    late = stock()
    late.loc[late.index[:-7], ["cpue", "cv"]] = np.nan
    model, rng = build(data=late, initial_error=initial_error), np.random.default_rng(1)
    space = Space(parameterise(model))
    starts, spread = starting_points(model, space.spec, 2, rng)
    points = starts[:, None] + rng.multivariate_normal(0 * starts[0], spread / 4, (2, 200))
    spec, start = learn_coordinates(model, space.spec, space.constrain(points))

    def after_a_shock(space, points):
        shocked = points.copy()
        shocked[:, np.flatnonzero(space.latent)[-12]] = -500
        return shocked, evaluate(model.pruned(), space.values(shocked))["depletion"][:, -11]

    shocked, learnt = after_a_shock(Space(spec), start.points)
    assert (after_a_shock(space, starts)[1] < 0.01).all() and (learnt > 0.05).all()
    both_sides = np.vstack([shocked, start.points]) + rng.normal(0, 0.1, (4, shocked.shape[1]))
    table = verify_cases([Case("", model, spec, both_sides)], ["stan"], Progress(quiet=True))
    assert table["passed"].all(), table.to_string()


def test_the_map_has_no_limit_where_even_one_draw_collapsed():
    off_path = np.random.default_rng(1).normal(0, 0.1, (4000, 20))
    assert margins(off_path) == pytest.approx(np.full(20, 0.2), rel=0.05)
    off_path[7, 15:] = -5
    assert margins(off_path)[:13].max() < 0.21 and margins(off_path)[13:].min() > 5


def test_chains_that_hardly_moved_teach_nothing():
    model = build()
    space = Space(parameterise(model))
    assert (
        learn_coordinates(model, space.spec, space.constrain(np.ones((4, 500, space.size)))) is None
    )


def test_warps_straighten_a_skewed_banana_with_a_funnel():
    a, b = np.random.default_rng(1).standard_normal((2, 4000))
    points = np.column_stack([np.exp(0.5 * a), np.hypot(1, a) + 0.2 * np.exp(0.4 * a) * b])
    warp, standard = fit_warp(points, np.full(4000, 1 / 4000), np.array([0, 1]))
    assert unwarped(warp, standard)[0] == pytest.approx(points)
    assert stats.skew(points[:, 0]) > 1.5 and abs(stats.skew(standard[:, 0])) < 0.2
    by_line = points[:, 1] - np.polyval(np.polyfit(*points.T, 1), points[:, 0])
    unexplained = [1 - np.corrcoef(each, b)[0, 1] ** 2 for each in (standard[:, 1], by_line)]
    assert unexplained[0] < unexplained[1] / 5


def test_climbers_reach_the_top_of_rosenbrocks_ridge_past_a_hole():
    def density(at):
        x, y = at[..., 0], at[..., 1]
        return np.where(x < -3, -np.inf, -100 * ((1 - x) ** 2 + 10 * (y - x * x) ** 2))

    starts = np.vstack([np.random.default_rng(1).uniform(-2, 2, (20, 2)), [-4, 0]])
    ends, heights = climb(density, starts, np.ones(2), rounds=80)
    assert ends[:-1] == pytest.approx(np.ones((20, 2)), abs=0.1) and heights[-1] == -np.inf
