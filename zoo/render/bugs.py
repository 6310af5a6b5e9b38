"""What JAGS and NIMBLE share: the BUGS language, in which a model is a graph of scalar nodes."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from zoo.render.lowering import Loops, lower, without_mixtures
from zoo.render.printer import REARRANGING, WHOLE, At, IndexedPrinter, Printed, number
from zoo.render.program import Program
from zoo.render.writer import ForLoopWriter, Page
from zoo.spec import distributions
from zoo.spec.axes import Axes, Axis, shape_of, without
from zoo.spec.distributions import Distribution, normal, student_t
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, Ref, call, names_in
from zoo.spec.formulas import IMPOSSIBLE, log_density
from zoo.spec.functions import exp, log, minimum
from zoo.spec.likelihood import Pointwise, pointwise
from zoo.spec.space import constrain
from zoo.spec.statements import Array, Density, Let, Observation, Parameter, Scan, Spec, Statement

FAMILIES = dict(
    normal="norm", lognormal="lnorm", uniform="unif", beta="beta", gamma="gamma", student_t="t",
    exponential="exp", poisson="pois", negative_binomial="negbin", binomial="bin",
)  # fmt: skip


class BugsPrinter(IndexedPrinter):
    """Writes one entry of an expression in BUGS. An operation on whole vectors reads nodes."""

    functions: Mapping[str, str] = {
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "{a0}^2",
        "pow": "pow({0}, {1})",
        "logistic": "ilogit({0})",
        "logaddexp": "(max({0}, {1}) + log(1 + exp(-abs({0} - {a1}))))",
        "normal_cdf": "pnorm({0}, 0, 1)",
        "atan": "atan({0})",
        "maximum": "max({0}, {1})",
        "minimum": "min({0}, {1})",
        "sum": "sum({0})",
        "mean": "mean({0})",
        "dot": "sum({0} * {1})",
        "cumulative": "sum({0})",
    }

    def combined(self, call: Call, at: At) -> Printed:
        along, lookup = call.along[0].name, call.lookups[0] if call.lookups else None
        whole = {name: place for name, place in at.items() if name not in call.crosses}
        if call.op == "cumulative":
            whole[along] = f"1:({at[along]})"
        if lookup and lookup.into:
            return self.function(
                call, whole, i=self.name(lookup.name), position=at[lookup.into.name]
            )
        return self.function(call, whole)


def _nodes(expr: Expr, is_line: bool, loops: Loops) -> Iterator[Expr]:
    """The parts that BUGS cannot index or sum where they stand."""
    if not isinstance(expr, Call):
        return
    if expr.op == "prepend" and not is_line:
        yield expr
    elif expr.operation.elementwise or expr.op in (*REARRANGING, "prepend"):
        for arg in expr.args:
            yield from _nodes(arg, False, loops)
    else:
        yield from (arg for arg in expr.args if not isinstance(arg, Ref))


def _in_known_families(statement: Statement) -> Statement:
    """The statement with Student's t for a Cauchy, and a formula for observing half of one."""

    def known(law: Distribution) -> Distribution:
        if law.family not in ("cauchy", "half_cauchy"):
            return law
        centre = law.args[0] if law.family == "cauchy" else 0
        return student_t(1, centre, law.args[-1]).truncated(*law.bounds)

    if isinstance(statement, Parameter) and statement.prior:
        return replace(statement, prior=known(statement.prior))
    if isinstance(statement, Density) and (law := statement.law):
        if law.family != "half_cauchy":
            return replace(statement, law=known(law))
        if isinstance(statement, Observation):
            return replace(statement, law=pointwise(log_density(law, statement.value)))
    return statement


