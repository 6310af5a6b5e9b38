"""Stan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from zoo.render.lowering import lower, without_mixtures
from zoo.render.page import Page
from zoo.render.printer import WHOLE, At, number
from zoo.render.program import Program
from zoo.render.stan_expressions import StanPrinter, parts_with_loops
from zoo.render.stan_matrices import with_matrices
from zoo.render.stan_statements import StanStatements
from zoo.spec.axes import without
from zoo.spec.compound_laws import Multinomial
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, Ref, fill, names_in, walk
from zoo.spec.functions import log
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
    STAN_MATH_PATCH t n sum_by counts counts_lpdf counts_rng""".split()
)
SUM_BY = """\
// Adds up the entries of v that share a group.
vector sum_by(vector v, array[] int group, int groups) {
  vector[groups] sums = rep_vector(0, groups);
  for (n in 1:rows(v)) sums[group[n]] += v[n];
  return sums;
}"""
COUNTS = """\
// The multinomial, for counts that need not be whole.
real counts_lpdf(vector y, vector p) {
  return lgamma(sum(y) + 1) - sum(lgamma(y + 1)) + sum(y .* log(p + 1e-300));
}
vector counts_rng(vector p, int total) {
  vector[rows(p)] y;
  int left = total;
  for (k in 1:rows(p)) {
    int drawn = binomial_rng(left, p[k] / (sum(p[k:rows(p)]) + 1e-300));
    y[k] = drawn;
    left -= drawn;
  }
  return y;
}"""


def family_of(law: Distribution) -> tuple[str, Sequence[Expr]]:
    match law.family:
        case "lognormal":
            return "lognormal", (log(law.args[0]), law.args[1])
        case "half_normal":
            return "normal", (Const(0.0), law.args[0])
        case "multinomial":
            return "counts", law.args
    return law.family, law.args


def render_stan(spec: Spec) -> Program:
    return _Stan(spec).write()


