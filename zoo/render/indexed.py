"""Printing for languages that count from 1, and reach into arrays by their positions."""

from collections.abc import Callable

from zoo.render.printer import ATOM, At, Printed, Printer
from zoo.spec.axes import Axes, Axis
from zoo.spec.expr import Call, Element, Ref

REARRANGING = ("fill", "first", "last", "pick", "head", "tail", "gather")


class IndexedPrinter(Printer):
    """In `functions`, {n} is the size of the result along the axis that an operation makes, {m}
    that of its argument along the axis that it works on, and {i} is its lookup."""

    def __init__(self, name: Callable[[str], str]) -> None:
        super().__init__(name)
        self.stored: dict[str, Axes] = {}  # for a loop's own values: the axes that they keep

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        """`positions` has None for an axis that is written whole."""
        name = self.name(ref.name)
        return (f"{name}[{', '.join(map(str, positions))}]" if positions else name), ATOM

    def read(self, value: Ref | Element, at: At) -> Printed:
        if isinstance(value, Element):
            if value.offset:
                at = {**at, value.along: f"{at[value.along]} + {value.offset}"}
            value = value.vector
        axes = self.stored.get(value.name, value.axes)
        return self.entry(value, [at.get(axis.name) for axis in axes])

    def position(self, lookup: str, into: Axis, at: str) -> str:
        return f"{self.name(lookup)}[{at}]"

    def along_axes(self, call: Call, at: At) -> Printed:
        if (moved := self._source(call, at)) is not None:
            return self.visit(call.args[0], moved)
        return self.combined(call, at)

    def _source(self, call: Call, at: At) -> At | None:
        """Where in its argument an entry of a rearranged array is. None for any other case."""
        along = call.along[0]
        match call.op:
            case "first":
                return {**at, along.name: "1"}
            case "last":
                return {**at, along.name: self.size(along)}
            case "pick":
                return {**at, along.name: str(call.position + 1)}
            case "fill" if all(axis.name in at for axis in call.along):
                return at
            case "head" if along.name in at:
                return at
            case "tail" if along.name in at:
                return {**at, along.name: f"{at[along.name]} + 1"}
            case "gather" if (over := at.get(call.lookups[0].over.name)) is not None:
                pairs = zip(call.along, call.lookups, strict=True)
                return {**at, **{a.name: self.position(b.name, a, over) for a, b in pairs}}
        return None

    def combined(self, call: Call, at: At) -> Printed:
        """The operation on a whole vector, or one entry of that."""
        made = [axis for axis in call.axes if axis.name in call.crosses or call.op == "fill"]
        whole = {name: place for name, place in at.items() if name not in call.crosses}
        size = next((self.size(axis) for axis in made if axis.name not in whole), "")
        lookup = self.name(call.lookups[0].name) if call.lookups else ""
        text, precedence = self.function(call, whole, n=size, m=self.size(call.along[0]), i=lookup)
        if call.op != "fill" and made and made[0].name in at:
            return f"{text}[{at[made[0].name]}]", ATOM
        return text, precedence
