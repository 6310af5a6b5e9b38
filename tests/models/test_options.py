"""The options that restate a JABBA assessment, held to a density written with SciPy."""

import numpy as np
import pytest
from scipy import stats

from tests.fakes import FAKES
from tests.helpers import build, comparison, fit, registered, two_indices
from zoo.errors import InputError
from zoo.render.latex import equations
from zoo.report.mathml import mathml
from zoo.spec.evaluate import evaluate, log_density
from zoo.spec.simulate import simulate
from zoo.transform import parameterise

DATA = two_indices().assign(cpue_c=lambda table: 1.1 * table["cpue_a"][::-1].to_numpy())
INDICES = [f"cpue_{name}" for name in "abc"]
ALL = dict(
    collapse="forbid",
    depletion_bounds=[0.6, 0.95],
    process_from=1990,
    index_errors="student_t",
    q_groups={"both": ["a", "c"]},
    sigma_groups={"late": ["b", "c"]},
)


def test_the_density_with_every_option_is_the_one_written_by_hand():
    r, K, tau, qK, sigma = 0.3, 9e4, 0.08, np.array([2.0, 40]), np.array([0.1, 0.2])
    errors = np.r_[np.zeros(6), 0.1 * np.sin(np.arange(11.0))]  # 1984 to 1989 have none
    errors[-3] = -4  # so that the next catches cannot be taken
    P, left = [1.0], []
    for catch, error in zip(DATA["catch"], errors[1:], strict=False):
        left.append(P[-1] + r * P[-1] * (1 - P[-1]) - catch / K)
        P.append(max(left[-1], 0.001) * np.exp(error))
    x = np.log(P)
    expected = stats.norm.logpdf(errors[6:], 0, tau).sum()
    for name, q, extra in zip(INDICES, qK[[0, 1, 0]], sigma[[0, 1, 1]], strict=True):
        scale = np.hypot(DATA.get(name.replace("cpue", "cv"), 0), extra)
        expected += np.nansum(stats.t.logpdf(np.log(DATA[name]), 4, np.log(q) + x, scale))
    means = np.exp(np.log(DATA[INDICES]).mean().to_numpy())
    priors = [(r, 0.25, 0.5), (K, 10 * DATA["catch"].max(), 0.7), (tau, 0.07, 0.4)]
    priors += [(sigma, 0.1, 0.5), (qK, [np.sqrt(means[0] * means[2]), means[1]], 2)]
    expected += sum(stats.lognorm.logpdf(at, sd, scale=median).sum() for at, median, sd in priors)
    expected += stats.norm.logpdf(x - x.clip(np.log(0.6), np.log(0.95)), 0, 1000**-0.5).sum()
    expected += stats.norm.logpdf(np.maximum(1 - np.array(left) / 0.001, 0), 0, 0.1).sum()

    model = build("schaefer", DATA, **ALL)
    spec = parameterise(model, "centred")
    given = dict(r=r, K=K, tau=tau, qK=qK, sigma=sigma, x_late_later=x[6:])
    values = evaluate(spec, {name: np.atleast_1d(each) for name, each in given.items()})
    assert min(left) < 0 and values["depletion"] == pytest.approx(P)
    assert log_density(spec, values) == pytest.approx(expected, abs=1e-6)
    assert model.refs["q"].axis.labels == ("both", "b")
    assert model.refs["sigma"].axis.labels == ("a", "late")
    assert all("\\" not in mathml(f"{e.left} {e.relation} {e.right}") for e in equations(model))


@pytest.mark.parametrize(
    ("start", "years_without"), [("first-index", 4), (1990, 6), (1985, 1), (1950, 0), (2000, 16)]
)
def test_simulated_stocks_have_no_process_error_before_its_first_year(start, years_without):
    data = DATA.assign(**{name: DATA[name].where(DATA["year"] >= 1988) for name in INDICES})
    fixed = {"r": 0.3, "K": 2e5}
    model = build("fox", data, process_from=start, initial_error=True, priors=fixed, timing=0.5)
    varies = np.ptp(simulate(model, np.random.default_rng(1), 3)["B"], axis=0) > 0
    assert varies.tolist() == [place >= years_without for place in range(18)]


def test_a_group_takes_its_prior_under_its_own_name():
    priors = {"q[both]": 1e-5, "sigma[late]": {"dist": "half_normal", "sd": 0.01}}
    values = simulate(build("fox", DATA, priors=priors, **ALL), np.random.default_rng(1), 50)
    assert values["q"][:, 0] == pytest.approx(1e-5) and np.ptp(values["q"][:, 1]) > 0
    assert values["sigma"][:, 1].max() < 0.05 < values["sigma"][:, 0].max()
    assert build("fox", DATA, q_groups={"all": list("abc")}).refs["q"].axis is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (dict(collapse="no"), "not one of 'floor', 'forbid'"),
        (dict(depletion_bounds=[1.3, 0.02]), "a lower and a higher"),
        (dict(depletion_bounds=["low", 1]), "a lower and a higher"),
        (dict(process_from=2001), "after the last year, 2000"),
        (dict(process_from="1990"), "'first-index', a whole number"),
        (dict(process_from=True), "'first-index', a whole number"),
        (dict(q_groups={"x": ["a", "d"]}), "unknown index 'd'"),
        (dict(q_groups={"x": "ab"}), "list its indices"),
        (dict(q_groups={"x": ["a"], "y": ["a", "b"]}), "'a' is in both"),
        (dict(sigma_groups={"a": ["b", "c"]}), "the name of an index that is not in it"),
        (dict(sigma_by_index=False, sigma_groups={"x": ["a", "b"]}), "cannot be false"),
    ],
)
def test_a_faulty_option_is_refused_at_its_key(options, words):
    with pytest.raises(InputError, match=f"{next(iter(options))}: .*{words}"):
        build("schaefer", DATA, **options)


def test_a_fit_with_every_option_has_its_curve_and_projection():
    source = comparison("schaefer", DATA, **ALL | {"depletion_bounds": [0.02, 1.3]})
    with registered(*FAKES):
        found = fit(source | {"projection": {"years": 3, "f_fractions": [1]}}, "fake", draws=50)
    curve, posterior = found.checks.production, found.groups["posterior"]
    P, rK = np.array(curve.depletion), np.median(4 * posterior["MSY"].values)
    assert curve.band[1] == pytest.approx(rK * P * (1 - P), abs=1e-6 * rK)
    assert curve.path.removed == pytest.approx(DATA["catch"].tolist())
    assert found.groups["projection"]["F_Fmsy"].values == pytest.approx(1)
    assert not [each for each in found.warnings if each.kind == "projection"]
