"""Models with no guide, as a stranger might write them, each with data simulated from itself."""

import numpy as np

from zoo.spec import *
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Observation

MODELS = {}


def simulated_at(**truth):
    def register(write):
        MODELS[write.__name__] = write, truth
        return write

    return register


def build(name, seed=0, years=35, priors=None, **changes):
    """The model with simulated data, and all the values that made them."""
    write, truth = MODELS[name]
    m = Model(name, priors=priors)
    time = np.arange(1990, 1990 + years)
    shape = np.interp(np.linspace(0, 1, years), [0, 0.35, 0.55, 0.75, 1], [0.2, 1, 1, 0.45, 0.5])
    year = m.axis("year", "T", time.tolist(), letter="t", years=time)
    write(m, year, m.data("C", 85 * shape, year))
    model, rng = m.finish(), np.random.default_rng(seed)
    given = {n: np.atleast_1d(np.array(v, float)) for n, v in (truth | changes).items()}
    values = simulate(model, rng, 1, given)
    drawn = replicate(model, values, 1, rng)
    data = {each.value.name: drawn[each.name][0] for each in model.of(Observation)}
    return model.with_data(data), values


def seen(m, name, over, law):
    m.observe(m.data(name, np.ones([axis.size for axis in over]), over), law)


def r_and_K(m):
    return m.parameter("r", lognormal(0.35, 0.4)), m.parameter("K", lognormal(1200, 0.5))


def scales(m):
    return m.scale("tau", lognormal(0.08, 0.5)), m.scale("sigma", lognormal(0.12, 0.6))


def schaefer_step(r, K, C):
    def step(x):
        P = named("P", exp(x))
        return log(maximum(P + r * P * (1 - P) - C / K, 0.001))

    return step


PRODUCTION = dict(r=0.4, K=1000, q=0.002, tau=0.07, sigma=0.1)


@simulated_at(rho=0.8, level=1, tau=0.3, sigma=0.2)
def linear(m, year, C):
    rho, level = m.parameter("rho", beta(4, 2)), m.parameter("level", normal(0, 2), domain=REAL)
    tau, sigma = m.scale("tau", lognormal(0.3, 0.5)), m.scale("sigma", lognormal(0.2, 0.5))
    (x,) = m.process(year, 0.5, lambda x: rho * x + C / 200, independent(tau))
    seen(m, "y", [year], normal(level + 2 * x, sigma))


@simulated_at(**PRODUCTION)
def schaefer(m, year, C):
    (r, K), (tau, sigma) = r_and_K(m), scales(m)
    (x,) = m.process(year, 0, schaefer_step(r, K, C), independent(tau))
    B, q = m.report("B", K * exp(x)), m.parameter("q", lognormal(0.001, 2))
    seen(m, "I", [year], lognormal(q * B, sigma))


@simulated_at(**PRODUCTION | dict(tau=0.1, sigma=0.06))
def natural_scale(m, year, C):
    (r, K), (tau, sigma) = r_and_K(m), scales(m)
    dev = m.parameter("dev", normal(0, tau), over=year, latent=True, report=False)
    (B,) = m.process(year, K, lambda B: maximum(B + r * B * (1 - B / K) - C, K / 1000) * exp(dev))
    seen(m, "I", [year], lognormal(m.parameter("q", lognormal(0.001, 2)) * B, sigma))


@simulated_at(**PRODUCTION | dict(tau=0.03))
def additive(m, year, C):
    (r, K), (tau, sigma) = r_and_K(m), scales(m)

    def step(B):
        return B + m.let("surplus", r * B * (1 - B / K)) - C

    (B,) = m.process(year, K, step, independent(tau * K))
    expected = m.parameter("q", lognormal(0.001, 2)) * maximum(B, 1)
    seen(m, "I", [year], normal(expected, sigma * expected))


@simulated_at(**PRODUCTION, drift=0.03)
def drifting_q(m, year, C):
    (r, K), (tau, sigma) = r_and_K(m), scales(m)
    (x,) = m.process(year, 0, schaefer_step(r, K, C), independent(tau))
    q, drift = m.parameter("q", lognormal(0.001, 2)), m.scale("drift", lognormal(0.03, 0.5))
    (log_q,) = m.process(year, log(q), lambda log_q: log_q, independent(drift))
    seen(m, "log_I", [year], student_t(4, log_q + log(K) + x, sigma))


@simulated_at(**PRODUCTION, drift=0.08)
def drifting_r(m, year, C):
    (r, K), (tau, sigma) = r_and_K(m), scales(m)
    drift, q = m.scale("drift", half_normal(0.1)), m.parameter("q", lognormal(0.001, 2))
    (log_r,) = m.process(year, log(r), lambda log_r: log_r, independent(drift))
    (x,) = m.process(year, 0, schaefer_step(exp(log_r), K, C), independent(tau))
    seen(m, "log_I", [year], normal(log(q * K) + x, sigma))


@simulated_at(r=0.6, a=0.3, d=0.25, tau=0.1, sigma=0.08, rho=0.4)
def predator_and_prey(m, year, C):
    r, a, d = (m.parameter(name, lognormal(0.4, 0.5)) for name in "rad")
    (tau, sigma), rho = scales(m), m.parameter("rho", uniform(-0.9, 0.9), domain=REAL)

    def step(x, y):
        return x + r * (1 - exp(x)) - a * exp(y) - C / 500, y + d * (2 * exp(x) - 1) - 0.1 * exp(y)

    x, y = m.process(year, (0, -1), step, correlated(tau, tau, rho))
    seen(m, "prey", [year], normal(x, sigma))
    seen(m, "predator", [year], normal(y, 2 * sigma))


