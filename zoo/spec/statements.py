"""The statements that a model is made of, and the finished model. All are plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from zoo.spec.axes import Axis, Lookup, as_one, listed, union, without
from zoo.spec.distributions import REAL, Distribution, Interval, Multinomial, Noise
from zoo.spec.expr import ONE, ZERO, Expr, Ref, lift, names_in, walk
from zoo.spec.fingerprint import digest
from zoo.spec.functions import tail
from zoo.spec.operations import Array as Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Statement:
    about: str = ""
    aside: str = ""  # set on the statements of a change of variables: the comment above them

    @property
    def refs(self) -> tuple[Ref, ...]:
        """The values that it gives to the statements after it."""
        return ()

    @property
    def defines(self) -> tuple[str, ...]:
        return tuple(ref.name for ref in self.refs)

    @property
    def nested(self) -> tuple["Statement", ...]:
        """Itself, and all the statements inside it."""
        return (self,)

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return ()

    @property
    def hinted(self) -> set[str]:
        """The names that its hints read, which only a change of variables needs."""
        return set()


@dataclass(frozen=True, eq=False)
class Definition(Statement):
    ref: Ref

    @property
    def refs(self) -> tuple[Ref, ...]:
        return (self.ref,)


@dataclass(frozen=True, eq=False)
class Data(Definition):
    values: Array


@dataclass(frozen=True, eq=False)
class Positions(Statement):
    """The numbers behind a lookup, counted from 0."""

    lookup: Lookup
    values: Array

    @property
    def defines(self) -> tuple[str, ...]:
        return (self.lookup.name,)


@dataclass(frozen=True)
class Coordinate:
    """A hint: a parameter is best sampled as the log of its product with `times`.

    One that is `only_guided` holds where the states move with the parameters. Elsewhere, the hint
    that it replaced stands.
    """

    name: str
    times: Expr
    reason: str
    only_guided: bool = False
    replaced: "Coordinate | Ridge | Centring | None" = None

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (self.times, *(self.replaced.exprs if self.replaced else ()))


@dataclass(frozen=True, eq=False)
class Ridge:
    """A hint: the data confine a parameter to a thin curve against `along`."""

    name: str
    along: Expr
    beside: Expr  # something else that moves the curve, in proportion
    reason: str
    curves: Mapping[str, Array] | None = None  # until a transform has fitted them, it is ignored

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (self.along, self.beside)


@dataclass(frozen=True, eq=False)
class Centring:
    """A hint: the data weigh on each entry u of a parameter as exp(pull u - precision u^2 / 2).

    With a lognormal prior, u is the log. With no precision, the parameter is non-centred.
    """

    precision: Expr = ZERO
    pull: Expr = ZERO

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (self.precision, self.pull)


@dataclass(frozen=True, eq=False)
class Feedback(Centring):
    """A hint for errors that drive a loop: its pull reads that loop's states.

    With a `skew` between 0 and 1, errors above their `usual` values are drawn in, and those below
    spread out. That suits data which see a sum of their exponentials.
    """

    usual: Expr = ZERO
    skew: float = 0.0


@dataclass(frozen=True, eq=False)
class Parameter(Definition):
    """A sampled quantity. With no prior it is flat, and other statements give it a density."""

    prior: Distribution | None
    latent: bool = False
    coordinate: Coordinate | Ridge | Centring | None = None
    origin: Expr | None = None  # its value in the model's own terms, where a transform made it
    domain: Interval = REAL  # what it can be, whatever its prior allows
    block: str = ""  # Metropolis updates together the parameters that share one
    centred: "CentredLaw | None" = None  # on the states of a centred process

    @property
    def nested(self) -> tuple[Statement, ...]:
        inside = (*self.centred.density, *self.centred.from_errors) if self.centred else ()
        return (self, *(part for each in inside for part in each.nested))

    @property
    def bounds(self) -> Interval:
        return self.prior.bounds if self.prior else REAL

    @property
    def size(self) -> int:
        return self.ref.axis.size if self.ref.axis else 1

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return self.prior.args if self.prior else ()

    @property
    def hinted(self) -> set[str]:
        return names_in(*self.coordinate.exprs) if self.coordinate else set()


@dataclass(frozen=True, eq=False)
class Let(Definition):
    value: Expr

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (self.value,)


@dataclass(frozen=True, eq=False)
class Saved(Let):
    """A quantity worked out from the draws, and stored in a group of its own, but in no summary."""

    group: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Assumption(Let):
    """A number that should stay within `limit`. `about` says what has gone wrong if it does not.

    It changes no density: it is checked on the priors before a fit, and on the draws after.
    """

    limit: float = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Density(Statement):
    """Adds to the log density. `role` is "prior", "process", "likelihood" or "jacobian"."""

    name: str
    value: Expr
    law: Distribution | None  # None: `value` is itself the log density
    role: str

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (self.value, *(self.law.args if self.law else ()))


@dataclass(frozen=True, eq=False)
class Observation(Density):
    """The likelihood of an array of data."""

    value: Ref
    law: Distribution

    @property
    def points(self) -> Axis | None:
        """What its pointwise terms run over. A whole multinomial sample is one point."""
        summed = [self.law.categories.name] if isinstance(self.law, Multinomial) else []
        return as_one(without(self.value.axes, summed))


@dataclass(frozen=True, eq=False)
class Threshold(Density):
    """No draw may have its `subject` above the `limit`.

    The term is a skirt: 0 up to the limit, and falling smoothly beyond. So the draws that lie
    within the limit are exactly those of the model with a wall there.
    """

    subject: str = field(kw_only=True)
    limit: float = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Cut(Density):
    """The data may not update `subject`: the target is p(subject) p(the rest | subject, data).

    That is the usual posterior divided by Z(subject), the evidence given the subject. The term
    stands for -log Z. It is `curves`, a sum whose `weights` are fitted by `zoo.fitting.cuts`, but
    it never rises past their outer knots.
    """

    subject: Ref = field(kw_only=True)
    curves: Expr = field(kw_only=True)
    weights: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Recursion(Statement):
    """A loop over an axis. Each step runs `body` first, and keeps what is `recorded`."""

    states: tuple[Ref, ...]
    starts: tuple[Expr, ...]
    steps: tuple[Expr, ...]
    axis: Axis
    body: tuple[Statement, ...] = field(default=(), kw_only=True)
    recorded: tuple[Ref, ...] = field(default=(), kw_only=True)

    @property
    def refs(self) -> tuple[Ref, ...]:
        return (*self.states, *self.recorded)

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @property
    def nested(self) -> tuple[Statement, ...]:
        return (self, *(inner for each in self.body for inner in each.nested))

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (*self.starts, *(expr for each in self.body for expr in each.exprs), *self.steps)

    @property
    def is_plain(self) -> bool:
        """Whether each state is one number at each time, and each step one expression."""
        return not self.body and all(state.axis == self.axis for state in self.states)


@dataclass(frozen=True, eq=False)
class Scan(Recursion):
    """A loop with no noise. It reads a series at its own step, or as an `Element` says."""

    backward: bool = False


@dataclass(frozen=True)
class Guide:
    """Roughly what the data say about a process's state. It affects speed, never the posterior.

    Args:
        readings: Noisy values of the state.
        variance: The variance of each reading.
        at: The time of each reading, or None if there is one for every time.
        path: The states about which the step is linearised. A linear step needs none.
        lowest: A level for the change of variables, which treats a step that leads below it as if
            it led there.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> y, sigma = m.data("y", [0.1, -0.2, 0.0], year), m.scale("sigma", half_normal(1))
        >>> guide = Guide(readings=y, variance=sigma**2)
        >>> (x,) = m.process(year, 0, lambda x: x, independent(0.1), guide=guide)
        >>> m.observe(y, normal(x, sigma))
    """

    readings: Expr
    variance: Expr
    at: Lookup | None = None
    path: Expr | None = None
    lowest: Expr | None = None

    def __post_init__(self) -> None:
        given = {n: vars(self)[n] for n in ("readings", "variance", "path", "lowest")}
        vars(self).update({n: lift(part) for n, part in given.items() if part is not None})

    @property
    def names(self) -> set[str]:
        """The names that it reads."""
        given = (self.readings, self.variance, self.path, self.lowest)
        parts = (part for part in given if part is not None)
        return names_in(*parts) | ({self.at.name} if self.at else set())


@dataclass(frozen=True)
class DerivedGuide(Guide):
    """A guide whose readings are the model's own observations, linearised about the paths.

    Args:
        paths: One for each state. A `path`, which a retry may fit again, stands for them all.
        feedback: For a state that drives a later loop, what the data say of it in their place.
    """

    readings: Expr = ZERO
    variance: Expr = ONE
    paths: tuple[Expr, ...] = ()
    feedback: Feedback | None = None

    @property
    def each_path(self) -> tuple[Expr, ...]:
        return self.paths if self.path is None else (self.path,)

    @property
    def names(self) -> set[str]:
        return super().names | names_in(*self.paths)


@dataclass(frozen=True, eq=False)
class Process(Recursion):
    """A latent Markov process. Entry t of a step, plus noise, is the state at t + 1.

    A sketch is no part of the model: it is a rough copy of a later process, for a guide to read.
    In the guided form the two share their errors or, if that process is `made_from` the sketch's
    states, those states themselves.
    """

    noise: Noise | None
    initial_error: bool = False
    guide: Guide | None = None
    sketch: bool = False
    made_from: tuple[Ref, ...] = ()
    derived: int = 0  # how many of its last states are derivatives of the others

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return (*super().exprs, *(self.noise.parts if self.noise else ()))

    @property
    def hinted(self) -> set[str]:
        return names_in(*self.made_from) | (self.guide.names if self.guide else set())

    @property
    def random_axis(self) -> Axis:
        """The entries of a state that have an error."""
        time = self.axis if self.initial_error else self.axis.steps
        return as_one(union(without(self.states[0].axes, [time.name]), [time])) or time

    def at_noisy_times(self, series: Expr) -> Expr:
        """The entries of a series at the times whose state has an error."""
        return series if self.initial_error else tail(series, self.axis)


@dataclass(frozen=True, eq=False)
class CentredLaw:
    """Three ways to write the law of a centred process's `sampled` states."""

    process: Process
    sampled: tuple[Ref, ...]
    density: tuple[Statement, ...]  # from the states to their log density
    from_errors: tuple[Statement, ...]  # from independent errors to the states
    stepwise: tuple[Statement, ...]  # a loop that draws each state given the one before


