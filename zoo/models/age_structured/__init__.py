"""Hillary and Mosqueira's (2023) operating model, conditioned with no model of its history."""

import numpy as np

from zoo.data.seasons import SeasonalFleets
from zoo.models.age_structured.data import SeasonalData
from zoo.models.age_structured.equilibrium import MOST_TAKEN, Equilibria
from zoo.models.age_structured.life_history import LifeHistory, life_history
from zoo.models.biology import beverton_holt
from zoo.spec import *
from zoo.spec.functions import prepend

GROUP = "operating_model"


def age_structured(m: Model, data: SeasonalFleets) -> None:
    """Seasons, sexes, ages and fisheries, fitted to indices, lengths and beliefs about status."""
    if not (data.indices and data.lengths):
        raise SpecError("the model needs an index and a length composition, of one fishery or more")
    life = life_history(m, data)
    d = SeasonalData(m, data, life)
    year, season, fishery, sex, age = d.year, d.season, d.fishery, d.sex, d.age

    R0 = m.parameter("R0", lognormal(_rough_R0(data, life), 1.5), "unfished recruits", symbol="R_0")
    D = _required_parameter(m, data, "D", "depletion in the first year", (0, 1))
    M = _required_parameter(m, data, "M", "natural mortality in a year", (0, 20))
    steepness = _required_parameter(m, data, "steepness", "of recruitment", (0.2, 1))
    sigma_R = m.parameter("sigma_R", 0.3, "sd of recruitment deviations")
    sigma = m.parameter("sigma", lognormal(0.2, 0.5), "sd of the log index")
    dev = _deviations(m, d, sigma_R)
    m.block("R0", R0, D, M, steepness, sigma_R, sigma)
    if not m.option("update_D", True):
        if not D.unknown:
            raise SpecError("update_D: D is fixed. To draw it, give it a distribution under priors")
        m.cut(D)

    log_s = _log_selectivity(m, d, data)
    s_length = m.let("s_length", exp(log_s), "selectivity at length")
    s = m.let("s", dot(d.key, s_length[d.curve_of], d.bin), "selectivity at age")

    equilibria = Equilibria(m, d, M / season.size, steepness, s)
    h_first, start = equilibria.at_depletion(D, m.option("equilibrium_rounds", 8))
    most_yield, spawners_msy, rate_msy = equilibria.at_msy(h_first, m.option("msy_rounds", 4))
    B0 = m.report("B0", R0 * equilibria.unfished.spawners, "unfished SSB", "B_0")
    Bmsy = m.report("Bmsy", R0 * spawners_msy, "SSB at MSY")
    m.report("MSY", R0 * most_yield, "maximum sustainable yield")

    luck = m.let("luck", exp(prepend(0, dev, year)), "recruits over those expected")
    survival = m.let("survival", exp(-M / season.size), "from natural causes, in a season")

    def through_a_season(N_in: Ref, spawned: Ref) -> tuple[Expr, Expr]:
        S = m.let("spawners", where(d.spawning, dot(N_in, d.fecundity, sex, age), spawned))
        R = m.let("R", d.recruiting * R0 * beverton_holt(S / B0, steepness) * luck, "recruits")
        N = m.let("N", N_in + R * d.entering, "numbers at the season's start")
        B = m.let("B_age", N * d.w, "biomass")
        m.let("B_total", total(B, sex, age))
        X = m.let("X", dot(B, s, sex, age), "exploitable biomass")
        h = m.let("h", where(d.settled, h_first, d.C / X), "harvest rate")
        u = m.let("u", minimum(dot(h, s, fishery), MOST_TAKEN), "share taken")
        return N * survival * (1 - u), S

    def through_a_year(N_year: Ref, last_spawned: Ref) -> tuple[Expr, Expr]:
        left, S = m.through(season, (N_year, last_spawned), through_a_season)
        older = shift(left, age)
        return m.let("N_aged", older if d.plus is None else older + d.plus * left), S

    before_recruits = first(start.n - d.recruiting * d.entering, season)
    N_first = D * B0 / start.spawners * before_recruits
    m.process(year, (N_first, D * B0), through_a_year, about="the stock")
    N, X = m["N"], m["X"]

    SSB = m.report("SSB", dot(m["spawners"], d.spawning, season), "spawning biomass")
    recruits = m.report("recruits", total(m["R"], season), "fish that enter at age 0")
    rate = total(d.C, season, fishery) / first(m["B_total"], season)
    Hmsy = m.let("H_msy", rate_msy, "catch over total biomass, at MSY")
    status = {
        "depletion": m.report("depletion", SSB / B0, "SSB over B0"),
        "B_Bmsy": m.report("B_Bmsy", SSB / Bmsy, "SSB over Bmsy"),
        "F_Fmsy": m.report("F_Fmsy", rate / Hmsy, "harvest rate over that at MSY"),
    }
    d.add_beliefs(status)

    log_I, measured = d.log_index(X, m.option("seasonal_q", False))
    log_X = m.let("log_X", log(measured))
    log_q = d.mean_by_q("log_q", log_I - log_X, "log catchability")
    m.observe(log_I, normal(log_q + log_X, sigma), "the index")
    predicted = _fit_lengths(m, d, data, log_s[d.curve_sampled], s_length[d.curve_sampled])

    taken = total(N * d.w * m["u"], sex, age)
    short = total((1 - d.settled) * (total(d.C, fishery) - taken)) / total(d.C)
    m.assume(
        "catch_not_taken", short, 0.01,
        "the stock could not have yielded the catch, as a season may take no more than"
        f" {MOST_TAKEN:.0%} of an age. Check the prior of R0, and that the catch is in tonnes and"
        " weights in kg",
    )  # fmt: skip

    selectivity = m.save("selectivity", s_length[d.curve_of], "selectivity at length", GROUP)
    m.save("numbers", last(N, year), "at the start of each season of the last year", GROUP)
    m.save("numbers_next", last(m["N_aged"], year), "at the start of the next year", GROUP)
    m.save("harvest_rate", last(m["h"], year), "in the last year", GROUP)
    m.save("Hmsy", Hmsy, "a year's catch over total biomass at its start, at MSY", GROUP)
    m.save("weight", d.w, "weight at age (t)", GROUP)
    m.save("spawning_weight", d.fecundity, "what a fish adds to SSB (t)", GROUP)
    m.save("age_length_key", d.key, "the share of an age in each bin", GROUP)

    m.chart("Spawning biomass, depletion and recruits", SSB, status["depletion"], recruits)
    m.chart("Status", status["B_Bmsy"], status["F_Fmsy"])
    m.chart("Observed and predicted lengths by fishery", predicted, against=[d.p])
    m.chart("Selectivity at length", selectivity)


