"""Schaefer's model, where log catchability is a random walk and the index has outliers."""

from zoo.spec import *


def drifting_q(m, stock):
    seen = stock.observations
    year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
    point = m.axis("point", "P", seen.labels, years=seen.years)
    when, C = m.lookup("year_of", seen.year_place, point, year), m.data("C", stock.catch, year)
    r = m.parameter("r", lognormal(0.3, 0.4), "growth rate")
    K = m.parameter("K", lognormal(10 * stock.catch.max(), 0.7), "carrying capacity")
    qK = m.parameter("qK", lognormal(stock.index_means[0], 2), "first unfished index")
    tau = m.scale("tau", lognormal(0.05, 0.4), "process error")
    drift = m.scale("drift", lognormal(0.03, 0.5), "sd of a step in log q")
    sigma = m.scale("sigma", lognormal(0.1, 0.5), "scale of the observation error")

    def step(x):
        P = named("P", exp(x))
        return log(maximum(P + r * P * (1 - P) - C / K, 0.001))

    (x,) = m.process(year, 0, step, independent(tau), "log(B / K)")
    (u,) = m.process(year, 0, lambda u: u, independent(drift), "log(q / first q)")
    log_I = m.data("log_I", seen.log_value, point)
    m.observe(log_I, student_t(4, log(qK) + u[when] + x[when], sigma), "the index")

    B, Bmsy, Fmsy = m.report("B", K * exp(x)), m.report("Bmsy", K / 2), m.report("Fmsy", r / 2)
    m.report("MSY", Fmsy * Bmsy)
    m.chart("Status", m.report("B_Bmsy", B / Bmsy), m.report("F_Fmsy", C / B / Fmsy))
    m.chart("Catchability", m.report("q", qK / K * exp(u), "catchability"))
