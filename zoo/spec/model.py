"""The builder that a model's function writes its equations into."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from zoo.spec import floors
from zoo.spec.axes import Axis, Lookup, Over, as_one, axes_in_words, listed, shape_of, union
from zoo.spec.check import (
    Ledger,
    check_branches,
    check_continuous,
    check_room,
    check_trials,
    check_within,
)
from zoo.spec.discrete import KNOWN_LAWS
from zoo.spec.distributions import POSITIVE, REAL, Bounded, Distribution, Interval, Noise, normal
from zoo.spec.error import BRANCHES, SpecError
from zoo.spec.evaluate import evaluate, value_of
from zoo.spec.expr import (
    Const,
    Expr,
    Ref,
    Value,
    common_axes,
    described,
    fill,
    lift,
    names_in,
    unfilled,
)
from zoo.spec.functions import maximum, minimum, sqrt, total
from zoo.spec.loops import Several, StepFunction, Tracer, state_names
from zoo.spec.operations import Array, aligned
from zoo.spec.rewriting import with_hints_in_order, with_records, without_idle_noise
from zoo.spec.space import unconstrain, unconstrained_expr
from zoo.spec.statements import (
    Assumption,
    Chart,
    Coordinate,
    Cut,
    Data,
    Density,
    Guide,
    Let,
    Observation,
    Parameter,
    Positions,
    Process,
    Ridge,
    Saved,
    Spec,
    Threshold,
)

T = TypeVar("T")
TAKEN_AXES = ("chain", "draw")  # by the files that hold draws
KNOT_SCORES = np.linspace(-3, 3, 7)  # where a cut's curves bend, as normal scores of its prior
KINDS: dict[type, str] = {
    bool: "true or false",
    float: "a number",
    int: "a whole number",
    list: "a list",
    dict: "a table",
}
TAKEN_GROUPS = ("posterior", "prior", "projection", "sample_stats", "log_likelihood")


@dataclass(frozen=True)
class OnVariance:
    """A prior on the square of a standard deviation."""

    law: Distribution


Prior = Distribution | OnVariance | float | tuple[float, ...]


def _series_in(
    labels: Sequence[str | int], years: Sequence[float] | None
) -> tuple[str, ...] | None:
    """Each entry's series, if the labels are NAME,YEAR with more than one name."""
    parts = [str(label).rpartition(",") for label in labels]
    names = tuple(name for name, _, _ in parts)
    is_dated = [year for _, _, year in parts] == [f"{year:g}" for year in years or ()]
    return names if is_dated and len(set(names)) > 1 else None


