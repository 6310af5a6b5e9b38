"""Stan."""

import math
from collections.abc import Sequence
from itertools import groupby

from zoo.render.page import Page
from zoo.render.printer import Printer, named_parts, number
from zoo.render.program import Program, Writer
from zoo.spec.distributions import REAL, Distribution, Interval
from zoo.spec.expr import Call, Const, Expr, Ref, SpecError, names_in, walk
from zoo.spec.functions import fill, log, total
from zoo.spec.statements import (
    Data,
    Density,
    Let,
    Observation,
    Parameter,
    Positions,
    Scan,
    Spec,
    Statement,
)

RESERVED = frozenset(
    """for in while repeat until if then else true false target int real complex vector simplex
    unit_vector sum_to_zero_vector sum_to_zero_matrix ordered positive_ordered row_vector matrix
    complex_vector complex_row_vector complex_matrix cholesky_factor_corr cholesky_factor_cov
    corr_matrix cov_matrix column_stochastic_matrix row_stochastic_matrix array tuple functions
    model data parameters quantities transformed generated profile return break continue void
    print reject fatal_error lower upper offset multiplier jacobian var fvar struct typedef export
    auto extern static STAN_MAJOR STAN_MINOR STAN_PATCH STAN_MATH_MAJOR STAN_MATH_MINOR
    STAN_MATH_PATCH t n sum_by""".split()
)
SUM_BY = """\
// Adds up the entries of v that share a group.
vector sum_by(vector v, array[] int group, int groups) {
  vector[groups] sums = rep_vector(0, groups);
  for (n in 1:rows(v)) sums[group[n]] += v[n];
  return sums;
}"""


class StanPrinter(Printer):
    target = "Stan"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "square({0})",
        "pow": "pow({0}, {1})",
        "logistic": "inv_logit({0})",
        "maximum": "fmax({0}, {1})",
        "sum": "sum({0})",
        "mean": "mean({0})",
        "first": "{a0}[1]",
        "last": "{a0}[{m}]",
        "head": "{a0}[1:{m} - 1]",
        "tail": "{a0}[2:{m}]",
        "prepend": "append_row({0}, {1})",
        "fill": "rep_vector({0}, {n})",
        "gather": "{a0}[{i}]",
        "sum_by": "sum_by({0}, {i}, {n})",
    }

    def operator(self, call: Call, at: str) -> str:
        left, right = call.args
        elementwise = right.axis and (call.op == "div" or (call.op == "mul" and left.axis))
        return ("." if elementwise and not at else "") + super().operator(call, at)


def family_of(law: Distribution) -> tuple[str, Sequence[Expr]]:
    match law.family:
        case "lognormal":
            return "lognormal", (log(law.args[0]), law.args[1])
        case "half_normal":
            return "normal", (Const(0.0), law.args[0])
    return law.family, law.args


def render_stan(spec: Spec) -> Program:
    return _Stan(spec).write()


