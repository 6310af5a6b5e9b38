"""Posteriors of posteriordb in zoo's language, held to its reference draws.

Run as: python -m tests.posteriordb CLONE [BACKEND [MODEL ...]]

CLONE is a clone of github.com/stan-dev/posteriordb, which has the data and the references. A mean
or an sd passes if it is within `LIMIT` Monte Carlo errors, those of both samples together.
"""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np

from zoo import spec as z
from zoo.analysis.arviz import array_stats
from zoo.backends import BACKENDS
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job

LIMIT = 4.0  # which one of the 100 or so comparisons passes by chance in under 1 run in 100
SAMPLING = {"draws": 2500}


def points(m, values, name="point"):
    return m.axis(name, f"n_{name}", range(1, len(values) + 1))


def eight_schools(m, d):
    school = points(m, d["y"], "school")
    mu, tau = m.parameter("mu", z.normal(0, 5), domain=z.REAL), m.scale("tau", z.half_cauchy(5))
    theta = m.report("theta", mu + tau * m.parameter("e", z.normal(0, 1), over=school, latent=True))
    m.observe(m.data("y", d["y"], school), z.normal(theta, m.data("se", d["sigma"], school)))


def mixture(m, d):
    y = m.data("y", d["y"], points(m, d["y"]))
    mu1 = m.parameter("mu1", z.normal(0, 2), domain=z.REAL)
    mu2 = m.parameter("mu2", z.normal(0, 2).truncated(mu1, renormalise=False), domain=z.REAL)
    low = z.normal(mu1, m.scale("sigma1", z.half_normal(2)))
    high = z.normal(mu2, m.scale("sigma2", z.half_normal(2)))
    theta = m.parameter("theta", z.beta(5, 5))
    parts = z.log(theta) + z.log_density(low, y), z.log(1 - theta) + z.log_density(high, y)
    m.observe(y, z.pointwise(z.logaddexp(*parts)))


def poisson_gp(m, d):
    """Counts whose log rate is a Gaussian process, built up one column of its factor at a time."""
    row, column, pivot = (points(m, d["x"], name) for name in ("row", "column", "pivot"))
    gap = m.data("x", d["x"], row) - m.data("x_again", d["x"], column)
    pairs = {"diagonal": (row, column), "in_row": (row, pivot), "in_column": (column, pivot)}
    diagonal, in_row, in_column = (m.data(n, np.eye(row.size), a) for n, a in pairs.items())
    rho, alpha = m.parameter("rho", z.gamma(25, 4)), m.scale("alpha", z.half_normal(2))
    e = m.parameter("e", z.normal(0, 1), over=pivot, latent=True)

    def cholesky_step(left, so_far):
        down, across = z.dot(left, in_column, column), z.dot(left, in_row, row)
        variance = m.let("variance", z.dot(down, in_row, row))
        return left - down * across / variance, so_far + down * e / z.sqrt(variance)

    covariance = alpha**2 * z.exp(-((gap / rho) ** 2) / 2) + 1e-10 * diagonal
    _, f = m.through(pivot, (covariance, z.spread(0, row)), cholesky_step)
    m.observe(m.data("k", d["k"], row), z.poisson(z.exp(m.report("f", f))))


def autoregression(m, d):
    series, order = d["y"], d["K"]
    time, lag = points(m, series[order:]), points(m, range(order), "lag")
    before = m.data("before", [series[t : t + order][::-1] for t in range(time.size)], (time, lag))
    alpha = m.parameter("alpha", z.normal(0, 10), domain=z.REAL)
    beta = m.parameter("beta", z.normal(0, 10), over=lag, domain=z.REAL)
    sigma = m.scale("sigma", z.half_cauchy(2.5))
    m.observe(m.data("y", series[order:], time), z.normal(alpha + z.dot(beta, before, lag), sigma))


