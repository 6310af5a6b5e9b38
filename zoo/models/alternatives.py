"""What a reviewer asks to see a stock assessed under: other priors, and another curve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zoo.analysis.warnings.widening import depletion_parameters, free_depletion, wider_prior
from zoo.spec.distributions import FAMILIES, Distribution
from zoo.spec.expr import lift
from zoo.spec.simulate import simulate
from zoo.spec.statements import Parameter, Spec

# By their usual name: the keys, of which a model has one, that set its growth and its size.
WIDENED = {"r": ("r", "Fmsy"), "K": ("K", "MSY", "R0")}
CURVES = ("schaefer", "fox", "pella-tomlinson")
BETWEEN_PEAKS = 0.43  # Bmsy / K, halfway from Fox's curve to Schaefer's
PRIOR_DRAWS = 2000


@dataclass(frozen=True)
class Alternative:
    """A change to a scenario, in a comparison file's terms, or else why it does not apply."""

    name: str
    priors: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    without_index: str = ""
    why_not: str = ""


def freed_depletion(model: Spec) -> Alternative:
    names = ["D"] if "D" in model.prior_keys else depletion_parameters(model)
    if len(names) != 1:
        return Alternative("first depletion freed", why_not="no one parameter sets it")
    return Alternative("first depletion freed", {model.prior_keys[names[0]]: free_depletion()})


def wider_priors(model: Spec) -> Iterator[Alternative]:
    names = {key: name for name, key in model.prior_keys.items()}
    for usual, keys in WIDENED.items():
        key = next((each for each in keys if each in names), usual)
        priors = wider_prior(model, names[key]) if key in names else {}
        why = "its prior rests on another unknown" if key in names else f"the model has no {key}"
        if key in names and model.refs[names[key]].axis:
            why += ", or differs between its entries"
        yield Alternative(f"wider prior on {key}", priors, why_not="" if priors else why)


def other_curve(model: Spec, is_built_in: bool) -> Alternative:
    """Fox's curve, or Schaefer's for one that is nearer to Fox's.

    The same r means another Fmsy on another curve, so it is the prior on Fmsy that is kept.
    """
    if not (is_built_in and model.name in CURVES):
        return Alternative("another curve", why_not="the model is not one of zoo's own curves")
    drawn = simulate(model, np.random.default_rng(0), PRIOR_DRAWS)
    is_fox = np.median(drawn["Bmsy"] / drawn["K"]) < BETWEEN_PEAKS
    curve, r_per_Fmsy = ("schaefer", 2) if is_fox else ("fox", 1)
    found = Alternative(f"{curve.title()}'s curve", options={"model": curve})
    if "r" not in model.prior_keys or model.settings["resilience"] != "unknown":
        return found
    factor = float(f"{r_per_Fmsy * np.median(drawn['Fmsy'] / drawn['r']):.3g}")
    if "r" in model.data:
        return replace(found, priors={"r": factor * model.data["r"].item()})
    (prior,) = (each.prior for each in model.of(Parameter) if each.ref.name == "r")
    if not prior or not (scaled := _scaled(prior, factor)):
        return replace(found, why_not="the prior on r cannot be carried over; put it on Fmsy")
    return replace(found, priors={"r": scaled})


def _scaled(law: Distribution, factor: float) -> Distribution | None:
    """The law of a multiple, if it is of the same family."""
    keys = FAMILIES[law.family].keys
    powers = dict.fromkeys(("median", "mean", "centre", "sd", "scale", "lower", "upper"), 1)
    powers["rate"] = -1
    if not powers.keys() & keys:
        return None
    args = (
        lift(arg * factor ** powers.get(key, 0)) for key, arg in zip(keys, law.args, strict=True)
    )
    return replace(law, args=tuple(args), lower=law.lower * factor, upper=law.upper * factor)
