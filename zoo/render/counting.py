"""For-loops over axes, in the languages that need them."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from zoo.render.indexed import IndexedPrinter
from zoo.render.printer import At
from zoo.render.program import Writer
from zoo.spec.axes import Axis


class CountingWriter(Writer):
    show: IndexedPrinter

    def counter(self, axis: Axis, at: At, wish: str = "") -> str:
        """The axis's own letter, unless the model or an outer loop has taken it."""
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
