"""Render a spec as a Stan program."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from zoo.render.lowering import (
    Loops,
    is_half_t,
    lower,
    refuse_cut_at_centre,
    with_guarded_counts,
    without_mixtures,
)
from zoo.render.printer import (
    ATOM,
    REARRANGING,
    WHOLE,
    At,
    IndexedPrinter,
    Printed,
    free_axes,
    number,
)
from zoo.render.program import Program
from zoo.render.writer import ForLoopWriter, Names, Page
from zoo.spec.axes import Axes, Axis, names_of, shape_of, union, without
from zoo.spec.discrete import Discrete
from zoo.spec.distributions import REAL, Distribution, Interval, Multinomial
from zoo.spec.error import SpecError
from zoo.spec.evaluate import evaluate, value_of
from zoo.spec.expr import Call, Const, Expr, Ref, fill, lift, names_in, walk
from zoo.spec.formulas import log_mass_between
from zoo.spec.functions import log, minimum, total
from zoo.spec.likelihood import Pointwise
from zoo.spec.statements import (
    Data,
    Definition,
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
    STAN_MATH_PATCH t n sum_by counts counts_lpdf counts_rng count_rng""".split()
)
# stanli works an argument out again wherever it is read, be it an expression or an array's column.
# So a function whose loop reads a vector copies it first, or its cost would be the length squared.
SUM_BY = """\
// Adds up the entries that share a group.
vector sum_by(vector entries, array[] int group, int groups) {
  vector[rows(entries)] v = entries;  // worked out once, and not at each turn of the loop
  vector[groups] sums = rep_vector(0, groups);
  for (n in 1:rows(v)) sums[group[n]] += v[n];
  return sums;
}"""
COUNTS = """\
// The multinomial, for counts that need not be whole.
real counts_lpdf(vector y, vector p) {
  return lgamma(sum(y) + 1) - sum(lgamma(y + 1)) + sum(y .* log(p + 1e-300));
}
vector counts_rng(vector shares, int total) {
  vector[rows(shares)] p = shares;
  vector[rows(p)] y;
  int left = total;
  for (k in 1:rows(p)) {
    int drawn = binomial_rng(left, p[k] / (sum(p[k:rows(p)]) + 1e-300));
    y[k] = drawn;
    left -= drawn;
  }
  return y;
}"""
COUNT_RNG = """\
// A Poisson count, at any rate. Stan's own stops at 0, and where its integers end.
real count_rng(real rate) {
  if (rate < 1e9) return poisson_rng(rate + 1e-300);
  return round(normal_rng(rate, sqrt(rate)));
}"""

LARGEST_INTEGER = 2**31 - 1
LARGEST_SIZE = 1e12  # of a negative binomial: beyond it, Stan's gradient is all rounding error
HALVES = {"half_normal": "normal", "half_cauchy": "cauchy"}  # Stan has only the whole ones
REDUCING = ("sum", "mean", "dot")
LEAST_ENTRIES = 20  # of a matrix: a smaller one is not worth its lines


def render_stan(spec: Spec) -> Program:
    return StanWriter(_with_normal_masses(spec)).write()


def _is_cut(spec: Spec, law: Distribution) -> bool:
    """Whether the mass that truncation keeps is estimated. Stan leaves out constants."""
    is_estimated = bool(names_in(*law.args) & spec.random)
    return law.is_truncated and is_estimated and not is_half_t(law)


def _is_cut_normal(spec: Spec, law: Distribution) -> bool:
    """Whether it is a normal that is cut so. Stan's own mass of one has a rough gradient."""
    return law.family in ("normal", "lognormal") and _is_cut(spec, law)


def _with_normal_masses(spec: Spec) -> Spec:
    """The spec with a term of its own for the mass of each such prior, in place of Stan's T[]."""
    names, terms = Names(spec, ()), []
    for each in spec.of(Parameter):
        if (law := each.prior) and _is_cut_normal(spec, law):
            pairs = zip(law.bounds, law.support, strict=True)
            ends = (None if bound == end else lift(bound) for bound, end in pairs)
            mass = total(fill(log_mass_between(law, *ends), each.ref.axes))
            name, about = names.fresh(f"{each.ref.name}_mass"), f"truncates {each.ref.name}"
            terms.append(Density(name, -mass, None, "prior", about=about))
    return replace(spec, statements=(*spec.statements, *terms))


