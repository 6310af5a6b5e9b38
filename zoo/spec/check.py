"""The checker. Every statement passes it as it is written, so a fault shows at its own line."""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from zoo.spec.axes import Axes, Axis, axes_in_words
from zoo.spec.discrete import Discrete
from zoo.spec.distributions import Bounded, Distribution, Multinomial
from zoo.spec.error import SpecError
from zoo.spec.evaluate import arguments, evaluate, value_of
from zoo.spec.expr import Call, Expr, Named, Ref, described, names_in, unfilled, walk
from zoo.spec.likelihood import Pointwise
from zoo.spec.simulate import simulate
from zoo.spec.statements import (
    Array,
    Chart,
    Data,
    Density,
    Observation,
    Parameter,
    Positions,
    Process,
    Spec,
    Statement,
)

IDENTIFIER = re.compile(r"[A-Za-z]([A-Za-z0-9_]*[A-Za-z0-9])?")


@dataclass
class Ledger:
    """The statements of a model so far, and the names that they have taken."""

    statements: list[Statement] = field(default_factory=list)
    refs: dict[str, Ref] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    axes: list[Axis] = field(default_factory=list)
    iterations: int = 0  # each has an axis of its own, for its rounds
    reported: dict[str, str] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    parameter_names: list[str] = field(default_factory=list)
    prior_keys: dict[str, str] = field(default_factory=dict)

    def snapshot(self) -> dict[str, object]:
        """Its present state, for `restore`."""
        return {name: copy.copy(value) for name, value in vars(self).items()}

    def restore(self, snapshot: dict[str, object]) -> None:
        """Take back all that was written since the snapshot."""
        vars(self).update(snapshot)

    def claim(self, name: str) -> str:
        _check_name(name)
        if name in self.names:
            raise SpecError(f"{name} is defined twice")
        self.names.add(name)
        return name

    def fresh(self, name: str) -> str:
        """A name for the language's own use."""
        numbered = (f"{name}{count}" for count in range(2, len(self.names) + 3))
        return self.claim(next(n for n in (name, *numbered) if n not in self.names))

    def declare(self, ref: Ref) -> Ref:
        self.refs[self.claim(ref.name)] = ref
        return ref

    def add(self, statement: Statement) -> None:
        self.check(statement)
        for ref in statement.refs:
            self.declare(ref)
        if isinstance(statement, Positions):
            self.claim(statement.lookup.name)
        self.statements.append(statement)

    def replace_from(self, place: int, statements: Iterator[Statement]) -> None:
        """Replace the statements from `place` on with ones that the language made and named."""
        self.statements[place:] = list(statements)
        for statement in self.statements[place:]:
            self.refs |= {ref.name: ref for each in statement.nested for ref in each.refs}

    def check(self, statement: Statement) -> None:
        for node in (node for expr in statement.exprs for node in walk(expr)):
            self._check_node(node)
        if isinstance(statement, Parameter) and statement.prior:
            _check_prior(statement.ref, statement.prior)
            if statement.latent and isinstance(statement.prior, Bounded):
                raise SpecError("the bounds of a latent error must be plain numbers")
        elif isinstance(statement, Observation):
            self._check_observation(statement.value, statement.law)
        elif isinstance(statement, Density) and statement.law:
            _check_penalty(statement.name, statement.law)
        elif isinstance(statement, Process):
            _check_process(statement)
            if statement.made_from:
                self._check_made_from(statement)

    def _check_made_from(self, process: Process) -> None:
        """Refuse a process that differs from its sketch but in step: the posterior would change."""
        earlier = [each for each in self.statements if isinstance(each, Process)]
        sketch = next((p for p in earlier if p.sketch and p.states == process.made_from), None)
        if sketch is None or any(each.made_from == process.made_from for each in earlier):
            raise SpecError("made_from takes the states of a sketch, which serves one process only")
        if process.noise is None or process.sketch or process.guide or sketch.guide:
            raise SpecError("made_from is for a process with noise, where neither has a guide")
        own, rough = (
            (p.noise, p.starts, p.initial_error, p.axis, p.states[0].axis)
            for p in (process, sketch)
        )
        if own != rough:
            raise SpecError("a process and the sketch that it is made from may differ only in step")

    def _check_node(self, node: Expr) -> None:
        if isinstance(node, Named):
            _check_name(node.name)
        strangers = (
            [node.name] if isinstance(node, Ref) and self.refs.get(node.name) != node else []
        )
        if isinstance(node, Call):
            strangers = [each.name for each in node.lookups if each.name not in self.names]
        if strangers:
            raise SpecError(f"{strangers[0]} does not belong to this model")

    def _check_observation(self, data: Ref, law: Distribution) -> None:
        found = [s for s in self.statements if isinstance(s, Data) and s.ref == data]
        if not found:
            raise SpecError(f"only what data() made can be observed, and not {described(data)}")
        if law.is_truncated or data.axis is None:
            raise SpecError(f"{data.name}: observe a vector, with a law that is not truncated")
        if any(isinstance(s, Observation) and s.value == data for s in self.statements):
            raise SpecError(f"{data.name} is observed twice")
        if isinstance(law, Multinomial) and law.categories not in data.axes:
            raise SpecError(f"{described(data)} does not run over {law.categories.name}")
        for arg in law.args:
            check_within(arg, data.axes, data.name)
        (lower, upper), values = law.support, found[0].values
        if (outside := values[(values < lower) | (values > upper)]).size:
            raise SpecError(f"{data.name} holds {outside[0]:g}, which a {law.family} cannot give")
        if isinstance(law, Discrete) and (broken := values[values % 1 > 0]).size:
            raise SpecError(
                f"{data.name} holds {float(broken[0])}, and a {law.family} gives only whole"
                " numbers. An index's counts are stock.observations.count"
            )
        if isinstance(law, Pointwise):
            self._check_pointwise(data, law.args[0])

    def _check_pointwise(self, data: Ref, term: Expr) -> None:
        if unfilled(term).axes != data.axes:
            raise SpecError(
                f"pointwise() needs a log density for each entry of {described(data)}, not a sum"
            )
        read = names_in(term)
        for statement in reversed(self.statements):
            if any(read.intersection(each.defines) for each in statement.nested):
                read |= names_in(*statement.exprs)
        if data.name not in read:
            raise SpecError(f"the log density that pointwise() was given does not read {data.name}")


