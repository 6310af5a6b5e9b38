"""What the surplus-production models share: everything but the production curve."""

from collections.abc import Callable

from zoo.data.smoothing import index_trend, lead_in
from zoo.data.stock import Stock
from zoo.models.status import status_priors
from zoo.spec import (
    Expr,
    Guide,
    Model,
    SpecError,
    ar1,
    exp,
    independent,
    log,
    lognormal,
    maximum,
    mean,
    named,
    normal,
    sqrt,
)

FLOOR = 0.001  # biomass never falls below this share of K


def surplus_production(
    m: Model, stock: Stock, growth: Callable[[Expr], Expr], Pmsy: Expr | float, Fmsy: Expr
) -> None:
    """In terms of P = B / K: `growth(P)` is the surplus production over K, greatest at `Pmsy`."""
    seen, names = stock.observations, list(stock.indices)
    year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
    index = m.axis("index", "M", names) if len(names) > 1 else None
    point = m.axis("point", "N", seen.labels, letter="n", years=seen.years, series=seen.names)
    when = m.lookup("year_of", seen.year_place, point, year, "year of each index point")
    which = m.lookup("index_of", seen.index_place, point, index, "index of each point")
    C = m.data("C", stock.catch, year, "catch")
    log_I = m.data("log_I", seen.log_value, point, "log index")
    cv = m.data("cv", seen.cv, point, "cv that came with the index") if seen.cv.any() else 0
    fixed_cv = m.data("fixed_cv", m.option("fixed_cv", 0.0), None, "cv added to every point")
    C_max = m.data("C_max", stock.catch.max(), None, "largest catch")
    I_mean = m.data("I_mean", stock.index_means, index, "geometric mean of the index")
    if m.option("fixed_cv", 0.0) < 0:
        raise SpecError("fixed_cv: cannot be negative")

    K = m.parameter("K", lognormal(10 * C_max, 0.7), "carrying capacity")
    m.straighten(
        K, log(Fmsy), "With no process error, K lies on a thin curve against Fmsy.", log(Pmsy)
    )
    D = m.parameter("D", 1.0, "first biomass over K")
    if m.given_prior("q") is None:
        qK = m.parameter("qK", lognormal(I_mean, 2), "index at B = K", over=index)
        m.report("q", qK / K, "catchability")
    elif m.given_prior("qK") is None:
        q = m.parameter("q", lognormal(I_mean / K, 2), "catchability", over=index)
        m.sample_as(q, "log_qK", K, "The data fix the product q K far better than q.")
        qK = m.report("qK", q * K, "index at B = K")
    else:
        raise SpecError("priors: catchability takes its prior on q or on qK, not on both")
    by_index = index if m.option("sigma_by_index", False) else None
    sigma = m.scale("sigma", lognormal(0.1, 0.5), "extra observation error", over=by_index)
    obs_var = m.let("obs_var", cv**2 + fixed_cv**2 + sigma[which] ** 2, "variance of log_I", "v")

    noise, errors = None, m.option("process_error", "iid", "none", "ar1")
    if errors != "none" and m.given_prior("tau") != 0:
        tau = m.scale("tau", lognormal(0.07, 0.4), "process error")
        noise = independent(tau)
        if errors == "ar1":
            noise = ar1(tau, m.parameter("rho", normal(0, 0.5), "autocorrelation", domain=(-1, 1)))

    def step(x: Expr) -> Expr:
        P = named("P", exp(x))
        return log(named("P_next", maximum(P + growth(P) - C / K, FLOOR), "P'"))

    # The guide only tells the guided form where to look. It is no part of the model.
    trend = m.data("trend", index_trend(stock), year, "smoothed log index")
    path = trend - mean(log(qK))
    if seen.year_place.min() > 0:
        share = m.data("lead_in", lead_in(stock), year, "rises to 1 by the first index point")
        path = share * path + (1 - share) * log(D)
    guide = Guide(log_I - log(qK)[which], obs_var, when, path)

    initial_error = m.option("initial_error", False)
    (x,) = m.process(
        year, log(D), step, noise, "log(B / K)", initial_error=initial_error, guide=guide
    )
    m.observe(log_I, normal(log(qK)[which] + x[when], sqrt(obs_var)), "the index")

    Bmsy = m.report("Bmsy", Pmsy * K, "biomass that gives MSY")
    Fmsy = m.report("Fmsy", Fmsy, "harvest rate that gives MSY")
    m.report("MSY", Bmsy * Fmsy, "maximum sustainable yield")
    depletion = m.report("depletion", exp(x), "biomass over K")
    B = m.report("B", K * depletion, "biomass at the start of the year")
    B_Bmsy = m.report("B_Bmsy", B / Bmsy, "biomass over Bmsy", "(B/Bmsy)")
    F_Fmsy = m.report("F_Fmsy", C / B / Fmsy, "harvest rate over Fmsy", "(F/Fmsy)")
    status_priors(m, stock, year, depletion, B_Bmsy, F_Fmsy)
    m.chart("Biomass", B, against=[Bmsy])
    m.chart("Biomass and harvest rate against their reference points", B_Bmsy, F_Fmsy)
