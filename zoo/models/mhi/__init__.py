"""Yellowfin tuna of the Main Hawaiian Islands, after Sibert 2015. Rates are per quarter."""

from zoo.data.gears import GearCatches
from zoo.models.mhi import guide as hints
from zoo.models.mhi.data import GearData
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
    errors = tau.sel(compartment="local"), tau.sel(compartment="immigrant")
    noise = independent(*errors)
    if m.option("correlated_errors", False) or m.given_prior("rho") is not None:
        rho = m.parameter("rho", normal(0, 0.5), "correlation of the errors", domain=(-1, 1))
        noise = correlated(*errors, rho)

    def grow(log_N1: Expr, log_N2: Expr, fishing: hints.Fishing) -> tuple[Expr, Expr]:
        N1, N2 = named("local", exp(log_N1), "N1"), named("immigrant", exp(log_N2), "N2")
        net = named("net_rate", r - fishing(N1 + N2) - T12, "u")
        return (
            log_N1 + net - r * (N1 + 2 * (1 - a) * N2) / K,
            log_N2 + net - r * (N2 + 2 * a * N1) / K + T21 * d.B2 / N2,
        )

    def rough_step(rough1: Expr, rough2: Expr) -> tuple[Expr, Expr]:
        return grow(rough1, rough2, rough_F)

    def step(log_N1: Expr, log_N2: Expr) -> tuple[Expr, Expr]:
        return grow(log_N1, log_N2, lambda N: F_all)

    # Hints for the guided form: a rough step makes the biomass, and F is read off it.
    start, catch_sd = (log(N1_first), log(N2_first)), sigma_C[d.which][d.known]
    biomass_first = hints.allows_rough_step(m.given_prior("tau"))
    rough_F = hints.steady_fishing(m, d, K) if biomass_first else hints.fishing_by_catch(d)
    rough = m.process(d.time, start, rough_step, noise, "log biomass by a rough step", sketch=True)
    rough_N = named("rough_mean", _over_quarter(m.let("rough_N", exp(rough[0]) + exp(rough[1]))))
    guide = hints.by_catch(d, rough_N, season, catch_sd)
    if biomass_first:
        unfished = grow(rough[0], rough[1], lambda N: 0)
        falls = [grown - x[d.next] for grown, x in zip(unfished, rough, strict=True)]
        guide = hints.with_falls(guide, d, rough_N, falls, noise.sds)

    f = _random_walks(m, d, sigma_F, guide)
    F = m.report("F", exp(f + season), "fishing mortality")
    F_all = m.let("F_all", sum_by(F, d.when), "F of all gears")
    made_from = rough if biomass_first else ()
    log_N1, log_N2 = m.process(d.time, start, step, noise, "log biomass", made_from=made_from)
    N1 = m.report("N1", exp(log_N1), "local biomass")
    N2 = m.report("N2", exp(log_N2), "immigrant biomass")
    N = m.report("N", N1 + N2, "total biomass")
    p_local = m.report("p_local", N1 / N, "proportion local")
    m.penalty("p_local_prior", log_N1 - log_N2, normal(log(LOCAL_ODDS), LOCAL_SD), "logit(p_local)")
    log_catch = f + season + log(_over_quarter(N))[d.when]
    m.observe(d.log_C, normal(log_catch[d.known], catch_sd), "the catch")

    m.chart("Fishing mortality by gear", F, log=True)
    m.chart("Local, immigrant and total biomass", N1, N2, N, against=[K])
    m.chart("The proportion local, against its prior", p_local, against=_prior_quantiles(m))
    m.chart("The forcing", d.B2)
    m.note(
        "Catch alone says little about the level of biomass, which follows K and the priors on the "
        "first biomasses. This model defines no MSY, and so no stock status."
    )


def _over_quarter(N: Expr) -> Expr:
    """The biomass that a quarter's catch is taken from."""
    return (lagged(N, first(N)) + N) / 2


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
