"""Ricker's model of a salmon run. The index is a count of one spawner in five hundred."""

from zoo.spec import *

COUNTED = 0.002


def ricker(m, stock):
    seen = stock.observations
    year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
    point = m.axis("point", "P", seen.labels, years=seen.years)
    when, C = m.lookup("year_of", seen.year_place, point, year), m.data("C", stock.catch, year)
    a = m.parameter("a", lognormal(1, 0.4), "log recruits per spawner, when spawners are few")
    K = m.parameter("K", lognormal(3 * stock.catch.max(), 0.7), "unfished run")
    tau = m.scale("tau", lognormal(0.2, 0.4), "process error")

    def step(x):
        S = m.let("S", maximum(exp(x) - C / K, 0.001), "spawners over K")
        return log(S) + a * (1 - S)

    (x,) = m.process(year, 0, step, independent(tau), "log(run / K)")
    m.observe(m.data("count", seen.count, point), poisson(COUNTED * K * m["S"][when]), "the count")

    B = m.report("B", K * exp(x), "the run")
    Fmsy = m.report("Fmsy", m.root(8, 0.5, lambda u: a + log(1 - u) - u, stride=0.12))
    Bmsy = m.report("Bmsy", K * Fmsy / a / (1 - Fmsy), "the run that gives MSY")
    m.report("MSY", Fmsy * Bmsy)
    m.chart("Status", m.report("B_Bmsy", B / Bmsy), m.report("F_Fmsy", C / B / Fmsy))
