"""An age-structured stock in a chain of regions, after Guan, Wu and Tian 2019."""

from zoo.data.fleets import Fleets
from zoo.models.biology import beverton_holt, equilibrium_recruits
from zoo.models.spatial.data import FleetData
from zoo.models.spatial.rates import fishing_mortality, movement, selectivity
from zoo.spec import *

NEWTON_STEPS = 10


def spatial(m: Model, data: Fleets) -> None:
    """Ages in any number of regions, with movement, fitted to catch, indices and ages."""
    d = FleetData(m, data)
    year, fleet, region, age = d.year, d.fleet, d.region, d.age
    R0 = m.parameter("R0", lognormal(10 * d.C_max, 2), "unfished recruits")
    M = m.parameter("M", 0.3, "natural mortality")
    h = m.parameter("steepness", 0.8, "steepness", domain=(0.2, 1), symbol="h")
    by_fleet = fleet if m.option("q_by_fleet", False) else None
    q = m.parameter("q", lognormal(d.I_max / d.C_max / 5, 2), "catchability", over=by_fleet)
    s, moving, fishing = selectivity(m, d), movement(m, d), fishing_mortality(m, d, M)
    recruitment_error = _recruitment_error(m, year)

    def moved(survivors: Expr) -> Expr:
        return survivors * (1 - moving) + shift(survivors * moving, region)

    def per_recruit(name: str, Z: Expr) -> Expr:
        """Numbers in equilibrium. The plus group fills up region by region."""
        S = m.let(f"S_{name}", spread(exp(-Z), region, age), "survival")
        (young,) = m.process(age, d.nursery, lambda n: moved(n * S), names=[f"young_{name}"])
        staying, leaving = (last(S * share, age) for share in (1 - moving, moving))

        def plus_group(arriving: Expr) -> Expr:
            return leaving * m.let(f"old_{name}", (last(young, age) + arriving) / (1 - staying))

        m.process(region, 0, plus_group, names=[f"arriving_{name}"])
        return m.let(f"n_{name}", where(d.oldest, m[f"old_{name}"], young), "fish for each recruit")

    unfished = per_recruit("0", M)
    phi0 = m.let("phi0", total(unfished * d.spawning), "unfished spawning for each recruit")
    SSB0 = m.report("SSB0", R0 * phi0, "unfished spawning biomass")

    def step(N_before: Expr) -> Expr:
        spawners = m.report("SSB_by_region", dot(N_before, d.spawning, age), "spawning biomass")
        SSB = m.report("SSB", total(spawners, region), "spawning biomass")
        recruits = m.report(
            "recruits", R0 * beverton_holt(SSB / SSB0, h) * recruitment_error, "fish of age 0"
        )
        N = m.let("N", N_before + recruits * d.nursery * d.newborn, "numbers")
        F = m.report("F", fishing(N[d.home] * s), "fishing mortality when fully selected")
        Z = m.let("Z", M + sum_by(F * (d.C > 0) * s, d.home), "total mortality")
        half = m.let("half", exp(-Z / 2), "survival to mid-year")
        survivors = m.let("survivors", moved(N * half**2))
        return shift(survivors, age) + survivors * d.oldest

    m.process(year, R0 * unfished * (1 - d.newborn), step, about="numbers before recruitment")
    N, Z, half = m["N"], m["Z"], m["half"]
    caught = m.let("caught", m["F"] * s * (N * (1 - half**2) / Z)[d.home], "Baranov's catch")
    d.observe(caught, q * dot((N * half)[d.home], s, age))

    F_all = m.let("F_all", m["F"] * (d.C > 0))
    pattern = m.let("pattern", sum_by(last(F_all * s, year), d.home), "the last year's F", "p")

    def equilibrium(name: str, multiplier: Expr) -> tuple[Expr, Expr]:
        """The yield and the spawning biomass."""
        F = m.let(f"F_{name}", multiplier * pattern)
        n = per_recruit(name, M + F)
        phi = m.let(f"phi_{name}", total(n * d.spawning))
        R = m.let(f"R_{name}", R0 * equilibrium_recruits(phi / phi0, h))
        each = m.let(f"Y_{name}", total(n * d.weight * F / (M + F) * (1 - m[f"S_{name}"])))
        return R * each, R * phi

    guess = log(M / total(last(F_all, year)))
    best = m.peak(NEWTON_STEPS, guess, lambda x: equilibrium("x", exp(x))[0], "MSY", stride=0.7)
    multiplier = m.let("multiplier", exp(best), "of the last year's F, at MSY")
    MSY, Bmsy = equilibrium("msy", multiplier)
    beside = maximum(
        *(equilibrium(n, multiplier * k)[0] for n, k in (("less", 0.98), ("more", 1.02)))
    )
    m.assume("msy_error", beside / MSY - 1, 1e-5, "MSY was not found: the yield may have no peak")
    m.report("MSY", MSY, "maximum sustainable yield")
    Bmsy = m.report("Bmsy", Bmsy, "spawning biomass at MSY")
    m.report("depletion", m["SSB"] / SSB0, "spawning biomass over unfished")
    m.report("B_Bmsy", m["SSB"] / Bmsy, "spawning biomass over Bmsy", "(B/Bmsy)")
    F_year = total(F_all, fleet)
    m.report("F_Fmsy", F_year / last(F_year) / multiplier, "all fleets' F over Fmsy", "(F/Fmsy)")
    m.chart("Spawning biomass by region", m["SSB_by_region"])
    m.chart("Fishing mortality by fleet", m["F"])
    if region.size > 1:
        m.chart("The share that moves on to the next region", moving)


def _recruitment_error(m: Model, year: Axis) -> Expr:
    """The lognormal factor on each year's recruits, whose mean is 1."""
    sd = m.scale("sigma_R", 0.3, "sd of log recruitment")
    if m.given_prior("sigma_R") == 0:
        return spread(1)
    dev = m.parameter("dev", normal(0, sd), over=year, domain=REAL, latent=True, report=False)
    return exp(dev - sd**2 / 2)
