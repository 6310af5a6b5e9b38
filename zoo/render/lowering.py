"""Give parts of expressions lines of their own, where a target cannot write them in place."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from zoo.spec.discrete import Discrete
from zoo.spec.distributions import POSITIVE, Distribution, FatTailed, Multinomial
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, Named, Ref, call, fill, rewrite, unfilled, walk
from zoo.spec.functions import total
from zoo.spec.likelihood import Pointwise
from zoo.spec.rewriting import rewritten
from zoo.spec.statements import Density, Let, Observation, Parameter, Scan, Spec, Statement

Loops = frozenset[str]  # the axes of the loops that a statement stands in
# Given a whole expression, whether it is a `Let`'s, and its loops: the parts to take out of it.
Parts = Callable[[Expr, bool, Loops], Iterator[Expr]]
UNDEFINED_IN_PLACES = ("log", "sqrt", "div", "pow", "exp", "lgamma")


def lower(spec: Spec, fresh: Callable[[str], str], parts: Parts | None = None) -> Spec:
    """The spec with a line for each part that `named` made, and for each that `parts` asks for."""
    statements = _Block(fresh, parts, frozenset()).lowered(spec.statements)
    return replace(spec, statements=statements)


class _Block:
    def __init__(self, fresh: Callable[[str], str], parts: Parts | None, loops: Loops) -> None:
        self._fresh, self._parts, self._loops = fresh, parts, loops
        self._statements: list[Statement] = []
        self._lines: dict[Expr, Ref] = {}
        self._aside = ""

    def lowered(self, statements: Sequence[Statement]) -> tuple[Statement, ...]:
        for each in map(_unrepeated, statements):
            self._aside = each.aside
            if isinstance(each, Let):
                each = replace(each, value=self._simple(each.value, is_line=True))
            elif isinstance(each, Scan):
                each = self._loop(each)
            else:
                each = rewritten(each, self._simple)
            self._statements.append(each)
        return tuple(self._statements)

    def _loop(self, scan: Scan) -> Scan:
        starts = tuple(map(self._simple, scan.starts))
        inner = _Block(self._fresh, self._parts, self._loops | {scan.axis.name})
        inner.lowered(scan.body)
        inner._aside = ""
        steps = tuple(map(inner._simple, scan.steps))
        return replace(scan, starts=starts, body=tuple(inner._statements), steps=steps)

    def _simple(self, expr: Expr, is_line: bool = False) -> Expr:
        expr = rewrite(expr, lambda n: self._line(n.name, n.value) if isinstance(n, Named) else n)
        while self._parts and (found := list(self._parts(expr, is_line, self._loops))):
            lines = {part: self._line("part", part) for part in found}
            expr = _substituted(expr, lines)
        return expr

    def _line(self, name: str, value: Expr) -> Ref:
        if value not in self._lines:
            simple = self._simple(value, is_line=True)
            self._lines[value] = Ref.to(self._fresh(name), value)
            self._statements.append(Let(self._lines[value], simple, aside=self._aside))
        return self._lines[value]


def _substituted(expr: Expr, lines: dict[Expr, Ref]) -> Expr:
    if expr in lines:
        return lines[expr]
    if isinstance(expr, Call):
        return expr.on(*(_substituted(arg, lines) for arg in expr.args))
    return expr


def _unrepeated(statement: Statement) -> Statement:
    """The statement with its distribution's arguments not broadcast, as targets do that."""

    def plain(law: Distribution) -> Distribution:
        if isinstance(law, Multinomial):
            return law
        return replace(law, args=tuple(map(unfilled, law.args)))

    if isinstance(statement, Parameter) and statement.prior:
        return replace(statement, prior=plain(statement.prior))
    if isinstance(statement, Density) and statement.law:
        return replace(statement, law=plain(statement.law))
    return statement


def without_mixtures(spec: Spec, fresh: Callable[[str], str], priors: bool = True) -> Spec:
    """The spec with each fat-tailed density written out as a formula."""
    statements: list[Statement] = []
    for each in spec.statements:
        if priors and isinstance(each, Parameter) and isinstance(law := each.prior, FatTailed):
            statements.append(replace(each, prior=None))
            about = "normal, with a share from Student's t (3 degrees)"
            each = Density(fresh(f"{each.ref.name}_law"), each.ref, law, "process", about=about)
        if isinstance(each, Density) and isinstance(each.law, FatTailed):
            terms = fill(each.law.written_out(each.value), each.value.axis)
            each = replace(each, value=total(terms), law=None)
        statements.append(each)
    return replace(spec, statements=tuple(statements))


def is_half_t(law: Distribution) -> bool:
    """Whether it is the upper half of Student's t about 0, so that the mass kept is constant."""
    return law.family == "student_t" and (law.args[1], law.bounds) == (Const(0.0), POSITIVE)


def refuse_cut_at_centre(law: Distribution, target: str) -> None:
    """Refuse any other t that is cut at its centre, where libraries' cdfs have no gradient."""
    if law.family != "student_t" or is_half_t(law) or not any(arg.unknown for arg in law.args):
        return
    if isinstance(centre := law.args[1], Const) and centre.value in law.bounds:
        raise SpecError(
            f"{target} can cut an estimated student_t at its centre only if that is 0 and there"
            " is no other bound"
        )


def with_guarded_counts(spec: Spec) -> Spec:
    """The spec with a finite gradient where a count of 0 has a mean of 0, or is sure."""
    statements = (
        replace(each, law=replace(each.law, args=each.law.guarded_args))
        if isinstance(each, Observation) and isinstance(each.law, Discrete)
        else each
        for each in spec.statements
    )
    return replace(spec, statements=tuple(statements))


def without_simulators(spec: Spec) -> Spec:
    """The spec with only the log density of each likelihood of the user's own."""
    own = [each for each in spec.of(Observation) if isinstance(each.law, Pointwise)]
    statements = (
        replace(each, law=Pointwise(each.law.family, each.law.args[:1]))
        if isinstance(each, Observation) and each in own
        else each
        for each in spec.statements
    )
    return replace(spec, statements=tuple(statements)).pruned() if own else spec


def with_guarded_choices(spec: Spec) -> Spec:
    """The spec with each `where` made safe to differentiate.

    Array libraries work out both sides of a choice, and an infinite slope on the side that is not
    taken spoils the gradient. So unknowns enter such a side only where it is taken.
    """

    def guard(side: Expr, taken: Callable[[Expr], Expr]) -> Expr:
        if not side.unknown:
            return side
        if isinstance(side, Named):
            return guard(side.value, taken)
        if isinstance(side, Call) and (side.operation.elementwise or side.op == "fill"):
            return side.on(*(guard(arg, taken) for arg in side.args))
        return taken(side)

    def is_risky(side: Expr) -> bool:
        return any(isinstance(n, Call) and n.op in UNDEFINED_IN_PLACES for n in walk(side))

    def rule(node: Expr) -> Expr:
        match node:
            case Call("where", (left, right, a, b)) if not (left.unknown or right.unknown):
                if is_risky(a):
                    a = guard(a, lambda x: call("where", left, right, x, Const(1.0)))
                if is_risky(b):
                    b = guard(b, lambda x: call("where", left, right, Const(1.0), x))
                return call("where", left, right, a, b)
        return node

    statements = (rewritten(each, lambda expr: rewrite(expr, rule)) for each in spec.statements)
    return replace(spec, statements=tuple(statements))
