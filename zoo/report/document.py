"""A page as a list of blocks, and its HTML. All text is escaped by the template."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2

from zoo.report.canvas import Panels


@dataclass(frozen=True)
class Marked:
    """Text with a tone: "good", "bad" or "unsure". The text itself always says as much."""

    text: str
    tone: str = ""


@dataclass
class Section:
    title: str
    stem: str = ""  # of its figures' files
    folded: bool = False
    blocks: list[tuple[str, Any]] = field(default_factory=list)

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def answer(self, question: str, answer: Marked, lines: Sequence[str]) -> None:
        self.blocks.append(("answer", {"question": question, "answer": answer, "lines": lines}))

    def table(
        self, caption: str, header: Sequence[str], rows: Sequence[Sequence[str | Marked]]
    ) -> None:
        cells = [
            [cell if isinstance(cell, Marked) else Marked(cell) for cell in row] for row in rows
        ]
        if cells:
            self.blocks.append(("table", {"caption": caption, "header": header, "rows": cells}))

    def figure(self, name: str, panels: Panels | None, caption: str) -> None:
        if panels:
            file, size = (
                f"{self.stem}.{name}.png".lstrip("."),
                [int(side) for side in panels.figure.bbox.size],
            )
            self.blocks.append(
                ("figure", {"file": file, "png": panels.png(), "caption": caption, "size": size})
            )

    def equations(self, rows: Sequence[tuple[str, str, str]]) -> None:
        """Each has its MathML, which must be safe already, its LaTeX, and its description."""
        self.blocks.append(("equations", rows))

    def code(self, title: str, text: str) -> None:
        self.blocks.append(("code", {"title": title, "text": text}))

    def command(self, text: str) -> None:
        self.blocks.append(("command", text))

    def part(self, title: str, stem: str | None = None, folded: bool = False) -> "Section":
        section = Section(title, self.stem if stem is None else stem, folded)
        self.blocks.append(("section", section))
        return section

    def figures(self) -> dict[str, bytes]:
        found = {}
        for kind, block in self.blocks:
            if kind == "figure":
                found[block["file"]] = block["png"]
            elif kind == "section":
                found |= block.figures()
        return found

    def html(self, subtitle: str, footer: str = "") -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("zoo.report", "."),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
        return environment.get_template("page.html").render(
            page=self, subtitle=subtitle, footer=footer
        )
