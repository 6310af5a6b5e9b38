"""What all renderers share: a page of indented text, safe names, and the base writers."""

import itertools
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

from zoo.render.lowering import without_simulators
from zoo.render.printer import At, IndexedPrinter
from zoo.render.program import Program, Site
from zoo.spec.axes import Axis, shape_of
from zoo.spec.error import SpecError
from zoo.spec.space import Space
from zoo.spec.statements import Data, Observation, Positions, Spec, Statement

WIDTH = 100
TIE = "\0"  # stands for a space at which a line must not break


class Page:
    """A program's text, written line by line, with indentation and wrapping."""

    def __init__(self, comment_mark: str, indent: str, wrap: bool = True) -> None:
        self._lines: list[str] = []
        self._wrap = wrap
        self._mark, self._indent, self._depth = comment_mark, indent, 0

    @property
    def _room(self) -> int:
        return WIDTH - len(self._indent) * self._depth

    def line(self, code: str, about: str = "") -> None:
        """A line of code. Its comment goes beside it if there is room, and above it otherwise."""
        about = " ".join(about.split())
        beside = f"{code}  {self._mark} {about}" if about else code
        if len(beside) <= self._room:
            self._put(beside)
            return
        self.comment(about)
        if not self._wrap:
            self._put(code)
            return
        tied = re.sub(r"(?<!,) (?![-+*/~] |\.[*/] )", TIE, code)
        tied = re.sub(r"\[[^\[\]]*\]", lambda inside: inside[0].replace(" ", TIE), tied)
        parts = textwrap.wrap(
            tied,
            self._room,
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for part in parts:
            self._put(part.replace(TIE, " "))

    def comment(self, text: str) -> None:
        for paragraph in text.splitlines():
            for part in textwrap.wrap(paragraph, self._room - len(self._mark) - 1):
                self._put(f"{self._mark} {part}")

    def verbatim(self, text: str) -> None:
        for line in text.split("\n"):
            self._put(line)

    def gap(self) -> None:
        if self._lines and self._lines[-1] and not self._lines[-1].endswith(("{", ":")):
            self._lines.append("")

    @contextmanager
    def block(self, opening: str, closing: str = "", about: str = "") -> Iterator[None]:
        self.comment(about)
        self.line(opening)
        self._depth += 1
        yield
        self._depth -= 1
        if closing:
            if not self._lines[-1]:
                self._lines.pop()
            self._put(closing)

    def _put(self, line: str) -> None:
        self._lines.append(self._indent * self._depth + line if line else "")

    def __str__(self) -> str:
        return "\n".join(self._lines).rstrip() + "\n"


class Names:
    """The spec's own names, with an underscore added where the target has reserved one."""

    def __init__(self, spec: Spec, reserved: Collection[str]) -> None:
        if not spec.parameterisation:
            raise SpecError("choose a parameterisation before rendering a program")
        self._reserved = reserved
        self._taken = spec.names

    def __call__(self, name: str) -> str:
        # No name in a spec ends with an underscore, so this cannot clash.
        return f"{name}_" if name in self._reserved else name

    def is_free(self, name: str) -> bool:
        return name not in self._taken

    def fresh(self, name: str) -> str:
        """A name for the renderer's own use."""
        fresh, count = name, 1
        while fresh in self._taken or fresh in self._reserved:
            count += 1
            fresh = f"{name}{count}"
        self._taken.add(fresh)
        return fresh


class Writer(ABC):
    """The base of every renderer, which holds a program's text, names and data as it is written."""

    reserved: Collection[str]
    first_position: int  # of a vector, in the target language

    def __init__(self, spec: Spec, page: Page) -> None:
        self.outputs, self.slots = spec.outputs, tuple(Space(spec).slots)
        self.sites = {each.name: Site(each.name, each.place, each.shape) for each in self.slots}
        spec = self.arranged(without_simulators(spec))
        self.names = names = Names(spec, self.reserved)
        self.spec, self.page = self.lowered(spec), page
        self.data: dict[str, Any] = {names(axis.size_name): axis.size for axis in spec.axes}
        for positions in spec.of(Positions):
            self.data[names(positions.lookup.name)] = (
                positions.values + self.first_position
            ).tolist()
        for each in spec.of(Data):
            self.data[names(each.ref.name)] = each.values.reshape(shape_of(each.ref.axes)).tolist()
        self.observed = [each.name for each in spec.of(Observation)]
        model = "".join(c if c.isalnum() or c in "-_" else " " for c in spec.name)
        self.title = f"The {model} model, in its {spec.parameterisation} form. Written by zoo."

    def arranged(self, spec: Spec) -> Spec:
        """The same model, with its processes written as suits the target."""
        return spec

    @abstractmethod
    def lowered(self, spec: Spec) -> Spec:
        """The same spec, in statements that the target can write one by one."""

    @cached_property
    def log_lik(self) -> dict[str, str]:
        """The program's name for each observed vector's pointwise log-likelihood."""
        alone = len(self.observed) == 1
        return {n: self.names.fresh("log_lik" if alone else f"log_lik_{n}") for n in self.observed}

    def under_comments(self) -> Iterator[Statement]:
        """Yield the statements in order, writing the comment above each change of variables."""
        aside = ""
        for each in self.spec.statements:
            if each.aside != aside:
                self.page.gap()
                self.page.comment(aside := each.aside)
            yield each

    def program(self) -> Program:
        outputs = {name: self.names(name) for name in self.outputs}
        sites = tuple(sorted(self.sites.values(), key=lambda site: site.place.start))
        return Program(str(self.page), self.data, self.slots, outputs, self.log_lik, sites=sites)


class ForLoopWriter(Writer):
    """A writer for a language with `for` loops that count from 1: Stan or JAGS."""

    show: IndexedPrinter

    def counter(self, axis: Axis, at: At, wish: str = "") -> str:
        """A loop's counter: the axis's letter, unless the model or an outer loop has taken it."""
        letter = wish or (axis.letter if axis.letter.isascii() and axis.letter.isalpha() else "i")
        choices = itertools.chain([letter[0]], (f"{letter[0]}{n}" for n in itertools.count(2)))
        used = {word for position in at.values() for word in position.split()}
        return next(c for c in choices if c not in used and self.names.is_free(c))

    def opening(self, counter: str, axis: Axis) -> str:
        return f"for ({counter} in 1:{self.show.size(axis)}) {{"

    @contextmanager
    def over(self, axes: Sequence[Axis], at: At) -> Iterator[At]:
        """Loops over these axes, and the positions inside them."""
        with ExitStack() as loops:
            for axis in axes:
                at = {**at, axis.name: self.counter(axis, at)}
                loops.enter_context(self.page.block(self.opening(at[axis.name], axis), "}"))
            yield at
