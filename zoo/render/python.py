"""What the PyMC and NumPyro programs have in common: Python's syntax, and the walk over a spec."""

import keyword
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache

from zoo.render.lowering import (
    is_half_t,
    lower,
    refuse_cut_at_centre,
    with_guarded_choices,
    with_guarded_counts,
)
from zoo.render.printer import ATOM, WHOLE, At, Printed, Printer, free_axes
from zoo.render.program import Program
from zoo.render.writer import WIDTH, Page, Writer
from zoo.spec.axes import Axes, Axis, names_of, order_after_lookup, without
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Element, Expr, Ref, names_in, unfilled
from zoo.spec.operations import subscripts
from zoo.spec.statements import Data, Density, Let, Parameter, Positions, Scan, Spec, Statement

Reading = tuple[str, int]  # a name, and how many steps ahead a loop reads it
RESERVED = frozenset(
    [
        *keyword.kwlist,
        *"data model state inputs size predict float np pm pt pytensor jax jnp dist".split(),
        *"numpyro chain draw scan truncated fat_tailed prior_term counts loguniform".split(),
        *"poisson negative_binomial binomial pointwise logaddexp".split(),
    ]
)


def array_functions(module: str) -> dict[str, str]:
    """The templates of the operations that NumPy-like libraries write alike.

    {dims} names the dimensions that an operation works on, and {skip} indexes those before.
    """
    return {
        **{op: f"{module}.{op}({{0}})" for op in ("exp", "log", "sqrt")},
        "atan": f"{module}.arctan({{0}})",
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


def reading(value: Ref | Element) -> Reading:
    return (value.name, 0) if isinstance(value, Ref) else (value.vector.name, value.offset)


class PythonPrinter(Printer):
    """A printer for a Python array library.

    Inside a loop, `at` holds its axis, and what the step reads are its function's arguments.
    """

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
        """Code for an expression, ready to broadcast against an array with these axes."""
        return self._broadcast(expr, axes, at) or self.real(expr, at)

    def _broadcast(self, expr: Expr, axes: Axes, at: At, in_full: bool = False) -> str:
        """Code with None for each axis that the expression lacks, or "" if it needs none."""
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
            return self.joinable(self.real(arg, at))
        return self(arg, at, within)

    def joinable(self, scalar: str) -> str:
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
    laws = (each.centred for each in spec.of(Parameter) if each.centred)
    statements = (*spec.statements, *(each for law in laws for each in law.from_errors))
    return {name for each in statements for name in names_in(*each.exprs) - set(each.defines)}


class PythonWriter(Writer):
    """The base of the PyMC and NumPyro renderers."""

    reserved, first_position = RESERVED, 0
    printer: type[PythonPrinter]

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, Page("#", "    ", wrap=False))
        self.show = self.printer(self.names)
        self.log_lik = {name: name for name in self.observed}  # the observed sites
        self.dimensions: dict[Axis, str] = {}
        self.used = {*self.outputs, *used_in(self.spec)}
        self.to_save = {name for name in self.outputs if name not in self.sites}
        for law in (each for each in self.laws if each.is_truncated and not is_half_t(each)):
            refuse_cut_at_centre(law, self.show.target)
            shapes = law.args[: {"student_t": 1, "beta": 2}.get(law.family, 0)]
            if any(each.unknown for each in shapes):
                raise SpecError(
                    f"{self.show.target} cannot truncate a {law.family} whose shape is estimated,"
                    " since JAX has no gradient for the mass that is kept"
                )

    def lowered(self, spec: Spec) -> Spec:
        return lower(with_guarded_choices(with_guarded_counts(spec)), self.names.fresh)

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
    def step_function(self, loop: Loop) -> Iterator[None]:
        """A context in which the lines of the step's function are written."""

    @abstractmethod
    def write_return(self, following: list[str], recorded: list[str] | None) -> None:
        """End the step. With no `recorded`, the loop collects the following states."""

    @abstractmethod
    def run(self, loop: Loop, results: list[str], recording: bool) -> None:
        """Set `results` to what the loop collects."""

    @abstractmethod
    def joined(self, start: str, rest: str, is_scalar: bool, backward: bool) -> str: ...

    def tensor(self, value: Expr, at: At) -> str:
        """Code for the first or next value of a loop's state."""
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
        """The finished program. Outputs go by their sites' names, which are never reserved."""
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
        for each in self.under_comments():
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
        """Write a loop as the library's scan.

        A loop that records runs at every time. Any other stops at the step into the last.
        """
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
                self.write_return(following, recorded if recording else None)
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
        """A context for the step's function, whose arguments stand for the series that it reads."""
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
        with contextmanager(self.step_function)(loop):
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