class StanPrinter(IndexedPrinter):
    """Writes scalars and vectors in Stan: `at` gives a position along every axis but one."""

    target = "Stan"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "square({0})",
        "pow": "pow({0}, {1})",
        "logistic": "inv_logit({0})",
        "lgamma": "lgamma({0})",
        "logaddexp": "log_sum_exp({r0}, {r1})",
        "normal_cdf": "Phi({0})",
        "atan": "atan({0})",
        "maximum": "fmax({0}, {1})",
        "minimum": "fmin({0}, {1})",
        "where": "({0} > {1} ? {r2} : {r3})",
        "sum": "sum({0})",
        "mean": "mean({0})",
        "dot": "dot_product({0}, {1})",
        "cumulative": "cumulative_sum({0})",
        "head": "{a0}[1:{m} - 1]",
        "tail": "{a0}[2:{m}]",
        "prepend": "append_row({0}, {1})",
        "fill": "rep_vector({0}, {n})",
        "gather": "{a0}[{i}]",
        "sum_by": "sum_by({0}, {i}, {n})",
    }

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        if None not in positions[:-1]:
            return super().entry(ref, [each for each in positions if each is not None])
        text, _ = super().entry(ref, [each or ":" for each in positions])
        return f"to_vector({text})", ATOM

    def operator(self, call: Call, at: At) -> str:
        left, right = (free_axes(arg, at) for arg in call.args)
        is_elementwise = right and (call.op == "div" or (call.op == "mul" and left))
        plain = super().operator(call, at)
        return f".{plain}" if is_elementwise else plain


def goes_entry_by_entry(expr: Expr, loops: Loops) -> bool:
    """Whether Stan has no vectorised form of this operation."""
    if not isinstance(expr, Call) or not without(expr.axes, loops):
        return False
    if expr.op == "gather":
        others = without(expr.args[0].axes, [axis.name for axis in expr.along])
        return len(expr.lookups) > 1 or expr.lookups[0].over in others
    return expr.op == "where"


def works_on_vectors(expr: Expr) -> bool:
    """Whether each entry of the result rests on a whole vector."""
    return isinstance(expr, Call) and not expr.operation.elementwise and expr.op not in REARRANGING


def is_one_line(expr: Expr, loops: Loops) -> bool:
    return not any(
        len(without(node.axes, loops)) > 1 or goes_entry_by_entry(node, loops)
        for node in walk(expr)
    )


def parts_with_loops(expr: Expr, is_line: bool, loops: Loops) -> Iterator[Expr]:
    """The parts of an expression that need loops of their own."""

    def search(node: Expr, by_entry: bool) -> Iterator[Expr]:
        if works_on_vectors(node) or (goes_entry_by_entry(node, loops) and not by_entry):
            yield node
        elif isinstance(node, Call):
            for arg in node.args:
                yield from search(arg, by_entry)

    if is_one_line(expr, loops):
        return
    for part in expr.args if is_line and isinstance(expr, Call) else [expr]:
        yield from search(part, is_line and goes_entry_by_entry(expr, loops))


@dataclass(frozen=True, eq=False)
class AsMatrix(Let):
    """An array held as a Stan matrix, whose columns run along the value's last axis."""

    rows: Axis = field(kw_only=True)


class Integers(Data):
    """Counts or numbers of trials, in the type that Stan's distributions need."""


def with_integers(spec: Spec, fresh: Callable[[str], str]) -> Spec:
    """The spec with its counts as integers. Any that arithmetic reads too are given twice."""
    counted = [each for each in spec.of(Observation) if isinstance(each.law, Discrete)]
    if not counted:
        return spec
    statements, known = list(spec.statements), evaluate(spec.constants(), {})
    read = names_in(*(e for each in statements for e in each.exprs[each in counted :]))

    def integers(name: str, value: Expr, about: str) -> Ref:
        if (values := value_of(value, known)).max() > LARGEST_INTEGER:
            raise SpecError(f"{name}: Stan has no count above {LARGEST_INTEGER:,}")
        statements.append(Integers(ref := Ref.to(name, value), values.astype(int), about=about))
        return ref

    for each in counted:
        value, law = each.value, each.law
        if each.name in read:
            value = integers(fresh(f"{each.name}_int"), value, f"{each.name} again, as integers")
        else:
            statements.remove(data := next(s for s in spec.of(Data) if s.ref == value))
            integers(each.name, value, data.about)
        if law.family == "binomial":
            trials = integers(fresh(f"{each.name}_n"), fill(law.args[0], value.axes), "trials")
            law = replace(law, args=(trials, law.args[1]))
        statements[statements.index(each)] = replace(each, value=value, law=law)
    return replace(spec, statements=tuple(statements))