class _Stan(Writer):
    reserved, first_position = RESERVED, 1

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("//", "  "))
        self.show = StanPrinter(self.names)

    def write(self) -> Program:
        spec, page = self.spec, self.page
        random, in_density = spec.random, set(spec.needed_by())
        computed = [each for each in spec.statements if isinstance(each, Let | Scan)]
        fixed = [each for each in computed if each.defines[0] not in random]
        varying = [each for each in computed if each not in fixed]

        page.comment(self.title)
        nodes = (node for each in spec.statements for expr in each.exprs for node in walk(expr))
        if any(isinstance(node, Call) and node.op == "sum_by" for node in nodes):
            with page.block("functions {", "}"):
                page.verbatim(SUM_BY)
        self.data_block()
        self.computed("transformed data", fixed)
        with page.block("parameters {", "}"):
            for each in spec.of(Parameter):
                page.line(f"{self.declaration(each.ref, each.bounds)};", each.about)
        self.computed("transformed parameters", [each for each in varying if each in in_density])
        self.model()
        with page.block("generated quantities {", "}"):
            self.statements([each for each in varying if each not in in_density])
            for observation in spec.of(Observation):
                self.pointwise(observation)
        return self.program()

    def declaration(self, ref: Ref, bounds: Interval = REAL) -> str:
        sides = zip(("lower", "upper"), bounds, strict=True)
        limits = ", ".join(f"{side}={number(b)}" for side, b in sides if math.isfinite(b))
        limits = f"<{limits}>" if limits else ""
        kind = f"vector{limits}[{self.show.size(ref.axis)}]" if ref.axis else f"real{limits}"
        return f"{kind} {self.names(ref.name)}"

    def data_block(self) -> None:
        size = self.show.size
        with self.page.block("data {", "}"):
            for axis in self.spec.axes:
                self.page.line(f"int<lower=1> {size(axis)};", f"length of {axis.name}")
            for each in self.spec.statements:
                if isinstance(each, Data):
                    self.page.line(f"{self.declaration(each.ref)};", each.about)
                elif isinstance(each, Positions):
                    at = each.lookup
                    kind = f"array[{size(at.over)}] int<lower=1, upper={size(at.into)}>"
                    self.page.line(f"{kind} {self.names(at.name)};", each.about)

    def computed(self, block: str, statements: Sequence[Statement]) -> None:
        if statements:
            with self.page.block(f"{block} {{", "}"):
                self.statements(statements)

    def statements(self, statements: Sequence[Statement]) -> None:
        """A change of variables gets braces of its own, so that its working is not saved."""
        for aside, grouped in groupby(statements, lambda each: each.aside):
            group = list(grouped)
            if not aside:
                for each in group:
                    self.statement(each, set())
                continue
            others = [each for each in self.spec.statements if each not in group]
            used = names_in(*(e for each in others for e in each.exprs)) | set(self.spec.outputs)
            defined = [name for each in group for name in each.defines]
            self.page.gap()
            self.page.comment(aside)
            if used.issuperset(defined):
                for each in group:
                    self.statement(each, set())
            else:
                for name in filter(used.__contains__, defined):
                    self.page.line(f"{self.declaration(self.spec.refs[name])};")
                with self.page.block("{", "}"):
                    for each in group:
                        self.statement(each, used)
            self.page.gap()

    def statement(self, statement: Statement, declared: set[str]) -> None:
        if isinstance(statement, Let):
            ref = statement.ref
            left = self.names(ref.name) if ref.name in declared else self.declaration(ref)
            self.page.line(f"{left} = {self.show(statement.value)};", statement.about)
        elif isinstance(statement, Scan):
            self.loop(statement, declared)

    def loop(self, scan: Scan, declared: set[str]) -> None:
        page, show, size = self.page, self.show, self.show.size(scan.axis)
        page.comment(scan.about)
        for state in scan.states:
            if state.name not in declared:
                page.line(f"{self.declaration(state)};")
        for state, start in zip(scan.states, scan.starts, strict=True):
            page.line(f"{show(state, size if scan.backward else '1')} = {show(start)};")
        counter = "n" if scan.backward else "t"
        with page.block(f"for ({counter} in 1:{show.size(scan.axis.steps)}) {{", "}"):
            if scan.backward:
                page.line(f"int t = {size} - n;")
            for part in named_parts(scan.steps):
                page.line(f"real {self.names(part.name)} = {show(part.value)};")
            for state, step in zip(scan.states, scan.steps, strict=True):
                page.line(f"{show(state, 't' if scan.backward else 't + 1')} = {show(step)};")

    def model(self) -> None:
        with self.page.block("model {", "}"):
            for each in self.spec.of(Parameter):
                if each.prior:
                    self.page.line(self.tilde(each.ref, each.prior))
            for density in self.spec.of(Density):
                if density.law:
                    self.page.line(self.tilde(density.value, density.law), density.about)
                else:
                    self.page.line(f"target += {self.show(density.value)};", density.about)

    def tilde(self, value: Expr, law: Distribution) -> str:
        if law.family == "loguniform":
            return f"target += {self.show(-total(log(value)))};  // loguniform"
        family, args = family_of(law)
        text = f"{self.show(value)} ~ {family}({', '.join(self.show(arg) for arg in args)})"
        # Stan leaves out constants, and with fixed arguments the truncated mass is one.
        if law.is_truncated and names_in(*args) & self.spec.random:
            lower, upper = (number(b) if math.isfinite(b) else "" for b in law.bounds)
            text += f" T[{lower}, {upper}]"
        return f"{text};"

    def pointwise(self, observation: Observation) -> None:
        axis, law = observation.value.axis, observation.law
        assert axis is not None
        if law.family in ("loguniform", "half_normal"):
            raise SpecError(f"Stan has no {law.family} density for data")
        name, size = self.log_lik[observation.name], self.show.size(axis)
        family, args = family_of(law)
        self.page.line(f"vector[{size}] {name};", "pointwise log-likelihood")
        with self.page.block("{", "}"):
            parts = []
            for place, arg in enumerate(args, 1):
                if isinstance(arg, Call) and arg.axis:
                    label = ("mu", "sd")[place - 1] if family == "normal" else f"arg{place}"
                    ref = Ref(self.names.fresh(f"{observation.name}_{label}"), axis)
                    self.page.line(f"{self.declaration(ref)} = {self.show(fill(arg, axis))};")
                    arg = ref
                parts.append(self.show(arg, "n"))
            density = f"{family}_lpdf({self.show(observation.value, 'n')} | {', '.join(parts)})"
            self.page.line(f"for (n in 1:{size}) {name}[n] = {density};")