class Model:
    """The builder into which a model's function writes its data, parameters and equations.

    zoo makes one for each scenario, and passes it to that function. Each statement is checked as it
    is written, and a faulty one raises `SpecError`.

    Args:
        name: The model's name, for the headings of its programs.
        priors: Distributions or fixed numbers, by parameter, that override the model's defaults.
        options: Values, by option, that override the model's defaults.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("mean", priors={"sigma": 0.2})
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> mu = m.parameter("mu", normal(0, 10), "the mean", domain=REAL)
        >>> sigma = m.scale("sigma", half_normal(1))
        >>> m.observe(m.data("y", [0.9, 1.2, 1.0], year), normal(mu, sigma))
        >>> m.finish().outputs
        ['mu']
    """

    def __init__(
        self,
        name: str,
        priors: Mapping[str, Prior] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._name = name
        self._priors = priors or {}
        self._options = options or {}
        self._ledger = Ledger()
        self._tracer = Tracer(self._ledger)
        self._branches: list[tuple[Expr, object]] = []
        BRANCHES.set(self._branches)

    def __getitem__(self, name: str) -> Ref:
        """The value with this name. One that a step named has an entry for each time.

        Args:
            name: A name that an earlier statement defined.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> def step(B):
            ...     return B - m.let("deaths", B / 2)
            >>> (B,) = m.process(year, 8, step)
            >>> m.evaluate(m["deaths"])
            array([4., 2., 1.])
        """
        if name not in self._ledger.refs:
            raise SpecError(f"nothing is named {name!r} yet")
        return self._ledger.refs[name]

    def option(self, name: str, default: T, *others: T | type) -> T:
        """Declare an option, and return the scenario's value for it.

        Args:
            name: Its key in a scenario.
            default: Its value where the scenario gives none.
            others: The other choices. With none, any value of the default's type is allowed.
                A type among them, such as `int`, stands for any value of that type.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", options={"errors": "ar1"})
            >>> m.option("errors", "iid", "ar1"), m.option("fixed_cv", 0.1)
            ('ar1', 0.1)
        """
        default = default.item() if isinstance(default, np.generic) else default
        value = self._options.get(name, default)
        if type(default) is float and type(value) is int:
            value = float(value)
        choices = (default, *others)
        if others and not any(
            type(value) is c or (value == c and type(value) is type(c)) for c in choices
        ):
            words = (KINDS.get(c, "text") if isinstance(c, type) else repr(c) for c in choices)
            raise SpecError(f"{name}: {value!r} is not one of {', '.join(words)}")
        if not others and type(value) is not type(default):
            raise SpecError(f"{name}: expected {KINDS.get(type(default), 'text')}, not {value!r}")
        self._ledger.settings[name] = value
        return value  # type: ignore[no-any-return]

    def option_by_label(self, name: str, default: float) -> float | dict[str, float]:
        """Declare an option that is one number or a table of numbers by label, and return it.

        Args:
            name: Its key in a scenario.
            default: The number where the scenario gives none.

        Example:
            >>> from zoo.spec import *
            >>> Model("example", options={"timing": {"survey": 0.5}}).option_by_label("timing", 0.0)
            {'survey': 0.5}
        """
        if not isinstance(table := self._options.get(name), dict):
            return self.option(name, default)
        for label, value in table.items():
            if isinstance(value, bool) or not isinstance(value, Real):
                raise SpecError(f"{name}: expected a number for {label!r}, not {value!r}")
        self._ledger.settings[name] = numbers = {
            label: float(value) for label, value in table.items()
        }
        return numbers

    def accept_prior(self, key: str) -> Prior | None:
        """Let users set a prior under a key that is no parameter's, and return it, or None.

        Args:
            key: Its key among a scenario's priors.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", priors={"Fmsy": 0.1})
            >>> m.accept_prior("Fmsy"), m.accept_prior("MSY")
            (0.1, None)
        """
        self._ledger.parameter_names.append(key)
        return self.given_prior(key)

    def accepts_prior(self, key: str) -> bool:
        """Whether the model so far takes a prior under this key.

        Args:
            key: A key among a scenario's priors.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> r = m.parameter("r", lognormal(0.25, 0.5))
            >>> m.accepts_prior("r"), m.accepts_prior("K")
            (True, False)
        """
        return key in self._ledger.parameter_names

    def given_prior(self, name: str) -> Prior | None:
        """The distribution or fixed number that the user has set for a parameter, or None.

        Args:
            name: Its key among a scenario's priors.

        Example:
            >>> from zoo.spec import *
            >>> Model("example", priors={"tau": 0}).given_prior("tau")
            0
        """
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
        """Declare an axis for values to run over. One with the same years and labels is reused.

        Args:
            name: Its name in the results.
            size_name: The name of its length in the programs.
            labels: A different label for each entry.
            letter: Its counter in loops, and its subscript in equations.
            years: The time of each entry, if it has one, for figures.
            series: The series to which each entry belongs, which is drawn and checked by itself.
                Labels such as `survey,1990` and `fleet,1990` give it without being asked.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> m.axis("age", "A", range(4), letter="a").labels
            (0, 1, 2, 3)
        """
        times = None if years is None else tuple(float(year) for year in years)
        plain = tuple(each.item() if isinstance(each, np.generic) else each for each in labels)
        for axis in self._ledger.axes:
            if times and (axis.labels, axis.years) == (plain, times):
                return axis
        if not plain or len(set(plain)) < len(plain):
            raise SpecError(f"the labels of {name} must exist and differ from each other")
        if name in TAKEN_AXES or any(axis.name == name for axis in self._ledger.axes):
            raise SpecError(f"there is already an axis named {name}")
        named = _series_in(plain, times) if series is None else tuple(series)
        if any(len(each) != len(plain) for each in (times, named) if each is not None):
            raise SpecError(f"{name} needs as many years, and series, as it has labels")
        size = self._ledger.claim(size_name)
        self._ledger.axes.append(
            Axis(name, size, plain, letter, times, named, rank=len(self._ledger.axes))
        )
        return self._ledger.axes[-1]

    def data(
        self, name: str, values: ArrayLike, over: Over = None, about: str = "", symbol: str = ""
    ) -> Ref:
        """Bring known numbers into the model, and return the expression that stands for them.

        Args:
            name: Their name in the programs.
            values: Finite numbers, with a dimension for each axis in the order of `over`.
            over: An axis, a tuple of axes, or None for one number.
            about: A few words on what it is, for the programs' comments and the report.
            symbol: How the equations write it, if not by its name.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> m.evaluate(C / 10)
            array([1., 2., 6.])
        """
        written = listed(over)
        axes, shape = union(written), shape_of(written)
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        fits = array.shape == shape if len(axes) > 1 else array.size == math.prod(shape)
        if not fits or not np.isfinite(array).all():
            count = " by ".join(map(str, shape or [1]))
            raise SpecError(f"{name} needs {count} finite number(s), over {axes_in_words(written)}")
        ref = Ref(name, as_one(axes), symbol, unknown=False)
        self._ledger.add(
            Data(ref, aligned(array.reshape(shape), written, axes).ravel(), about=about)
        )
        return ref

    def lookup(
        self, name: str, positions: ArrayLike, over: Axis, into: Axis | None, about: str = ""
    ) -> Lookup:
        """Declare an index array, so that `x[lookup]` takes a value from one axis to another.

        The result is false where no positions are needed, and indexing with it still works.

        Args:
            name: Its name in the programs.
            positions: For each entry of `over`, a position along `into`, counted from 0.
            over: The axis of `x[lookup]`.
            into: The axis of `x`, or None if `x` is one number.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> survey = m.axis("survey", "N", ["first", "second"])
            >>> m.evaluate(C[m.lookup("year_of", [0, 2], survey, year)])
            array([10., 60.])
        """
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
        """Declare a parameter: unknown if its prior is a distribution, and fixed if it is a number.

        Args:
            name: Its name in the programs and the results.
            default: Its prior or fixed value, unless the user sets another.
            about: A few words on what it is, for the programs' comments and the report.
            over: An axis, a tuple of axes, or None for one number.
            domain: The lower and upper limits of what it can be, to which any prior is truncated.
                By default `POSITIVE`, or `REAL` if it is latent.
            symbol: How the equations write it, if not by its name.
            report: Whether the summary includes it.
            latent: Whether it is a random effect, which is drawn anew for projected years.
            key: The key under which users set its prior, if that is not its name.
            prior: A prior that overrides both the default and the user's.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", priors={"K": 500})
            >>> r = m.parameter("r", lognormal(0.25, 0.5), "growth rate")
            >>> K = m.parameter("K", lognormal(1000, 1), "carrying capacity")
            >>> r.unknown, m.evaluate(K)
            (True, 500.0)
        """
        domain = domain or (REAL if latent else POSITIVE)
        if any(isinstance(end, Expr) for end in domain):
            raise SpecError("a domain takes plain numbers; give other bounds to truncated()")
        key, prior = self._prior_of(key or name, default, prior)
        ref = self._declare(key, Ref(name, _joint_axis(over), symbol), prior, domain, about, latent)
        if report and isinstance(prior, Distribution):
            self._ledger.reported[name] = about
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
        """Declare a standard deviation: a parameter that may be 0, or have a prior on its square.

        Args:
            name: Its name in the programs and the results.
            default: Its prior or fixed value, unless the user sets another.
            about: A few words on what it is, for the programs' comments and the report.
            over: An axis, a tuple of axes, or None for one number.
            report: Whether the summary includes it.
            key: The key under which users set its prior, if that is not its name.
            prior: A prior that overrides both the default and the user's.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", priors={"tau": 0})
            >>> m.evaluate(m.scale("tau", lognormal(0.07, 0.4), "process error"))
            0.0
        """
        key, prior = self._prior_of(key or name, default, prior)
        if not isinstance(prior, OnVariance):
            domain = REAL if prior == 0 else POSITIVE
            return self.parameter(
                name, default, about, over=over, domain=domain, report=report, key=key, prior=prior
            )
        square = Ref(f"{name}_sq", _joint_axis(over), f"{name}^2")
        self._declare(key, square, prior.law, POSITIVE, f"{name} squared")
        if report:
            self._ledger.reported[name] = about
        return self._define(name, sqrt(square), about, "")

    def _prior_of(self, key: str, default: Prior, override: Prior | None) -> tuple[str, Prior]:
        given = self.accept_prior(key)
        prior = next(each for each in (override, given, default) if each is not None)
        if not isinstance(default, Bounded) or isinstance(prior, Bounded):
            return key, prior
        try:  # such bounds are the model's, and hold under any prior
            if isinstance(prior, Distribution):
                return key, default.around(prior)
            if isinstance(prior, OnVariance) or any(x.unknown for x in default.limits.values()):
                raise SpecError("its bounds rest on other values, so it needs a plain prior")
            for side, limit in default.limits.items():
                gaps = np.ravel(self.evaluate(limit)) - np.ravel(prior)
                if (gaps > 0 if side == "lower" else gaps < 0).any():
                    raise SpecError(f"this fixed value is beyond its {side} bound")
        except SpecError as error:
            raise SpecError(f"prior of {key}: {error}") from None
        return key, prior

    def _declare(
        self, name: str, ref: Ref, prior: Prior, domain: Interval, about: str, latent: bool = False
    ) -> Ref:
        self._ledger.prior_keys[ref.name] = name
        try:
            if isinstance(prior, OnVariance):
                raise SpecError('only a standard deviation takes on = "variance"')
            if isinstance(prior, Distribution):
                check_continuous(prior)
                self._ledger.add(
                    Parameter(
                        ref, _cut_to_domain(prior, domain), latent, domain=domain, about=about
                    )
                )
                return ref
            if isinstance(prior, Expr) or np.asarray(prior).dtype.kind not in "iuf":
                raise SpecError(f"expected a distribution, or a plain number. {KNOWN_LAWS}")
            for value in np.ravel(prior):
                if not domain[0] < value < domain[1]:
                    raise SpecError(f"a fixed value must be {_in_words(domain)}, not {value:g}")
            fixed = prior if np.ndim(prior) else np.full(shape_of(ref.axes), prior)
            return self.data(ref.name, fixed, ref.axis, f"{about} (fixed)", ref.symbol)
        except SpecError as error:
            raise SpecError(f"prior of {name}: {error}") from None

    def sample_as(
        self, parameter: Ref, name: str, times: Expr, reason: str, only_guided: bool = False
    ) -> None:
        """Have the guided form sample log(parameter * times), which the data determine better.

        The prior and the posterior stay as they are. A fixed parameter ignores the hint.

        Args:
            parameter: A parameter with a lower bound.
            name: The name of what is sampled in its place.
            times: What it is multiplied by.
            reason: A sentence, for the comment in the programs.
            only_guided: Whether to withhold the hint from samplers that take hints in other forms.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> K, q = m.parameter("K", lognormal(1000, 1)), m.parameter("q", lognormal(0.01, 2))
            >>> m.sample_as(q, "log_qK", K, "The data fix q K far better than q.")
        """
        self._hint(parameter, Coordinate(name, lift(times), reason, only_guided))

    def straighten(self, parameter: Ref, along: Expr, reason: str, beside: Value = 0) -> None:
        """Have the guided form sample a parameter's distance from a ridge in the posterior.

        It applies only to a model with no latent states, and leaves the posterior as it is.

        Args:
            parameter: A scalar parameter with a lower bound.
            along: The quantity against which the data confine it to a thin curve.
            reason: A sentence, for the comment in the programs.
            beside: Another quantity, which shifts that curve in proportion.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> r, K = m.parameter("r", lognormal(0.25, 0.5)), m.parameter("K", lognormal(1000, 1))
            >>> m.straighten(K, log(r), "With no process error, K follows r closely.")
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
        """Name a value, so that the programs compute it once, and return it.

        Args:
            name: Its name in the programs, and in `m[name]`.
            value: An expression or a number.
            about: A few words on what it is, for the programs' comments and the report.
            symbol: How the equations write it, if not by its name.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> m.evaluate(m.let("relative", C / mean(C), "catch over its mean")).round(2)
            array([0.33, 0.67, 2.  ])
        """
        value = lift(value)
        return fill(self._define(name, unfilled(value), about, symbol), value.axes)

    def report(self, name: str, value: Value, about: str = "", symbol: str = "") -> Ref:
        """Name a derived quantity that the summary and the report include, and return it.

        Args:
            name: Its name in the results. `zoo.spec.roles` lists those with a special meaning.
            value: An expression or a number.
            about: A few words on what it is, for the programs' comments and the report.
            symbol: How the equations write it, if not by its name.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", priors={"r": 0.4, "K": 1000})
            >>> r, K = m.parameter("r", lognormal(0.25, 0.5)), m.parameter("K", lognormal(500, 1))
            >>> m.evaluate(m.report("MSY", r * K / 4, "maximum sustainable yield"))
            100.0
        """
        self._ledger.reported[name] = about
        return self._define(name, lift(value), about, symbol)

    def _define(self, name: str, value: Expr, about: str, symbol: str) -> Ref:
        ref = Ref.to(name, value, symbol)
        self._ledger.add(Let(ref, value, about=about))
        return ref

    def process(
        self,
        over: Axis,
        first: Several,
        step: StepFunction,
        noise: Noise | None = None,
        about: str = "",
        *,
        initial_error: bool = False,
        guide: Guide | None = None,
        sketch: bool = False,
        made_from: Sequence[Ref] = (),
        names: Sequence[str] = (),
    ) -> tuple[Ref, ...]:
        """Declare a Markov process, and return the series of each of its states.

        Args:
            over: The axis of time.
            first: The first value of the state, or a tuple with one for each state.
            step: A function from the states to their next values, before noise. The states are
                named after its arguments. It reads a series at the time that it steps from.
            noise: The process error that is added after each step, or None.
            about: A few words on what it is, for the programs' comments and the report.
            initial_error: Whether the first state has an error too.
            guide: What the data say of the state, in place of the guide that zoo would derive.
            sketch: Whether this is only a rough copy of a later process, for a guide to read.
            made_from: The states of a sketch, which the guided form takes as this process's own.
            names: The states' names, where one step serves several processes.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> (B,) = m.process(year, 100, lambda B: 1.5 * B - C)
            >>> m.evaluate(B)
            array([100., 140., 190.])
        """
        if noise is not None and not isinstance(noise, Noise):
            raise SpecError("noise comes from independent(), ar1(), correlated() or fat_tailed()")
        if noise and self._tracer.running:
            raise SpecError("a process inside a step cannot have noise; give it to the outer one")
        randomness = dict(noise=noise, initial_error=initial_error)
        hints = dict(guide=guide, sketch=sketch, made_from=tuple(made_from))
        names = names or state_names(step)
        loop = self._tracer.process(over, first, step, names, about=about, **randomness, **hints)
        return loop.states

    def through(
        self, over: Axis, first: Several, step: StepFunction, about: str = ""
    ) -> tuple[Expr, ...]:
        """The states after one step for each entry of an axis, such as the seasons of a year.

        Args:
            over: The axis to step through.
            first: The first value of the state, or a tuple with one for each state.
            step: A function from the states, one argument for each, to their next values.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> (left,) = m.through(year, 100, lambda B: B - C)
            >>> m.evaluate(left)
            10.0
        """
        return self._tracer.through(over, first, step, state_names(step), about)

    def iterate(
        self, rounds: int, first: Several, step: StepFunction, about: str = ""
    ) -> tuple[Expr, ...]:
        """The states after a fixed number of steps, as in the search for an equilibrium.

        Args:
            rounds: The number of steps, from 1 to 1000.
            first: The first value of the state, or a tuple with one for each state.
            step: A function from the states, one argument for each, to their next values.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> (x,) = m.iterate(3, 0, lambda x: 1 + x / 2)
            >>> m.evaluate(x)
            1.75
        """
        return self.through(self._tracer.round_axis(rounds), first, step, about)

    def root(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str = "",
        *,
        stride: float | None = None,
    ) -> Expr:
        """The point at which a function is 0, by Newton's method with exact derivatives.

        Nothing tests for convergence: check the result with `assume`.

        Args:
            rounds: The number of steps, from 1 to 1000.
            first: The first guess. Each entry of an array is a problem of its own.
            function: A function of one argument.
            about: A few words on what it is, for the programs' comments and the report.
            stride: The longest that a step may be.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> F = m.root(5, 0.1, lambda F: 1 - exp(-F) - 0.5)
            >>> round(m.evaluate(F), 4)
            0.6931
        """
        return self._tracer.newton(rounds, first, function, about, stride, 1)

    def peak(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str = "",
        *,
        stride: float | None = None,
    ) -> Expr:
        """The point at which a function is greatest, by Newton's steps, each of which heads uphill.

        Nothing tests for convergence: check the result with `assume`.

        Args:
            rounds: The number of steps, from 1 to 1000.
            first: The first guess. Each entry of an array is a problem of its own.
            function: A function of one argument.
            about: A few words on what it is, for the programs' comments and the report.
            stride: The longest that a step may be.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> Fmsy = m.peak(6, 0.1, lambda F: F * exp(-4 * F))
            >>> round(m.evaluate(Fmsy), 4)
            0.25
        """
        return self._tracer.newton(rounds, first, function, about, stride, 2)

    def observe(self, data: Ref, law: Distribution, about: str = "") -> None:
        """Add the likelihood of an array of data.

        Args:
            data: An array that `data` returned. Each can be observed once.
            law: Its distribution, which cannot be truncated, or your own from `pointwise`.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> level = m.parameter("level", lognormal(1, 1))
            >>> log_I = m.data("log_I", [0.1, -0.2, 0.0], year)
            >>> m.observe(log_I, normal(log(level), 0.2), "the index")
        """
        name = data.name if isinstance(data, Ref) else ""
        self._ledger.add(Observation(name, lift(data), _law(law), "likelihood", about=about))  # type: ignore[arg-type]
        if law.family == "binomial":
            counts, trials = (self.evaluate(fill(x, data.axes)) for x in (data, law.args[0]))
            check_trials(data, np.ravel(counts), np.ravel(trials))

    def penalty(self, name: str, value: Expr, law: Distribution, about: str = "") -> None:
        """Add a prior on a derived quantity, with no Jacobian.

        Args:
            name: The name of its term in the log density.
            value: The quantity.
            law: Its distribution, which cannot have bounds of its own.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> r, K = m.parameter("r", lognormal(0.25, 0.5)), m.parameter("K", lognormal(1000, 1))
            >>> m.penalty("MSY_prior", r * K / 4, lognormal(60, 0.3))
        """
        value = fill(lift(value), common_axes(*_law(law).args))
        self._ledger.add(Density(self._ledger.claim(name), value, law, "prior", about=about))

    def discrepancy(self, name: str, distance: Value, about: str = "") -> None:
        """Subtract a distance between model and data from the log density, as ABC does.

        A fit of such a model has no information criteria.

        Args:
            name: The name of its term in the log density.
            distance: The distance. An array is summed.
            about: A few words on what it is, for the programs' comments and the report.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> level = m.parameter("level", lognormal(30, 1))
            >>> m.discrepancy("misfit", log(C / level) ** 2)
        """
        term = -total(distance)
        self._ledger.add(Density(self._ledger.claim(name), term, None, "likelihood", about=about))

    def threshold(self, quantity: Ref, limit: float, skirt: float) -> None:
        """Allow no draw in which a reported number is above a limit.

        Args:
            quantity: An unknown scalar that `report` returned.
            limit: The most that it may be.
            skirt: The sd of the half-normal that NUTS meets in place of a wall. Draws beyond the
                limit are dropped, so it affects speed alone.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> level = m.parameter("level", lognormal(30, 1))
            >>> m.threshold(m.report("misfit", mean(log(C / level) ** 2)), limit=0.8, skirt=0.05)
        """
        self._check_scalar(quantity, "a threshold")
        if not isinstance(quantity, Ref) or quantity.name not in self._ledger.reported:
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
        """Keep the data from updating a parameter, so that its posterior stays its prior.

        Args:
            parameter: An unknown scalar whose prior has plain numbers. A model may cut only one.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> m.cut(m.parameter("D", beta(8, 2), "first depletion"))
        """
        self._check_scalar(parameter, "a cut")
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
        straight = self.data(f"{name}_straight", np.eye(len(knots))[0], curve, "1, then 0")

        def curves(free: Expr) -> Expr:
            past = (free - knot) / gap
            return total(weights * (straight * past + (1 - straight) * sqrt(1 + past**2)))

        free = unconstrained_expr(parameter, prior.bounds)
        fitted = curves(free)
        # Past the outer knots the curves are a guess. If they rose, the target could be improper.
        term = minimum(fitted, curves(minimum(maximum(free, knots[0]), knots[-1])))
        about = f"undoes what the data say of {name}"
        name = fresh(f"{name}_cut")
        self._ledger.add(
            Cut(
                name, term, None, "cut",
                subject=parameter, curves=fitted, weights=weights.name, about=about,
            )
        )  # fmt: skip

    def block(self, name: str, *parameters: Ref) -> None:
        """Have Metropolis update some parameters together.

        Args:
            name: The name of the block.
            parameters: Its members. Any that the user has fixed is passed over.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> r, K = m.parameter("r", lognormal(0.25, 0.5)), m.parameter("K", lognormal(1000, 1))
            >>> m.block("production", r, K)
        """
        for place, each in enumerate(self._ledger.statements):
            if isinstance(each, Parameter) and each.ref in parameters:
                self._ledger.statements[place] = replace(each, block=name)

    def save(self, name: str, value: Value, about: str = "", group: str = "derived") -> Ref:
        """Store a quantity with each draw, but in no summary, and return it.

        Args:
            name: Its name in the netCDF file of draws.
            value: An expression or a number.
            about: A few words on what it is, for the programs' comments and the report.
            group: Its group in that file.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> B = m.parameter("B", lognormal(500, 1))
            >>> m.save("harvest_rate", C / B).axis.name
            'year'
        """
        if group in TAKEN_GROUPS or not group.isidentifier() or group.endswith("_data"):
            raise SpecError(f"{group!r} cannot be the name of a group of saved quantities")
        ref = Ref.to(name, lift(value))
        self._ledger.add(Saved(ref, lift(value), group=group, about=about))
        return ref

    def assume(self, name: str, value: Expr, limit: float, otherwise: str) -> None:
        """Declare a number that should stay within a limit, and the warning to give if it does not.

        Args:
            name: The name of the number.
            value: A scalar, which is checked on the priors before a fit and on the draws after.
            limit: The most that it should be.
            otherwise: The text of the warning.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> taken = m.parameter("taken", beta(2, 8), domain=(0, 1))
            >>> F = m.root(5, 0.1, lambda F: 1 - exp(-F) - taken)
            >>> m.assume("F_error", (1 - exp(-F) - taken) ** 2, 1e-10, "F was not found")
        """
        self._check_scalar(value, "an assumption", random=False)
        self._ledger.add(Assumption(Ref.to(name, value), value, limit=limit, about=otherwise))

    def _check_scalar(self, value: Expr, use: str, random: bool = True) -> None:
        if lift(value).axes or self._tracer.running or (random and not lift(value).unknown):
            raise SpecError(f"{use} needs one unknown number, and not {described(lift(value))}")

    def chart(
        self, title: str, *variables: Expr, against: Sequence[Expr] = (), log: bool = False
    ) -> None:
        """Have the report draw a figure over time, with a panel for each variable.

        Args:
            title: The figure's title.
            variables: Named vectors.
            against: Named values to draw as lines behind them.
            log: Whether the vertical scale is logarithmic.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> B = m.parameter("B", lognormal(500, 1))
            >>> m.chart("Harvest rate", m.report("H", C / B), log=True)
        """
        names, lines = (tuple(map(_name_of, refs)) for refs in (variables, against))
        self._ledger.charts.append(Chart(title, names, lines, log))

    def note(self, text: str) -> None:
        """Add a remark on the model to the report.

        Args:
            text: The remark, as plain text.

        Example:
            >>> from zoo.spec import *
            >>> Model("example").note("The catch before 1980 is reconstructed.")
        """
        self._ledger.notes.append(text)

    def evaluate(self, value: Value) -> Array | float:
        """The value of an expression that rests on no unknown: a float, or an array over its axes.

        It is for looking into a model as you write it. Fix parameters with the builder's `priors`.

        Args:
            value: An expression in data and fixed parameters.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example", priors={"r": 0.4})
            >>> m.evaluate(m.parameter("r", lognormal(0.25, 0.5)) / 2)
            0.2
        """
        if self._tracer.running:
            raise SpecError("evaluate() cannot look inside a step; call it after the process")
        names = names_in(value := lift(value))
        statements = with_records(without_idle_noise(self._ledger.statements), names)
        known = evaluate(Spec(self._name, statements, {}, ()).constants(), {})
        if not names <= known.keys():
            raise SpecError(f"{described(value)} rests on an unknown, so it has no value yet")
        found = value_of(value, known)
        return found.reshape(shape_of(value.axes)).copy() if value.axes else found.item()

    def finish(self) -> Spec:
        """Check the whole model, and return it as a `Spec`. zoo calls this, so a model need not.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> m.observe(C, lognormal(m.parameter("level", lognormal(30, 1)), 0.5))
            >>> m.finish().parameter_names
            ('level',)
        """
        self._offer_to_forbid_collapse()
        drawn = {
            name for chart in self._ledger.charts for name in (*chart.variables, *chart.against)
        }
        written = without_idle_noise(with_hints_in_order(self._ledger.statements))
        statements = with_records(written, {*self._ledger.reported, *drawn})
        kept = [s.ref.name for s in statements if isinstance(s, Parameter)]
        processes = [s for s in statements if isinstance(s, Process) and not s.sketch]
        kept += [n for s in processes if s.noise or s.is_plain for n in s.state_names]
        spec = Spec(self._name, statements, self._ledger.reported, tuple(kept))
        check_branches(spec, self._branches)
        check_room(spec)
        if not spec.of(Observation):
            raise SpecError("the model observes no data")
        if not spec.random:
            raise SpecError("every parameter is fixed, so there is nothing to estimate")
        charts, notes = tuple(self._ledger.charts), tuple(self._ledger.notes)
        return replace(
            spec,
            charts=charts,
            notes=notes,
            settings=self._ledger.settings,
            prior_keys=self._ledger.prior_keys,
            parameter_names=tuple(dict.fromkeys(self._ledger.parameter_names)),
        )

    def _offer_to_forbid_collapse(self) -> None:
        """Give the option `collapse` to a model whose floor gives fish away, if it has none."""
        giving = [each for each in floors.floors(self._ledger.statements) if each.gives]
        if not giving or floors.OPTION in self._ledger.settings:
            return
        if self.option(floors.OPTION, floors.ALLOWED, floors.FORBIDDEN) == floors.FORBIDDEN:
            law, about = normal(0, floors.SHORTFALL_SD), "a collapse to the floor is forbidden"
            for each in giving:
                name = self._ledger.fresh(floors.PENALTY)
                self._ledger.add(Density(name, each.shortfall, law, "prior", about=about))


def _joint_axis(over: Over) -> Axis | None:
    return as_one(union(listed(over)))


def _law(law: Distribution) -> Distribution:
    if not isinstance(law, Distribution):
        kind = type(law).__name__
        raise SpecError(f"expected a distribution such as normal(0, 1), not a {kind}. {KNOWN_LAWS}")
    return law


def _name_of(value: Expr) -> str:
    if not isinstance(ref := unfilled(lift(value)), Ref):
        raise SpecError(f"name {described(ref)} with report() before it is drawn")
    return ref.name


def _in_words(domain: Interval) -> str:
    lower, upper = domain
    return f"above {lower:g}" if upper == math.inf else f"between {lower:g} and {upper:g}"


def _cut_to_domain(prior: Distribution, domain: Interval) -> Distribution:
    """Cut a family's open ends to the domain. A bound written outside the domain is a mistake."""
    written = prior.bounds if prior.args_are_bounds else (prior.lower, prior.upper)
    for bound in written:
        if math.isfinite(bound) and not domain[0] <= bound <= domain[1]:
            raise SpecError(f"the bound {bound:g} is impossible: values are {_in_words(domain)}")
    return prior.truncated(*domain)
