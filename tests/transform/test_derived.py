"""Guides that zoo derives: each leaves the posterior as it is, and standardises the errors."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests import helpers
from tests.fitting.unguided import build
from zoo import spec as z
from zoo.fitting.guides.choices import Choices, choices_in
from zoo.fitting.guides.derive import with_derived_guides
from zoo.fitting.starts.points import from_natural, prior_points
from zoo.spec.derivatives import pulled_back
from zoo.spec.evaluate import evaluate, log_density, value_of
from zoo.spec.space import Space
from zoo.spec.statements import Parameter, Process
from zoo.studies.verify import Case, Progress, change_of_variables_error, verify_cases
from zoo.transform import parameterise

FILTERED, WHITENED = "derived from the observations", "sampled together"
CHOSEN = {
    "additive": FILTERED,  # a step that records, and an sd that rests on the state
    "areas": FILTERED,  # a vector state, coupled
    "predator_and_prey": FILTERED,
    "seasons": WHITENED,  # a loop inside the step
    "natural_scale": "given the states that it meets",
    "runs_of_recruits": "given the states that it meets",
    "groups": "partly centred",
}


@cache
def derived(name):
    return with_derived_guides(build(name, years=14)[0])


def somewhere(model, spec, count=4):
    """Points with the parameters in the middle of their priors."""
    space, rng = Space(spec), np.random.default_rng(1)
    points, drawn = rng.normal(0, 0.7, (count, space.size)), prior_points(model, spec, rng)
    points[:, ~space.latent] = (drawn[:count] + 3 * np.median(drawn, axis=0)) / 4
    return points


@pytest.mark.parametrize("name", CHOSEN)
@pytest.mark.parametrize("style", [{}, {"linear": True}, {"look_ahead": False}])
def test_the_density_is_the_model_s_own_times_the_jacobian(name, style):
    model, spec = build(name, years=14)[0], parameterise(derived(name), "guided", **style)
    case = Case(name, model, spec, somewhere(derived(name), spec))
    assert np.isfinite(Space(spec).log_density(case.points)).all()
    assert change_of_variables_error(case) < 1e-9


@pytest.mark.slow
def test_a_program_has_the_evaluator_s_density():
    specs = {name: parameterise(derived(name), "guided") for name in CHOSEN}
    cases = [Case(n, derived(n), spec, somewhere(derived(n), spec)) for n, spec in specs.items()]
    assert verify_cases(cases, ["stan"], Progress(quiet=True))["passed"].all()


@pytest.mark.slow
def test_numpyro_runs_a_vector_s_filter_backwards():
    spec = parameterise(model := derived("areas"), "guided")
    case = Case("areas", model, spec, somewhere(model, spec))
    assert verify_cases([case], ["numpyro"], Progress(quiet=True))["passed"].all()


@pytest.mark.parametrize("name", CHOSEN)
def test_the_choice_is_recorded_and_leaves_the_errors_nearly_standard_normal(name):
    assert CHOSEN[name] in " ".join(choices_in(derived(name)))
    assert (derived(name).of(Choices)[0].misfit or 0) < 1


def test_a_linear_model_s_guide_gives_the_likelihood_of_a_kalman_filter():
    model = derived("linear")
    space = Space(parameterise(model, "guided"))
    points = somewhere(model, space.spec)
    values, w = space.values(points), points[:, space.latent]
    found = log_density(space.spec, values, ["prior"]) - stats.norm.logpdf(w).sum(axis=1)
    rho, level, tau, sigma = (values[name][:, 0] for name in ("rho", "level", "tau", "sigma"))
    mean, variance, expected = 0.5, 0.0, 0.0
    for y, catch in zip(values["y"], values["C"], strict=True):
        spread = 4 * variance + sigma**2
        expected += stats.norm.logpdf(y, level + 2 * mean, np.sqrt(spread))
        gain = 2 * variance / spread
        mean = rho * (mean + gain * (y - level - 2 * mean)) + catch / 200
        variance = rho**2 * variance * (1 - 2 * gain) + tau**2
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.parametrize("kind", ["trend", "ar1"])
def test_coupled_linear_states_are_made_from_standard_normals_exactly(kind, initial):
    m = z.Model(kind)
    year, area = m.axis("year", "T", range(7)), m.axis("area", "A", range(2))
    tau, rng = m.scale("tau", z.lognormal(0.3, 0.5)), np.random.default_rng(0)
    first, C = z.spread(0.2, area), m.data("C", rng.random(7), year)
    if kind == "trend":
        steps, noise = (lambda x, v: (x + v - C, 0.8 * v - 0.1 * x)), z.correlated(tau, 0.1, 0.6)
        x, v = m.process(year, (first, first), steps, noise, initial_error=initial)
        seen = x + 2 * v
    else:
        (seen,) = m.process(
            year, first, lambda x: x / 2 - C, z.ar1(tau, 0.7), initial_error=initial
        )
    m.observe(m.data("y", rng.normal(size=(7, 2)), (year, area)), z.normal(seen, 0.2))
    model = m.finish()
    space = Space(parameterise(with_derived_guides(model), "guided"))
    points = rng.normal(size=(4, space.size)) * space.latent
    log_weights = space.log_density(points) + (points**2).sum(axis=1) / 2
    assert np.ptp(log_weights) < 1e-8 and "errors_w" not in space.spec.refs
    assert change_of_variables_error(Case(kind, model, space.spec, points)) < 1e-9


@pytest.mark.parametrize(("sigma", "least", "most"), [(0.05, 1100, 1300), (4, 0.17, 0.21)])
def test_a_hierarchy_is_centred_by_the_precision_of_its_data(sigma, least, most):
    model = with_derived_guides(build("groups", years=10, priors={"sigma": sigma}, sigma=sigma)[0])
    (hint,) = [each.coordinate for each in model.of(Parameter) if each.coordinate]
    precision = value_of(hint.precision, model.data)  # three points each: 3 / sigma^2
    assert (least < precision).all() and (precision < most).all()


@pytest.mark.parametrize(
    "law",
    [
        lambda sd: z.normal(0.4, sd),  # cut at 0
        lambda sd: z.student_t(4, 0.4, sd),
        lambda sd: z.lognormal(0.4, sd),
        lambda sd: z.lognormal(0.4, sd).truncated(upper=1),
    ],
)
def test_partial_centring_keeps_a_prior_and_its_bounds(law):
    m = z.Model("pooled")
    group = m.axis("group", "G", range(3))
    theta = m.parameter("theta", law(m.scale("sd", z.half_normal(1))), over=group)
    m.observe(m.data("y", [0.1, 0.5, 0.9], group), z.normal(theta, 0.3))
    model = m.finish()
    spec = parameterise(with_derived_guides(model), "guided")
    points = np.random.default_rng(0).normal(0, 1.5, (4, 4))
    assert "theta_w" in spec.refs
    assert change_of_variables_error(Case("", model, spec, points)) < 1e-9
    assert from_natural(spec, Space(spec).values(points)) == pytest.approx(points)


@pytest.mark.parametrize("form", ["centred", "noncentred"])
@pytest.mark.parametrize("name", ["areas", "natural_scale", "groups"])
def test_a_form_that_is_named_is_kept(name, form):
    plain, prepared = (parameterise(m, form) for m in (build(name, years=14)[0], derived(name)))
    assert {p.ref.name for p in plain.of(Parameter)} == {p.ref.name for p in prepared.of(Parameter)}
    assert plain.refs.keys() == prepared.refs.keys()


@pytest.mark.parametrize("name", ["schaefer", "mhi", "age-structured"])
def test_a_model_with_its_author_s_coordinates_is_left_alone(name):
    model = helpers.build(name)
    assert with_derived_guides(model) is model


def test_a_written_guide_wins_beside_a_derived_one():
    m = z.Model("two")
    year = m.axis("year", "T", range(6))
    y = m.data("y", [0.1, 0.3, 0.2, 0.5, 0.4, 0.7], year)
    tau, guide = m.scale("tau", z.lognormal(0.2, 0.3)), z.Guide(y, 0.01)
    (x,) = m.process(year, 0, lambda x: x, z.independent(tau), guide=guide)
    (u,) = m.process(year, 0, lambda u: u, z.independent(tau))
    m.observe(y, z.normal(x, 0.1))
    m.observe(m.data("v", [0, 0.2, 0.1, 0.4, 0.3, 0.2], year), z.normal(u, 0.02))
    model = with_derived_guides(m.finish())
    assert model.of(Process)[0].guide is guide
    assert choices_in(model) == ["The guide for u is derived from the observations."]


def test_reverse_mode_agrees_with_differences():
    m, rng = z.Model("reverse"), np.random.default_rng(0)
    year, area, point = (
        m.axis(n, n.upper(), range(k)) for n, k in zip("tap", (4, 3, 5), strict=True)
    )
    when, which = (
        m.lookup("when", [0, 3, 3, 1, 2], point, year),
        m.lookup("which", [2, 0, 0, 1, 2], point, area),
    )
    x = m.parameter("x", z.lognormal(1, 1), over=(year, area))
    share, weight = m.data("share", [1, 2, 3], area), m.data("weight", rng.random(5), point)
    expr = (
        z.log(x)[when, which] * z.dot(x, share, area)[when]
        + z.mean(x**2)
        + z.sum_by(x[when, which], which)[which] * z.last(x.sel(a=1), year)
    )
    m.observe(weight, z.normal(expr, 1))
    values = evaluate(m.finish(), {"x": 1 + rng.random(12)})
    moved = values | {"x": values["x"] + 1e-30j * np.eye(12)}
    expected = value_of(z.total(weight * expr), moved)[:, 0].imag * 1e30
    assert value_of(pulled_back(expr, weight, x), values) == pytest.approx(expected)
