"""The part of the builder that conditions a model on more than a likelihood."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from zoo.spec.axes import Axis, Over
from zoo.spec.conditions import Assumption, Cut, Saved, Threshold
from zoo.spec.error import SpecError
from zoo.spec.expr import Const, Expr, Ref, Value, described, lift
from zoo.spec.functions import log, maximum, sqrt, total
from zoo.spec.loops import Loops
from zoo.spec.space import unconstrain
from zoo.spec.statements import Density, Parameter

KNOT_SCORES = np.linspace(-3, 3, 7)  # where a cut's curves bend, as normal scores of its prior
TAKEN_GROUPS = ("posterior", "prior", "projection", "sample_stats", "log_likelihood")


class Conditioning(Loops):
    _reported: dict[str, str]

    @abstractmethod
    def data(self, name: str, values: ArrayLike, over: Over = None, about: str = "") -> Ref: ...

    def discrepancy(self, name: str, distance: Value, about: str = "") -> None:
        """Subtract a distance between model and data from the log density, as ABC does."""
        term = -total(distance)
        self._ledger.add(Density(self._ledger.claim(name), term, None, "likelihood", about=about))

    def threshold(self, quantity: Ref, limit: float, skirt: float) -> None:
        """Allow no draw in which a reported number is above `limit`.

        NUTS meets a half-normal of sd `skirt` in place of the wall. That sets its speed alone.
        """
        self._single(quantity, "a threshold")
        if not isinstance(quantity, Ref) or quantity.name not in self._reported:
            raise SpecError(f"name {described(quantity)} with report() before it has a threshold")
        if not (math.isfinite(limit) and 0 < skirt < math.inf):
            raise SpecError("a threshold needs a finite limit, and a skirt above 0")
        name = self._ledger.fresh(f"{quantity.name}_threshold")
        term = -((maximum(quantity - limit, 0) / skirt) ** 2) / 2
        about = f"a skirt for the threshold: drop each draw whose {quantity.name} is over {limit:g}"
        self._ledger.add(
            Threshold(
                name, term, None, "likelihood", subject=quantity.name, limit=limit, about=about
            )
        )

    def cut(self, parameter: Ref) -> None:
        """Keep the data from updating one parameter: its posterior stays its prior."""
        self._single(parameter, "a cut")
        found = [
            s for s in self._ledger.statements if isinstance(s, Parameter) and s.ref == parameter
        ]
        prior = found[0].prior if found else None
        if prior is None or not all(isinstance(arg, Const) for arg in prior.args):
            raise SpecError("only a parameter whose prior has plain numbers can be cut")
        if any(isinstance(each, Cut) for each in self._ledger.statements):
            raise SpecError("only one parameter of a model can be cut")
        numbers = [arg.value for arg in prior.args if isinstance(arg, Const)]
        knots = unconstrain(prior.quantile(ndtr(KNOT_SCORES), numbers), prior.bounds)
        name, fresh = parameter.name, self._ledger.fresh
        curve = Axis("cut_curve", fresh("cut_curves"), tuple(range(len(knots))), "j", rank=10**6)
        knot = self.data(f"{name}_knots", knots, curve, f"on the free scale of {name}")
        gap = self.data(f"{name}_gaps", np.gradient(knots), curve, "between the knots")
        about = f"must be fitted so that the curves sum to minus the log evidence given {name}"
        weights = self.data(f"{name}_weights", 0 * knots, curve, about)
        past = (_free(parameter, *prior.bounds) - knot) / gap
        straight = self.data(f"{name}_straight", np.eye(len(knots))[0], curve, "1, then 0")
        term = total(weights * (straight * past + (1 - straight) * sqrt(1 + past**2)))
        about = f"undoes what the data say of {name}"
        self._ledger.add(
            Cut(
                fresh(f"{name}_cut"),
                term,
                None,
                "cut",
                subject=parameter,
                weights=weights.name,
                about=about,
            )
        )

    def block(self, name: str, *parameters: Ref) -> None:
        """Have Metropolis update these together. Any that the user has fixed is passed over."""
        for place, each in enumerate(self._ledger.statements):
            if isinstance(each, Parameter) and each.ref in parameters:
                self._ledger.statements[place] = replace(each, block=name)

    def save(self, name: str, value: Value, about: str = "", group: str = "derived") -> Ref:
        """Store a quantity for each draw, in this group of the file of draws."""
        if group in TAKEN_GROUPS or not group.isidentifier() or group.endswith("_data"):
            raise SpecError(f"{group!r} cannot be the name of a group of saved quantities")
        ref = Ref.to(name, lift(value))
        self._ledger.add(Saved(ref, lift(value), group=group, about=about))
        return ref

    def assume(self, name: str, value: Expr, limit: float, otherwise: str) -> None:
        """Warn, in the words of `otherwise`, where a number is above `limit` in the draws."""
        self._single(value, "an assumption", random=False)
        self._ledger.add(Assumption(Ref.to(name, value), value, limit=limit, about=otherwise))

    def _single(self, value: Expr, use: str, random: bool = True) -> None:
        if lift(value).axes or self._steps or (random and not lift(value).unknown):
            raise SpecError(f"{use} needs one unknown number, and not {described(lift(value))}")


def _free(value: Expr, lower: float, upper: float) -> Expr:
    """As `unconstrain` has it."""
    if math.isfinite(lower):
        return log((value - lower) / (upper - value) if math.isfinite(upper) else value - lower)
    return log(upper - value) if math.isfinite(upper) else value
