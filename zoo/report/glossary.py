"""The plain explanation of each term of art, and the links from a page's text to those.

`python -m zoo.report.glossary` prints docs/glossary.md.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from markupsafe import Markup

from zoo.report.notation import LITERAL, as_html


@dataclass(frozen=True)
class Term:
    name: str
    written: str  # a regular expression
    means: str

    @property
    def anchor(self) -> str:
        return "term-" + re.sub(r"\W+", "-", self.name.lower()).strip("-")


@cache
def terms() -> list[Term]:
    text = (files("zoo.report") / "glossary.toml").read_text("utf-8")
    return [Term(**each) for each in tomllib.loads(text)["term"]]


@cache
def _pattern() -> re.Pattern[str]:
    """Matches any term, in the group of its place. A part of a longer name or a path is none."""
    groups = "|".join(f"({term.written})" for term in terms())
    return re.compile(rf"{LITERAL}|(?<![\w./-])(?:{groups})(?![\w/-]|\.\w)")


class Links:
    """Links each term where a section first uses it, and keeps those that a page has used."""

    def __init__(self) -> None:
        self._used: set[Term] = set()
        self._in_section: set[Term] = set()

    @property
    def used(self) -> list[Term]:
        return [term for term in terms() if term in self._used]

    def new_section(self) -> str:
        self._in_section = set()
        return ""

    def __call__(self, text: str) -> Markup:
        """Text as `as_html` sets it, with its links."""
        parts, start = [], 0
        for found in _pattern().finditer(text := str(text)):
            if not found.lastindex or (term := terms()[found.lastindex - 1]) in self._in_section:
                continue
            self._in_section.add(term)
            self._used.add(term)
            link = Markup('<a class="term" href="#{}" title="{}">{}</a>')
            parts += [as_html(text[start : found.start()])]
            parts += [link.format(term.anchor, term.means, as_html(found[0]))]
            start = found.end()
        return Markup().join([*parts, as_html(text[start:])])


def as_markdown() -> str:
    """The manual's page."""
    rows = "".join(f"| {term.name} | {term.means} |\n" for term in terms())
    return (
        "# Glossary\n\nThe terms in zoo's reports, in plain words. Each report ends with those that"
        " it uses.\n`make docs` writes this page from `zoo/report/glossary.toml`.\n\n"
        f"| term | means |\n|---|---|\n{rows}"
    )


if __name__ == "__main__":
    print(as_markdown(), end="")
