"""The growth rate of a production curve."""

from zoo.spec import Expr, Model, Ref, SpecError, lognormal
from zoo.spec.stated import lognormal_between

# CMSY's ranges for Schaefer's r, which is twice Fmsy (Froese et al. 2017).
RESILIENCE = {
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very low": (0.015, 0.1),
}


def growth_rate(m: Model, r_per_Fmsy: Expr | float) -> Ref:
    prior = lognormal(0.25, 0.5)
    if (resilience := m.option("resilience", "unknown", *RESILIENCE)) in RESILIENCE:
        if m.given_prior("r") is not None:
            raise SpecError("resilience: it sets the prior of r, so give one or the other")
        median, sigma = lognormal_between(*RESILIENCE[resilience]).args
        prior = lognormal(median / 2 * r_per_Fmsy, sigma)
    return m.parameter("r", prior, "growth rate")