def with_named_terms(spec: Spec, fresh: Callable[[str], str]) -> Spec:
    """The spec with a name for each pointwise log density, which two blocks read."""
    statements: list[Statement] = []
    for each in spec.statements:
        if isinstance(each, Observation) and isinstance(law := each.law, Pointwise):
            terms = fill(law.args[0], each.value.axes)
            statements.append(Let(ref := Ref.to(fresh(f"{each.name}_terms"), terms), terms))
            each = replace(each, law=replace(law, args=(ref,)))
        statements.append(each)
    return replace(spec, statements=tuple(statements))


def with_matrices(spec: Spec, fresh: Callable[[str], str]) -> Spec:
    """A lowered spec, with matrix products in place of the sums that are large enough.

    A `dot` that it changes has the matrix as its first argument.
    """
    whole = {each.ref.name for each in spec.of(Definition)}
    copies: dict[tuple[str, Axis], AsMatrix] = {}

    def product(node: Expr, loops: set[Axis]) -> Expr:
        if not (isinstance(node, Call) and node.op == "dot"):
            return node
        for array, vector in (node.args, node.args[::-1]):
            if (
                isinstance(array, Ref)
                and array.name in whole
                and (rows := _rows(node, array, vector, loops))
            ):
                if (array.name, rows) not in copies:
                    ref = replace(array, name=fresh(f"{array.name}_matrix"))
                    copies[array.name, rows] = AsMatrix(ref, array, rows=rows)
                return replace(node, args=(copies[array.name, rows].ref, vector))
        return node

    def changed(each: Statement, loops: set[Axis]) -> Statement:
        if isinstance(each, Scan):
            return replace(each, body=tuple(changed(s, loops | {each.axis}) for s in each.body))
        return replace(each, value=product(each.value, loops)) if isinstance(each, Let) else each

    statements: list[Statement] = []
    for each in [changed(each, set()) for each in spec.statements]:
        own = [copy for (name, _), copy in copies.items() if name in each.defines]
        statements += [each, *(replace(copy, aside=each.aside) for copy in own)]
    return replace(spec, statements=tuple(statements))


def _rows(dot: Call, array: Ref, vector: Expr, loops: set[Axis]) -> Axis | None:
    """The axis of the matrix's rows, if a `dot` can be a matrix product.

    The matrix must join the vector's last axis, which is summed, to the result's last.
    """
    if not (dot.axes and vector.axes):
        return None
    summed, kept, columns = vector.axes[-1], dot.axes[-1], array.axes[-1]
    fits = summed in dot.along and kept not in vector.axes and columns in (summed, kept)
    if not fits or {summed, kept} & loops or summed.size * kept.size < LEAST_ENTRIES:
        return None
    return kept if columns == summed else summed


def _family_of(law: Distribution) -> tuple[str, Sequence[Expr]]:
    match law.family:
        case "lognormal":
            return "lognormal", (log(law.args[0]), law.args[1])
        case "half_normal" | "half_cauchy":
            return HALVES[law.family], (Const(0.0), law.args[0])
        case "negative_binomial":
            return "neg_binomial_2", (law.args[0], minimum(law.args[1], LARGEST_SIZE))
        case "multinomial":
            return "counts", law.args
    return law.family, law.args


