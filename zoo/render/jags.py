"""Render a spec as a JAGS model, which is a graph of scalar nodes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from zoo.render.lowering import Loops, lower, without_mixtures
from zoo.render.printer import ATOM, REARRANGING, WHOLE, At, IndexedPrinter, Printed, number
from zoo.render.program import Program
from zoo.render.writer import ForLoopWriter, Page
from zoo.spec.axes import Axes, Axis, shape_of, without
from zoo.spec.distributions import Distribution, normal
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, Ref, call, names_in
from zoo.spec.functions import exp, log
from zoo.spec.statements import Density, Let, Observation, Parameter, Scan, Spec

RESERVED = frozenset("for in model data var if T I t n deviance".split())
# The zeros trick needs a positive rate; this cancels from every acceptance ratio.
CEILING = 10_000
IMPOSSIBLE = 1e300  # JAGS has no infinity to take off a log density
PSEUDO_PRIOR_SD = 10.0


def render_jags(spec: Spec) -> Program:
    return JagsWriter(spec).write()


class JagsPrinter(IndexedPrinter):
    """Writes one entry of an expression in JAGS. An operation on whole vectors reads nodes."""

    target = "JAGS"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "{a0}^2",
        "pow": "pow({0}, {1})",
        "logistic": "ilogit({0})",
        "maximum": "max({0}, {1})",
        "minimum": "min({0}, {1})",
        "where": "ifelse({0} > {1}, {2}, {3})",
        "sum": "sum({0})",
        "mean": "mean({0})",
        "dot": "sum({0} * {1})",
        "cumulative": "sum({0})",
        "sum_by": "inprod({0}, {i} == {position})",
    }

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        is_whole = all(each is None for each in positions)
        return super().entry(ref, [] if is_whole else [each or "" for each in positions])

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
    """The parts that JAGS cannot index or sum where they stand."""
    if not isinstance(expr, Call):
        return
    if expr.op == "prepend" and not is_line:
        yield expr
    elif expr.operation.elementwise or expr.op in (*REARRANGING, "prepend"):
        for arg in expr.args:
            yield from _nodes(arg, False, loops)
    else:
        yield from (arg for arg in expr.args if not isinstance(arg, Ref))


class JagsWriter(ForLoopWriter):
    reserved, first_position = RESERVED, 1

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("#", "  "))
        self.show = JagsPrinter(self.names)
        self.sampled_as: dict[str, tuple[str, str]] = {}
        flat = {each.ref for each in self.spec.of(Parameter) if each.prior is None}
        self.own_laws: dict[Expr, Density] = {
            each.value: each for each in self.spec.of(Density) if each.value in flat and each.law
        }

    def lowered(self, spec: Spec) -> Spec:
        return lower(without_mixtures(spec, self.names.fresh), self.names.fresh, _nodes)

    def write(self) -> Program:
        self.page.comment(self.title)
        with self.page.block("model {", "}"):
            for each in self.under_comments():
                if isinstance(each, Parameter):
                    self.parameter(each)
                elif isinstance(each, Let):
                    self.let(each.ref, each.value, each.about)
                elif isinstance(each, Scan):
                    self.loop(each)
                elif isinstance(each, Density):
                    self.density(each)
        return replace(self.program(), sampled_as=self.sampled_as)

    def opening(self, counter: str, axis: Axis) -> str:
        size = self.show.size(axis)
        return f"for ({counter} in 1:{f'({size})' if axis.shortened else size}) {{"

    def line(self, axes: Axes, code: Callable[[At], str], about: str = "", at: At = WHOLE) -> None:
        """One line for every entry along these axes."""
        openings: list[str] = []
        for axis in without(axes, at):
            at = {**at, axis.name: self.counter(axis, at, "" if openings else "n")}
            openings.append(self.opening(at[axis.name], axis))
        self.page.line(" ".join([*openings, code(at), *"}" * len(openings)]), about)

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
        """JAGS's name for the family, and its arguments."""
        args = law.args

        def precision(sd: Expr) -> str:
            if isinstance(sd, Call) and sd.op == "sqrt":
                return self.show(1 / sd.args[0], at)
            return f"1 / {self.show(sd, at, ATOM)}^2"

        match law.family:
            case "normal":
                return "norm", f"{self.show(args[0], at)}, {precision(args[1])}"
            case "lognormal":
                return "lnorm", f"{self.show(log(args[0]), at)}, {precision(args[1])}"
            case "uniform" | "beta" | "gamma":
                name = "unif" if law.family == "uniform" else law.family
                return name, ", ".join(self.show(arg, at) for arg in args)
        raise SpecError(f"JAGS has no {law.family} density for data or derived quantities")

    def parameter(self, parameter: Parameter) -> None:
        ref, prior = parameter.ref, parameter.prior
        if ref in self.own_laws:
            return
        if prior is None:  # JAGS has no flat prior, so a normal one is given and taken back
            self.draw(ref, normal(0, PSEUDO_PRIOR_SD), parameter.about)
            self.add_to_density(
                f"{ref.name}_flat", (ref / PSEUDO_PRIOR_SD) ** 2 / 2, "makes it flat"
            )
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
        """Sample a function of the parameter, which JAGS has a family for or moves better."""
        ref = parameter.ref
        node = Ref(self.names.fresh(f"{'log' if kind == 'log' else 'inv'}_{ref.name}"), ref.axis)
        self.sampled_as[ref.name] = (node.name, kind)
        self.draw(node, law, parameter.about)
        self.let(ref, back(node))

    def draw(self, value: Expr, law: Distribution, about: str) -> None:
        cuts = (
            number(b) if b != end else "" for b, end in zip(law.bounds, law.support, strict=True)
        )
        cut = f" T({', '.join(cuts)})" if law.is_truncated else ""

        def code(at: At) -> str:
            family, args = self.law(law, at)
            return f"{self.show(value, at)} ~ d{family}({args}){cut}"

        self.line(value.axes, code, about)

    def loop(self, scan: Scan) -> None:
        page, time = self.page, scan.axis.name
        if scan.recorded or not all(isinstance(each, Let) for each in scan.body):
            raise SpecError(
                "JAGS cannot run a loop inside a step, an iteration, or a step that records values"
            )
        page.comment(scan.about)
        for state, start in zip(scan.states, scan.starts, strict=True):
            place = self.show.size(scan.axis) if scan.backward else "1"
            self.set(state, {time: place}, start, without(state.axes, [time]))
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
            raise SpecError(f"JAGS cannot truncate {density.name}, whose arguments are estimated")
        else:
            self.add_to_density(density.name, kernel(law, value), density.about)

    def observation(self, observation: Observation) -> None:
        name, value = observation.name, observation.value
        others = [each for each in self.spec.statements if each is not observation]
        if name in names_in(*observation.law.args, *(e for each in others for e in each.exprs)):
            # JAGS would see a cycle through the observed node, so that is a copy of the data.
            value = Ref(self.names.fresh(f"{name}_obs"), value.axis)
            self.data[value.name] = self.data[self.names(name)]
        self.draw(value, observation.law, observation.about)

        def code(at: At) -> str:
            family, args = self.law(observation.law, at)
            term = self.show(Ref(self.log_lik[name], value.axis), at)
            return f"{term} <- logdensity.{family}({self.show(value, at)}, {args})"

        self.line(value.axes, code)

    def zeros(self, name: str, axis: Axis | None) -> Ref:
        ref = Ref(self.names.fresh(f"{name}_zero"), axis)
        self.data[ref.name] = np.zeros(shape_of(ref.axes), int).tolist()
        return ref

    def add_to_density(self, name: str, term: Expr, about: str) -> None:
        """The zeros trick: a Poisson count of 0 has the log density -rate."""
        zeros, show = self.zeros(name, term.axis), self.show
        self.line(
            term.axes, lambda at: f"{show(zeros, at)} ~ dpois({show(CEILING - term, at)})", about
        )


def kernel(law: Distribution, x: Expr) -> Expr:
    """A log density, less its constant, which may therefore rest on no unknown."""
    in_constant = law.args[1:] if law.family in ("normal", "lognormal") else law.args
    if any(arg.unknown for arg in in_constant):
        raise SpecError(
            f"JAGS cannot put a {law.family} density on a derived quantity if its shape or spread "
            "is estimated"
        )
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
    return 0 * x
