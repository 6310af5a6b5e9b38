"""What `zoo report` writes for a paper: the choice of formats, and the files themselves."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.errors import InputError, unknown
from zoo.report.paper.figure import USUAL_WIDTH, checked_width

if TYPE_CHECKING:  # Matplotlib is slow to load
    from zoo.report.document import Picture, Section

PRINT_PNG = ".print.png"  # since NAME.png is the report's own
FIGURES = {"pdf": ".pdf", "svg": ".svg", "png": PRINT_PNG}
TABLES = {"latex": ".tex", "docx": ".docx"}
UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that a rerun changes no file
DOCUMENT, WORD_DOCUMENT = "paper.tex", "tables/tables.docx"
LATEX_WIDTH, WORD_WIDTH = 120, 160  # millimetres: the text of a plain page in each


@dataclass(frozen=True)
class Paper:
    """The formats that a paper needs, and its width in millimetres if the user gave one."""

    figures: Sequence[str] = ()
    width: float | None = None
    tables: Sequence[str] = ()

    @classmethod
    def checked(cls, figures: Any, width: Any, tables: Any) -> "Paper":
        paper = cls(
            _formats("figures", figures, FIGURES),
            None if width is None else checked_width(width),
            _formats("tables", tables, TABLES),
        )
        if width is not None and not paper.is_wanted:
            raise InputError(
                "width: is that of figures for a paper; name a format, as in --figures pdf"
            )
        return paper

    @property
    def is_wanted(self) -> bool:
        return bool(self.figures or self.tables)

    @property
    def pattern(self) -> str:
        """A regular expression for the files of an earlier export that this one replaces."""
        ends = [*map(FIGURES.__getitem__, self.figures), *map(TABLES.__getitem__, self.tables)]
        return f".*({'|'.join(map(re.escape, ends))})"

    def where_it_is(self, folder: Path) -> list[str]:
        lines = []
        if self.figures and (folder / "figures").exists():
            width = self.width or USUAL_WIDTH
            lines.append(f"The figures, {width:g} mm wide, are in {folder / 'figures'}")
        if self.tables:
            lines.append(f"The tables for a paper are in {folder / 'tables'}")
        if "latex" in self.tables:
            lines.append(f"{folder / DOCUMENT} includes them; compile it in that folder")
        return lines

    def files(self, page: "Section") -> dict[str, str | bytes]:
        """A page's figures and tables, by their names in the output folder."""
        from zoo.report.document import Picture
        from zoo.report.paper import latex, tables, word

        contents: dict[str, str | bytes] = {}
        floats, names, for_word = [], set[str](), list[tables.Part]()
        in_latex, in_word = (max(each, self.width or 0) for each in (LATEX_WIDTH, WORD_WIDTH))
        for titles, exhibit in page.exhibits():
            caption = f"{titles}. {exhibit.caption}"
            if isinstance(exhibit, Picture):
                contents |= (drawn := self._drawn(exhibit))
                ending = ".pdf" if "pdf" in self.figures else PRINT_PNG
                included = [name for name in drawn if name.endswith(ending)]
                floats += [latex.figure(exhibit.name, caption, included)] if included else []
                continue
            names.add(name := _unused(exhibit.name, names))
            if "latex" in self.tables:
                parts = tables.parts(exhibit, caption, in_latex * tables.POINTS)
                contents[f"tables/{name}.tex"] = latex.table(name, parts)
                floats.append(f"\\input{{tables/{name}.tex}}\n")
            # Word itself carries a long table over, with its header.
            for_word += tables.parts(exhibit, caption, in_word * tables.POINTS, math.inf)
        if "latex" in self.tables:
            contents[DOCUMENT] = latex.document(page.title, floats, max(in_latex, USUAL_WIDTH))
        if "docx" in self.tables:
            contents[WORD_DOCUMENT] = word.document(page.title, for_word, in_word)
        return contents

    def _drawn(self, picture: "Picture") -> dict[str, bytes]:
        """A figure in each format. One that is too tall for a page goes on in further files."""
        from zoo.report.paper.sheet import Sheet

        contents = {}
        if self.figures and (sheet := Sheet.of(picture.drawing)):
            for number, _ in enumerate(sheet.pages(self.width or USUAL_WIDTH), 1):
                stem = picture.name if number == 1 else f"{picture.name}.part-{number}"
                for kind in self.figures:
                    sheet.figure.savefig(
                        file := io.BytesIO(), format=kind, metadata=UNDATED.get(kind)
                    )
                    contents[f"figures/{stem}{FIGURES[kind]}"] = file.getvalue()
        return contents


def _formats(what: str, given: Any, known: dict[str, str]) -> list[str]:
    if not isinstance(given, Sequence | set | None):
        raise InputError(f"{what}: expected names of formats, from {', '.join(known)}")
    names = list(dict.fromkeys(str(each).lower() for each in given or ()))
    for name in names:
        if name not in known:
            raise InputError(f"{what}: {unknown('format', name, known)}")
    return names


def _unused(name: str, taken: set[str]) -> str:
    candidates = (name, *(f"{name}-{n}" for n in range(2, len(taken) + 2)))
    return next(each for each in candidates if each not in taken)
