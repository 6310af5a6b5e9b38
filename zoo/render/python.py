"""What the PyMC and NumPyro programs have in common: Python's syntax, and the walk over a spec."""

import keyword
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache

from zoo.render.lowering import lower, with_guarded_choices
from zoo.render.page import WIDTH, Page
from zoo.render.printer import WHOLE, At, free_axes
from zoo.render.program import Program, Writer
from zoo.render.python_expressions import Held, PythonPrinter, Reading, reading
from zoo.spec.axes import Axes, Axis, names_of, without
from zoo.spec.distributions import Distribution
from zoo.spec.expr import Call, Element, Expr, Ref, names_in
from zoo.spec.statements import Data, Density, Let, Parameter, Positions, Scan, Spec, Statement

RESERVED = frozenset(
    [
        *keyword.kwlist,
        *"data model state inputs size predict float np pm pt pytensor jax jnp dist".split(),
        *"numpyro chain draw scan truncated fat_tailed prior_term counts loguniform".split(),
    ]
)


@lru_cache(maxsize=64)
def laid_out(code: str) -> str:
    import black

    return black.format_str(code, mode=black.Mode(line_length=WIDTH))


def bound(value: float, infinity: str) -> str:
    return repr(value) if math.isfinite(value) else f"-{infinity}" if value < 0 else infinity


def packed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"({', '.join(items)})"


@dataclass(frozen=True)
class Loop:
    """A loop's function and what it is given, as text."""

    function: str
    inputs: dict[str, str]  # each argument that changes by step, with the code of its series
    states: list[str]
    fixed: list[str]  # the other variables that the step reads
    starts: list[str]
    length: str
    backward: bool
    draws: bool  # whether its steps sample


def used_in(spec: Spec) -> set[str]:
    """The names that are read outside the statement that defines them."""
    chains = (each.chain for each in spec.of(Parameter) if each.chain)
    statements = (*spec.statements, *(each for chain in chains for each in chain.from_errors))
    return {name for each in statements for name in names_in(*each.exprs) - set(each.defines)}


