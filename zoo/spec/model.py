"""The builder that a model's function writes its equations into."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from zoo.spec.distributions import POSITIVE, REAL, Distribution, Interval
from zoo.spec.expr import Axis, Expr, Lookup, Ref, SpecError, Value, common_axis, lift
from zoo.spec.functions import fill, sqrt
from zoo.spec.noise import Noise
from zoo.spec.statements import (
    Chart,
    Coordinate,
    Data,
    Density,
    Guide,
    Let,
    Observation,
    Parameter,
    Positions,
    Process,
    Ridge,
    Spec,
    Statement,
)

T = TypeVar("T")
IDENTIFIER = re.compile(r"[A-Za-z]([A-Za-z0-9_]*[A-Za-z0-9])?")


@dataclass(frozen=True)
class OnVariance:
    """A prior on the square of a standard deviation."""

    law: Distribution


Prior = Distribution | OnVariance | float | tuple[float, ...]


class Model:
    """Collects a model's statements. Users' priors and options override the model's defaults."""

    def __init__(
        self,
        name: str,
        priors: Mapping[str, Prior] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._name = name
        self._priors = priors or {}
        self._options = options or {}
        self._statements: list[Statement] = []
        self._axes: list[Axis] = []
        self._names: set[str] = set()
        self._reported: dict[str, str] = {}
        self._charts: list[Chart] = []
        self._notes: list[str] = []
        self._settings: dict[str, Any] = {}
        self._parameter_names: list[str] = []

    def option(self, name: str, default: T, *others: T) -> T:
        """The scenario's value for an option: one of those listed, or of the default's type."""
        value = self._options.get(name, default)
        if type(default) is float and type(value) is int:
            value = float(value)
        if others and not any(value == c and type(value) is type(c) for c in (default, *others)):
            choices = ", ".join(repr(choice) for choice in (default, *others))
            raise SpecError(f"{name}: {value!r} is not one of {choices}")
        kinds = {bool: "true or false", float: "a number", int: "a whole number", list: "a list"}
        if not others and type(value) is not type(default):
            raise SpecError(f"{name}: expected {kinds.get(type(default), 'text')}, not {value!r}")
        self._settings[name] = value
        return value  # type: ignore[no-any-return]

    def given_prior(self, name: str) -> Prior | None:
        """What the user has set for a parameter, if anything."""
        return self._priors.get(name)

    def axis(
        self,
        name: str,
        size_name: str,
        labels: Sequence[str | int],
        *,
        letter: str = "i",
        years: Iterable[float] | None = None,
        series: Sequence[str] | None = None,
    ) -> Axis:
        """A new axis, or the existing one that has these very times and labels."""
        times = None if years is None else tuple(float(year) for year in years)
        for axis in self._axes:
            if times and (axis.labels, axis.years) == (tuple(labels), times):
                return axis
        if not labels or len(set(labels)) < len(labels):
            raise SpecError(f"the labels of {name} must exist and differ from each other")
        self._claim(size_name)
        named = None if series is None else tuple(series)
        self._axes.append(Axis(name, size_name, tuple(labels), letter, times, named))
        return self._axes[-1]

    def data(
        self, name: str, values: ArrayLike, over: Axis | None, about: str = "", symbol: str = ""
    ) -> Ref:
        array = np.asarray(values, dtype=float).reshape(-1)
        if array.size != (over.size if over else 1) or not np.isfinite(array).all():
            raise SpecError(f"{name} needs {over.size if over else 1} finite number(s)")
        ref = Ref(name, over, symbol)
        self._add(Data(ref, array, about=about))
        return ref

    def lookup(
        self, name: str, positions: ArrayLike, over: Axis, into: Axis | None, about: str = ""
    ) -> Lookup | None:
        """Positions along `into`, from 0. None, which indexes nothing, where none is needed."""
        array = np.asarray(positions, dtype=int)
        if into is None or (over == into and np.array_equal(array, np.arange(into.size))):
            return None
        if array.shape != (over.size,) or array.min() < 0 or array.max() >= into.size:
            raise SpecError(f"{name} needs {over.size} positions from 0 to {into.size - 1}")
        lookup = Lookup(name, over, into)
        self._add(Positions(lookup, array, about=about))
        return lookup

    def parameter(
        self,
        name: str,
        default: Distribution | float,
        about: str = "",
        *,
        over: Axis | None = None,
        domain: Interval = POSITIVE,
        symbol: str = "",
        report: bool = True,
    ) -> Ref:
        """An unknown with this default prior or, given a plain number, a fixed value."""
        self._parameter_names.append(name)
        prior = self._priors.get(name, default)
        ref = self._declare(name, Ref(name, over, symbol), prior, domain, about)
        if report and isinstance(prior, Distribution):
            self._reported[name] = about
        return ref

    def scale(
        self, name: str, default: Distribution | float, about: str = "", *, over: Axis | None = None
    ) -> Ref:
        """A standard deviation: a parameter that may have its prior on its square, or be 0."""
        prior = self._priors.get(name, default)
        if not isinstance(prior, OnVariance):
            domain = REAL if prior == 0 else POSITIVE
            return self.parameter(name, default, about, over=over, domain=domain)
        self._parameter_names.append(name)
        square = Ref(f"{name}_sq", over, f"{name}^2")
        self._declare(name, square, prior.law, POSITIVE, f"{name} squared")
        return self.report(name, sqrt(square), about)

    def _declare(self, name: str, ref: Ref, prior: Prior, domain: Interval, about: str) -> Ref:
        try:
            if isinstance(prior, OnVariance):
                raise SpecError('only a standard deviation takes on = "variance"')
            if isinstance(prior, Distribution):
                self._add(Parameter(ref, _within(prior, domain), domain=domain, about=about))
                return ref
            for value in np.atleast_1d(prior):
                if not domain[0] < value < domain[1]:
                    raise SpecError(f"a fixed value must be {_describe(domain)}, not {value:g}")
            over = ref.axis if isinstance(prior, tuple) else None
            return self.data(name, prior, over, f"{about} (fixed)", ref.symbol)
        except SpecError as error:
            raise SpecError(f"prior of {name}: {error}") from None

    def sample_as(self, parameter: Ref, name: str, times: Expr, reason: str) -> None:
        """Have the guided form sample log(parameter * times), which the data determine better."""
        self._hint(parameter, Coordinate(name, times, reason))

    def straighten(self, parameter: Ref, along: Expr, reason: str, beside: Value = 0) -> None:
        """Have the guided form sample a scalar's distance from its ridge against `along`.

        `beside` may shift that ridge. It applies only to a model with no latent states.
        """
        self._hint(parameter, Ridge(f"{parameter.name}_across", along, lift(beside), reason))

    def _hint(self, parameter: Ref, hint: Coordinate | Ridge) -> None:
        for place, statement in enumerate(self._statements):
            if isinstance(statement, Parameter) and statement.ref == parameter:
                self._statements[place] = replace(statement, coordinate=hint)

    def let(self, name: str, value: Value, about: str = "", symbol: str = "") -> Ref:
        value = lift(value)
        ref = Ref(name, value.axis, symbol)
        self._add(Let(ref, value, about=about))
        return ref

    def report(self, name: str, value: Value, about: str = "", symbol: str = "") -> Ref:
        """A derived quantity that the summary and the report include."""
        self._reported[name] = about
        return self.let(name, value, about, symbol)

    def process(
        self,
        over: Axis,
        first: Value | tuple[Value, ...],
        step: Callable[..., Value | tuple[Value, ...]],
        noise: Noise | None,
        about: str = "",
        *,
        initial_error: bool = False,
        guide: Guide | None = None,
        sketch: bool = False,
    ) -> tuple[Ref, ...]:
        """A latent Markov process, with one state for each argument of `step`, named after it.

        `step` gives the states' next values before noise. Vectors that it reads are taken at
        the time that it steps from.
        """
        states = tuple(Ref(name, over) for name in inspect.signature(step).parameters)
        starts, steps = _as_tuple(first), _as_tuple(step(*states))
        if {len(starts), len(steps), len(noise.sds) if noise else len(states)} != {len(states)}:
            raise SpecError("a process needs one first value, next value and sd for each state")
        if common_axis(*starts) is not None:
            raise SpecError("the first value of a process must be a scalar")
        if initial_error and noise is None:
            raise SpecError("initial_error needs process error")
        if guide and len(states) > 1:
            raise SpecError("only a process with one state can have a guide")
        common_axis(*states, *steps, *(noise.parts if noise else ()))
        self._add(
            Process(states, starts, steps, over, noise, initial_error, guide, sketch, about=about)
        )
        return states

    def observe(self, data: Ref, law: Distribution, about: str = "") -> None:
        if law.is_truncated or data.axis is None:
            raise SpecError(f"{data.name}: observe a vector, with a law that is not truncated")
        for arg in law.args:
            fill(arg, data.axis)
        self._add(Observation(data.name, data, law, "likelihood", about=about))

    def penalty(self, name: str, value: Expr, law: Distribution, about: str = "") -> None:
        """A prior on a derived quantity. No Jacobian is added."""
        if law.is_truncated or law.family in ("uniform", "loguniform"):
            raise SpecError(f"{name}: a prior on a derived quantity cannot have bounds")
        common_axis(value, *law.args)
        self._claim(name)
        self._add(Density(name, value, law, "prior", about=about))

    def chart(
        self, title: str, *variables: Ref, against: Sequence[Ref] = (), log: bool = False
    ) -> None:
        """Have the report draw these vectors over time, with lines for `against` behind them."""
        names, lines = (tuple(ref.name for ref in refs) for refs in (variables, against))
        self._charts.append(Chart(title, names, lines, log))

    def note(self, text: str) -> None:
        """Something that a reader of the report should know about this model."""
        self._notes.append(text)

    def finish(self) -> Spec:
        statements = tuple(self._statements)
        kept = [s.ref.name for s in statements if isinstance(s, Parameter)]
        kept += [
            n for s in statements if isinstance(s, Process) and not s.sketch for n in s.defines
        ]
        spec = Spec(self._name, statements, self._reported, tuple(kept))
        if not spec.of(Observation):
            raise SpecError("the model observes no data")
        if not spec.random:
            raise SpecError("every parameter is fixed, so there is nothing to estimate")
        charts, notes = tuple(self._charts), tuple(self._notes)
        return replace(
            spec,
            charts=charts,
            notes=notes,
            settings=self._settings,
            parameter_names=tuple(self._parameter_names),
        )

    def _add(self, statement: Statement) -> None:
        for name in statement.defines:
            self._claim(name)
        self._statements.append(statement)

    def _claim(self, name: str) -> None:
        if not IDENTIFIER.fullmatch(name):
            raise SpecError(f"{name!r} cannot be a name: use letters, digits and inner underscores")
        if name in self._names:
            raise SpecError(f"{name} is defined twice")
        self._names.add(name)


def _as_tuple(values: Value | tuple[Value, ...]) -> tuple[Expr, ...]:
    return tuple(lift(value) for value in (values if isinstance(values, tuple) else (values,)))


def _describe(domain: Interval) -> str:
    lower, upper = domain
    return f"above {lower:g}" if upper == math.inf else f"between {lower:g} and {upper:g}"


def _within(prior: Distribution, domain: Interval) -> Distribution:
    """Cut a family's open ends to the domain. A bound written outside the domain is a mistake."""
    written = (
        prior.bounds if prior.family in ("uniform", "loguniform") else (prior.lower, prior.upper)
    )
    for bound in written:
        if math.isfinite(bound) and not domain[0] <= bound <= domain[1]:
            raise SpecError(f"the bound {bound:g} is impossible: values are {_describe(domain)}")
    return prior.truncated(*domain)