def arma(m, d):
    time = points(m, d["y"])
    y, mu = m.data("y", d["y"], time), m.parameter("mu", z.normal(0, 10), domain=z.REAL)
    phi, theta = (m.parameter(name, z.normal(0, 2), domain=z.REAL) for name in ("phi", "theta"))
    (expected,) = m.process(time, mu + phi * mu, lambda nu: mu + phi * y + theta * (y - nu))
    m.observe(y, z.normal(expected, m.scale("sigma", z.half_cauchy(2.5))))


def regression(m, d):
    point, predictor = points(m, d["y"]), points(m, d["X"][0], "predictor")
    X = m.data("X", d["X"], (point, predictor))
    beta = m.parameter("beta", z.normal(0, 10), over=predictor, domain=z.REAL)
    sigma = m.scale("sigma", z.half_normal(10))
    m.observe(m.data("y", d["y"], point), z.normal(z.dot(X, beta, predictor), sigma))


def garch(m, d):
    """zoo has no improper priors, so two that are flat are given bounds far from the posterior."""
    time = points(m, d["y"])
    y, mu = m.data("y", d["y"], time), m.parameter("mu", z.uniform(-100, 100), domain=z.REAL)
    a0, a1 = m.parameter("alpha0", z.uniform(0, 100)), m.parameter("alpha1", z.uniform(0, 1))
    b = m.parameter("beta1", z.uniform(0, 1).truncated(upper=1 - a1, renormalise=False))
    (variance,) = m.process(time, d["sigma1"] ** 2, lambda v: a0 + a1 * (y - mu) ** 2 + b * v)
    m.observe(y, z.normal(mu, z.sqrt(variance)))


POSTERIORS = {
    eight_schools: "eight_schools-eight_schools_noncentered",
    mixture: "low_dim_gauss_mix-low_dim_gauss_mix",
    poisson_gp: "gp_pois_regr-gp_pois_regr",
    autoregression: "arK-arK",
    arma: "arma-arma11",
    regression: "sblrc-blr",
    garch: "garch-garch11",
}


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(path.stem))


def errors_apart(ours, theirs):
    """The gaps between two samples' means and sds, as (chain, draw), in Monte Carlo errors."""
    return [
        abs(of(ours) - of(theirs))
        / np.hypot(*(array_stats().mcse(each, method=method) for each in (ours, theirs)))
        for method, of in (("mean", np.mean), ("sd", np.std))
    ]


def entry(values, name):
    """Our draws of the reference's `x[2]`: the second entry of x, or else x2."""
    stem, _, place = name.removesuffix("]").partition("[")
    return (
        values[stem][..., int(place or 1) - 1] if stem in values else values[stem + place][..., 0]
    )


def check(write, clone, backend):
    """Fit one model, print how it compares, and return whether it matches."""
    name, folder = POSTERIORS[write], clone / "posterior_database"
    chains = unzipped(folder / "reference_posteriors/draws/draws" / f"{name}.json.zip")
    write(m := z.Model(name), unzipped(folder / "data/data" / f"{name.split('-')[0]}.json.zip"))
    fit, draws = run_fit(make_job(name, m.finish(), "auto", BACKENDS[backend], SAMPLING))
    gaps = [
        errors_apart(entry(draws.values, each), np.array([chain[each] for chain in chains]))
        for each in chains[0]
    ]
    mean, sd = np.max(gaps, axis=0)
    matches = fit.status == "converged" and max(mean, sd) < LIMIT
    print(
        f"{name}: {'matches' if matches else 'FAILS'}; {fit.status} at attempt {len(fit.attempts)};"
        f" of {len(gaps)} quantities, the worst mean is {mean:.1f} errors off, and sd {sd:.1f}"
    )
    return matches


if __name__ == "__main__":
    if not sys.argv[1:] or not Path(sys.argv[1], "posterior_database").is_dir():
        sys.exit(__doc__)
    chosen = [each for each in POSTERIORS if each.__name__ in sys.argv[3:] or not sys.argv[3:]]
    matched = [check(each, Path(sys.argv[1]), [*sys.argv, "stan"][2]) for each in chosen]
    sys.exit(not (matched and all(matched)))
