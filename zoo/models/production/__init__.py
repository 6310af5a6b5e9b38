"""What the surplus-production models share: everything but the production curve."""

from collections.abc import Callable

from zoo.data.stock import Stock
from zoo.models.production.data import StockData
from zoo.models.production.indices import IndexParameters
from zoo.models.production.priors import capacity, growth_rate, reference_point, status_priors
from zoo.spec import *
from zoo.spec.distributions import Distribution

__all__ = ["growth_rate", "surplus_production"]

FLOOR = 0.001  # biomass never falls below this share of K


def surplus_production(
    m: Model, stock: Stock, growth: Callable[[Expr], Expr], Pmsy: Expr | float, Fmsy: Expr
) -> None:
    """Write a whole state-space surplus-production model around a production curve.

    It supplies K, catchability, both errors, the options, the reference points and the status.

    Args:
        m: The model's builder.
        stock: The catch and the indices.
        growth: A function from P = B / K to the surplus production over K.
        Pmsy: The P at which that is greatest.
        Fmsy: The harvest rate that gives MSY, which is `growth(Pmsy) / Pmsy`.

    Example:
        >>> import zoo
        >>> from zoo.models.production import growth_rate, surplus_production
        >>> def logistic_growth(m, stock):
        ...     r = growth_rate(m, r_per_Fmsy=2)
        ...     surplus_production(m, stock, lambda P: r * P * (1 - P), Pmsy=0.5, Fmsy=r / 2)
        >>> "P + r * P .* (1 - P) - C / K" in zoo.program(logistic_growth, "stan")
        True
    """
    d = StockData(m, stock)
    K = capacity(m, lognormal(10 * d.C_max, 0.7), Pmsy, Fmsy)
    D = m.parameter("D", 1.0, "first biomass over K")
    seen = isinstance(m.given_prior("D"), Distribution) and stock.observations.year_place.min() < 2
    indices = IndexParameters(m, d)
    qK = indices.catchability(K, D if seen else None)
    variance = indices.observation_variance()
    noise = _process_error(m)
    C = d.true_catch()

    def step(x: Expr) -> Expr:
        P = named("P", exp(x))
        return log(named("P_next", maximum(P + growth(P) - C / K, FLOOR)))

    initial, guide = m.option("initial_error", False), d.guide(qK, D, variance)
    (x,) = m.process(d.year, log(D), step, noise, "log(B / K)", initial_error=initial, guide=guide)
    m.observe(d.log_I, normal(log(qK)[d.which] + d.at_index_times(x), sqrt(variance)), "the index")

    Bmsy = m.report("Bmsy", Pmsy * K, "biomass that gives MSY")
    Fmsy = reference_point(m, "Fmsy", Fmsy)
    reference_point(m, "MSY", Bmsy * Fmsy)
    depletion = m.report("depletion", exp(x), "biomass over K")
    B = m.report("B", K * depletion, "biomass at the start of the year")
    B_Bmsy = m.report("B_Bmsy", B / Bmsy, "biomass over Bmsy", "(B/Bmsy)")
    F_Fmsy = m.report("F_Fmsy", (C / B)[d.fished] / Fmsy, "harvest rate over Fmsy", "(F/Fmsy)")
    status_priors(m, stock, depletion, B_Bmsy, F_Fmsy)
    m.chart("Biomass", B, against=[Bmsy])
    m.chart("Biomass and harvest rate against their reference points", B_Bmsy, F_Fmsy)
    if C is not d.C:
        reported = m.let("reported_catch", d.C[d.fished], "reported catch")
        m.chart(
            "The true catch", m.report("true_catch", C[d.fished], "true catch"), against=[reported]
        )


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
