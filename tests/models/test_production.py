"""The production models against their equations, written out again in biomass with SciPy."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, stock, two_indices
from zoo.spec.evaluate import evaluate, floor_binds, log_density, log_likelihood
from zoo.spec.simulate import simulate
from zoo.transform import parameterise

K, r, z, tau, sigma, rho = 9e4, 0.35, 1.7, 0.08, 0.12, 0.4
CURVES = {
    "schaefer": (lambda B: r * B * (1 - B / K), K / 2, r / 2),
    "fox": (lambda B: r * B * np.log(K / B), K / np.e, r),
    "pella-tomlinson": (
        lambda B: r * B * (1 - (B / K) ** z),
        K * (z + 1) ** (-1 / z),
        r * z / (z + 1),
    ),
}
GIVEN = {k: np.array([v]) for k, v in dict(K=K, r=r, z=z, tau=tau, sigma=sigma, rho=rho).items()}


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("errors", ["iid", "ar1"])
@pytest.mark.parametrize("initial", [False, True])
def test_the_joint_density_is_the_one_in_the_equations(name, errors, initial):
    data, (g, Bmsy, Fmsy) = two_indices(), CURVES[name]
    model = build(
        name, data, process_error=errors, initial_error=initial, fixed_cv=0.1, priors={"D": 0.9}
    )
    C, qK = data["catch"].to_numpy(), np.array([2.0, 45.0])
    B = K * np.exp(np.random.default_rng(1).normal(-0.4, 0.1, len(C)))
    B[0], B[12] = B[0] if initial else 0.9 * K, 0.02 * K  # the second puts the floor to work
    x = np.log(B / K)
    spec = parameterise(model, "centred")
    values = evaluate(spec, GIVEN | {"qK": qK, "x": x, "x_later": x[1:]})

    expected = np.append(0.9 * K, np.maximum(B + g(B) - C, 0.001 * K)[:-1])
    e = np.log(B / expected)[0 if initial else 1 :]
    lags = abs(np.subtract.outer(range(len(e)), range(len(e))))
    covariance = tau**2 * (rho**lags / (1 - rho**2) if errors == "ar1" else lags == 0)
    points = np.concatenate([
        stats.norm.logpdf(np.log(data[column]), np.log(q / K * B), np.sqrt(cv**2 + 0.01 + sigma**2))
        for column, q, cv in (("cpue_a", qK[0], data["cv_a"]), ("cpue_b", qK[1], 0))
    ])  # fmt: skip
    means = np.exp(np.log(data[["cpue_a", "cpue_b"]]).mean())
    priors = [(K, 10 * C.max(), 0.7), (r, 0.25, 0.5), (tau, 0.07, 0.4), (sigma, 0.1, 0.5)]
    priors += [*zip(qK, means, [2, 2], strict=True)] + [(z, 1, 0.5)] * (name == "pella-tomlinson")
    total = sum(stats.lognorm.logpdf(value, s, scale=median) for value, median, s in priors)
    total += stats.truncnorm.logpdf(rho, -2, 2, scale=0.5) * (errors == "ar1")
    total += stats.multivariate_normal.logpdf(e, cov=covariance) + np.nansum(points)

    assert log_density(spec, values) == pytest.approx(total, rel=1e-10)
    assert log_likelihood(spec, values)["log_I"] == pytest.approx(points[~np.isnan(points)])
    assert values["MSY"] == pytest.approx(Bmsy * Fmsy)
    assert values["B_Bmsy"] == pytest.approx(B / Bmsy)
    assert values["F_Fmsy"] == pytest.approx(C / B / Fmsy)
    assert floor_binds(model, evaluate(model.pruned(), values))


@pytest.mark.parametrize("name", CURVES)
def test_a_stock_at_bmsy_stays_there_under_the_catch_msy(name):
    _, Bmsy, Fmsy = CURVES[name]
    data = stock().reindex(range(300)).assign(year=range(1700, 2000), catch=Bmsy * Fmsy)
    model = build(name, data, process_error="none", priors={"D": Bmsy / K})
    known = {"x": np.full((1, 5), np.log(Bmsy / K))}
    values = simulate(model, np.random.default_rng(1), 1, GIVEN | known)
    assert values["B_Bmsy"] == pytest.approx(1, abs=1e-9)
    assert values["F_Fmsy"] == pytest.approx(1, abs=1e-9)


def test_a_status_prior_is_a_normal_on_the_log_of_a_mean():
    prior = {"quantity": "B_Bmsy", "years": [1990, 1992], "median": 1.2, "sigma": 0.3}
    specs = [parameterise(build(process_error="none", status_priors=p)) for p in ([], [prior])]
    values = [evaluate(spec, GIVEN | {"qK": np.array([2.0])}) for spec in specs]
    level = np.log(values[0]["B_Bmsy"][[6, 8]].mean())
    gained = log_density(specs[1], values[1]) - log_density(specs[0], values[0])
    assert gained == pytest.approx(stats.norm.logpdf(level, np.log(1.2), 0.3))


def test_a_prior_on_the_variance_is_on_the_square():
    prior = {"dist": "inv_gamma", "shape": 6, "scale": 0.05, "on": "variance"}
    draws = simulate(build(priors={"tau": prior}), np.random.default_rng(1), 20_000)
    assert (draws["tau"] ** 2).mean() == pytest.approx(0.01, rel=0.02)