@dataclass(frozen=True)
class Chart:
    """Reported vectors that the report should draw over time, one panel each."""

    title: str
    variables: tuple[str, ...]
    against: tuple[str, ...] = ()  # quantities drawn as lines behind them
    log_scale: bool = False


S = TypeVar("S", bound=Statement)


@dataclass(frozen=True, eq=False)
class Spec:
    """A model bound to its data."""

    name: str
    statements: tuple[Statement, ...]
    reported: Mapping[str, str]  # name to description, in the order of the summary
    kept: tuple[str, ...]  # parameters and states, which every fit returns as well
    charts: tuple[Chart, ...] = ()
    notes: tuple[str, ...] = ()
    parameterisation: str = ""  # empty until a transform has replaced the processes
    settings: Mapping[str, Any] = field(default_factory=dict)  # the options, as they were resolved
    parameter_names: tuple[str, ...] = ()  # all that could be given a prior, fixed ones too
    prior_keys: Mapping[str, str] = field(default_factory=dict)  # by parameter: its prior's key

    def of(self, kind: type[S]) -> list[S]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    def fingerprint(self) -> str:
        """A SHA-256 of everything in the model, its data included, the same in every process."""
        return digest(self)

    @property
    def refs(self) -> dict[str, Ref]:
        return {ref.name: ref for statement in self.statements for ref in statement.refs}

    @property
    def names(self) -> set[str]:
        """Every name that the model has taken, inside its loops too."""
        defined = {name for s in self.statements for each in s.nested for name in each.defines}
        sizes = {axis.size_name for axis in self.axes}
        return defined | sizes | {each.name for each in self.of(Density)}

    @property
    def axes(self) -> list[Axis]:
        axes = [axis for ref in self.refs.values() for axis in ref.axes]
        axes += [
            a
            for each in self.of(Positions)
            for a in listed([each.lookup.over]) + listed(each.lookup.into)
        ]
        axes += [
            loop.axis for s in self.statements for loop in s.nested if isinstance(loop, Recursion)
        ]
        nodes = (node for each in self.statements for expr in each.exprs for node in walk(expr))
        axes += [axis for node in nodes for axis in node.axes]
        return list(dict.fromkeys(axis.whole for axis in dict.fromkeys(axes)))

    @property
    def random(self) -> set[str]:
        """The names whose value differs from draw to draw."""
        names: set[str] = set()
        for statement in self.statements:
            noisy = isinstance(statement, Process) and statement.noise is not None
            if noisy or isinstance(statement, Parameter) or names & names_in(*statement.exprs):
                names.update(statement.defines)
        return names

    @property
    def outputs(self) -> list[str]:
        """What a backend returns for each draw."""
        sampled = [parameter.ref.name for parameter in self.of(Parameter)]
        random = self.random
        return [n for n in dict.fromkeys([*self.reported, *self.kept, *sampled]) if n in random]

    def needed_by(self, wanted: Iterable[str] = ()) -> list[Statement]:
        """The statements of the density, and those that it or the `wanted` names rest on."""
        needed, found = set(wanted), []
        for statement in reversed(self.statements):
            if isinstance(statement, Parameter | Density) or needed & set(statement.defines):
                needed |= names_in(*statement.exprs)
                found.append(statement)
        return found[::-1]

    def pruned(self) -> "Spec":
        """The spec without the statements that neither the density nor the results need.

        Until a transform has followed them, hints count too: starts are mapped through them.
        """
        hinted = [] if self.parameterisation else [n for p in self.of(Parameter) for n in p.hinted]
        wanted = [*self.reported, *self.kept, *hinted]
        return replace(self, statements=tuple(self.needed_by(wanted)))

    def constants(self) -> "Spec":
        """Only the statements whose values are the same in every draw."""
        random = self.random
        fixed = [s for s in self.statements if s.defines and not random.intersection(s.defines)]
        return replace(self, statements=tuple(fixed))

    @property
    def data(self) -> dict[str, Array]:
        return {each.ref.name: each.values for each in self.of(Data)}

    def with_data(self, values: Mapping[str, Array]) -> "Spec":
        statements = tuple(
            replace(each, values=np.asarray(values[each.ref.name]))
            if isinstance(each, Data) and each.ref.name in values
            else each
            for each in self.statements
        )
        return replace(self, statements=statements)


def needs_chains(model: Spec) -> bool:
    """Whether the model has a threshold or a cut, which only work on its chains can meet."""
    return any(isinstance(each, Threshold | Cut) for each in model.statements)
