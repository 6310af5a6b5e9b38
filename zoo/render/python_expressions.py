"""Expressions in NumPy's manner, which JAX and PyTensor share. Arrays are written whole."""

from collections.abc import Callable
from dataclasses import dataclass

from zoo.render.printer import ATOM, WHOLE, At, Printed, Printer, free_axes
from zoo.spec.axes import Axes, Axis, names_of, order_after_lookup
from zoo.spec.expr import Call, Const, Element, Expr, Ref, unfilled
from zoo.spec.operations import subscripts


def array_functions(module: str) -> dict[str, str]:
    """{dims} names the dimensions that an operation works on, and {skip} indexes those before."""
    return {
        **{op: f"{module}.{op}({{0}})" for op in ("exp", "log", "sqrt")},
        "square": "{a0}**2",
        "pow": "{a0} ** {a1}",
        "maximum": f"{module}.maximum({{r0}}, {{r1}})",
        "minimum": f"{module}.minimum({{r0}}, {{r1}})",
        "where": f"{module}.where({{0}} > {{1}}, {{r2}}, {{r3}})",
        "fill": f"{module}.full({{shape}}, {{r0}})",
        "first": "{a0}[{skip}0]",
        "last": "{a0}[{skip}-1]",
        "pick": "{a0}[{skip}{position}]",
        "head": "{a0}[{skip}:-1]",
        "tail": "{a0}[{skip}1:]",
        "gather": "{a0}[{indices}]",
        "sum": f"{module}.sum({{0}}{{dims}})",
        "mean": f"{module}.mean({{0}}{{dims}})",
        "cumulative": f"{module}.cumsum({{0}}{{dims}})",
        "dot": f'{module}.einsum("{{subscripts}}", {{0}}, {{1}})',
    }


@dataclass(frozen=True)
class Held:
    """The variable that holds a value where the program has got to, and the axes that it has."""

    variable: str
    axes: Axes


Reading = tuple[str, int]  # a name, and how many steps ahead a loop reads it


def reading(value: Ref | Element) -> Reading:
    return (value.name, 0) if isinstance(value, Ref) else (value.vector.name, value.offset)


class PythonPrinter(Printer):
    """Inside a loop, `at` holds its axis, and what the step reads are its function's arguments."""

    module = ""

    def __init__(self, name: Callable[[str], str]) -> None:
        super().__init__(name)
        self.held: dict[Reading, Held] = {}

    def read(self, value: Ref | Element, at: At) -> Printed:
        key = reading(value)
        return (self.held[key].variable if key in self.held else self.name(key[0])), ATOM

    def real(self, expr: Expr, at: At = WHOLE) -> str:
        return super().real(expr if free_axes(expr, at) else unfilled(expr), at)

    def shape(self, axes: Axes) -> str:
        sizes = ", ".join(map(self.size, axes))
        return f"({sizes})" if len(axes) > 1 else sizes

    def against(self, expr: Expr, axes: Axes, at: At = WHOLE) -> str:
        """Ready to broadcast against an array with these axes."""
        return self._broadcast(expr, axes, at) or self.real(expr, at)

    def _broadcast(self, expr: Expr, axes: Axes, at: At, in_full: bool = False) -> str:
        """With None for each axis that it lacks, or empty if broadcasting needs none."""
        own = names_of(free_axes(expr, at))
        marks = [":" if name in own else "None" for name in names_of(axes)]
        marks = marks if in_full or not own else marks[marks.index(":") :]
        return f"{self(expr, at, ATOM)}[{', '.join(marks)}]" if own and "None" in marks else ""

    def operand(self, arg: Expr, call: Call, at: At, within: int) -> str:
        is_start = call.op == "prepend" and arg is call.args[0]
        if call.operation.elementwise or call.op == "fill" or is_start:
            widened = self._broadcast(arg, free_axes(call, at), at, in_full=is_start)
            if widened or not is_start:
                return widened or self(arg, at, within)
            return self.lone(self.real(arg, at))
        return self(arg, at, within)

    def lone(self, scalar: str) -> str:
        """A scalar as the target joins it to a vector."""
        return scalar

    def moved(self, code: str, axis: Axis, have: Axes, want: Axes) -> str:
        source, place = (names_of(axes).index(axis.name) for axes in (have, want))
        return code if source == place else f"{self.module}.moveaxis({code}, {source}, {place})"

    def along_axes(self, call: Call, at: At) -> Printed:
        result, source = free_axes(call, at), free_axes(call.args[-1], at)
        if call.op == "fill":
            if result == source:
                return self.visit(call.args[0], at)
            return self.function(call, at, shape=self.shape(result))
        if call.op == "dot":
            formula = subscripts(free_axes(call.args[0], at), source, result)
            return self.function(call, at, subscripts=formula)
        if call.lookups:
            return self._looked_up(call, at, source, result), ATOM
        places = [names_of(source).index(axis.name) for axis in call.along]
        dims = f", axis={tuple(places) if len(places) > 1 else places[0]}"
        dims = dims if len(places) < len(source) else ""
        return self.function(
            call, at, dims=dims, skip=":, " * places[0], position=str(call.position)
        )

    def _looked_up(self, call: Call, at: At, source: Axes, result: Axes) -> str:
        lookup, names = call.lookups[0], [self.name(each.name) for each in call.lookups]
        if call.op == "sum_by":
            assert lookup.into is not None
            have = tuple(lookup.into if axis == lookup.over else axis for axis in source)
            index = ":, " * source.index(lookup.over) + names[0]
            code, _ = self.function(call, at, shape=self.shape(have), indices=index)
            return self.moved(code, lookup.into, have, result)
        indices = {lookup.over: f"{self.module}.arange({self.size(lookup.over)})"}
        indices |= dict(zip(call.along, names, strict=True))
        written = ", ".join(indices.get(axis, ":") for axis in source)
        code, _ = self.function(call, at, indices=written.rstrip(":, "))
        return self.moved(code, lookup.over, order_after_lookup(source, call.lookups), result)


def is_number(expr: Expr) -> bool:
    """Whether it is arithmetic on plain numbers alone."""
    if isinstance(expr, Call):
        return expr.operation.elementwise and all(map(is_number, expr.args))
    return isinstance(expr, Const)
