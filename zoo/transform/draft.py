"""Collects a transform's statements, under names that clash with none of the model's."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from zoo.spec.axes import Axes, Axis, as_one, names_of, shape_of, union, without
from zoo.spec.distributions import Distribution
from zoo.spec.expr import Call, Const, Element, Expr, Named, Ref, fill, rewrite, unfilled
from zoo.spec.operations import Array, aligned
from zoo.spec.rewriting import renamed, rewritten
from zoo.spec.statements import Data, Density, Let, Parameter, Process, Scan, Spec, Statement


class Draft:
    """The statements that a transform has written so far."""

    def __init__(self, model: Spec) -> None:
        self.statements: list[Statement] = []
        self._taken = model.names
        self._model, self._axes = model, list[Axis]()
        self._aside = ""
        self._parts: dict[Expr, Expr] = {}

    @contextmanager
    def aside(self, comment: str) -> Iterator[None]:
        """Set the statements written meanwhile apart from the model, under this comment."""
        outer, self._aside = self._aside, comment
        yield
        self._aside = outer

    @contextmanager
    def collecting(self) -> Iterator[list[Statement]]:
        """Collect the statements written meanwhile, and keep them out of the draft."""
        outer, self.statements, self._parts = (self.statements, self._parts), [], {}
        yield self.statements
        self.statements, self._parts = outer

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
            return self._parts[node] if isinstance(node, Named) else node

        return self._define(name, rewrite(value, hoist), about)

    def _define(self, name: str, value: Expr, about: str) -> Expr:
        if isinstance(core := unfilled(value), Ref | Const):
            return value
        ref = Ref.to(self.ref(name, None).name, core)
        self.add(Let(ref, core, about=about))
        return fill(ref, value.axes)

    def data(self, name: str, values: Array, axes: Axes = ()) -> Ref:
        """Numbers that were fitted beforehand, with a dimension for each of these axes."""
        ref = replace(self.ref(name, as_one(union(axes))), unknown=False)
        ordered = aligned(np.reshape(values, shape_of(axes)), axes, ref.axes)
        self.add(Data(ref, ordered.ravel(), about="for the change of variables only"))
        return ref

    def axis(self, name: str, size: int, letter: str) -> Axis:
        """A new axis, which comes after all others in an array."""
        others = [*self._model.axes, *self._axes]
        self._taken.update(names_of(others))
        name, rank = self.ref(name, None).name, max((each.rank for each in others), default=0) + 1
        size_name = self.ref(f"n_{name}", None).name
        self._axes.append(Axis(name, size_name, tuple(range(size)), letter, rank=rank))
        return self._axes[-1]

    def latent(self, name: str, axis: Axis, prior: Distribution | None, about: str) -> Ref:
        ref = self.ref(name, axis)
        self.add(Parameter(ref, prior, latent=True, about=about))
        return ref

    def density(
        self, name: str, value: Expr, law: Distribution | None, role: str, about: str
    ) -> None:
        self.add(Density(self.ref(name, None).name, value, law, role, about=about))

    def element(self, value: Expr, offset: int = 0, along: Axis | None = None) -> Expr:
        """A series as a loop reads it, at its step t + offset. A vector needs no `along`."""
        time = (along or value.axis or Axis("", "", ())).name

        def read(node: Expr) -> Expr:
            if time not in names_of(node.axes):
                return node
            match node:
                case Named(_, part):
                    return replace(node, value=read(part))
                case Call("fill", (part,), added):
                    return fill(read(part), without(added, [time]))
                case Call() if time in node.crosses:
                    return read(self.let("input", node))
                case Call(_, args):
                    return node.on(*map(read, args))
            assert isinstance(node, Ref)
            return Element(node, offset, time)

        return read(value)

    def loop(self, scan: Scan) -> None:
        """Add a loop, after what it needs of whole series."""

        def local(node: Expr) -> Expr:
            match node:
                case Call() if scan.axis.name in node.crosses:
                    return self.let("input", node)
                case Call(_, args):
                    parts = [local(arg) for arg in args]
                    return node if all(map(operator.is_, parts, args)) else node.on(*parts)
                case Named(_, part):
                    return replace(node, value=local(part))
            return node

        body = tuple(rewritten(each, local) for each in scan.body)
        self.add(replace(scan, body=body, steps=tuple(map(local, scan.steps))))

    def add_deterministic(self, statements: Sequence[Statement]) -> None:
        """Add statements as they are, but for processes with no noise, which become loops."""
        for each in statements:
            if isinstance(each, Process):
                self.loop(self.as_loop(each))
            else:
                self.add(each)

    def as_loop(self, process: Process) -> Scan:
        """A process as a plain loop, without its noise."""
        with self.collecting() as body, self.aside(""):
            self.add_deterministic(process.body)
        inside = dict(body=tuple(body), recorded=process.recorded, about=process.about)
        return Scan(process.states, process.starts, process.steps, process.axis, **inside)  # type: ignore[arg-type]

    def unrecorded(self, scan: Scan) -> Scan:
        """A loop with new names inside, so that the model's own can be defined after it."""
        inner = [name for s in scan.body for each in s.nested for name in each.defines]
        names = {name: self.ref(f"{name}_now", None).name for name in inner}
        return renamed(replace(scan, recorded=()), names)
