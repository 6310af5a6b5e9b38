"""What the surplus-production models share: everything but the production curve."""

from collections.abc import Callable

from zoo.data.stock import Stock
from zoo.models.status import status_priors
from zoo.models.stock_data import StockData
from zoo.spec import *

FLOOR = 0.001  # biomass never falls below this share of K


def surplus_production(
    m: Model, stock: Stock, growth: Callable[[Expr], Expr], Pmsy: Expr | float, Fmsy: Expr
) -> None:
    """In terms of P = B / K: `growth(P)` is the surplus production over K, greatest at `Pmsy`."""
    d = StockData(m, stock)
    K = m.parameter("K", lognormal(10 * d.C_max, 0.7), "carrying capacity")
    m.straighten(K, log(Fmsy), "With no process error, K follows Fmsy closely.", log(Pmsy))
    D = m.parameter("D", 1.0, "first biomass over K")
    qK = _catchability(m, d, K)
    variance = _observation_variance(m, d)
    noise = _process_error(m)

    def step(x: Expr) -> Expr:
        P = named("P", exp(x))
        return log(named("P_next", maximum(P + growth(P) - d.C / K, FLOOR)))

    initial, guide = m.option("initial_error", False), d.guide(qK, D, variance)
    (x,) = m.process(d.year, log(D), step, noise, "log(B / K)", initial_error=initial, guide=guide)
    m.observe(d.log_I, normal(log(qK)[d.which] + x[d.when], sqrt(variance)), "the index")

    Bmsy = m.report("Bmsy", Pmsy * K, "biomass that gives MSY")
    Fmsy = m.report("Fmsy", Fmsy, "harvest rate that gives MSY")
    m.report("MSY", Bmsy * Fmsy, "maximum sustainable yield")
    depletion = m.report("depletion", exp(x), "biomass over K")
    B = m.report("B", K * depletion, "biomass at the start of the year")
    B_Bmsy = m.report("B_Bmsy", B / Bmsy, "biomass over Bmsy", "(B/Bmsy)")
    F_Fmsy = m.report("F_Fmsy", d.C / B / Fmsy, "harvest rate over Fmsy", "(F/Fmsy)")
    status_priors(m, stock, d.year, depletion, B_Bmsy, F_Fmsy)
    m.chart("Biomass", B, against=[Bmsy])
    m.chart("Biomass and harvest rate against their reference points", B_Bmsy, F_Fmsy)


def _catchability(m: Model, d: StockData, K: Expr) -> Expr:
    """The index at B = K, whether the prior is on that or on q."""
    if m.given_prior("q") is None:
        qK = m.parameter("qK", lognormal(d.I_mean, 2), "index at B = K", over=d.index)
        m.report("q", qK / K, "catchability")
        return qK
    if m.given_prior("qK") is not None:
        raise SpecError("prior of qK: catchability takes its prior on q or on qK, not on both")
    q = m.parameter("q", lognormal(d.I_mean / K, 2), "catchability", over=d.index)
    m.sample_as(q, "log_qK", K, "The data fix the product q K far better than q.")
    return m.report("qK", q * K, "index at B = K")


def _observation_variance(m: Model, d: StockData) -> Expr:
    if (added := m.option("fixed_cv", 0.0)) < 0:
        raise SpecError("fixed_cv: cannot be negative")
    fixed_cv = m.data("fixed_cv", added, None, "cv added to every point")
    over = d.index if m.option("sigma_by_index", False) else None
    sigma = m.scale("sigma", lognormal(0.1, 0.5), "extra observation error", over=over)
    return m.let("obs_var", d.cv**2 + fixed_cv**2 + sigma[d.which] ** 2, "variance of log_I", "v")


def _process_error(m: Model) -> Noise | None:
    kind = m.option("process_error", "iid", "none", "ar1")
    if kind == "none":
        return None
    tau = m.scale("tau", lognormal(0.07, 0.4), "process error")
    if m.given_prior("tau") == 0:
        return None
    if kind == "ar1":
        return ar1(tau, m.parameter("rho", normal(0, 0.5), "autocorrelation", domain=(-1, 1)))
    return independent(tau)
