"""A spec as a TMB template: C++ that returns minus the log-likelihood, states included."""

import math
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace

from zoo.render.lowering import Loops, lower, without_mixtures
from zoo.render.printer import PRODUCT, WHOLE, At, free_axes
from zoo.render.tmb.printer import HELPERS, RESERVED, TmbPrinter
from zoo.render.writer import ForLoopWriter, Page
from zoo.spec.axes import Axes, Axis, union, without
from zoo.spec.distributions import Multinomial
from zoo.spec.error import SpecError
from zoo.spec.expr import ZERO, Call, Expr, Ref, walk
from zoo.spec.functions import exp, log, logistic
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

SUMS = ("sum", "mean", "dot", "cumulative", "sum_by")
MOST_AXES = 7  # of one of TMB's arrays


def _sums(expr: Expr, is_line: bool, loops: Loops) -> Iterator[Expr]:
    """The parts of an expression that need loops of their own."""
    if isinstance(expr, Call) and expr.op in SUMS and not is_line:
        yield expr
    elif isinstance(expr, Call):
        for arg in expr.args:
            yield from _sums(arg, False, loops)


class CppPage(Page):
    """A page whose comments are plain ASCII, with no backslash to join the next line to one."""

    def __init__(self) -> None:
        super().__init__("//", "  ")

    def _put(self, line: str) -> None:
        plain = unicodedata.normalize("NFKD", line).encode("ascii", "ignore").decode()
        super()._put(plain.replace("\\", "/"))


