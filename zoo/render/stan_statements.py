"""Stan's assignments and loops."""

import math
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property

from zoo.render.counting import CountingWriter
from zoo.render.printer import ATOM, WHOLE, At, free_axes, number
from zoo.render.stan_expressions import (
    REDUCING,
    goes_entry_by_entry,
    is_one_line,
    works_on_vectors,
)
from zoo.render.stan_matrices import AsMatrix
from zoo.spec.axes import Axes, Axis, names_of, union, without
from zoo.spec.distributions import REAL, Interval
from zoo.spec.expr import Call, Expr, Ref
from zoo.spec.statements import Let, Scan, Statement


class StanStatements(CountingWriter):
    @cached_property
    def matrices(self) -> dict[Expr, Axis]:
        """The arrays that are held as matrices, with the axis of their rows."""
        return {each.ref: each.rows for each in self.spec.of(AsMatrix)}

    def declaration(self, ref: Ref, bounds: Interval = REAL, at: At = WHOLE) -> str:
        """Inside a loop, a value has no need of the loop's axis."""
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
        """Vectors along the last axis are summed, or added to each other."""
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
