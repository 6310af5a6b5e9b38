"""Statements with their expressions changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from zoo.spec.distributions import Distribution
from zoo.spec.expr import Element, Expr, Ref, names_in, rewrite
from zoo.spec.statements import Density, Let, Parameter, Recursion, Statement

S = TypeVar("S", bound=Statement)


def rewritten(statement: S, change: Callable[[Expr], Expr]) -> S:
    """With each of its expressions, and those of the statements inside it, passed to `change`."""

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
    """With these names changed, both where they are defined and where they are used."""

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
    """Each loop records what later statements use or is `wanted`, and drops what nothing needs."""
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
