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


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else repr(value)


def free_axes(expr: Expr, at: At) -> Axes:
    return without(expr.axes, at)


class Printer(ABC):
    """In `functions`, {0} and {1} are the arguments, and {a0} is the first in brackets if it
    needs them. {r0} is the first, written as a real number even if it is a whole one."""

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