class _Stan(StanStatements):
    reserved, first_position = RESERVED, 1

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("//", "  "))
        self.show = StanPrinter(self.names)
        self.sample_sizes: dict[str, Ref] = {}

    def lowered(self, spec: Spec) -> Spec:
        fresh = self.names.fresh
        return with_matrices(lower(without_mixtures(spec, fresh), fresh, parts_with_loops), fresh)

    def write(self) -> Program:
        spec, page = self.spec, self.page
        random, in_density = spec.random, set(spec.needed_by())
        computed = [each for each in spec.statements if isinstance(each, Let | Scan)]
        fixed = [each for each in computed if each.defines[0] not in random]
        varying = [each for each in computed if each not in fixed]

        page.comment(self.title)
        self.functions()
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
                self.predict(observation)
        return self.program()

    def functions(self) -> None:
        nodes = (node for each in self.spec.statements for e in each.exprs for node in walk(e))
        needed = {
            SUM_BY: any(isinstance(node, Call) and node.op == "sum_by" for node in nodes),
            COUNTS: any(isinstance(each.law, Multinomial) for each in self.spec.of(Observation)),
        }
        if any(needed.values()):
            with self.page.block("functions {", "}"):
                self.page.verbatim("\n".join(filter(needed.get, needed)))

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
                    assert at.into is not None
                    kind = f"array[{size(at.over)}] int<lower=1, upper={size(at.into)}>"
                    self.page.line(f"{kind} {self.names(at.name)};", each.about)
                elif isinstance(each, Observation) and isinstance(each.law, Multinomial):
                    self.declare_sizes(each, each.law)

    def declare_sizes(self, observation: Observation, law: Multinomial) -> None:
        name, axes = observation.name, observation.value.axes
        ref = self.sample_sizes[name] = Ref(self.names.fresh(f"{name}_size"), observation.points)
        totals = np.sum(self.data[self.names(name)], axis=axes.index(law.categories))
        self.data[ref.name] = np.rint(totals).astype(int).tolist()
        kind = f"array[{', '.join(map(self.show.size, ref.axes))}] int" if ref.axis else "int"
        self.page.line(f"{kind}<lower=0> {ref.name};", "size of each replicated sample")

    def computed(self, block: str, statements: Sequence[Statement]) -> None:
        if statements:
            with self.page.block(f"{block} {{", "}"):
                self.statements(statements)

    def statements(self, statements: Sequence[Statement]) -> None:
        """A change of variables, or work on arrays, gets braces so that it is not saved."""
        for aside, grouped in groupby(statements, lambda each: each.aside):
            group = list(grouped)
            others = [each for each in self.spec.statements if each not in group]
            used = names_in(*(e for each in others for e in each.exprs)) | set(self.outputs)
            refs = [ref for each in group for ref in each.refs]
            if aside:
                self.page.gap()
                self.page.comment(aside)
            if any(ref.name not in used and (aside or len(ref.axes) > 1) for ref in refs):
                for ref in (each for each in refs if each.name in used):
                    self.page.line(f"{self.declaration(ref)};")
                with self.page.block("{", "}"):
                    for each in group:
                        self.statement(each, used.intersection(ref.name for ref in refs))
            else:
                for each in group:
                    self.statement(each, ())
            if aside:
                self.page.gap()

    def model(self) -> None:
        with self.page.block("model {", "}"):
            for each in self.spec.of(Parameter):
                if each.prior:
                    self.sampling(each.ref.name, each.ref, each.prior)
            for density in self.spec.of(Density):
                if density.law:
                    self.sampling(density.name, density.value, density.law, density.about)
                else:
                    self.page.line(f"target += {self.show(density.value)};", density.about)

    def sampling(self, name: str, value: Expr, law: Distribution, about: str = "") -> None:
        vector = law.categories if isinstance(law, Multinomial) else None
        looped = without(value.axes, [vector.name]) if vector else value.axes[:-1]
        if looped:
            # stanli miscompiles a loop of densities that all share one vector as an argument.
            args = (fill(arg, value.axes) if arg.axis else arg for arg in law.args)
            law = replace(law, args=tuple(self._once(f"{name}_arg", arg) for arg in args))
        with self.over(looped, WHOLE) as at:
            self.page.line(self.tilde(value, law, at), about)

    def tilde(self, value: Expr, law: Distribution, at: At) -> str:
        if law.family == "loguniform":
            logs = self.show(log(value), at)
            return f"target += -{f'sum({logs})' if value.axis else logs};  // loguniform"
        family, args = family_of(law)
        text = f"{self.show(value, at)} ~ {family}({', '.join(self.show(a, at) for a in args)})"
        # Stan leaves out constants, and with fixed arguments the truncated mass is one.
        is_cut = law.is_truncated and names_in(*args) & self.spec.random
        # Stan has no half-normal, and only a parameter's declaration keeps it above 0.
        if is_cut or (law.family == "half_normal" and self._may_be_negative(value)):
            lower, upper = (number(b) if math.isfinite(b) else "" for b in law.bounds)
            text += f" T[{lower}, {upper}]"
        return f"{text};"

    def _may_be_negative(self, value: Expr) -> bool:
        bounded = [each.ref for each in self.spec.of(Parameter) if each.bounds[0] >= 0]
        return value not in [*bounded, *(each.value for each in self.spec.of(Observation))]

    def predict(self, observation: Observation) -> None:
        """The pointwise log-likelihood, and new data like those observed."""
        page, show, data, law = self.page, self.show, observation.value, observation.law
        if law.family == "loguniform":
            raise SpecError("Stan has no loguniform density for data")
        family, args = family_of(law)
        terms = Ref(self.log_lik[observation.name], observation.points)
        again = Ref(self.names.fresh(f"{observation.name}_rep"), data.axis)
        page.line(f"{self.declaration(terms)};", "pointwise log-likelihood")
        page.line(f"{self.declaration(again)};", "replicated data")
        with page.block("{", "}"):
            labels = ("mu", "sd") if family == "normal" else ("arg1", "arg2")
            parts = [self._once(f"{data.name}_{n}", a) for n, a in zip(labels, args, strict=False)]
            with self.over(terms.axes, WHOLE) as at:
                given = ", ".join(show(part, at) for part in parts)
                term, drawn = f"{family}_lpdf({show(data, at)} | {given})", f"{family}_rng({given})"
                if law.family == "half_normal":
                    term, drawn = f"{term} + log(2)", f"abs({drawn})"
                page.line(f"{show(terms, at)} = {term};")
                if isinstance(law, Multinomial):
                    drawn = f"counts_rng({given}, {show(self.sample_sizes[data.name], at)})"
                    self.set_vector(again, at, (law.categories,), drawn)
                else:
                    page.line(f"{show(again, at)} = {drawn};")

    def _once(self, name: str, value: Expr) -> Expr:
        """Worked out before a loop over its entries."""
        if not isinstance(value, Call) or not value.axis:
            return value
        ref = Ref(self.names.fresh(name), value.axis)
        self.statement(Let(ref, value), ())
        return ref
