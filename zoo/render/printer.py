"""Expressions to text. Precedence is decided here, once; a target supplies its functions."""

from collections.abc import Callable, Iterable, Mapping

from zoo.spec.expr import Axis, Call, Const, Element, Expr, Named, Ref, SpecError, walk

SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
INFIX = {"add": ("+", SUM), "sub": ("-", SUM), "mul": ("*", PRODUCT), "div": ("/", PRODUCT)}
Printed = tuple[str, int]


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else repr(value)


def named_parts(exprs: Iterable[Expr]) -> list[Named]:
    """The named parts of some expressions, each once, in an order that they can be defined in."""
    return list(dict.fromkeys(n for expr in exprs for n in walk(expr) if isinstance(n, Named)))


class Printer:
    """Prints whole vectors or, given a position `at`, one entry of them.

    In `functions`, {0} and {1} are the arguments, {a0} is the first in brackets if it needs
    them, {n} is the size of the result, {m} that of the first argument, and {i} is the lookup.
    """

    target = ""
    functions: Mapping[str, str] = {}

    def __init__(self, name: Callable[[str], str]) -> None:
        self.name = name

    def __call__(self, expr: Expr, at: str = "", within: int = SUM) -> str:
        text, precedence = self.visit(expr, at)
        return text if precedence >= within else self.bracket(text)

    def size(self, axis: Axis) -> str:
        size = self.name(axis.size_name)
        return f"{size} - {axis.shortened}" if axis.shortened else size

    def bracket(self, text: str) -> str:
        return f"({text})"

    def operator(self, call: Call, at: str) -> str:
        return INFIX[call.op][0]

    def element(self, element: Element) -> str:
        return self(element.vector, "t + 1" if element.offset else "t")

    def visit(self, expr: Expr, at: str) -> Printed:
        match expr:
            case Const(value):
                return number(value), SIGN if value < 0 else ATOM
            case Ref(name, axis):
                return self.name(name) + (f"[{at}]" if at and axis else ""), ATOM
            case Named(name):
                return self.name(name), ATOM
            case Element():
                return self.element(expr), ATOM
            case Call(op, (left, right)) if op in INFIX:
                level = INFIX[op][1]
                sides = self(left, at, level), self(right, at, level + 1)
                return f"{sides[0]} {self.operator(expr, at)} {sides[1]}", level
            case Call("neg", (operand,)):
                return f"-{self(operand, at, PRODUCT)}", PRODUCT
            case Call() if at and (entry := self.entry(expr, at)):
                return entry
            case Call():
                return self.function(expr, at)
        raise SpecError(f"{self.target} cannot express {expr!r}")

    def entry(self, call: Call, at: str) -> Printed | None:
        """One entry of a rearranged vector, where that is an entry of the original."""
        match call:
            case Call("head" | "fill", (vector,)):
                return self.visit(vector, at)
            case Call("tail", (vector,)):
                return self.visit(vector, f"{at} + 1")
            case Call("gather", (vector,), _, lookup) if lookup:
                return self.visit(vector, f"{self.name(lookup.name)}[{at}]")
            case Call("prepend" | "sum_by"):
                return f"{self(call)}[{at}]", ATOM
            case Call(_, _, None):
                return self.visit(call, "")
        return None

    def template(self, call: Call) -> str:
        if call.op not in self.functions:
            raise SpecError(f"{self.target} cannot express {call.op}")
        return self.functions[call.op]

    def function(self, call: Call, at: str) -> Printed:
        template, subject = self.template(call), call.args[0]
        text = template.format(
            *(self(arg, at) for arg in call.args),
            **{f"a{place}": self(arg, at, ATOM) for place, arg in enumerate(call.args)},
            n=self.size(call.axis) if call.axis else "",
            m=self.size(subject.axis) if subject.axis else "",
            i=self.name(call.lookup.name) if call.lookup else "",
        )
        return text, POWER if "**" in template or "^" in template else ATOM
