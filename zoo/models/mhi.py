"""Yellowfin tuna of the Main Hawaiian Islands, after Sibert 2015. Rates are per quarter."""

import math
from collections.abc import Callable

import numpy as np

from zoo.data.gears import Cells, GearCatches
from zoo.spec import (
    REAL,
    Axis,
    Expr,
    Guide,
    Model,
    Ref,
    correlated,
    exp,
    fat_tailed,
    first,
    independent,
    lagged,
    last,
    log,
    logistic,
    lognormal,
    named,
    normal,
    sqrt,
    sum_by,
)

FAT_SHARE = 0.05
FIRST_F, FIRST_F_SD = 0.001, 3.0  # each gear's first F is lognormal with this median and sigma
LOCAL_ODDS, LOCAL_SD = 0.9 / 0.1, 2.72


def mhi(m: Model, data: GearCatches) -> None:
    """Local and immigrant fish in one logistic stock, fitted to catch by gear."""
    fill = m.option("lone_zeros", "fill", "omit") == "fill"
    data, zeros = data.without_lone_zeros(fill)
    if zeros:
        done = "replaced by their neighbours' mean" if fill else "left out"
        m.note(f"{len(zeros)} lone zero catches were {done}: {', '.join(zeros)}.")
    m.note(
        "Catch alone says little about the level of biomass, which follows K and the priors on the "
        "first biomasses. This model defines no MSY, and so no stock status."
    )
    cells = data.cells
    seen = cells.where(cells.catch > 0)
    time = m.axis("quarter", "T", data.labels, letter="t", years=data.times)
    gear = m.axis("gear", "G", list(data.catches), letter="g")
    part = m.axis("compartment", "M", ["local", "immigrant"])
    cell = m.axis("cell", "L", cells.labels, letter="c", years=cells.times, series=cells.names)
    point = m.axis("point", "N_obs", seen.labels, letter="n", years=seen.times, series=seen.names)
    when = m.lookup("quarter_of", cells.time_place, cell, time, "a cell is a gear in a quarter")
    which = m.lookup("gear_of", cells.gear_place, cell, gear, "gear of each cell")
    known = m.lookup("cell_of", np.flatnonzero(cells.catch > 0), point, cell, "cells with a catch")
    log_C = m.data("log_C", np.log(seen.catch), point, "log catch")
    outside = data.outside_biomass
    if m.option("forcing", "series", "mean") == "mean":
        outside = np.full(len(outside), outside.mean())
    B2 = m.data("B2", outside, time, "biomass outside")
    B2_max = m.data("B2_max", data.outside_biomass.max(), None, "largest biomass outside")

    K = _capacity(m, time, B2_max, float(data.outside_biomass.max()))
    r = m.parameter("r", lognormal(0.12, 0.5), "growth rate")
    T12 = m.parameter("T12", lognormal(0.018, 0.7), "emigration rate")
    T21 = m.parameter("T21", lognormal(0.002, 1), "immigration rate")
    a = m.parameter("a", 0.54, "share of the competition that immigrants bear", domain=(0, 1))
    N1_first = m.parameter("N1_first", lognormal(0.8 * first(K), 0.3), "first local biomass")
    N2_first = m.parameter("N2_first", lognormal(0.09 * first(K), 0.3), "first immigrant biomass")
    tau = m.scale("tau", lognormal(0.1, 0.4), "process error", over=part)
    sigma_F = m.scale("sigma_F", lognormal(0.37, 0.5), "sd of a step in log F", over=gear)
    sigma_C = m.scale("sigma_C", lognormal(0.5, 0.5), "sd of log catch", over=gear)
    season = _season(m, data, cells, gear, cell) if m.option("season", True) else 0 * r
    noise = independent(first(tau), last(tau))
    if m.option("correlated_errors", False) or m.given_prior("rho") is not None:
        rho = m.parameter("rho", normal(0, 0.5), "correlation of the errors", domain=(-1, 1))
        noise = correlated(first(tau), last(tau), rho)

    def dynamics(log_N1: Expr, log_N2: Expr, fishing: Callable[[Expr], Expr]) -> tuple[Expr, Expr]:
        N1, N2 = named("local", exp(log_N1), "N1"), named("immigrant", exp(log_N2), "N2")
        net = named("net_rate", r - fishing(N1 + N2) - T12, "u")
        return (
            log_N1 + net - r * (N1 + 2 * (1 - a) * N2) / K,
            log_N2 + net - r * (N2 + 2 * a * N1) / K + T21 * B2 / N2,
        )

    def midway(N: Expr) -> Expr:
        return (lagged(N, first(N)) + N) / 2

    # The guide reads F off the catch, along a path whose fishing comes from the catch as well.
    start = (log(N1_first), log(N2_first))
    landed = m.data("landed", np.nansum(data.table, axis=0), time, "catch of all gears")
    rough = m.process(
        time, start, lambda rough1, rough2: dynamics(rough1, rough2, lambda N: landed / (N + landed)),
        noise, "log biomass if fishing took the observed catch", sketch=True,
    )  # fmt: skip
    rough_N = m.let("rough_N", exp(rough[0]) + exp(rough[1]))
    guide = Guide(
        log_C - (season + log(midway(rough_N))[when])[known], sigma_C[which][known] ** 2, known
    )

    # The gears' random walks lie end to end, and each starts afresh.
    gap = m.data("gap", cells.gap, cell, "quarters since the gear last fished")
    opens = m.data("opens", cells.gap == 0, cell, "1 in a gear's first cell")
    closes = m.data("closes", np.roll(cells.gap == 0, -1), cell, "1 in a gear's last cell")
    sd = m.let("walk_sd", sigma_F[which] * sqrt(gap) + FIRST_F_SD * opens, "", "s")
    jumps = (
        fat_tailed(sd, FAT_SHARE * (1 - opens)) if m.option("fat_tails", False) else independent(sd)
    )
    (f,) = m.process(
        cell, log(FIRST_F), lambda f: (1 - closes) * f + closes * log(FIRST_F),
        jumps, "log F without its season", initial_error=True, guide=guide,
    )  # fmt: skip
    F = m.report("F", exp(f + season), "fishing mortality")
    F_all = m.let("F_all", sum_by(F, when), "F of all gears")

    log_N1, log_N2 = m.process(
        time,
        start,
        lambda log_N1, log_N2: dynamics(log_N1, log_N2, lambda N: F_all),
        noise,
        "log biomass",
    )
    N1 = m.report("N1", exp(log_N1), "local biomass")
    N2 = m.report("N2", exp(log_N2), "immigrant biomass")
    N = m.report("N", N1 + N2, "total biomass")
    p_local = m.report("p_local", N1 / N, "proportion local")
    m.penalty("p_local_prior", log_N1 - log_N2, normal(log(LOCAL_ODDS), LOCAL_SD), "logit(p_local)")
    expected = f + season + log(midway(N))[when]
    m.observe(log_C, normal(expected[known], sigma_C[which][known]), "the catch")

    marks = [
        m.let(
            f"prior_{percent}",
            logistic(log(LOCAL_ODDS) + z * LOCAL_SD),
            f"prior {percent}% quantile",
        )
        for percent, z in ((10, -1.2816), (50, 0), (90, 1.2816))
    ]
    m.chart("Fishing mortality by gear", F, log=True)
    m.chart("Local, immigrant and total biomass", N1, N2, N, against=[K])
    m.chart("The proportion local, against its prior", p_local, against=marks)
    m.chart("The forcing", B2)


