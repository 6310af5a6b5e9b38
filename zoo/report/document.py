"""A page as a list of blocks, and its HTML. All text is escaped by the template."""

import base64
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jinja2
import numpy as np

from zoo.report import glossary, layout, notation
from zoo.report.figures.canvas import Panels, styled

Drawing = Callable[[], Panels | None]


@dataclass(frozen=True)
class Marked:
    """Text with a tone: "good", "bad" or "unsure". The text itself always says as much."""

    text: str
    tone: str = ""


@dataclass(frozen=True)
class Table:
    """A whole table, however the page has cut it."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Marked]]


@dataclass
class Picture:
    """A figure that is drawn when it is first wanted, unless another process has drawn it."""

    file: str
    caption: str
    drawing: Drawing
    drawn: bytes | None = None

    @property
    def name(self) -> str:
        return self.file.removesuffix(".png")

    @property
    def png(self) -> bytes:
        """The figure as a PNG. Empty where there turns out to be nothing to draw."""
        if self.drawn is None:
            with styled(), np.errstate(all="ignore"):
                panels = self.drawing()
                self.drawn = panels.png() if panels else b""
        return self.drawn

    @property
    def size(self) -> tuple[int, ...]:
        return struct.unpack(">II", self.png[16:24])


@dataclass
class Section:
    """A page, or a part of one: a title over text, tables, figures and further sections."""

    title: str
    stem: str = ""  # of its figures' files
    folded: bool = False
    blocks: list[tuple[str, Any]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def answer(self, question: str, answer: Marked, lines: Sequence[str]) -> None:
        self.blocks.append(("answer", {"question": question, "answer": answer, "lines": lines}))

    def table(
        self,
        caption: str,
        header: Sequence[str],
        rows: Sequence[Sequence[str | Marked]],
        name: str = "",
    ) -> None:
        """Add a table. One with a `name` can be written for a paper, to a file of that name."""
        cells = [
            [cell if isinstance(cell, Marked) else Marked(cell) for cell in row] for row in rows
        ]
        texts = [[cell.text for cell in row] for row in cells]
        for number, (columns, width) in enumerate(layout.parts(header, texts) if cells else ()):
            part = {
                "caption": "The same table, continued." if number else caption,
                "header": [header[place] for place in columns],
                "rows": [[row[place] for place in columns] for row in cells],
                "width": width,
            }
            self.blocks.append(("table", part))
        if name and cells:
            self.tables.append(Table(f"{self.stem}.{name}".lstrip("."), caption, header, cells))

    def figure(self, name: str, drawing: Drawing, caption: str) -> None:
        file = f"{self.stem}.{name}.png".lstrip(".")
        self.blocks.append(("figure", Picture(file, caption, drawing)))

    def equations(self, rows: Sequence[tuple[str, str, str]]) -> None:
        """Add equations, each as its MathML (safe already), its LaTeX and its description."""
        self.blocks.append(("equations", rows))

    def code(self, title: str, text: str) -> None:
        self.blocks.append(("code", {"title": title, "text": text}))

    def command(self, text: str) -> None:
        self.blocks.append(("command", text))

    def part(self, title: str, stem: str | None = None, folded: bool = False) -> "Section":
        section = Section(title, self.stem if stem is None else stem, folded)
        self.blocks.append(("section", section))
        return section

    @property
    def shown(self) -> list[tuple[str, Any]]:
        """The blocks, without figures and sections that have nothing in them."""
        return [
            (kind, block)
            for kind, block in self.blocks
            if (block.png if kind == "figure" else block.shown if kind == "section" else True)
        ]

    def pictures(self) -> Iterator[Picture]:
        for kind, block in self.blocks:
            if kind == "figure":
                yield block
            elif kind == "section":
                yield from block.pictures()

    def exhibits(self, above: str = "") -> Iterator[tuple[str, Table | Picture]]:
        """Each named table and each figure, with the titles of the sections that it lies in."""
        yield from ((above, table) for table in self.tables)
        for kind, block in self.blocks:
            if kind == "figure":
                yield above, block
            elif kind == "section":
                yield from block.exhibits(f"{above}: {block.title}" if above else block.title)

    def figures(self) -> dict[str, bytes]:
        return {picture.file: picture.png for picture in self.pictures() if picture.png}

    def html(self, subtitle: str, footer: str = "") -> str:
        return template("page.html").render(
            page=self, subtitle=subtitle, footer=footer, steps=layout.STEPS, linked=glossary.Links()
        )


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("zoo.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "base64": lambda content: base64.b64encode(content).decode(),
        "typeset": notation.as_html,
        "cell_kind": layout.cell_kind,
    }
    return environment.get_template(name)