class BugsWriter(ForLoopWriter):
    """The base of the writers for BUGS's dialects, which differ in how they name a density."""

    first_position = 1

    def __init__(self, spec: Spec, page: Page, printer: type[BugsPrinter]) -> None:
        super().__init__(spec, page)
        self.show = printer(self.names)
        self.sampled_as: dict[str, tuple[str, str]] = {}
        flat = {each.ref for each in self.spec.of(Parameter) if each.prior is None}
        self.own_laws: dict[Expr, Density] = {
            each.value: each for each in self.spec.of(Density) if each.value in flat and each.law
        }

    def lowered(self, spec: Spec) -> Spec:
        statements = map(_in_known_families, without_mixtures(spec, self.names.fresh).statements)
        return lower(replace(spec, statements=tuple(statements)), self.names.fresh, _nodes)

    @abstractmethod
    def arguments(self, law: Distribution, at: At) -> list[str]:
        """A family's arguments, as the dialect takes them."""

    @abstractmethod
    def truncated(self, density: str, cuts: str) -> str: ...

    @abstractmethod
    def flat(self, parameter: Parameter) -> None:
        """Give a parameter a flat prior."""

    @abstractmethod
    def add_to_density(self, name: str, term: Expr, about: str) -> None: ...

    @abstractmethod
    def pointwise(self, observation: Observation, value: Ref) -> None:
        """Write the log-likelihood of each entry of `value`, the observed node."""

    def statement(self, statement: Statement) -> None:
        if isinstance(statement, Parameter):
            self.parameter(statement)
        elif isinstance(statement, Let):
            self.let(statement.ref, statement.value, statement.about)
        elif isinstance(statement, Scan):
            self.loop(statement)
        elif isinstance(statement, Density):
            self.density(statement)

    def program(self) -> Program:
        return replace(super().program(), sampled_as=self.sampled_as)

    def opening(self, counter: str, axis: Axis) -> str:
        size = self.show.size(axis)
        return f"for ({counter} in 1:{f'({size})' if axis.shortened else size}) {{"

    def line(self, axes: Axes, code: Callable[[At], str], about: str = "", at: At = WHOLE) -> None:
        """One line for every entry along these axes."""
        openings: list[str] = []
        for axis in without(axes, at):
            at = {**at, axis.name: self.counter(axis, at, "" if openings else "n")}
            openings.append(self.opening(at[axis.name], axis))
        self.within(openings, code(at), about)

    def within(self, openings: list[str], code: str, about: str) -> None:
        """A line of code inside these loops."""
        self.page.line(" ".join([*openings, code, *"}" * len(openings)]), about)

    def set(
        self, ref: Ref, to: At, value: Expr, axes: Axes, about: str = "", at: At = WHOLE
    ) -> None:
        """`to` holds the positions in `ref` that differ from those in `value`; {} is the latter."""

        def code(here: At) -> str:
            moved = {name: text.format(here.get(name)) for name, text in to.items()}
            return f"{self.show(ref, {**here, **moved})} <- {self.show(value, here)}"

        self.line(axes, code, about, at)

    def let(self, ref: Ref, value: Expr, about: str = "", at: At = WHOLE) -> None:
        match value:
            case Call("prepend", (start, rest), (along,)):
                self.set(ref, {along.name: "1"}, start, start.axes, about, at)
                self.set(ref, {along.name: "{} + 1"}, rest, rest.axes, "", at)
            case _:
                self.set(ref, {}, value, ref.axes, about, at)

    def law(self, law: Distribution, at: At) -> tuple[str, str]:
        """BUGS's name for the family, and its arguments."""
        if law.family not in FAMILIES:
            raise SpecError(
                f"{self.show.target} has no {law.family} density for data or derived quantities"
            )
        return FAMILIES[law.family], ", ".join(self.arguments(law, at))

    def parameter(self, parameter: Parameter) -> None:
        ref, prior = parameter.ref, parameter.prior
        if ref in self.own_laws:
            return
        if prior is None:
            self.flat(parameter)
            return
        lower, upper = prior.bounds
        match prior.family:
            case "lognormal" | "loguniform":
                ends = (math.log(lower) if lower else -math.inf, math.log(upper))
                law = Distribution("normal", (log(prior.args[0]), prior.args[1]), *ends)
                if prior.family == "loguniform":
                    law = Distribution("uniform", (Const(ends[0]), Const(ends[1])))
                self.sample_transformed(parameter, "log", law, exp)
            case "inv_gamma":
                law = Distribution("gamma", prior.args, 1 / upper, 1 / lower if lower else math.inf)
                self.sample_transformed(parameter, "reciprocal", law, lambda node: 1 / node)
            case "half_normal":
                self.draw(ref, normal(0, prior.args[0]).truncated(lower, upper), parameter.about)
            case "uniform":
                self.draw(
                    ref, Distribution("uniform", (Const(lower), Const(upper))), parameter.about
                )
            case _:
                self.draw(ref, prior, parameter.about)

    def sample_transformed(
        self, parameter: Parameter, kind: str, law: Distribution, back: Callable[[Expr], Expr]
    ) -> None:
        """Sample a function of the parameter, which BUGS has a family for or moves better."""
        ref = parameter.ref
        node = Ref(self.names.fresh(f"{'log' if kind == 'log' else 'inv'}_{ref.name}"), ref.axis)
        self.sampled_as[ref.name] = (node.name, kind)
        self.draw(node, law, parameter.about)
        self.let(ref, back(node))

    def draw(self, value: Expr, law: Distribution, about: str) -> None:
        ends = zip(law.bounds, law.support, strict=True)
        cuts = ", ".join(number(bound) if bound != end else "" for bound, end in ends)

        def code(at: At) -> str:
            density = "d{}({})".format(*self.law(law, at))
            density = self.truncated(density, cuts) if law.is_truncated else density
            return f"{self.show(value, at)} ~ {density}"

        self.line(value.axes, code, about)

    def loop(self, scan: Scan) -> None:
        page, time = self.page, scan.axis.name
        if scan.recorded or not all(isinstance(each, Let) for each in scan.body):
            raise SpecError(
                f"{self.show.target} cannot run a loop inside a step, an iteration, or a step that"
                " records values"
            )
        page.comment(scan.about)
        for state, start in zip(scan.states, scan.starts, strict=True):
            place = self.show.size(scan.axis) if scan.backward else "1"
            self.set(state, {time: place}, start, without(state.axes, [time]))
        if not scan.axis.steps.size:
            return
        at = {time: "t"}
        with page.block(self.opening("t", scan.axis.steps), "}"):
            for each in scan.body:
                assert isinstance(each, Let)
                # A node is set only once, so every step has its own.
                self.show.stored[each.ref.name] = (scan.axis, *without(each.ref.axes, at))
                self.let(each.ref, each.value, each.about, at)
            for state, step in zip(scan.states, scan.steps, strict=True):
                self.set(state, {time: "t" if scan.backward else "t + 1"}, step, state.axes, at=at)

    def density(self, density: Density) -> None:
        value, law = density.value, density.law
        if law is None:
            self.add_to_density(density.name, value, density.about)
        elif isinstance(density, Observation):
            self.observation(density)
        elif self.own_laws.get(value) is density:
            self.draw(value, law, density.about)
        elif law.family == "normal" and not law.is_truncated:
            law = normal(value - law.args[0], law.args[1])
            self.draw(self.zeros(density.name, value.axis), law, density.about)
        elif law.is_truncated and names_in(*law.args) & self.spec.random:
            raise SpecError(
                f"{self.show.target} cannot truncate {density.name}, whose arguments are estimated"
            )
        else:
            self.add_to_density(density.name, kernel(law, value), density.about)

    def observation(self, observation: Observation) -> None:
        name, value = observation.name, observation.value
        if isinstance(observation.law, Pointwise):
            terms = Ref(self.log_lik[name], value.axis)
            self.let(terms, observation.law.args[0])
            self.add_to_density(name, terms, observation.about)
            return
        others = [each for each in self.spec.statements if each is not observation]
        if name in names_in(*observation.law.args, *(e for each in others for e in each.exprs)):
            # BUGS would see a cycle through the observed node, so that is a copy of the data.
            value = Ref(self.names.fresh(f"{name}_obs"), value.axis)
            self.data[value.name] = self.data[self.names(name)]
        self.draw(value, observation.law, observation.about)
        self.pointwise(observation, value)

    def zeros(self, name: str, axis: Axis | None) -> Ref:
        ref = Ref(self.names.fresh(f"{name}_zero"), axis)
        self.data[ref.name] = np.zeros(shape_of(ref.axes), int).tolist()
        return ref


