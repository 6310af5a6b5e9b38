"""Deriso and Schnute's delay-difference model, with Beverton-Holt recruits at age 2."""

from zoo.spec import *

s0, ALPHA, RHO = 0.8, 0.5, 0.85  # natural survival; and a weight w grows to ALPHA + RHO w, from 1


def delay_difference(m, stock):
    seen = stock.observations
    year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
    point = m.axis("point", "P", seen.labels, years=seen.years)
    when, C = m.lookup("year_of", seen.year_place, point, year), m.data("C", stock.catch, year)
    R0 = m.parameter("R0", lognormal(stock.catch.max(), 0.7), "unfished recruits")
    h = m.parameter("h", beta(9, 3).truncated(0.25, 1), "steepness")
    qB0 = m.parameter("qB0", lognormal(stock.index_means[0], 2), "unfished index")
    sigma, sigma_R = m.scale("sigma", lognormal(0.1, 0.5)), m.scale("sigma_R", lognormal(0.4, 0.3))
    dev = m.parameter("dev", normal(0, sigma_R), over=year, latent=True, report=False)

    def per_recruit(u):  # biomass, at the harvest rate u
        return (1 + s0 * (1 - u) * (ALPHA - 1)) / (1 - RHO * s0 * (1 - u)) / (1 - s0 * (1 - u))

    B0 = m.report("B0", R0 * per_recruit(0), "unfished biomass")

    def step(X, N, S):  # biomass, numbers, and last year's spawners over B0
        left = m.let("left", maximum(1 - C / X, 0.05), "share that is not caught")
        R = m.let("R", 4 * h * R0 * S / (1 - h + (5 * h - 1) * S) * exp(dev - sigma_R**2 / 2))
        return s0 * left * (ALPHA * N + RHO * X) + R, s0 * left * N + R, left * X / B0

    B = m.report("B", m.process(year, (B0, R0 / (1 - s0), 1), step)[0], "biomass")
    m.observe(m.data("log_I", seen.log_value, point), normal(log(qB0 * B[when] / B0), sigma))

    def equilibrium(u):
        return (4 * h * R0 * per_recruit(u) - (1 - h) * B0 / (1 - u)) / (5 * h - 1)

    Fmsy = m.report("Fmsy", m.peak(12, 0.1, lambda u: u * equilibrium(u), stride=0.05))
    Bmsy = m.report("Bmsy", equilibrium(Fmsy))
    m.report("MSY", Fmsy * Bmsy)
    m.chart("Status", m.report("B_Bmsy", B / Bmsy), m.report("F_Fmsy", C / B / Fmsy))
