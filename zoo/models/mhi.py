"""Yellowfin tuna of the Main Hawaiian Islands, after Sibert 2015. Rates are per quarter."""

from collections.abc import Callable

from zoo.data.gears import GearCatches
from zoo.models.gear_data import GearData
from zoo.spec import *

FAT_SHARE = 0.05
FIRST_F, FIRST_F_SD = 0.001, 3.0  # each gear's first F is lognormal with this median and sigma
LOCAL_ODDS, LOCAL_SD = 0.9 / 0.1, 2.72


def mhi(m: Model, data: GearCatches) -> None:
    """Local and immigrant fish in one logistic stock, fitted to catch by gear."""
    d, part = GearData(m, data), m.axis("compartment", "M", ["local", "immigrant"])
    K = _capacity(m, d)
    r = m.parameter("r", lognormal(0.12, 0.5), "growth rate")
    T12 = m.parameter("T12", lognormal(0.018, 0.7), "emigration rate")
    T21 = m.parameter("T21", lognormal(0.002, 1), "immigration rate")
    a = m.parameter("a", 0.54, "share of the competition that immigrants bear", domain=(0, 1))
    N1_first = m.parameter("N1_first", lognormal(0.8 * first(K), 0.3), "first local biomass")
    N2_first = m.parameter("N2_first", lognormal(0.09 * first(K), 0.3), "first immigrant biomass")
    tau = m.scale("tau", lognormal(0.1, 0.4), "process error", over=part)
    sigma_F = m.scale("sigma_F", lognormal(0.37, 0.5), "sd of a step in log F", over=d.gear)
    sigma_C = m.scale("sigma_C", lognormal(0.5, 0.5), "sd of log catch", over=d.gear)
    season = d.quarter_effects() if m.option("season", True) else 0.0
    noise = independent(first(tau), last(tau))
    if m.option("correlated_errors", False) or m.given_prior("rho") is not None:
        rho = m.parameter("rho", normal(0, 0.5), "correlation of the errors", domain=(-1, 1))
        noise = correlated(first(tau), last(tau), rho)

    def grow(log_N1: Expr, log_N2: Expr, fishing: Callable[[Expr], Expr]) -> tuple[Expr, Expr]:
        N1, N2 = named("local", exp(log_N1), "N1"), named("immigrant", exp(log_N2), "N2")
        net = named("net_rate", r - fishing(N1 + N2) - T12, "u")
        return (
            log_N1 + net - r * (N1 + 2 * (1 - a) * N2) / K,
            log_N2 + net - r * (N2 + 2 * a * N1) / K + T21 * d.B2 / N2,
        )

    def log_catch_per_F(N: Expr) -> Expr:
        return log((lagged(N, first(N)) + N) / 2)[d.when]

    def rough_step(rough1: Expr, rough2: Expr) -> tuple[Expr, Expr]:
        return grow(rough1, rough2, lambda N: d.landed / (N + d.landed))

    def step(log_N1: Expr, log_N2: Expr) -> tuple[Expr, Expr]:
        return grow(log_N1, log_N2, lambda N: F_all)

    # The guide reads F off the catch, along a path whose fishing comes from the catch as well.
    start, catch_sd = (log(N1_first), log(N2_first)), sigma_C[d.which][d.known]
    rough = m.process(d.time, start, rough_step, noise, "a rough log biomass", sketch=True)
    rough_N = m.let("rough_N", exp(rough[0]) + exp(rough[1]))
    guide = Guide(d.log_C - (season + log_catch_per_F(rough_N))[d.known], catch_sd**2, d.known)

    f = _random_walks(m, d, sigma_F, guide)
    F = m.report("F", exp(f + season), "fishing mortality")
    F_all = m.let("F_all", sum_by(F, d.when), "F of all gears")
    log_N1, log_N2 = m.process(d.time, start, step, noise, "log biomass")
    N1 = m.report("N1", exp(log_N1), "local biomass")
    N2 = m.report("N2", exp(log_N2), "immigrant biomass")
    N = m.report("N", N1 + N2, "total biomass")
    p_local = m.report("p_local", N1 / N, "proportion local")
    m.penalty("p_local_prior", log_N1 - log_N2, normal(log(LOCAL_ODDS), LOCAL_SD), "logit(p_local)")
    m.observe(d.log_C, normal((f + season + log_catch_per_F(N))[d.known], catch_sd), "the catch")

    m.chart("Fishing mortality by gear", F, log=True)
    m.chart("Local, immigrant and total biomass", N1, N2, N, against=[K])
    m.chart("The proportion local, against its prior", p_local, against=_prior_quantiles(m))
    m.chart("The forcing", d.B2)
    m.note(
        "Catch alone says little about the level of biomass, which follows K and the priors on the "
        "first biomasses. This model defines no MSY, and so no stock status."
    )


def _capacity(m: Model, d: GearData) -> Ref:
    kind, prior = (
        m.option("capacity", "fixed", "estimated", "random_walk"),
        lognormal(d.B2_max, 0.5),
    )
    if kind != "random_walk":
        return m.parameter(
            "K", d.largest_outside if kind == "fixed" else prior, "carrying capacity"
        )
    K_first = m.parameter("K_first", prior, "first carrying capacity")
    sigma_K = m.scale("sigma_K", lognormal(0.02, 0.5), "sd of a step in log K")
    (log_K,) = m.process(d.time, log(K_first), lambda log_K: log_K, independent(sigma_K), "log K")
    return m.report("K", exp(log_K), "carrying capacity")


def _random_walks(m: Model, d: GearData, sigma_F: Expr, guide: Guide) -> Ref:
    """Each gear's log F, less its season. A step's variance grows with the gap that it spans."""
    sd = m.let(
        "walk_sd", sigma_F[d.which] * sqrt(d.gap) + FIRST_F_SD * d.opens, "sd of a step", "s"
    )
    fat = m.option("fat_tails", False)
    noise = fat_tailed(sd, FAT_SHARE * (1 - d.opens)) if fat else independent(sd)

    def step(f: Expr) -> Expr:
        return (1 - d.closes) * f + d.closes * log(FIRST_F)

    about = "log F without its season"
    return m.process(d.cell, log(FIRST_F), step, noise, about, initial_error=True, guide=guide)[0]


def _prior_quantiles(m: Model) -> list[Expr]:
    return [
        m.let(
            f"prior_{level}", logistic(log(LOCAL_ODDS) + z * LOCAL_SD), f"prior {level}% quantile"
        )
        for level, z in ((10, -1.2816), (50, 0), (90, 1.2816))
    ]
