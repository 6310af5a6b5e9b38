"""The growth rate, the shape and K, or the reference points that take a prior in their place."""

import math

from zoo.spec import Expr, Model, Ref, SpecError, exp, log, lognormal
from zoo.spec.distributions import POSITIVE, Distribution, Interval
from zoo.spec.stated import lognormal_between

# CMSY's ranges for Schaefer's r, which is twice Fmsy (Froese et al. 2017).
RESILIENCE = {
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very low": (0.015, 0.1),
}
ABOUT = {
    "r": "growth rate",
    "z": "shape of the production curve",
    "K": "carrying capacity",
    "Fmsy": "harvest rate that gives MSY",
    "MSY": "maximum sustainable yield",
    "Bmsy_K": "share of K that gives MSY",
}
FOX_PEAK = math.exp(-1)
NEWTON_ROUNDS = 4  # exact to rounding, from Fox's curve to a peak at 0.999 K


def growth_rate(m: Model, r_per_Fmsy: Expr | float) -> Ref:
    """r, whether its prior is on itself, on Fmsy, or comes from the stock's resilience."""
    prior = lognormal(0.25, 0.5)
    if (resilience := m.option("resilience", "unknown", *RESILIENCE)) in RESILIENCE:
        for name in ("r", "Fmsy"):
            if m.given_prior(name) is not None:
                raise SpecError(
                    f"resilience: it sets the prior of {name}, so give one or the other"
                )
        median, sigma = lognormal_between(*RESILIENCE[resilience]).args
        prior = lognormal(median / 2 * r_per_Fmsy, sigma)
    if (Fmsy := _stand_in(m, "Fmsy", "r")) is not None:
        return m.report("r", Fmsy * r_per_Fmsy, ABOUT["r"])
    return m.parameter("r", prior, ABOUT["r"])


def shape(m: Model) -> Ref:
    """Pella and Tomlinson's z, whether its prior is on itself or on Bmsy / K = (z + 1)^(-1 / z)."""
    peak = _stand_in(m, "Bmsy_K", "z", (FOX_PEAK, 1))
    if peak is None:
        return m.parameter("z", lognormal(1, 0.5), ABOUT["z"])
    if isinstance(prior := m.given_prior("Bmsy_K"), Distribution) and prior.bounds[0] < FOX_PEAK:
        m.note(f"The prior on Bmsy_K is cut at {FOX_PEAK:.3f}, where the curve is Fox's.")
    # With u = log(z + 1), log(z / u) must equal this. Its slope in u stays between 1/2 and 1.
    level = m.let("shape_level", -log(-log(peak)), "log(z / log(z + 1))")
    u = 2 * level
    for n in range(1, NEWTON_ROUNDS + 1):  # written out, since JAGS cannot iterate
        miss, slope = log((exp(u) - 1) / u) - level, 1 / (1 - exp(-u)) - 1 / u
        u = m.let(f"shape_u{n}", u - miss / slope, f"log(z + 1), after Newton's step {n}")
    return m.report("z", exp(u) - 1, ABOUT["z"])


def capacity(m: Model, default: Distribution, Pmsy: Expr | float, Fmsy: Expr) -> Ref:
    """K, whether its prior is on itself or on MSY."""
    MSY = _stand_in(m, "MSY", "K")
    scale = m.parameter("K", default, ABOUT["K"]) if MSY is None else MSY
    reason = f"With no process error, {scale.name} follows Fmsy closely."
    m.straighten(scale, log(Fmsy), reason, log(Pmsy))
    return scale if MSY is None else m.report("K", MSY / (Pmsy * Fmsy), ABOUT["K"])


def reference_point(m: Model, name: str, value: Expr) -> Expr:
    """Report it, unless it is a parameter and so reported already."""
    prior = m.given_prior(name)
    if prior is not None and not m.accepts_prior(name):
        raise SpecError(
            f"prior of {name}: this curve has its own growth rate; declare it with growth_rate()"
        )
    return m[name] if isinstance(prior, Distribution) else m.report(name, value, ABOUT[name])


def _stand_in(m: Model, name: str, instead_of: str, domain: Interval = POSITIVE) -> Ref | None:
    """The parameter `name`, if it was given a prior. A fixed one leaves that name free."""
    if (prior := m.accept_prior(name)) is None:
        return None
    if m.accept_prior(instead_of) is not None:
        raise SpecError(
            f"prior of {name}: it stands in for that of {instead_of}, so give one or the other"
        )
    own_name = name if isinstance(prior, Distribution) else f"{name}_fixed"
    return m.parameter(own_name, 1.0, ABOUT[name], domain=domain, key=name)