class PythonWriter(Writer):
    reserved, first_position = RESERVED, 0
    printer: type[PythonPrinter]

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("#", "    ", wrap=False))
        self.show = self.printer(self.names)
        self.log_lik = {name: name for name in self.observed}  # the observed sites
        self.dimensions: dict[Axis, str] = {}
        self.used = {*self.outputs, *used_in(self.spec)}
        self.to_save = {name for name in self.outputs if name not in self.sites}

    def lowered(self, spec: Spec) -> Spec:
        return lower(with_guarded_choices(spec), self.names.fresh)

    @abstractmethod
    def datum(self, name: str, axes: Axes, whole_numbers: bool) -> str: ...

    @abstractmethod
    def parameter(self, parameter: Parameter, at: At) -> None: ...

    @abstractmethod
    def density(self, density: Density) -> None: ...

    @abstractmethod
    def saved(self, ref: Ref, code: str) -> str:
        """Code that has the value of `code`, and saves it with each draw."""

    @abstractmethod
    def heading(self, loop: Loop) -> Iterator[None]:
        """A context in which the lines of the step's function are written."""

    @abstractmethod
    def give_back(self, following: list[str], recorded: list[str] | None) -> None:
        """End the step. With no `recorded`, the loop collects the following states."""

    @abstractmethod
    def run(self, loop: Loop, results: list[str], recording: bool) -> None:
        """Set `results` to what the loop collects."""

    @abstractmethod
    def joined(self, start: str, rest: str, is_scalar: bool, backward: bool) -> str: ...

    def tensor(self, value: Expr, at: At) -> str:
        """A first or next state."""
        return self.show.real(value, at)

    @property
    def laws(self) -> list[Distribution]:
        inside = (part for each in self.spec.statements for part in each.nested)
        found = [each.prior for each in inside if isinstance(each, Parameter)]
        found += [each.law for each in self.spec.of(Density)]
        return [law for law in found if law]

    def dimension(self, axis: Axis) -> str:
        """The name of an axis in the program's results."""
        if axis not in self.dimensions:
            plain = "".join(c if c.isalnum() and c.isascii() else "_" for c in axis.name)
            self.dimensions[axis] = self.names.fresh(f"{plain}_later" if axis.shortened else plain)
        return self.dimensions[axis]

    def program(self) -> Program:
        """A saved quantity is known by its site's name, which no language reserves."""
        outputs = {name: name for name in self.outputs}
        return replace(super().program(), text=laid_out(str(self.page)), outputs=outputs)

    def assign(self, left: str, code: str, about: str = "") -> None:
        if left != code:
            self.page.line(f"{left} = {code}", about)

    def heading_text(self, how: str) -> str:
        """The program's docstring. `how` says how to predict with it."""
        if self.spec.parameterisation == "guided":
            how += "\nThis form predicts from the posterior. For the prior, use the centred form."
        return f'"""{self.title}\n\nRun it as: python THIS_FILE DATA.json\n{how}\n"""'

    def sizes(self) -> None:
        for axis in self.spec.axes:
            size = self.show.size(axis)
            self.page.line(f'{size} = data["{size}"]', f"length of {axis.name}")

    def body(self) -> None:
        page, names = self.page, self.names
        for positions in self.spec.of(Positions):
            name = names(positions.lookup.name)
            self.assign(name, self.datum(name, (positions.lookup.over,), True), positions.about)
        for data in self.spec.of(Data):
            name = names(data.ref.name)
            self.assign(name, self.datum(name, data.ref.axes, False), data.about)
        page.gap()
        aside = ""
        for each in self.spec.statements:
            if each.aside != aside:
                page.gap()
                page.comment(aside := each.aside)
            self.statement(each)

    def statement(self, each: Statement, at: At = WHOLE) -> None:
        if isinstance(each, Parameter):
            self.parameter(each, at)
        elif isinstance(each, Let):
            self.define(each.ref, self.show.real(each.value, at), at, each.about)
        elif isinstance(each, Scan):
            self.scan(each, at)
        elif isinstance(each, Density):
            self.density(each)

    def define(self, ref: Ref, code: str, at: At, about: str = "") -> None:
        if at:
            self.show.held[ref.name, 0] = Held(self.names(ref.name), free_axes(ref, at))
        elif ref.name in self.to_save:
            code = self.saved(ref, code)
        self.assign(self.names(ref.name), code, about)

    def scan(self, scan: Scan, at: At) -> None:
        """A loop that records runs at every time. Any other stops at the step into the last."""
        if at:  # the outer step may read or record any of them
            self.used.update(scan.defines)
        show, here, recording = self.show, {**at, scan.axis.name: ""}, bool(scan.recorded)
        results = [self.names(name) if name in self.used else "_" for name in scan.defines]
        if scan.axis.size > 1 or recording:
            self.page.gap()
            self.page.comment(scan.about)
            with self.stepping(scan, at) as loop:
                for each in scan.body:
                    self.statement(each, here)
                following = [self.tensor(step, here) for step in scan.steps]
                recorded = [*loop.states, *(show(ref, here) for ref in scan.recorded)]
                self.give_back(following, recorded if recording else None)
            self.run(loop, results, recording)
        for place, ref in enumerate(scan.refs):
            if ref.name not in self.used:
                continue
            code, own = results[place], without(ref.axes, here)
            if not recording:
                start = self.tensor(scan.starts[place], at)
                code = self.joined(start, code, not own, scan.backward)
                code = code if scan.axis.size > 1 else f"{show.module}.stack([{start}])"
            self.define(ref, show.moved(code, scan.axis, (scan.axis, *own), free_axes(ref, at)), at)
        self.page.gap()

    @contextmanager
    def stepping(self, scan: Scan, at: At) -> Iterator[Loop]:
        """Inside the step's function, where its arguments stand for the series that it reads."""
        show, outer, time = self.show, self.show.held, scan.axis.name
        own = {name for each in scan.nested for name in each.defines}
        inner, inputs, fixed = dict(outer), {}, []

        def argument(key: Reading, held: Held) -> str:
            letter = scan.axis.letter if at and scan.axis.letter.isidentifier() else "t"
            name = self.names.fresh(f"{held.variable.rstrip('_')}_{letter}{key[1] or ''}")
            inner[key] = Held(name, without(held.axes, [time]))
            return name

        for key, ref in _read_by(scan).items():
            held = outer.get((ref.name, 0)) or Held(self.names(ref.name), ref.axes)
            if ref.name in own:
                continue
            if time not in names_of(held.axes):
                fixed.append(held.variable)
                continue
            series = show.moved(held.variable, scan.axis, held.axes, (scan.axis,))
            if scan.axis in held.axes and not scan.recorded:
                series += "[1:]" if key[1] else "[:-1]"
            inputs[argument(key, held)] = series
        states = [
            argument((ref.name, int(scan.backward)), Held(ref.name, free_axes(ref, at)))
            for ref in scan.states
        ]
        loop = Loop(
            self.names.fresh(f"step_{scan.defines[0]}"),
            inputs,
            states,
            fixed,
            [self.tensor(start, at) for start in scan.starts],
            show.size(scan.axis if scan.recorded else scan.axis.steps),
            scan.backward,
            any(isinstance(each, Parameter) for each in scan.body),
        )
        show.held = inner
        with contextmanager(self.heading)(loop):
            yield loop
        show.held = outer
        self.page.gap()


def _read_by(scan: Scan) -> dict[Reading, Ref]:
    def leaves(expr: Expr) -> Iterator[Ref | Element]:
        if isinstance(expr, Ref | Element):
            yield expr
        for arg in expr.args if isinstance(expr, Call) else ():
            yield from leaves(arg)

    exprs = [*(expr for each in scan.body for expr in each.exprs), *scan.steps]
    found = (leaf for expr in exprs for leaf in leaves(expr))
    return {reading(leaf): leaf if isinstance(leaf, Ref) else leaf.vector for leaf in found}
