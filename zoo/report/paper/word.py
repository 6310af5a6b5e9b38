"""Tables as a Word document, ruled as journals rule them."""

import io
from collections.abc import Iterable
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from zoo.errors import printable
from zoo.report.document import Marked
from zoo.report.notation import spans
from zoo.report.paper.tables import BOLD_TONES, PADDING, Part, with_minus_signs

MARGIN = 20  # millimetres


def document(title: str, parts: Iterable[Part], width: float) -> bytes:
    """A document of these tables, whose text is `width` millimetres wide."""
    file = docx.Document()
    file.core_properties.author = file.core_properties.comments = ""
    page = file.sections[0]
    page.page_width, page.page_height = Mm(max(width + 2 * MARGIN, 210)), Mm(297)
    page.left_margin = page.right_margin = Mm(MARGIN)
    for name, size in (("Normal", 8), ("Caption", 10)):
        style: Any = file.styles[name]
        style.font.name, style.font.size, style.font.bold = "Times New Roman", Pt(size), False
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = Pt(18 if name == "Caption" else 1)
        style.paragraph_format.space_after = Pt(4 if name == "Caption" else 1)
        style.paragraph_format.line_spacing = 1
        style.paragraph_format.keep_with_next = name == "Caption"
    file.add_heading(printable(title), 1)
    number = 0
    for part in parts:
        number += part.is_first
        _write(file.add_paragraph(style="Caption"), Marked(f"Table {number}. {part.caption}"))
        _fill(file.add_table(0, len(part.header)), part)
    file.add_paragraph()
    file.save(content := io.BytesIO())
    return content.getvalue()


def _fill(table: Any, part: Part) -> None:
    table.autofit = False
    for column, width in zip(table.columns, part.widths, strict=True):
        column.width = Pt(width)
    for number, texts in enumerate([list(map(Marked, part.header)), *part.rows]):
        row = table.add_row()
        marks = ["cantSplit", *["tblHeader"] * (number == 0)]
        row._tr.get_or_add_trPr().extend(_element(mark) for mark in marks)
        rules = {0: ["top", "bottom"], len(part.rows): ["bottom"]}.get(number, [])
        for cell, text, is_numeric in zip(row.cells, texts, part.numeric, strict=True):
            _write(paragraph := cell.paragraphs[0], text)
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_numeric else None
            borders, margins = _element("tcBorders"), _element("tcMar")
            borders.extend(_element(side, val="single", sz="6") for side in rules)
            twips = str(10 * PADDING)
            margins.extend(_element(side, w=twips, type="dxa") for side in ("left", "right"))
            cell._tc.get_or_add_tcPr().extend([borders, margins])


def _element(tag: str, **attributes: str) -> Any:
    """An element of Word's XML. python-docx has no other way to rules, margins and header rows."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _write(paragraph: Any, text: Marked) -> None:
    for words, kind in spans(with_minus_signs(printable(text.text))):
        run = paragraph.add_run(words)
        run.bold = text.tone in BOLD_TONES or None
        run.font.subscript = kind == "sub" or None
        run.font.name = "Courier New" if kind == "code" else None
