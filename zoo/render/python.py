"""What the PyMC and NumPyro programs have in common: Python's syntax, and the walk over a spec."""

import keyword
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from zoo.render.page import WIDTH, Page
from zoo.render.printer import Printer, named_parts
from zoo.render.program import Program, Writer
from zoo.spec.expr import Axis, Const, Element, Expr, walk
from zoo.spec.statements import Data, Density, Let, Parameter, Positions, Scan, Spec

RESERVED = frozenset(
    [
        *keyword.kwlist,
        *"data model state inputs np pm pt pytensor jax jnp lax dist numpyro truncated".split(),
    ]
)


def array_functions(module: str) -> dict[str, str]:
    return {
        **{op: f"{module}.{op}({{0}})" for op in ("exp", "log", "sqrt", "sum", "mean")},
        "maximum": f"{module}.maximum({{0}}, {{1}})",
        "square": "{a0}**2",
        "pow": "{a0} ** {a1}",
        "first": "{a0}[0]",
        "last": "{a0}[-1]",
        "head": "{a0}[:-1]",
        "tail": "{a0}[1:]",
        "gather": "{a0}[{i}]",
    }


@lru_cache(maxsize=64)
def laid_out(code: str) -> str:
    import black

    return black.format_str(code, mode=black.Mode(line_length=WIDTH))


def bound(value: float, infinity: str) -> str:
    return repr(value) if math.isfinite(value) else "-" * (value < 0) + infinity


class PythonPrinter(Printer):
    """Inside a scan, an entry of a vector is an argument of the step's function."""

    def __init__(self, name: Callable[[str], str]) -> None:
        super().__init__(name)
        self.arguments: dict[Element, str] = {}

    def element(self, element: Element) -> str:
        return self.arguments[element]


class PythonWriter(Writer, ABC):
    reserved, first_position = RESERVED, 0
    printer: type[PythonPrinter]

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("#", "    ", wrap=False))
        self.show = self.printer(self.names)
        self.log_lik = {name: name for name in self.observed}  # the observed sites

    @abstractmethod
    def datum(self, name: str, axis: Axis | None, whole_numbers: bool) -> str: ...

    @abstractmethod
    def parameter(self, parameter: Parameter) -> str: ...

    @abstractmethod
    def density(self, density: Density) -> str: ...

    @abstractmethod
    def saved(self, name: str, code: str) -> str:
        """Code that has the value of `code`, and saves it with each draw."""

    @abstractmethod
    def loop(self, scan: Scan, function: str, inputs: dict[str, str], states: list[str]) -> None:
        """Write a scan, given the step's arguments: its inputs with their code, and its states."""

    def program(self) -> Program:
        """A saved quantity is known by its site's name, which no language reserves."""
        outputs = {name: name for name in self.spec.outputs}
        return replace(super().program(), text=laid_out(str(self.page)), outputs=outputs)

    def real(self, expr: Expr) -> str:
        """The expression, with a plain number written as a float."""
        return repr(expr.value) if isinstance(expr, Const) else self.show(expr)

    def assign(self, left: str, code: str, about: str = "") -> None:
        self.page.line(f"{left} = {code}", about)

    def body(self) -> None:
        page, names, outputs = self.page, self.names, self.spec.outputs
        for axis in self.spec.axes:
            size = self.show.size(axis)
            page.line(f'{size} = data["{size}"]', f"length of {axis.name}")
        for positions in self.spec.of(Positions):
            name = names(positions.lookup.name)
            self.assign(name, self.datum(name, positions.lookup.over, True), positions.about)
        for data in self.spec.of(Data):
            name = names(data.ref.name)
            self.assign(name, self.datum(name, data.ref.axis, False), data.about)
        page.gap()
        aside = ""
        for each in self.spec.statements:
            if each.aside != aside:
                page.gap()
                page.comment(aside := each.aside)
            if isinstance(each, Parameter):
                self.assign(names(each.ref.name), self.parameter(each), each.about)
            elif isinstance(each, Let):
                name, code = each.ref.name, self.show(each.value)
                self.assign(
                    names(name), self.saved(name, code) if name in outputs else code, each.about
                )
            elif isinstance(each, Scan):
                self.scan(each)
            elif isinstance(each, Density):
                page.line(self.density(each), each.about)

    def scan(self, scan: Scan) -> None:
        read = [node for step in scan.steps for node in walk(step) if isinstance(node, Element)]
        own = [Element(state, int(scan.backward)) for state in scan.states]
        inputs, arguments = {}, self.show.arguments
        for element in dict.fromkeys([*read, *own]):
            vector = element.vector
            if element not in arguments:
                arguments[element] = self.names.fresh(
                    vector.name + ("_t1" if element.offset else "_t")
                )
            if element not in own:
                part = "[1:]" if element.offset else "[:-1]" if vector.axis == scan.axis else ""
                inputs[arguments[element]] = self.names(vector.name) + part
        self.page.gap()
        self.page.comment(scan.about)
        function = self.names.fresh(f"step_{scan.defines[0]}")
        self.loop(scan, function, inputs, [arguments[element] for element in own])
        self.page.gap()

    def step_parts(self, steps: Sequence[Expr]) -> None:
        for part in named_parts(steps):
            self.assign(self.names(part.name), self.show(part.value))

    def finish_state(self, name: str, code: str) -> None:
        self.assign(self.names(name), self.saved(name, code) if name in self.spec.outputs else code)
