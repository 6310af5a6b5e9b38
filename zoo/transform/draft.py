"""Collects a transform's statements, under names that clash with none of the model's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from zoo.spec.distributions import Distribution
from zoo.spec.expr import Axis, Call, Const, Element, Expr, Named, Ref, rewrite
from zoo.spec.statements import Density, Let, Parameter, Scan, Spec, Statement


class Draft:
    def __init__(self, model: Spec) -> None:
        self.statements: list[Statement] = []
        self._taken = {name for statement in model.statements for name in statement.defines}
        self._taken |= {axis.size_name for axis in model.axes}
        self._taken |= {each.name for each in model.of(Density)}
        self._aside = ""
        self._parts: dict[Expr, Expr] = {}

    @contextmanager
    def aside(self, comment: str) -> Iterator[None]:
        """Set the statements written meanwhile apart from the model, under this comment."""
        outer, self._aside = self._aside, comment
        yield
        self._aside = outer

    def add(self, statement: Statement) -> None:
        self.statements.append(replace(statement, aside=self._aside))

    def ref(self, name: str, axis: Axis | None) -> Ref:
        fresh, count = name, 1
        while fresh in self._taken:
            count += 1
            fresh = f"{name}_{count}"
        self._taken.add(fresh)
        return Ref(fresh, axis)

    def let(self, name: str, value: Expr, about: str = "", suffix: str = "") -> Expr:
        """Name a value, after writing out those of its named parts that are still to be written."""

        def hoist(node: Expr) -> Expr:
            if isinstance(node, Named) and node not in self._parts:
                self._parts[node] = self._define(node.name + suffix, node.value, "")
            return self._parts.get(node, node)

        return self._define(name, rewrite(value, hoist), about)

    def _define(self, name: str, value: Expr, about: str) -> Expr:
        if isinstance(value, Ref | Const):
            return value
        ref = self.ref(name, value.axis)
        self.add(Let(ref, value, about=about))
        return ref

    def latent(self, name: str, axis: Axis, prior: Distribution | None, about: str) -> Ref:
        ref = self.ref(name, axis)
        self.add(Parameter(ref, prior, latent=True, about=about))
        return ref

    def density(
        self, name: str, value: Expr, law: Distribution | None, role: str, about: str
    ) -> None:
        self.add(Density(self.ref(name, None).name, value, law, role, about=about))

    def element(self, value: Expr, offset: int = 0) -> Expr:
        """A vector expression as a loop reads it, at its step t + offset."""

        def name_whole_vectors(node: Expr) -> Expr:
            whole = isinstance(node, Call) and node.axis and node.op in _VECTOR_OPS
            return self.let("input", node) if whole else node

        def index(node: Expr) -> Expr:
            return Element(node, offset) if isinstance(node, Ref) and node.axis else node

        return rewrite(rewrite(value, name_whole_vectors), index)

    def scan(
        self,
        states: Sequence[Ref],
        starts: Sequence[Expr],
        steps: Sequence[Expr],
        about: str = "",
        backward: bool = False,
    ) -> None:
        axis = states[0].axis
        assert axis is not None
        locals_: dict[str, str] = {}

        def rename(node: Expr) -> Expr:
            if not isinstance(node, Named):
                return node
            if node.name not in locals_:
                locals_[node.name] = self.ref(node.name, None).name
            return replace(node, name=locals_[node.name])

        renamed = tuple(rewrite(step, rename) for step in steps)
        self.add(Scan(tuple(states), tuple(starts), renamed, axis, backward, about=about))


_VECTOR_OPS = {"gather", "sum_by", "fill", "head", "tail", "prepend"}