@simulated_at(**PRODUCTION, move=0.15)
def areas(m, year, C):
    area = m.axis("area", "A", ["north", "middle", "south"], letter="a")
    (r, K), (tau, sigma) = r_and_K(m), scales(m)
    move, share = m.parameter("move", beta(2, 10)), m.data("share", [1.2, 1, 0.5], area)

    def step(x):
        P = m.let("P", exp(x))
        mixed = (1 - move) * P + move * mean(P, area)
        return log(maximum(mixed + r * P * (1 - P) - share * C / K, 0.001))

    (x,) = m.process(year, spread(0, area), step, independent(tau))
    seen(
        m, "log_I", [year, area], normal(log(m.parameter("q", lognormal(0.001, 2)) * K) + x, sigma)
    )


@simulated_at(r_median=0.45, r_sd=0.2, tau=0.06, sigma=0.12, K=[1000, 1300, 1100, 1500, 1200, 1000])
def stocks(m, year, C):
    stock = m.axis("stock", "S", list("ABCDEF"), letter="s")
    cells = [(t, s) for s in range(stock.size) for t in range(s, year.size)]
    point = m.axis("point", "N", range(len(cells)))
    when, which = (
        m.lookup(f"{axis.name}_of", places, point, axis)
        for axis, places in zip((year, stock), np.transpose(cells), strict=True)
    )
    median, sd = m.parameter("r_median", lognormal(0.35, 0.4)), m.scale("r_sd", half_normal(0.4))
    r = m.parameter("r", lognormal(median, sd), over=stock)
    K = m.parameter("K", lognormal(1200, 0.5), over=stock)
    qK, (tau, sigma) = m.parameter("qK", lognormal(1, 1), over=stock), scales(m)
    (x,) = m.process(year, spread(0, stock), schaefer_step(r, K, C), independent(tau))
    seen(m, "log_I", [point], normal(log(qK)[which] + x[when, which], sigma))


@simulated_at(**PRODUCTION)
def seasons(m, year, C):
    season = m.axis("season", "Q", range(2), letter="u")
    (r, K), (tau, sigma) = r_and_K(m), scales(m)

    def step(x):
        return log(m.through(season, exp(x), half_a_year)[0])

    def half_a_year(P):
        return maximum(P + (r * P * (1 - P) - C / K) / 2, 0.001)

    (x,) = m.process(year, 0, step, independent(tau))
    seen(m, "log_I", [year], normal(log(m.parameter("q", lognormal(0.001, 2)) * K) + x, sigma))


@simulated_at(R0=600, q=1, sigma=0.1, sigma_R=0.5)
def recruits(m, year, C):
    age = m.axis("age", "A", range(8), letter="a")
    a = m.data("a", age.labels, age)
    weight, caught = m.let("weight", (1 - exp(-0.5 * (a + 1))) ** 3), logistic(2 * (a - 1.5))
    R0, q = m.parameter("R0", lognormal(700, 0.6)), m.parameter("q", lognormal(1, 2))
    sigma, sigma_R = m.scale("sigma", lognormal(0.12, 0.6)), m.scale("sigma_R", lognormal(0.5, 0.4))
    dev = m.parameter("dev", normal(0, sigma_R), over=year, latent=True, report=False)
    N0 = m.let("N0", R0 * exp(-0.25 * a))

    def step(N):
        S = m.let("S", dot(N, weight * caught, age) / dot(N0, weight * caught, age))
        F = C / (S * dot(N0, weight * caught, age))
        return shift(N * exp(-0.25 - F * caught), age, R0 * S / (0.08 + 0.92 * S) * exp(dev))

    m.process(year, N0, step)
    seen(m, "log_I", [year], normal(log(q * m["S"]), sigma))


@simulated_at(R0=120, q=1, sigma=0.1, sigma_R=0.3, rho=0.5)
def runs_of_recruits(m, year, C):
    """Recruitment deviations are a process of their own, which drives a delay-difference model."""
    R0, q = m.parameter("R0", lognormal(130, 0.6)), m.parameter("q", lognormal(1, 2))
    sigma, sigma_R = m.scale("sigma", lognormal(0.12, 0.6)), m.scale("sigma_R", lognormal(0.3, 0.4))
    (e,) = m.process(year, 0, lambda e: 0, ar1(sigma_R, m.parameter("rho", beta(3, 3))))
    B0 = 9.375 * R0

    def step(X, N):
        s, R = 0.8 * maximum(1 - C / X, 0.05), R0 * X / (0.08 * B0 + 0.92 * X) * exp(e)
        return s * (0.5 * N + 0.85 * X) + R, s * N + R

    X, _ = m.process(year, (B0, 5 * R0), step)
    seen(m, "log_I", [year], normal(log(q * X / B0), sigma))


@simulated_at(mu=1, spread=0.5, sigma=0.1)
def groups(m, year, C):
    """A hierarchy, with data that are strong or weak as `sigma` is fixed."""
    again = m.axis("again", "R", range(3))
    mu, sd = m.parameter("mu", normal(0, 3), domain=REAL), m.scale("spread", half_normal(1))
    theta = m.parameter("theta", normal(mu, sd), over=year, domain=REAL)
    seen(m, "y", [year, again], normal(theta, m.scale("sigma", lognormal(0.5, 1.5))))