def _check_name(name: str) -> None:
    if not isinstance(name, str) or not IDENTIFIER.fullmatch(name):
        raise SpecError(f"{name!r} cannot be a name: use letters, digits and inner underscores")


def check_within(expr: Expr, axes: Axes, owner: str) -> None:
    if extra := tuple(axis for axis in expr.axes if axis not in axes):
        raise SpecError(
            f"{described(expr)} runs over {axes_in_words(extra)}, and {owner} does not. Index it "
            "with a lookup, or sum along that axis"
        )


def check_continuous(law: Distribution, place: str = "") -> None:
    """Refuse, as the law of an unknown, one that only data can have."""
    if isinstance(law, Multinomial | Discrete):
        raise SpecError(
            f"{place}a {law.family} is for counts that are observed. An unknown must be"
            " continuous, since samplers cannot cross a jump"
        )
    if isinstance(law, Pointwise):
        raise SpecError(f"{place}pointwise() is for data that are observed")


def check_trials(data: Ref, counts: Array, trials: Array) -> None:
    """Refuse a binomial's n that could not have given the counts."""
    for place in np.flatnonzero(~(trials % 1 == 0) | (trials < counts))[:1]:
        assert data.axis is not None
        raise SpecError(
            f"{data.name}[{data.axis.labels[place]}] is {counts[place]:.0f}, so the binomial's n"
            f" must be a whole number no less than that, and not {float(trials[place])}"
        )


def _check_prior(ref: Ref, prior: Distribution) -> None:
    check_continuous(prior)
    for arg in prior.args:
        check_within(arg, ref.axes, ref.name)
        if any(step.running for step in arg.inside):
            raise SpecError("a prior cannot rest on the state of the step that it stands in")


def _check_penalty(name: str, law: Distribution) -> None:
    check_continuous(law, f"{name}: ")
    if law.is_truncated or law.args_are_bounds:
        raise SpecError(f"{name}: a prior on a derived quantity cannot have bounds")


def _check_process(process: Process) -> None:
    noise, guide, state = process.noise, process.guide, process.states[0]
    if process.initial_error and noise is None:
        raise SpecError("initial_error needs process error")
    if guide and not (process.is_plain and len(process.states) == 1):
        raise SpecError(
            "only a process with one state can have a guide. That state must be one number at "
            "each time, and its step must name its parts with named(), not let()"
        )
    if guide:
        readings = (guide.at.over,) if guide.at is not None else state.axes
        for part in (guide.readings, guide.variance):
            check_within(part, readings, "the guide")
        if guide.at is not None and guide.at.into != process.axis:
            raise SpecError(f"the guide's lookup must lead into {process.axis.name}")
        for level in (guide.path, guide.lowest):
            if level is not None:
                check_within(level, state.axes, state.name)
    if noise is None:
        return
    if len(noise.sds) != len(process.states):
        raise SpecError("a process needs one first value, next value and sd for each state")
    if any(other.axis != state.axis for other in process.states):
        raise SpecError("the states of a process with noise must all have the same axes")
    if process.random_axis.size == 0:
        raise SpecError(f"a process with noise needs more than one {process.axis.name}")
    for part in noise.parts:
        check_within(part, state.axes, state.name)
    for rho in (noise.autocorrelation, noise.correlation):
        if rho is not None and process.axis in unfilled(rho).axes:
            raise SpecError(f"a correlation cannot change with {process.axis.name}")


def check_room(spec: Spec) -> None:
    """Refuse renormalised bounds that can cross, which would cut the other unknowns' priors."""
    priors = ((each.ref, each.prior) for each in spec.of(Parameter))
    if not (bounded := {r: p for r, p in priors if isinstance(p, Bounded) and p.renormalised}):
        return
    values = simulate(spec, np.random.default_rng(0), 1000)
    for ref, prior in bounded.items():
        has_args = np.isfinite(sum(arguments(prior, ref.axes, values)))
        if share := (np.isnan(values[ref.name]) & has_args).any(axis=-1).mean():
            raise SpecError(
                f"prior of {ref.name}: its bounds leave no room in"
                f" {share:.1%} of draws from the priors, so it cannot be renormalised. Check its"
                " domain, and the priors that the bounds rest on"
            )


def check_branches(spec: Spec, branches: Sequence[tuple[Expr, object]]) -> None:
    """Refuse a model that took `if x == 0` for false, as it always is, where x can be 0."""
    known = [(x, n) for x, n in branches if not x.unknown and isinstance(n, Real | np.ndarray)]
    values = evaluate(spec.constants(), {}) if known else {}
    for x, number in known:
        is_at_hand = names_in(x) <= values.keys()  # and not a step's own
        if not is_at_hand or np.isin(value_of(x, values), np.asarray(number)).any():
            raise SpecError(
                f"`if` cannot tell whether {described(x)} is {number}, since an expression has no "
                "numbers in it yet. Test the numbers before data(), or given_prior() for a fixed "
                f"parameter, or write where((x >= {number}) * (x <= {number}), a, b)"
            )
