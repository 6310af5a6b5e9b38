"""An age-structured stock under constant harvest rates: unfished, at a given depletion, at MSY."""

from dataclasses import dataclass

from zoo.models.age_structured.data import SeasonalData
from zoo.models.biology import beverton_holt, equilibrium_recruits
from zoo.spec import Expr, Model, cumulative, dot, exp, first, log, maximum, minimum, total
from zoo.spec.expr import Value

MOST_TAKEN = 0.9  # of an age in a season
TOLERANCE = 1e-3
NEAR_MSY = 0.02  # on the log multiplier: the yield must be no higher at this distance


@dataclass(frozen=True)
class Equilibrium:
    """The stock for each recruit, under constant harvest rates."""

    u: Expr  # the share taken, by season, sex and age
    n: Expr  # the numbers at a season's start
    spawners: Expr


class Equilibria:
    def __init__(self, m: Model, d: SeasonalData, M: Expr, steepness: Expr, s: Expr) -> None:
        """Write the unfished state. `M` is for one season, and `s` is selectivity at age."""
        self.m, self.d, self.M, self.steepness, self.s = m, d, M, steepness, s
        self.unfished = self.per_recruit("unfished", 0)

    def per_recruit(self, name: str, pressure: Value) -> Equilibrium:
        m, d = self.m, self.d
        u = m.let(f"u_{name}", minimum(pressure, MOST_TAKEN))
        z = m.let(f"z_{name}", d.present * (self.M - log(1 - u)), "mortality in a season")
        yearly = m.let(f"z_year_{name}", total(z, d.season))
        earlier = m.let(f"z_younger_{name}", cumulative(yearly, d.age) - yearly)
        so_far = m.let(f"z_so_far_{name}", earlier + cumulative(z, d.season) - z)
        alive = m.let(f"alive_{name}", exp(-so_far)) * (d.present / d.sex.size)
        if d.plus is not None:
            alive /= 1 - d.plus * exp(-yearly)
        n = m.let(f"n_{name}", alive, "numbers for each recruit")
        return Equilibrium(u, n, m.let(f"spr_{name}", total(n * d.spawning * d.fecundity)))

    def pressure(self, rates: Expr) -> Expr:
        return dot(rates, self.s, self.d.fishery)

    def at_depletion(self, D: Expr, rounds: int) -> tuple[Expr, Equilibrium]:
        """The harvest rates that hold SSB at D of B0, with the first year's shares of the catch."""
        m, d = self.m, self.d
        share = m.let("share", first(d.C, d.year) / total(first(d.C, d.year)), "of the first catch")
        ratio = D / beverton_holt(D, self.steepness)
        self.wanted = wanted = m.let("log_spr_ratio", log(ratio), "that holds the stock at D")

        def closer(name: str, rates: Expr, now: Equilibrium) -> Expr:
            X = m.let(f"X_{name}", dot(now.n * d.w, self.s, d.sex, d.age))
            return (
                share / X * (total(rates * X) * wanted / log(now.spawners / self.unfished.spawners))
            )

        def step(h_try: Expr) -> Expr:
            return closer("try", h_try, self.per_recruit("try", self.pressure(h_try)))

        guess = -wanted * self.M * d.season.size * share
        (rates,) = m.iterate(rounds, guess, step, "the first year's harvest rates")
        rates = m.let("h_first", rates, "harvest rates of the first equilibrium")
        found = self.per_recruit("first", self.pressure(rates))
        moved = total(share * (closer("first", rates, found) / (rates + 1e-300) - 1) ** 2)
        m.assume(
            "equilibrium_error", moved, TOLERANCE**2,
            "the first year's equilibrium was not found: raise `equilibrium_rounds`, or D may be"
            " lower than these fisheries can take the stock",
        )  # fmt: skip
        return rates, found

    def at_msy(self, rates: Expr, rounds: int) -> tuple[Expr, Expr, Expr]:
        """The yield and SSB for each unfished recruit, and the yield over total biomass."""
        m, d, steepness = self.m, self.d, self.steepness
        pressure = m.let("pressure", self.pressure(rates))

        def fished(name: str, log_times: Expr) -> tuple[Expr, Expr, Equilibrium]:
            times = m.let(f"times_{name}", exp(log_times))
            now = self.per_recruit(name, m.let(f"pressure_{name}", times * pressure))
            recruits = equilibrium_recruits(now.spawners / self.unfished.spawners, steepness)
            recruits = m.let(f"R_{name}", recruits, "recruits over R0")
            return m.let(f"yield_{name}", recruits * total(now.n * d.w * now.u)), recruits, now

        # Surplus recruitment is greatest at this spawning ratio, and the yield not far from it.
        guess = log(0.5 * log((1 - steepness) / (4 * steepness)) / self.wanted)
        best = m.peak(
            rounds, guess, lambda log_times: fished("scaled", log_times)[0],
            "the log multiplier of those rates that gives MSY", stride=0.5,
        )  # fmt: skip
        best = m.let("log_times_msy", best)
        most, recruits, now = fished("msy", best)
        beside = maximum(fished("less", best - NEAR_MSY)[0], fished("more", best + NEAR_MSY)[0])
        m.assume(
            "msy_error", (beside - most) / maximum(most, -most), 1e-5,
            "MSY was not found: raise `msy_rounds`, or the yield may have no peak",
        )  # fmt: skip
        return (
            most,
            recruits * now.spawners,
            most / (recruits * total(first(now.n * d.w, d.season))),
        )
