"""The builder that a model's function writes its equations into."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from zoo.spec.axes import Axis, Lookup, Over, as_one, listed, shape_of, spoken, union
from zoo.spec.check import check_within
from zoo.spec.conditioning import Conditioning
from zoo.spec.distributions import POSITIVE, REAL, Distribution, Interval
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr, Ref, Value, common_axes, described, fill, lift, unfilled
from zoo.spec.finishing import check_branches, with_hints_in_order, without_idle_noise
from zoo.spec.functions import sqrt
from zoo.spec.operations import aligned
from zoo.spec.refusals import BRANCHES
from zoo.spec.rewriting import with_records
from zoo.spec.statements import (
    Chart,
    Coordinate,
    Data,
    Density,
    Let,
    Observation,
    Parameter,
    Positions,
    Process,
    Ridge,
    Spec,
)

T = TypeVar("T")
TAKEN_AXES = ("chain", "draw")  # by the files that hold draws


@dataclass(frozen=True)
class OnVariance:
    """A prior on the square of a standard deviation."""

    law: Distribution


Prior = Distribution | OnVariance | float | tuple[float, ...]


class Model(Conditioning):
    """Collects a model's statements. Users' priors and options override the model's defaults."""

    def __init__(
        self,
        name: str,
        priors: Mapping[str, Prior] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self._name = name
        self._priors = priors or {}
        self._options = options or {}
        self._axes: list[Axis] = []
        self._reported: dict[str, str] = {}
        self._charts: list[Chart] = []
        self._notes: list[str] = []
        self._settings: dict[str, Any] = {}
        self._parameter_names: list[str] = []
        self._prior_keys: dict[str, str] = {}
        self._branches: list[tuple[Expr, object]] = []
        BRANCHES.set(self._branches)

    def option(self, name: str, default: T, *others: T) -> T:
        """The scenario's value for an option: one of those listed, or of the default's type."""
        default = default.item() if isinstance(default, np.generic) else default
        value = self._options.get(name, default)
        if type(default) is float and type(value) is int:
            value = float(value)
        if others and not any(value == c and type(value) is type(c) for c in (default, *others)):
            choices = ", ".join(repr(choice) for choice in (default, *others))
            raise SpecError(f"{name}: {value!r} is not one of {choices}")
        kinds = {bool: "true or false", float: "a number", int: "a whole number", list: "a list"}
        kinds[dict] = "a table"
        if not others and type(value) is not type(default):
            raise SpecError(f"{name}: expected {kinds.get(type(default), 'text')}, not {value!r}")
        self._settings[name] = value
        return value  # type: ignore[no-any-return]

    def option_by_label(self, name: str, default: float) -> float | dict[str, float]:
        """An option that is one number for all, or a table of numbers by label."""
        if not isinstance(table := self._options.get(name), dict):
            return self.option(name, default)
        for label, value in table.items():
            if isinstance(value, bool) or not isinstance(value, Real):
                raise SpecError(f"{name}: expected a number for {label!r}, not {value!r}")
        self._settings[name] = numbers = {label: float(value) for label, value in table.items()}
        return numbers

    def accept_prior(self, key: str) -> Prior | None:
        """Let users set a prior under a key that is no parameter's name, and give what they set."""
        self._parameter_names.append(key)
        return self.given_prior(key)

    def accepts_prior(self, key: str) -> bool:
        return key in self._parameter_names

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
        plain = tuple(each.item() if isinstance(each, np.generic) else each for each in labels)
        for axis in self._axes:
            if times and (axis.labels, axis.years) == (plain, times):
                return axis
        if not plain or len(set(plain)) < len(plain):
            raise SpecError(f"the labels of {name} must exist and differ from each other")
        if name in TAKEN_AXES or any(axis.name == name for axis in self._axes):
            raise SpecError(f"there is already an axis named {name}")
        named = None if series is None else tuple(series)
        if any(len(each) != len(plain) for each in (times, named) if each is not None):
            raise SpecError(f"{name} needs as many years, and series, as it has labels")
        size = self._ledger.claim(size_name)
        self._axes.append(Axis(name, size, plain, letter, times, named, rank=len(self._axes)))
        return self._axes[-1]

    def data(
        self, name: str, values: ArrayLike, over: Over = None, about: str = "", symbol: str = ""
    ) -> Ref:
        """Numbers, with one dimension for each of the axes, in the order that `over` has them."""
        written = listed(over)
        axes, shape = union(written), shape_of(written)
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        fits = array.shape == shape if len(axes) > 1 else array.size == math.prod(shape)
        if not fits or not np.isfinite(array).all():
            count = " by ".join(map(str, shape or [1]))
            raise SpecError(f"{name} needs {count} finite number(s), over {spoken(written)}")
        ref = Ref(name, as_one(axes), symbol, unknown=False)
        self._ledger.add(
            Data(ref, aligned(array.reshape(shape), written, axes).ravel(), about=about)
        )
        return ref

    def lookup(
        self, name: str, positions: ArrayLike, over: Axis, into: Axis | None, about: str = ""
    ) -> Lookup:
        """Positions along `into`, from 0. It is false where none are needed."""
        if len(listed(over)) != 1 or len(listed(into)) > 1:
            raise SpecError(f"{name}: a lookup runs over one axis, and leads into one")
        array = np.asarray(positions)
        if into is None or (over == into and np.array_equal(array, np.arange(into.size))):
            return Lookup("", over, into)
        if array.shape != (over.size,) or not np.isin(array, np.arange(into.size)).all():
            raise SpecError(f"{name} needs {over.size} positions from 0 to {into.size - 1}")
        lookup = Lookup(name, over, into)
        self._ledger.add(Positions(lookup, array.astype(int), about=about))
        return lookup

    def parameter(
        self,
        name: str,
        default: Distribution | float,
        about: str = "",
        *,
        over: Over = None,
        domain: Interval | None = None,
        symbol: str = "",
        report: bool = True,
        latent: bool = False,
        key: str = "",
        prior: Prior | None = None,
    ) -> Ref:
        """An unknown with this default prior or, given a plain number, a fixed value.

        One that is `latent` is an error like a process's, and not a parameter of the model. It is
        of either sign, and any other positive, unless `domain` says otherwise. Users set its prior
        under `key`, by default its name; `prior` overrides what they set.
        """
        domain = domain or (REAL if latent else POSITIVE)
        key, prior = self._prior_of(key or name, default, prior)
        ref = self._declare(key, Ref(name, _one(over), symbol), prior, domain, about, latent)
        if report and isinstance(prior, Distribution):
            self._reported[name] = about
        return ref

    def scale(
        self,
        name: str,
        default: Distribution | float,
        about: str = "",
        *,
        over: Over = None,
        report: bool = True,
        key: str = "",
        prior: Prior | None = None,
    ) -> Ref:
        """A standard deviation: a parameter that may have its prior on its square, or be 0."""
        key, prior = self._prior_of(key or name, default, prior)
        if not isinstance(prior, OnVariance):
            domain = REAL if prior == 0 else POSITIVE
            return self.parameter(
                name, default, about, over=over, domain=domain, report=report, key=key, prior=prior
            )
        square = Ref(f"{name}_sq", _one(over), f"{name}^2")
        self._declare(key, square, prior.law, POSITIVE, f"{name} squared")
        if report:
            self._reported[name] = about
        return self._define(name, sqrt(square), about, "")

    def _prior_of(self, key: str, default: Prior, override: Prior | None) -> tuple[str, Prior]:
        given = self.accept_prior(key)
        return key, next(each for each in (override, given, default) if each is not None)

    def _declare(
        self, name: str, ref: Ref, prior: Prior, domain: Interval, about: str, latent: bool = False
    ) -> Ref:
        self._prior_keys[ref.name] = name
        try:
            if isinstance(prior, OnVariance):
                raise SpecError('only a standard deviation takes on = "variance"')
            if isinstance(prior, Distribution):
                self._ledger.add(
                    Parameter(ref, _within(prior, domain), latent, domain=domain, about=about)
                )
                return ref
            if isinstance(prior, Expr) or np.asarray(prior).dtype.kind not in "iuf":
                raise SpecError("expected a distribution, or a plain number")
            for value in np.ravel(prior):
                if not domain[0] < value < domain[1]:
                    raise SpecError(f"a fixed value must be {_describe(domain)}, not {value:g}")
            fixed = prior if np.ndim(prior) else np.full(shape_of(ref.axes), prior)
            return self.data(ref.name, fixed, ref.axis, f"{about} (fixed)", ref.symbol)
        except SpecError as error:
            raise SpecError(f"prior of {name}: {error}") from None

    def sample_as(
        self, parameter: Ref, name: str, times: Expr, reason: str, only_guided: bool = False
    ) -> None:
        """Have the guided form sample log(parameter * times), which the data determine better.

        JAGS and Laplace take the hint too, unless it is `only_guided`.
        """
        self._hint(parameter, Coordinate(name, lift(times), reason, only_guided))

    def straighten(self, parameter: Ref, along: Expr, reason: str, beside: Value = 0) -> None:
        """Have the guided form sample a scalar's distance from its ridge against `along`.

        `beside` may shift that ridge. It applies only to a model with no latent states.
        """
        self._hint(parameter, Ridge(f"{parameter.name}_across", lift(along), lift(beside), reason))

    def _hint(self, parameter: Ref, hint: Coordinate | Ridge) -> None:
        for place, statement in enumerate(self._ledger.statements):
            if isinstance(statement, Parameter) and statement.ref == parameter:
                for part in hint.exprs:
                    check_within(part, parameter.axes, parameter.name)
                if isinstance(hint, Coordinate):
                    hint = replace(hint, replaced=statement.coordinate)
                self._ledger.statements[place] = replace(statement, coordinate=hint)

    def let(self, name: str, value: Value, about: str = "", symbol: str = "") -> Expr:
        value = lift(value)
        return fill(self._define(name, unfilled(value), about, symbol), value.axes)

    def report(self, name: str, value: Value, about: str = "", symbol: str = "") -> Ref:
        """A derived quantity that the summary and the report include."""
        self._reported[name] = about
        return self._define(name, lift(value), about, symbol)

    def _define(self, name: str, value: Expr, about: str, symbol: str) -> Ref:
        ref = Ref.to(name, value, symbol)
        self._ledger.add(Let(ref, value, about=about))
        return ref

    def observe(self, data: Ref, law: Distribution, about: str = "") -> None:
        name = data.name if isinstance(data, Ref) else ""
        self._ledger.add(Observation(name, lift(data), _law(law), "likelihood", about=about))  # type: ignore[arg-type]

    def penalty(self, name: str, value: Expr, law: Distribution, about: str = "") -> None:
        """A prior on a derived quantity. No Jacobian is added."""
        value = fill(lift(value), common_axes(*_law(law).args))
        self._ledger.add(Density(self._ledger.claim(name), value, law, "prior", about=about))

    def chart(
        self, title: str, *variables: Expr, against: Sequence[Expr] = (), log: bool = False
    ) -> None:
        """Have the report draw these vectors over time, with lines for `against` behind them."""
        names, lines = (tuple(map(_name_of, refs)) for refs in (variables, against))
        self._charts.append(Chart(title, names, lines, log))

    def note(self, text: str) -> None:
        """Something that a reader of the report should know about this model."""
        self._notes.append(text)

    def finish(self) -> Spec:
        drawn = {name for chart in self._charts for name in (*chart.variables, *chart.against)}
        written = without_idle_noise(with_hints_in_order(self._ledger.statements))
        statements = with_records(written, {*self._reported, *drawn})
        kept = [s.ref.name for s in statements if isinstance(s, Parameter)]
        processes = [s for s in statements if isinstance(s, Process) and not s.sketch]
        kept += [n for s in processes if s.noise or s.is_plain for n in s.state_names]
        spec = Spec(self._name, statements, self._reported, tuple(kept))
        check_branches(spec, self._branches)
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
            prior_keys=self._prior_keys,
            parameter_names=tuple(dict.fromkeys(self._parameter_names)),
        )


def _one(over: Over) -> Axis | None:
    return as_one(union(listed(over)))


def _law(law: Distribution) -> Distribution:
    if not isinstance(law, Distribution):
        raise SpecError(f"expected a distribution such as normal(0, 1), not a {type(law).__name__}")
    return law


def _name_of(value: Expr) -> str:
    if not isinstance(ref := unfilled(lift(value)), Ref):
        raise SpecError(f"name {described(ref)} with report() before it is drawn")
    return ref.name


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
