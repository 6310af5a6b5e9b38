"""Statements with their expressions changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.evaluate import evaluate, value_of
from zoo.spec.expr import Element, Expr, Ref, names_in, rewrite
from zoo.spec.statements import Density, Let, Parameter, Process, Recursion, Spec, Statement

S = TypeVar("S", bound=Statement)


def rewritten(statement: S, change: Callable[[Expr], Expr]) -> S:
    """The statement with each expression in it, at any depth, passed through `change`."""

    def law(old: Distribution | None) -> Distribution | None:
        return old and replace(old, args=tuple(map(change, old.args)))

    changes: dict[str, object] = {}
    if isinstance(statement, Let):
        changes = {"value": change(statement.value)}
    elif isinstance(statement, Parameter):
        changes = {"prior": law(statement.prior)}
    elif isinstance(statement, Density):
        changes = {"value": change(statement.value), "law": law(statement.law)}
    elif isinstance(statement, Recursion):
        changes = {
            "starts": tuple(map(change, statement.starts)),
            "body": tuple(rewritten(each, change) for each in statement.body),
            "steps": tuple(map(change, statement.steps)),
        }
    return replace(statement, **changes)  # type: ignore[arg-type]


def renamed(statement: S, names: Mapping[str, str]) -> S:
    """The statement with these names changed, wherever they are defined or used."""

    def ref(old: Ref) -> Ref:
        return replace(old, name=names[old.name]) if old.name in names else old

    def rule(node: Expr) -> Expr:
        if isinstance(node, Element):
            return replace(node, vector=ref(node.vector))
        return ref(node) if isinstance(node, Ref) else node

    def definitions(old: S) -> S:
        if isinstance(old, Let):
            return replace(old, ref=ref(old.ref))
        if isinstance(old, Recursion):
            states, recorded = (tuple(map(ref, refs)) for refs in (old.states, old.recorded))
            body = tuple(map(definitions, old.body))  # type: ignore[arg-type]
            return replace(old, states=states, recorded=recorded, body=body)
        return old

    return rewritten(definitions(statement), lambda expr: rewrite(expr, rule))


def with_records(statements: Sequence[Statement], wanted: set[str]) -> tuple[Statement, ...]:
    """The statements, with loops that record what is used later or `wanted`, and drop the rest."""
    needed, found = set(wanted), []
    for statement in reversed(statements):
        found.append(_recording(statement, needed))
        needed |= names_in(*found[-1].exprs) | statement.hinted
    return tuple(found[::-1])


def _recording(loop: Statement, wanted: set[str]) -> Statement:
    if not isinstance(loop, Recursion):
        return loop
    needed, body = wanted | names_in(*loop.steps), []
    for statement in reversed(loop.body):
        if needed.intersection((statement := _recording(statement, needed)).defines):
            needed |= names_in(*statement.exprs)
            body.append(statement)
    recorded = tuple(ref for each in body[::-1] for ref in each.refs if ref.name in wanted)
    return replace(loop, body=tuple(body[::-1]), recorded=recorded)


def with_hints_in_order(statements: Sequence[Statement]) -> list[Statement]:
    """The statements, ordered so that what a parameter's hint reads comes before the parameter."""
    sources = {name: each for each in statements for part in each.nested for name in part.defines}
    placed: dict[Statement, None] = {}

    def place(statement: Statement, waiting: tuple[Statement, ...]) -> None:
        if statement in waiting:
            name = next(s.ref.name for s in waiting[::-1] if isinstance(s, Parameter) and s.hinted)
            raise SpecError(f"the hint for {name} rests on {name} itself, or on a hint that does")
        if statement not in placed:
            own = {name for part in statement.nested for name in part.defines}
            read = (names_in(*statement.exprs) - own) | statement.hinted
            for name in sorted(read & sources.keys()):
                place(sources[name], (*waiting, statement))
            placed[statement] = None

    for statement in statements:
        place(statement, ())
    return list(placed)


def without_idle_noise(statements: Sequence[Statement]) -> list[Statement]:
    """The statements, less noise whose sds are all fixed at 0, and guides with an sd of 0."""
    sketched = [each.noise for each in statements if isinstance(each, Process) and each.sketch]

    def settled(each: Statement) -> Statement:
        if not isinstance(each, Process) or each.noise is None or each.noise in sketched:
            return each
        fixed = [sd for sd in each.noise.sds if not sd.unknown]
        if not fixed:
            return each
        values = evaluate(Spec("", tuple(statements), {}, ()).constants(), {})
        sds = [value_of(sd, values) for sd in fixed]
        if len(sds) == len(each.noise.sds) and not any(sd.any() for sd in sds):
            return replace(each, noise=None, initial_error=False, guide=None)
        # With no initial error, nothing reads the first sd of a series.
        unread = int(not each.initial_error and sds[0].size > 1)
        return each if sds[0][..., unread:].all() else replace(each, guide=None)

    return [settled(each) for each in statements]
