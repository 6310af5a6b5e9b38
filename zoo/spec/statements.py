"""The statements that a model is made of, and the finished model. All are plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from zoo.spec.axes import Axis, Lookup, as_one, listed, union, without
from zoo.spec.compound_laws import Multinomial
from zoo.spec.distributions import REAL, Distribution, Interval
from zoo.spec.expr import Expr, Ref, lift, names_in, walk
from zoo.spec.noise import Noise

Array = NDArray[Any]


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
    replaced: "Coordinate | Ridge | None" = None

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
class Parameter(Definition):
    """A sampled quantity. With no prior it is flat, and other statements give it a density."""

    prior: Distribution | None
    latent: bool = False
    coordinate: Coordinate | Ridge | None = None
    origin: Expr | None = None  # its value in the model's own terms, where a transform made it
    domain: Interval = REAL  # what it can be, whatever its prior allows
    block: str = ""  # Metropolis updates together the parameters that share one
    chain: "Chain | None" = None  # on the states of a centred process

    @property
    def nested(self) -> tuple[Statement, ...]:
        inside = (*self.chain.density, *self.chain.from_errors) if self.chain else ()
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
class Recursion(Statement):
    """In each step the `body` runs first. What it has `recorded` is known at every time."""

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
    """What the data say about a state, roughly. It affects speed, never the posterior.

    `readings` are noisy values of the state at the positions `at`, with this `variance`.
    The step is linearised about `path`, which a linear step can leave out.
    The map treats a step that leads below `lowest` as if it led there.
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
        given = (self.readings, self.variance, self.path, self.lowest)
        parts = (part for part in given if part is not None)
        return names_in(*parts) | ({self.at.name} if self.at else set())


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


@dataclass(frozen=True, eq=False)
class Chain:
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

    @property
    def refs(self) -> dict[str, Ref]:
        return {ref.name: ref for statement in self.statements for ref in statement.refs}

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
        """Until a transform has followed them, hints count too: starts are mapped through them."""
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
