"""Expressions to text. Precedence is decided here, once; a target supplies its functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType

from zoo.spec.axes import Axes, Axis, without
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Element, Expr, Named, Ref

SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
INFIX = {"add": ("+", SUM), "sub": ("-", SUM), "mul": ("*", PRODUCT), "div": ("/", PRODUCT)}
Printed = tuple[str, int]
At = Mapping[str, str]  # the position, as text, along each axis that is not written whole
WHOLE: At = MappingProxyType({})
REARRANGING = ("fill", "first", "last", "pick", "head", "tail", "gather")


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else repr(value)


def free_axes(expr: Expr, at: At) -> Axes:
    return without(expr.axes, at)


class Printer(ABC):
    """The base of the classes that write an expression in a target's syntax.

    In `functions`, {0} and {1} are the arguments, and {a0} is the first in brackets if it needs
    them. {r0} is the first, written as a real number even if it is a whole one.
    """

    target = ""
    functions: Mapping[str, str] = {}

    def __init__(self, name: Callable[[str], str]) -> None:
        self.name = name

    def __call__(self, expr: Expr, at: At = WHOLE, within: int = SUM) -> str:
        text, precedence = self.visit(expr, at)
        return text if precedence >= within else self.bracket(text)

    def real(self, expr: Expr, at: At = WHOLE) -> str:
        """The expression, with a plain number written as a float."""
        return repr(expr.value) if isinstance(expr, Const) else self(expr, at)

    def size(self, axis: Axis) -> str:
        size = self.name(axis.size_name)
        return f"{size} - {axis.shortened}" if axis.shortened else size

    def bracket(self, text: str) -> str:
        return f"({text})"

    @abstractmethod
    def read(self, value: Ref | Element, at: At) -> Printed: ...

    @abstractmethod
    def along_axes(self, call: Call, at: At) -> Printed:
        """An operation that is not elementwise."""

    def operand(self, arg: Expr, call: Call, at: At, within: int) -> str:
        return self(arg, at, within)

    def operator(self, call: Call, at: At) -> str:
        return INFIX[call.op][0]

    def visit(self, expr: Expr, at: At) -> Printed:
        match expr:
            case Const(value):
                return number(value), SIGN if value < 0 else ATOM
            case Ref() | Element():
                return self.read(expr, at)
            case Named(_, value):
                return self.visit(value, at)
            case Call(op, (left, right)) if op in INFIX:
                level = INFIX[op][1]
                sides = (
                    self.operand(left, expr, at, level),
                    self.operand(right, expr, at, level + 1),
                )
                return f"{sides[0]} {self.operator(expr, at)} {sides[1]}", level
            case Call("neg", (operand,)):
                return f"-{self(operand, at, PRODUCT)}", PRODUCT
        assert isinstance(expr, Call)
        return self.function(expr, at) if expr.operation.elementwise else self.along_axes(expr, at)

    def template(self, call: Call) -> str:
        if call.op not in self.functions:
            raise SpecError(f"{self.target} cannot express {call.op}")
        return self.functions[call.op]

    def function(self, call: Call, at: At, **more: str) -> Printed:
        template = self.template(call)

        def written(place: int, arg: Expr) -> str:
            """Only in the way that the template asks for, or nested calls would cost 3^depth."""
            if f"{{r{place}}}" in template and isinstance(arg, Const):
                return repr(arg.value)
            return self.operand(arg, call, at, ATOM if f"{{a{place}}}" in template else SUM)

        texts = [written(place, arg) for place, arg in enumerate(call.args)]
        fields = {f"{kind}{place}": text for place, text in enumerate(texts) for kind in "ar"}
        is_power = call.op in ("square", "pow") and template.startswith(("{a0}", "{{{a0}"))
        return template.format(*texts, **fields, **more), POWER if is_power else ATOM


class IndexedPrinter(Printer):
    """A printer for a target that reads arrays by position, counted from 1.

    In `functions`, {n} is the size of the result along the axis that an operation makes, {m} that
    of its argument along the axis that it works on, and {i} is its lookup.
    """

    def __init__(self, name: Callable[[str], str]) -> None:
        super().__init__(name)
        self.stored: dict[str, Axes] = {}  # for a loop's own values: the axes that they keep

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        """A name with its indices. `positions` has None for an axis that is written whole."""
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