class StanWriter(ForLoopWriter):
    reserved, first_position = RESERVED, 1

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("//", "  "))
        self.show = StanPrinter(self.names)
        self.sample_sizes: dict[str, Ref] = {}

    def lowered(self, spec: Spec) -> Spec:
        fresh = self.names.fresh
        spec = with_integers(with_guarded_counts(without_mixtures(spec, fresh)), fresh)
        spec = lower(with_named_terms(spec, fresh), fresh, parts_with_loops)
        return with_matrices(spec, fresh)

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
            COUNT_RNG: any(
                each.law.family in ("poisson", "negative_binomial")
                for each in self.spec.of(Observation)
            ),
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
                if isinstance(each, Integers):
                    name, axes = self.names(each.ref.name), each.ref.axes
                    self.data[name] = each.values.reshape(shape_of(axes)).tolist()
                    kind = f"array[{', '.join(map(size, axes))}] int<lower=0>"
                    self.page.line(f"{kind} {name};", each.about)
                elif isinstance(each, Data):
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
        """Write statements, grouped by the change of variables that they belong to.

        A change of variables, or work on arrays, gets braces so that it is not saved.
        """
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
                if (prior := each.prior) and _is_cut_normal(self.spec, prior):
                    prior = replace(prior, lower=-math.inf, upper=math.inf)
                if prior:
                    self.sampling(each.ref.name, each.ref, prior)
            for density in self.spec.of(Density):
                if density.law:
                    self.sampling(density.name, density.value, density.law, density.about)
                else:
                    self.page.line(f"target += {self.show(density.value)};", density.about)

    def sampling(self, name: str, value: Expr, law: Distribution, about: str = "") -> None:
        vector = law.categories if isinstance(law, Multinomial) else None
        looped = without(value.axes, [vector.name]) if vector else value.axes[:-1]
        # stanli loses the mass of a vector whose arguments are all scalars.
        if _is_cut(self.spec, law):
            refuse_cut_at_centre(law, "Stan")
            looped = value.axes
        if looped:
            # stanli miscompiles a loop of densities that all share one vector as an argument.
            args = (fill(arg, value.axes) if arg.axis else arg for arg in law.args)
            law = replace(law, args=tuple(self._once(f"{name}_arg", arg) for arg in args))
        with self.over(looped, WHOLE) as at:
            self.page.line(self.tilde(value, law, at), about)

    def tilde(self, value: Expr, law: Distribution, at: At) -> str:
        if isinstance(law, Pointwise):
            return f"target += sum({self.show(law.args[0], at)});"
        if law.family == "loguniform":
            logs = self.show(log(value), at)
            return f"target += -{f'sum({logs})' if value.axis else logs};  // loguniform"
        family, args = _family_of(law)
        text = f"{self.show(value, at)} ~ {family}({', '.join(self.show(a, at) for a in args)})"
        # Only a parameter's declaration keeps half of a distribution above 0.
        if _is_cut(self.spec, law) or (law.family in HALVES and self._may_be_negative(value)):
            ends = zip(law.bounds, REAL if law.family in HALVES else law.support, strict=True)
            lower, upper = (number(bound) if bound != end else "" for bound, end in ends)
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
        family, args = _family_of(law)
        terms = Ref(self.log_lik[observation.name], observation.points)
        if isinstance(law, Pointwise):
            assert isinstance(args[0], Ref)
            copy = f"{self.declaration(terms)} = {self.names(args[0].name)};"
            page.line(copy, "pointwise log-likelihood")
            return
        again = Ref(self.names.fresh(f"{observation.name}_rep"), data.axis)
        page.line(f"{self.declaration(terms)};", "pointwise log-likelihood")
        page.line(f"{self.declaration(again)};", "replicated data")
        with page.block("{", "}"):
            name = observation.name
            labels = ("mu", "sd") if family == "normal" else ("arg1", "arg2", "arg3")
            parts = [self._once(f"{name}_{n}", a) for n, a in zip(labels, args, strict=False)]
            with self.over(terms.axes, WHOLE) as at:
                given = ", ".join(show(part, at) for part in parts)
                kind = "lpmf" if isinstance(law, Discrete) else "lpdf"
                term = f"{family}_{kind}({show(data, at)} | {given})"
                drawn = f"{family}_rng({given})"
                if law.family in HALVES:
                    term, drawn = f"{term} + log(2)", f"abs({drawn})"
                elif law.family == "poisson":
                    drawn = f"count_rng({given})"
                elif law.family == "negative_binomial":
                    mean, size = (show(part, at, ATOM) for part in parts)
                    drawn = f"count_rng({mean} * gamma_rng({size}, {size}))"
                page.line(f"{show(terms, at)} = {term};")
                if isinstance(law, Multinomial):
                    drawn = f"counts_rng({given}, {show(self.sample_sizes[data.name], at)})"
                    self.set_vector(again, at, (law.categories,), drawn)
                else:
                    page.line(f"{show(again, at)} = {drawn};")

    def _once(self, name: str, value: Expr) -> Expr:
        """A name for a value, which is computed once, before a loop over its entries."""
        if not isinstance(value, Call) or not value.axis:
            return value
        ref = Ref(self.names.fresh(name), value.axis)
        self.statement(Let(ref, value), ())
        return ref

    # Assignments and loops

    @cached_property
    def matrices(self) -> dict[Expr, Axis]:
        """The arrays that are held as matrices, with the axis of their rows."""
        return {each.ref: each.rows for each in self.spec.of(AsMatrix)}

    def declaration(self, ref: Ref, bounds: Interval = REAL, at: At = WHOLE) -> str:
        """A variable's declaration. Inside a loop, it leaves out the loop's axis."""
        axes = self.show.stored[ref.name] = free_axes(ref, at)
        sides = zip(("lower", "upper"), bounds, strict=True)
        limits = ", ".join(f"{side}={number(b)}" for side, b in sides if math.isfinite(b))
        limits = f"<{limits}>" if limits else ""
        *outer, length = [self.show.size(axis) for axis in axes] or [""]
        kind = f"vector{limits}[{length}]" if axes else f"real{limits}"
        if rows := self.matrices.get(ref):
            outer = [self.show.size(axis) for axis in axes[:-1] if axis != rows]
            kind = f"matrix[{self.show.size(rows)}, {length}]"
        kind = f"array[{', '.join(outer)}] {kind}" if outer else kind
        return f"{kind} {self.names(ref.name)}"

    def statement(self, statement: Statement, declared: Collection[str], at: At = WHOLE) -> None:
        if isinstance(statement, Scan):
            self.loop(statement, declared, at)
        elif isinstance(statement, AsMatrix):
            if statement.ref.name not in declared:
                self.page.line(f"{self.declaration(statement.ref)};")
            with self.over(statement.ref.axes[:-1], at) as here:
                row = self._matrix(statement.ref, here, here[statement.rows.name])
                self.page.line(f"{row} = {self.show(statement.value, here)}';")
        elif isinstance(statement, Let):
            ref, value = statement.ref, statement.value
            if ref.name in declared:
                self.assign(ref, value, at, at, statement.about)
            elif is_one_line(value, frozenset(at)):
                line = f"{self.declaration(ref, at=at)} = {self.show(value, at)};"
                self.page.line(line, statement.about)
            else:
                self.page.line(f"{self.declaration(ref, at=at)};", statement.about)
                self.assign(ref, value, at, at)

    def assign(self, ref: Ref, value: Expr, to: At, at: At, about: str = "") -> None:
        """Set `ref` at the positions `to`, from `value` at the positions `at`."""
        page, show, axes, loops = self.page, self.show, free_axes(ref, to), frozenset(at)
        if isinstance(value, Call) and value.args[0] in self.matrices:
            page.comment(about)
            self._multiply(ref, value, to, at)
            return
        if is_one_line(value, loops) and self._can_set(ref, axes):
            page.line(f"{show(ref, to)} = {show(value, at)};", about)
            return
        page.comment(about)
        if isinstance(value, Call) and value.op in REDUCING:
            self._reduce(ref, value, to, at)
            return
        if isinstance(value, Call) and value.op == "cumulative" and value.along[0] in axes[:-1]:
            self._accumulate(ref, value, to, at)
            return
        vector = axes[-1:]
        if isinstance(value, Call) and works_on_vectors(value):
            vector = tuple(axis for axis in axes if axis.name in value.crosses)
        elif goes_entry_by_entry(value, loops) or not self._can_set(ref, vector):
            vector = ()
        with self.over(without(axes, names_of(vector)), at) as here:
            self.set_vector(ref, {**here, **to}, vector, show(value, here))

    def set_vector(self, ref: Ref, to: At, vector: Axes, code: str) -> None:
        if self._can_set(ref, vector):
            self.page.line(f"{self.show(ref, to)} = {code};")
            return
        entries = self.names.fresh("entries")
        with self.page.block("{", "}"):
            self.page.line(f"vector[{self.show.size(vector[0])}] {entries} = {code};")
            with self.over(vector, to) as here:
                self.page.line(f"{self.show(ref, here)} = {entries}[{here[vector[0].name]}];")

    def _can_set(self, ref: Ref, vector: Axes) -> bool:
        """Whether a vector along this axis is one that `ref` is held in."""
        return vector in ((), self.show.stored.get(ref.name, ref.axes)[-1:])

    def _reduce(self, ref: Ref, call: Call, to: At, at: At) -> None:
        """Write a sum: vectors along the last axis are summed, or added to each other."""
        page, show, kept = self.page, self.show, free_axes(ref, to)
        last = without(union(*(arg.axes for arg in call.args)), at)[-1]
        looped = tuple(axis for axis in call.along if axis != last)
        vector = () if last in call.along else (last,)
        product = call.args[0] * call.args[1] if call.op == "dot" else call.args[0]
        term = product if vector else replace(call, along=(last,))
        with self.over(without(kept, names_of(vector)), at) as here:
            if not looped:
                page.line(f"{show(ref, {**here, **to})} = {show(term, here)};")
                return
            summed = self.names.fresh("summed")
            size = show.size(last)
            page.line(
                f"vector[{size}] {summed} = rep_vector(0, {size});"
                if vector
                else f"real {summed} = 0;"
            )
            with self.over(looped, here) as inner:
                page.line(f"{summed} += {show(term, inner)};")
            shares = [f" / {self._count(axis)}" for axis in looped if call.op == "mean"]
            self.set_vector(ref, {**here, **to}, vector, summed + "".join(shares))

    def _matrix(self, ref: Ref, at: At, *row: str) -> str:
        places = [*(at[axis.name] for axis in ref.axes[:-1] if axis != self.matrices[ref]), *row]
        return self.names(ref.name) + (f"[{', '.join(places)}]" if places else "")

    def _multiply(self, ref: Ref, dot: Call, to: At, at: At) -> None:
        """A matrix times a vector, added up over any other axes that are summed."""
        (matrix, vector), kept = dot.args, dot.axes[-1]
        assert isinstance(matrix, Ref)
        looped = tuple(axis for axis in dot.along if axis != vector.axes[-1])
        with self.over(free_axes(dot, at)[:-1], at) as here:
            target, sign = self.show(ref, {**here, **to}), "+=" if looped else "="
            if looped:
                self.page.line(f"{target} = rep_vector(0, {self.show.size(kept)});")
            with self.over(looped, here) as inner:
                a, x = self._matrix(matrix, inner), self.show(vector, inner, ATOM)
                product = f"{a} * {x}" if self.matrices[matrix] == kept else f"({x}' * {a})'"
                self.page.line(f"{target} {sign} {product};")

    def _accumulate(self, ref: Ref, call: Call, to: At, at: At) -> None:
        """A running total of whole vectors."""
        *outer, last = free_axes(call, at)
        with self.over(without(tuple(outer), names_of(call.along)), at) as here:
            so_far, size = self.names.fresh("so_far"), self.show.size(last)
            self.page.line(f"vector[{size}] {so_far} = rep_vector(0, {size});")
            with self.over(call.along, here) as inner:
                self.page.line(f"{so_far} += {self.show(call.args[0], inner)};")
                self.set_vector(ref, {**inner, **to}, (last,), so_far)

    def _count(self, axis: Axis) -> str:
        return self.show.bracket(self.show.size(axis)) if axis.shortened else self.show.size(axis)

    def loop(self, scan: Scan, declared: Collection[str], at: At) -> None:
        page, show, time = self.page, self.show, scan.axis.name
        size, t = show.size(scan.axis), self.counter(scan.axis, at, "" if at else "t")
        page.comment(scan.about)
        for ref in (each for each in scan.refs if each.name not in declared):
            page.line(f"{self.declaration(ref, at=at)};")
        for state, start in zip(scan.states, scan.starts, strict=True):
            self.assign(state, start, {**at, time: size if scan.backward else "1"}, at)
        here = {**at, time: t}
        counter = self.counter(scan.axis, here, "n") if scan.backward else t
        with page.block(
            self.opening(counter, scan.axis if scan.recorded else scan.axis.steps), "}"
        ):
            if scan.backward:
                page.line(f"int {t} = {size} - {counter};")
            for each in scan.body:
                self.statement(each, {*declared, *scan.defines}, here)
            with page.block(f"if ({t} < {size}) {{", "}") if scan.recorded else nullcontext():
                for state, step in zip(scan.states, scan.steps, strict=True):
                    self.assign(
                        state, step, here if scan.backward else {**at, time: f"{t} + 1"}, here
                    )
