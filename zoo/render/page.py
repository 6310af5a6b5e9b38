"""Lines of code, with their indentation and comments."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

WIDTH = 100
TIE = "\0"  # stands for a space at which a line must not break


class Page:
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