def in_order(law: Distribution) -> tuple[Expr, ...]:
    """A family's arguments as both dialects take them, but for a spread."""
    match law.family, law.args:
        case "lognormal", (median, sigma):
            return log(median), sigma
        case "negative_binomial", (mean, size):
            # Beyond this it is a Poisson to 9 digits, and the chance would soon round to 1.
            size = minimum(size, 1e9 * (1 + mean))
            return size / (size + mean), size
        case "binomial", (n, p):
            return p, n
    return law.args


def kernel(law: Distribution, x: Expr) -> Expr:
    """A log density, less its constant if that rests on no unknown."""
    keyed = zip(distributions.FAMILIES[law.family].keys, law.args, strict=True)
    in_constant = [arg for key, arg in keyed if key not in ("mean", "median", "centre")]
    if any(arg.unknown for arg in in_constant) or law.family in ("half_cauchy", "exponential"):
        return log_density(replace(law, lower=-math.inf, upper=math.inf), x)
    match law.family, law.args:
        case "normal", (mean, sd):
            return -(((x - mean) / sd) ** 2) / 2
        case "half_normal", (sd,):
            return call("where", 0, x, -IMPOSSIBLE, -((x / sd) ** 2) / 2)
        case "lognormal", (median, sigma):
            return -((log(x / median) / sigma) ** 2) / 2 - log(x)
        case "loguniform", _:
            return -log(x)
        case "beta", (a, b):
            return (a - 1) * log(x) + (b - 1) * log(1 - x)
        case "gamma", (shape, rate):
            return (shape - 1) * log(x) - rate * x
        case "inv_gamma", (shape, scale):
            return -(shape + 1) * log(x) - scale / x
        case "student_t", (df, centre, scale):
            return -(df + 1) / 2 * log(1 + ((x - centre) / scale) ** 2 / df)
    return 0 * x


def sampled_nodes(program: Program, point: Array) -> tuple[dict[str, Array], float]:
    """The values of a program's sampled nodes at an unconstrained point, and the log Jacobian."""
    nodes, log_jacobian = {}, 0.0
    for slot in program.slots:
        value, log_slope = constrain(point[slot.place], slot.bounds)
        node, kind = program.sampled_as.get(slot.name, (program.outputs[slot.name], ""))
        value, log_jacobian = value.reshape(slot.shape), log_jacobian + log_slope.sum()
        if kind == "log":
            value, log_jacobian = np.log(value), log_jacobian - np.log(value).sum()
        elif kind == "reciprocal":
            value, log_jacobian = 1 / value, log_jacobian - 2 * np.log(value).sum()
        elif kind == "tail":
            value = np.append(np.nan, value)
        nodes[node] = value
    return nodes, float(log_jacobian)
