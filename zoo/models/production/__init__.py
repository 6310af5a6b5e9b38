"""What the surplus-production models share: everything but the production curve."""

from collections.abc import Callable
from functools import partial

from zoo.data.stock import Stock
from zoo.models.production.data import StockData
from zoo.models.production.indices import IndexParameters
from zoo.models.production.priors import (
    capacity,
    depletion_bounds,
    growth_rate,
    reference_point,
    status_priors,
)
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
    indices = IndexParameters(m, d, stock)
    qK = indices.catchability(K, D if seen else None)
    variance, df = indices.observation_variance(), indices.degrees_of_freedom()
    first_error = _first_error(m, stock)
    noise = _process_error(m, first_error < d.year.size)
    C = d.true_catch()

    def step_with(catch: Expr) -> Callable[[Expr], Expr]:
        def step(x: Expr) -> Expr:
            P = named("P", exp(x))
            return log(named("P_next", maximum(P + growth(P) - catch / K, FLOOR)))

        return step

    # To the guide, a t is the normal that says as much of its centre.
    guiding = variance if df is None else variance * (df + 3) / (df + 1)
    guide_for = partial(d.guide, qK, D, guiding, indices.q_groups)
    initial, about = m.option("initial_error", False), "log(B / K)"
    if initial and first_error:
        m.note("The first year has no process error, since it lies before process_from.")
    if noise is None or first_error < 2:
        initial, guide = initial and not first_error, guide_for(None)
        x: Expr = m.process(
            d.year, log(D), step_with(C), noise, about, initial_error=initial, guide=guide
        )[0]
    else:
        early, late = d.parted_at(first_error - 1)
        C_early, C_late = m.let("C_early", C[early], "catch"), m.let("C_late", C[late], "catch")
        before, guide = f"{about}, before process error", guide_for(late)
        (u,) = m.process(early.over, log(D), step_with(C_early), None, before, names=["x_early"])
        (v,) = m.process(
            late.over, last(u), step_with(C_late), noise, about, guide=guide, names=["x_late"]
        )
        x = m.let("x", d.joined(u, v), f"{about}, in every year")
    centre, sd = log(qK)[d.which] + d.at_index_times(x), sqrt(variance)
    m.observe(d.log_I, normal(centre, sd) if df is None else student_t(df, centre, sd), "the index")
    depletion_bounds(m, x)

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


def _first_error(m: Model, stock: Stock) -> int:
    """The place of the first year that may have a process error."""
    year: object = m.option("process_from", "start", "first-index", int)
    if not isinstance(year, int):
        return int(stock.observations.year_place.min()) if year == "first-index" else 0
    if year > stock.years[-1] and not stock.peeled:
        raise SpecError(
            f"process_from: {year} is after the last year, {stock.years[-1]}. For no process error"
            ' at all, write process_error = "none"'
        )
    return max(year - int(stock.years[0]), 0)


def _process_error(m: Model, has_years: bool) -> Noise | None:
    kind = m.option("process_error", "iid", "none", "ar1")
    if kind == "none" or not has_years:
        return None
    tau = m.scale("tau", lognormal(0.07, 0.4), "process error")
    if m.given_prior("tau") == 0:
        return None
    if kind == "ar1":
        return ar1(tau, m.parameter("rho", normal(0, 0.5), "autocorrelation", domain=(-1, 1)))
    return independent(tau)
