"""JAGS, whose models are graphs of scalar nodes."""

import math
from collections.abc import Callable
from dataclasses import replace

from zoo.render.page import Page
from zoo.render.printer import ATOM, Printed, Printer, named_parts, number
from zoo.render.program import Program, Writer
from zoo.spec.distributions import Distribution, normal
from zoo.spec.expr import Axis, Call, Const, Expr, Named, Ref, SpecError, names_in, rewrite
from zoo.spec.functions import exp, log
from zoo.spec.statements import Density, Let, Observation, Parameter, Scan, Spec

RESERVED = frozenset("for in model data var if T I t n deviance".split())
# The zeros trick needs a positive rate; this cancels from every acceptance ratio.
CEILING = 10_000
FLAT_STAND_IN_SD = 10.0


class JagsPrinter(Printer):
    target = "JAGS"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "{a0}^2",
        "pow": "pow({0}, {1})",
        "logistic": "ilogit({0})",
        "maximum": "max({0}, {1})",
        "sum": "sum({0})",
        "mean": "mean({0})",
    }

    def visit(self, expr: Expr, at: str) -> Printed:
        match expr:
            case Named(name):
                return f"{self.name(name)}[t]", ATOM
            case Call("first", (vector,)):
                return self.visit(vector, "1")
            case Call("last", (vector,)) if vector.axis:
                return self.visit(vector, self.size(vector.axis))
        return super().visit(expr, at)


def render_jags(spec: Spec) -> Program:
    return _Jags(spec).write()