def _deviations(m: Model, d: SeasonalData, sd: Ref) -> Expr:
    """Recruitment deviations, non-centred if their sd is estimated, or they would form a funnel."""
    name, unit, law = ("dev_z", sd, normal(0, 1)) if sd.unknown else ("dev", 1, normal(0, sd))
    about, later = "recruitment deviations", d.year.steps
    dev = m.parameter(name, law, about, over=later, domain=REAL, report=False, latent=True)
    m.block("deviations", dev)
    return unit * dev


def _log_selectivity(m: Model, d: SeasonalData, data: SeasonalFleets) -> Expr:
    """A double normal, which has fallen to a half at `left` below its peak and `right` above."""
    usual, span = data.compositions.mean(axis=0) @ data.midpoints, np.ptp(data.edges)
    peak = m.parameter("peak", lognormal(_round(usual), 0.3), "length best selected", over=d.curve)
    left = m.parameter("left", lognormal(_round(span / 7), 0.5), "width below it", over=d.curve)
    right = m.parameter("right", lognormal(_round(span / 4), 0.5), "width above it", over=d.curve)
    m.block("selectivity", peak, left, right)
    beyond = m.let("beyond", d.length - peak)
    halvings = (minimum(beyond, 0) / left) ** 2 + (maximum(beyond, 0) / right) ** 2
    return m.let("log_s", -log(2) * halvings, "log selectivity at length")


def _fit_lengths(m: Model, d: SeasonalData, data: SeasonalFleets, log_s: Expr, s: Expr) -> Ref:
    """The predicted share of each bin, which is the mean of every season's."""
    at_length = m.let("N_length", dot(m["N"], d.key, d.sex, d.age), "numbers at length")
    selected = m.let("selected", dot(at_length, m.let("s_sampled", s), d.bin))
    available = dot(at_length, 1 / selected, d.year, d.season) / (d.year.size * d.season.size)
    log_predicted = m.let("log_predicted", log_s + log(available), "log predicted share")
    log_p = m.data("log_p", np.log(np.where(data.compositions, data.compositions, 1)), d.p.axes)
    each = m.let("KL_each", total(d.p * (log_p - log_predicted), d.bin))
    KL = m.report("KL", total(each), "Kullback-Leibler discrepancy of the lengths")
    if m.option("lengths", "multinomial", "abc") == "abc":
        limit = _above_zero(m, "threshold", 0.8)
        m.discrepancy("lengths", KL, "the lengths")
        m.threshold(KL, limit, _above_zero(m, "skirt", limit / 16))
    else:
        size = _above_zero(m, "sample_size", 20.0)
        m.discrepancy("lengths", size * KL, "a multinomial sample of lengths, less its constant")
    m.save("KL_by_fishery", each, "discrepancy of each fishery's lengths")
    return m.save("predicted_lengths", exp(log_predicted), "share of the fish")


def _required_parameter(
    m: Model, data: SeasonalFleets, name: str, about: str, domain: tuple[float, float]
) -> Ref:
    """A parameter for which no default would suit every stock."""
    if m.given_prior(name) is None and name not in data.biology:
        raise SpecError(f"give {name} ({about}) under priors, as a number or a distribution")
    return m.parameter(name, data.biology.get(name, np.nan), about, domain=domain)


def _above_zero(m: Model, name: str, default: float) -> float:
    if not 0 < (value := m.option(name, default)) < np.inf:
        raise SpecError(f"{name}: must be above 0, not {value:g}")
    return value


def _rough_R0(data: SeasonalFleets, life: LifeHistory) -> float:
    """As if each recruit yielded a tenth of a middle-aged fish's weight at the largest catch."""
    return _round(10 * data.catch.sum(axis=(1, 2)).max() / np.median(life.weight))


def _round(value: float) -> float:
    return float(f"{value:.2g}")