def _capacity(m: Model, time: Axis, B2_max: Expr, largest: float) -> Ref:
    kind = m.option("capacity", "fixed", "estimated", "random_walk")
    if kind != "random_walk":
        return m.parameter(
            "K", largest if kind == "fixed" else lognormal(B2_max, 0.5), "carrying capacity"
        )
    K_first = m.parameter("K_first", lognormal(B2_max, 0.5), "first carrying capacity")
    sigma_K = m.scale("sigma_K", lognormal(0.02, 0.5), "sd of a step in log K")
    (log_K,) = m.process(time, log(K_first), lambda log_K: log_K, independent(sigma_K), "log K")
    return m.report("K", exp(log_K), "carrying capacity")


def _season(m: Model, data: GearCatches, cells: Cells, gear: Axis, cell: Axis) -> Expr:
    """Four normal effects for each gear that sum to 0, made from three orthonormal contrasts."""
    labels = [f"{name},Q{quarter}" for name in data.catches for quarter in range(1, 5)]
    effect = m.axis("effect", "E", labels, letter="j")
    owner = m.lookup("gear_of_effect", np.arange(effect.size) // 4, effect, gear)
    shapes = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, -1, 1, -1]]) / [
        [math.sqrt(2)],
        [math.sqrt(2)],
        [2],
    ]
    waves = [
        m.parameter(
            f"season_{k}",
            normal(0, 1),
            "contrast of quarters",
            over=gear,
            domain=REAL,
            report=False,
        )[owner]
        * m.data(f"contrast_{k}", np.tile(shape, gear.size), effect)
        for k, shape in enumerate(shapes, 1)
    ]
    season = m.report("season", waves[0] + waves[1] + waves[2], "quarter effect on log F")
    places = 4 * cells.gear_place + data.quarters[cells.time_place] - 1
    return season[m.lookup("effect_of", places, cell, effect, "quarter effect of each cell")]
