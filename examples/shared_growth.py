"""Schaefer's model for several stocks, whose growth rates come from one distribution."""

from zoo.models.stock_grid import StockGrid, StockTable
from zoo.spec import *


def shared_growth(m, stocks: StockTable):
    d = StockGrid(m, stocks)
    r_median = m.parameter("r_median", lognormal(0.3, 0.5), "typical growth rate")
    r_spread = m.scale("r_spread", lognormal(0.3, 0.5), "sd of log r among stocks")
    r = m.parameter("r", lognormal(r_median, r_spread), "growth rate", over=d.stock)
    K = m.parameter("K", lognormal(10 * d.C_max, 0.7), "carrying capacity", over=d.stock)
    D = m.parameter("D", 1.0, "first biomass over K", over=d.stock)
    qK = m.parameter("qK", lognormal(d.I_mean, 2), "unfished index", over=d.index)
    tau = m.scale("tau", lognormal(0.07, 0.4), "process error")
    sigma = m.scale("sigma", lognormal(0.15, 0.5), "observation error", over=d.index)

    def step(x):  # a stock waits at D until its catch begins
        P = named("P", exp(x))
        return log(where(d.has_catch > 0, maximum(P + r * P * (1 - P) - d.C / K, 0.001), D))

    (x,) = m.process(d.year, log(D), step, independent(tau), "log(B / K)", initial_error=True)
    m.observe(d.log_I, normal(log(qK)[d.which] + d.at_points(x), sigma[d.which]), "the index")

    B, Bmsy, Fmsy = K * exp(x), m.report("Bmsy", K / 2), m.report("Fmsy", r / 2)
    m.report("MSY", Fmsy * Bmsy)
    m.chart("Biomass", m.report("B", d.own_years(B)), against=[Bmsy])
    B_Bmsy = m.report("B_Bmsy", d.own_years(B / Bmsy))
    m.chart("Status", B_Bmsy, m.report("F_Fmsy", d.own_years(d.C / B / Fmsy)))