class TemplateWriter(ForLoopWriter):
    """Writes the template. Its parameters are the unconstrained vector's parts, in their order."""

    reserved, first_position = RESERVED, 0
    show: TmbPrinter

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, CppPage())
        self.show = TmbPrinter(self.names)

    def lowered(self, spec: Spec) -> Spec:
        fresh = self.names.fresh
        statements = (
            part
            for each in without_mixtures(spec, fresh).statements
            for part in (self._unbounded(each) if isinstance(each, Parameter) else [each])
        )
        return lower(replace(spec, statements=tuple(statements)), fresh, _sums)

    def _unbounded(self, parameter: Parameter) -> Iterator[Statement]:
        """A parameter as a free one, its map onto the bounds, and the terms of its density."""
        ref, (least, most), fresh = parameter.ref, parameter.bounds, self.names.fresh
        role = "process" if parameter.latent else "prior"
        if math.isfinite(least) or math.isfinite(most):
            is_interval = math.isfinite(most - least)
            free = Ref(fresh(f"{'logit' if is_interval else 'log'}_{ref.name}"), ref.axis)
            slope: Expr = free
            if not is_interval:
                value = least + exp(free) if math.isfinite(least) else most - exp(free)
            else:
                value = least + (most - least) * logistic(free)
                slope = log((most - least) * logistic(free) * logistic(-free))
            yield replace(parameter, ref=free, prior=None, about="")
            yield Let(ref, value, about=parameter.about)
            yield Density(fresh(f"{ref.name}_slope"), slope, None, role, about="Jacobian")
        else:
            yield replace(parameter, prior=None)
        if parameter.prior:
            yield Density(fresh(f"{ref.name}_law"), ref, parameter.prior, role)

    def write(self) -> str:
        page, spec = self.page, self.spec
        page.line("#include <TMB.hpp>")
        nodes = (node for each in spec.statements for e in each.exprs for node in walk(e))
        for op in sorted(HELPERS.keys() & {n.op for n in nodes if isinstance(n, Call)}):
            page.gap()
            page.verbatim(HELPERS[op])
        page.gap()
        page.line("template <class Type>")
        with page.block("Type objective_function<Type>::operator()() {", "}"):
            self.inputs()
            page.gap()
            for each in self.under_comments():
                self.statement(each, (), WHOLE)
            page.gap()
            self.objective()
            page.gap()
            for name in self.outputs:
                page.line(f"ADREPORT({self.names(name)});")
            page.line("return nll;")
        return str(page)

    def inputs(self) -> None:
        page, names = self.page, self.names
        for axis in self.spec.axes:
            page.line(f"DATA_INTEGER({self.show.size(axis)});", f"length of {axis.name}")
        for each in self.spec.statements:
            if isinstance(each, Data):
                page.line(f"DATA_{_kind(each.ref.axes)}({names(each.ref.name)});", each.about)
            elif isinstance(each, Positions):
                about = ", ".join(filter(None, [each.about, "counted from 0"]))
                page.line(f"DATA_IVECTOR({names(each.lookup.name)});", about)
        self.data["with_priors"] = 0
        page.line("DATA_INTEGER(with_priors);", "0 for maximum likelihood")
        page.gap()
        for free in self.spec.of(Parameter):
            macro = f"PARAMETER_{_kind(free.ref.axes)}".removesuffix("_SCALAR")
            page.line(f"{macro}({names(free.ref.name)});", free.about)

    def objective(self) -> None:
        self.page.line("Type nll = 0;")
        priors = [each for each in self.spec.of(Density) if each.role == "prior"]
        for each in self.spec.of(Density):
            if isinstance(each, Observation):
                self.observation(each)
            elif each not in priors:
                self.density(each)
        about = "With these, it is minus the log posterior of the parameters as they are declared."
        with self.page.block("if (with_priors) {", "}", about):
            for each in priors:
                self.density(each)

    def density(self, density: Density) -> None:
        value, law, at = density.value, density.law, self.positions(density.value.axes, WHOLE)
        term = self.show.log_density(law, value, at) if law else self.show(value, at)
        self.for_each(value.axes, at, f"nll -= {term};", density.about)

    def observation(self, observation: Observation) -> None:
        page, show, y, law = self.page, self.show, observation.value, observation.law
        terms = Ref(self.log_lik[observation.name], observation.points)
        page.line(f"{self.declaration(terms, WHOLE)};", "pointwise log-likelihood")
        page.comment(observation.about)
        with self.over(terms.axes, WHOLE) as at:
            term = show(terms, at)
            if isinstance(law, Multinomial):
                size, here = self.names.fresh("sample_size"), self.positions((law.categories,), at)
                count, share = show(y, here), show(law.args[0], here)
                page.line(f"Type {size} = 0;")
                self.for_each((law.categories,), here, f"{size} += {count};")
                page.line(f"{term} = lgamma({size} + 1);", "counts need not be whole")
                own = f"{count} * log({share} + 1e-300) - lgamma({count} + 1)"
                self.for_each((law.categories,), here, f"{term} += {own};")
            else:
                page.line(f"{term} = {show.log_density(law, y, at)};")
            page.line(f"nll -= {term};")
        page.line(f"REPORT({terms.name});")

    # Assignments and loops

    def opening(self, counter: str, axis: Axis) -> str:
        return f"for (int {counter} = 0; {counter} < {self.show.size(axis)}; {counter}++) {{"

    def positions(self, axes: Sequence[Axis], at: At) -> At:
        """These positions, and a counter for each of the axes."""
        for axis in axes:
            at = {**at, axis.name: self.counter(axis, at)}
        return at

    def for_each(self, axes: Sequence[Axis], at: At, code: str, about: str = "") -> None:
        """One statement, for every entry along these axes. `at` has their counters."""
        *outer, inner = [self.opening(at[axis.name], axis) for axis in axes] or [""]
        with ExitStack() as loops:
            for opening in outer:
                loops.enter_context(self.page.block(opening, "}"))
            self.page.line(f"{inner.removesuffix('{')}{code}", about)

    def declaration(self, ref: Ref, at: At) -> str:
        """A variable's declaration. Inside a loop, it leaves out the loop's axis."""
        axes = self.show.stored[ref.name] = free_axes(ref, at)
        if not axes:
            return f"Type {self.names(ref.name)}"
        sizes = ", ".join(map(self.show.size, axes))
        return f"{_kind(axes).lower()}<Type> {self.names(ref.name)}({sizes})"

    def statement(self, statement: Statement, declared: Collection[str], at: At) -> None:
        if isinstance(statement, Scan):
            self.loop(statement, declared, at)
        elif isinstance(statement, Let):
            ref, value, about = statement.ref, statement.value, statement.about
            is_sum = isinstance(value, Call) and value.op in SUMS
            if ref.name in declared:
                self.page.comment(about)
            elif is_sum or free_axes(ref, at):
                self.page.line(f"{self.declaration(ref, at)};", about)
            else:
                self.page.line(f"{self.declaration(ref, at)} = {self.show(value, at)};", about)
                return
            if isinstance(value, Call) and is_sum:
                self.add_up(ref, value, at)
            elif isinstance(value, Call) and value.op == "prepend":
                self.prepend(ref, value, at)
            else:
                self.assign(ref, WHOLE, value, at)

    def assign(self, ref: Ref, to: At, value: Expr, at: At) -> None:
        """Set `ref` from `value`. `to` holds the positions in `ref` that are not those of `at`."""
        axes = free_axes(ref, {**at, **to})
        here = self.positions(axes, at)
        self.for_each(axes, here, f"{self.show(ref, {**here, **to})} = {self.show(value, here)};")

    def prepend(self, ref: Ref, call: Call, at: At) -> None:
        (start, rest), (along,) = call.args, call.along
        self.assign(ref, {along.name: "0"}, start, at)
        axes = [axis.steps if axis == along else axis for axis in free_axes(ref, at)]
        here = self.positions(axes, at)
        later = self.show(ref, {**here, along.name: f"{here[along.name]} + 1"})
        self.for_each(axes, here, f"{later} = {self.show(rest, here)};")

    def add_up(self, ref: Ref, call: Call, at: At) -> None:
        """Write a sum of any kind, as a loop over the entries that are added."""
        show, along = self.show, call.along[0]
        axes = without(union(*(arg.axes for arg in call.args)), at)
        here = self.positions(axes, at)
        term = show(call.args[0] * call.args[1] if call.op == "dot" else call.args[0], here)
        if call.op == "cumulative":
            place = here[along.name]
            before = show(ref, {**here, along.name: f"{place} - 1"})
            so_far = f"({place} == 0 ? Type(0) : {before})"
            self.for_each(axes, here, f"{show(ref, here)} = {so_far} + {term};")
            return
        to = here
        if call.op == "mean":
            count = " * ".join(f"Type({show.size(axis)})" for axis in call.along)
            count = show.bracket(count) if call.along[1:] else count
            term = f"{show(call.args[0], here, PRODUCT)} / {count}"
        elif call.lookups and (into := call.lookups[0].into):
            to = {**here, into.name: show.position(call.lookups[0].name, into, here[along.name])}
        self.assign(ref, WHOLE, ZERO, at)
        self.for_each(axes, here, f"{show(ref, to)} += {term};")

    def loop(self, scan: Scan, declared: Collection[str], at: At) -> None:
        page, time, last = self.page, scan.axis.name, self.show.last(scan.axis)
        page.comment(scan.about)
        for ref in (each for each in scan.refs if each.name not in declared):
            page.line(f"{self.declaration(ref, at)};")
        for state, start in zip(scan.states, scan.starts, strict=True):
            self.assign(state, {time: last if scan.backward else "0"}, start, at)
        with self.stepping(scan, at) as t:
            here = {**at, time: t}
            for each in scan.body:
                self.statement(each, {*declared, *scan.defines}, here)
            with page.block(f"if ({t} < {last}) {{", "}") if scan.recorded else nullcontext():
                for state, step in zip(scan.states, scan.steps, strict=True):
                    self.assign(state, {time: t if scan.backward else f"{t} + 1"}, step, here)

    @contextmanager
    def stepping(self, scan: Scan, at: At) -> Iterator[str]:
        """The loop of a scan, and its counter."""
        t = self.counter(scan.axis, at, "" if at else "t")
        opening = self.opening(t, scan.axis if scan.recorded else scan.axis.steps)
        if scan.backward:
            opening = f"for (int {t} = {self.show.last(scan.axis.steps)}; {t} >= 0; {t}--) {{"
        with self.page.block(opening, "}"):
            yield t


def _kind(axes: Axes) -> str:
    if len(axes) > MOST_AXES:
        raise SpecError(f"TMB has no arrays of over {MOST_AXES} axes")
    return ("SCALAR", "VECTOR", "ARRAY")[min(len(axes), 2)]