class _Jags(Writer):
    reserved, first_position = RESERVED, 1

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("#", "  "))
        self.show = JagsPrinter(self.names)
        self.stand_ins: dict[str, tuple[str, str]] = {}
        self.written: dict[Expr, Ref] = {}
        flat = {each.ref for each in spec.of(Parameter) if each.prior is None}
        self.own_laws: dict[Expr, Density] = {
            each.value: each for each in spec.of(Density) if each.value in flat and each.law
        }

    def write(self) -> Program:
        spec, page, aside = self.spec, self.page, ""
        page.comment(self.title)
        with page.block("model {", "}"):
            for each in spec.statements:
                if each.aside != aside:
                    page.gap()
                    page.comment(aside := each.aside)
                if isinstance(each, Parameter):
                    self.parameter(each)
                elif isinstance(each, Let):
                    self.let(each.ref, each.value, each.about)
                elif isinstance(each, Scan):
                    self.loop(each)
                elif isinstance(each, Density):
                    self.density(each)
        return replace(self.program(), stand_ins=self.stand_ins)

    def line(self, axis: Axis | None, code: str, about: str = "") -> None:
        self.page.line(f"for (n in 1:{self.end(axis)}) {{ {code} }}" if axis else code, about)

    def end(self, axis: Axis) -> str:
        return f"({self.show.size(axis)})" if axis.shortened else self.show.size(axis)

    def scalar_nodes(self, expr: Expr) -> Expr:
        """Give a node to each vector that JAGS cannot index or sum where it stands."""

        def rule(node: Expr) -> Expr:
            match node:
                case Call("prepend" | "sum_by"):
                    return self.node_for(node)
                case Call("sum" | "mean", (Call() as vector,)):
                    return replace(node, args=(self.node_for(vector),))
            return node

        return rewrite(expr, rule)

    def node_for(self, vector: Expr) -> Ref:
        if vector not in self.written:
            self.written[vector] = Ref(self.names.fresh("part"), vector.axis)
            self.let(self.written[vector], vector)
        return self.written[vector]

    def let(self, ref: Ref, value: Expr, about: str = "") -> None:
        show = self.show
        match value:
            case Call("prepend", (start, rest)):
                start, rest = self.scalar_nodes(start), self.scalar_nodes(rest)
                self.page.line(f"{show(ref, '1')} <- {show(start)}", about)
                self.line(rest.axis, f"{show(ref, 'n + 1')} <- {show(rest, 'n')}")
            case Call("sum_by", (vector,), axis, lookup) if lookup and axis:
                self.sum_by(ref, self.scalar_nodes(vector), lookup.name, axis, about)
            case _:
                code = f"{show(ref, 'n')} <- {show(self.scalar_nodes(value), 'n')}"
                self.line(ref.axis, code, about)

    def sum_by(self, ref: Ref, vector: Expr, lookup: str, axis: Axis, about: str) -> None:
        entries = vector if isinstance(vector, Ref) else self.node_for(vector)
        code = f"inprod({self.show(entries)}, {self.names(lookup)} == n)"
        self.line(axis, f"{self.show(ref, 'n')} <- {code}", about)

    def law(self, law: Distribution) -> tuple[str, str]:
        """JAGS's name for the family, and its arguments."""
        args = [self.scalar_nodes(arg) for arg in law.args]

        def precision(sd: Expr) -> str:
            if isinstance(sd, Call) and sd.op == "sqrt":
                return self.show(1 / sd.args[0], "n")
            return f"1 / {self.show(sd, 'n', ATOM)}^2"

        match law.family:
            case "normal":
                return "norm", f"{self.show(args[0], 'n')}, {precision(args[1])}"
            case "lognormal":
                return "lnorm", f"{self.show(log(args[0]), 'n')}, {precision(args[1])}"
            case "uniform" | "beta" | "gamma":
                name = "unif" if law.family == "uniform" else law.family
                return name, ", ".join(self.show(arg, "n") for arg in args)
        raise SpecError(f"JAGS has no {law.family} density for data or derived quantities")

    def parameter(self, parameter: Parameter) -> None:
        ref, prior = parameter.ref, parameter.prior
        if ref in self.own_laws:
            return
        if prior is None:  # JAGS has no flat prior, so a normal one is given and taken back
            self.draw(ref, normal(0, FLAT_STAND_IN_SD), parameter.about)
            self.add_to_density(
                f"{ref.name}_flat", (ref / FLAT_STAND_IN_SD) ** 2 / 2, "makes it flat"
            )
            return
        lower, upper = prior.bounds
        match prior.family:
            case "lognormal" | "loguniform":
                ends = (math.log(lower) if lower else -math.inf, math.log(upper))
                law = Distribution("normal", (log(prior.args[0]), prior.args[1]), *ends)
                if prior.family == "loguniform":
                    law = Distribution("uniform", (Const(ends[0]), Const(ends[1])))
                self.through(parameter, "log", law, exp)
            case "inv_gamma":
                law = Distribution("gamma", prior.args, 1 / upper, 1 / lower if lower else math.inf)
                self.through(parameter, "reciprocal", law, lambda node: 1 / node)
            case "half_normal":
                self.draw(ref, normal(0, prior.args[0]).truncated(lower, upper), parameter.about)
            case "uniform":
                self.draw(
                    ref, Distribution("uniform", (Const(lower), Const(upper))), parameter.about
                )
            case _:
                self.draw(ref, prior, parameter.about)

    def through(
        self, parameter: Parameter, kind: str, law: Distribution, back: Callable[[Expr], Expr]
    ) -> None:
        """Sample a function of the parameter, which JAGS has a family for or moves better."""
        ref = parameter.ref
        node = Ref(self.names.fresh(f"{'log' if kind == 'log' else 'inv'}_{ref.name}"), ref.axis)
        self.stand_ins[ref.name] = (node.name, kind)
        self.draw(node, law, parameter.about)
        self.let(ref, back(node))

    def draw(self, value: Expr, law: Distribution, about: str) -> None:
        family, args = self.law(law)
        cuts = (
            number(b) if b != end else "" for b, end in zip(law.bounds, law.support, strict=True)
        )
        cut = f" T({', '.join(cuts)})" if law.is_truncated else ""
        self.line(value.axis, f"{self.show(value, 'n')} ~ d{family}({args}){cut}", about)

    def loop(self, scan: Scan) -> None:
        page, show = self.page, self.show
        steps = [self.scalar_nodes(step) for step in scan.steps]
        page.comment(scan.about)
        for state, start in zip(scan.states, scan.starts, strict=True):
            place = show.size(scan.axis) if scan.backward else "1"
            page.line(f"{show(state, place)} <- {show(self.scalar_nodes(start))}")
        with page.block(f"for (t in 1:{self.end(scan.axis.steps)}) {{", "}"):
            for part in named_parts(steps):
                page.line(f"{show(part)} <- {show(part.value)}")
            for state, step in zip(scan.states, steps, strict=True):
                page.line(f"{show(state, 't' if scan.backward else 't + 1')} <- {show(step)}")

    def density(self, density: Density) -> None:
        value, law = density.value, density.law
        if law is None:
            self.add_to_density(density.name, value, density.about)
        elif isinstance(density, Observation):
            if any(density.name in names_in(*each.exprs) for each in self.spec.of(Let)):
                # JAGS would see a cycle through the observed node, so that is a copy of the data.
                value = Ref(self.names.fresh(f"{density.name}_obs"), value.axis)
                self.data[value.name] = self.data[self.names(density.name)]
            self.draw(value, law, density.about)
            family, args = self.law(law)
            term = f"logdensity.{family}({self.show(value, 'n')}, {args})"
            self.line(value.axis, f"{self.log_lik[density.name]}[n] <- {term}")
        elif self.own_laws.get(value) is density:
            self.draw(value, law, density.about)
        elif law.family == "normal" and not law.is_truncated:
            law = normal(value - law.args[0], law.args[1])
            self.draw(
                self.zeros(density.name, law.args[0].axis or law.args[1].axis), law, density.about
            )
        elif law.is_truncated and names_in(*law.args) & self.spec.random:
            raise SpecError(f"JAGS cannot truncate {density.name}, whose arguments are estimated")
        else:
            self.add_to_density(density.name, kernel(law, value), density.about)

    def zeros(self, name: str, axis: Axis | None) -> Ref:
        ref = Ref(self.names.fresh(f"{name}_zero"), axis)
        self.data[ref.name] = [0] * axis.size if axis else 0
        return ref

    def add_to_density(self, name: str, term: Expr, about: str) -> None:
        """The zeros trick: a Poisson count of 0 has the log density -rate."""
        rate = self.show(CEILING - self.scalar_nodes(term), "n")
        self.line(
            term.axis, f"{self.show(self.zeros(name, term.axis), 'n')} ~ dpois({rate})", about
        )


def kernel(law: Distribution, x: Expr) -> Expr:
    """A log density with fixed arguments, less its constant, for a value within its bounds."""
    if any(not isinstance(arg, Const) for arg in law.args[1:]):
        raise SpecError(f"JAGS cannot put this {law.family} density on a derived quantity")
    match law.family, law.args:
        case "normal", (mean, sd):
            return -(((x - mean) / sd) ** 2) / 2
        case "half_normal", (sd,):
            return -((x / sd) ** 2) / 2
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
