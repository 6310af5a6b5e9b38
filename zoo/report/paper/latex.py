"""Tables as LaTeX with booktabs, and a document that includes them with the figures."""

import math
import unicodedata
from collections.abc import Iterable, Sequence

from zoo.errors import printable
from zoo.report.document import Marked
from zoo.report.notation import GREEK, spans
from zoo.report.paper.tables import BOLD_TONES, PADDING, Part, length, weight, with_minus_signs

# Only what TeX's first fonts have, so that no package or font encoding is needed.
LETTERS = (
    {each: f"\\{each}" for each in "&%#_"}
    | {each: f"{{{each}}}" for each in "[]*"}  # or the \\ before one would take it as its own
    | {each: rf"\ensuremath{{{each}}}" for each in "<>|"}
    | {each: rf"\ensuremath{{\{each}}}" for each in "${}"}
    | {letter: rf"\ensuremath{{\{name}}}" for name, letter in GREEK.items()}
    | {
        "\\": r"\ensuremath{\backslash}", "~": r"\~{}", "^": r"\^{}", "`": r"\`{}",
        '"': r"\texttt{\char34}", "\u2013": r"\textendash{}", "\u2014": r"\textemdash{}",
        "\u2026": r"\dots{}", "\u221e": r"\ensuremath{\infty}",
        "\u2018": "{`}", "\u2019": "{'}", "\u201c": "{``}", "\u201d": "{''}",
        "\u2212": r"\ensuremath{-}", "\u00b1": r"\ensuremath{\pm}",
        "\u00d7": r"\ensuremath{\times}", "\u00b7": r"\ensuremath{\cdot}", "\u2215": "/",
        "\u00b0": r"\ensuremath{^\circ}", "\u00b5": r"\ensuremath{\mu}",
        "\u00b2": r"\textsuperscript{2}", "\u00b3": r"\textsuperscript{3}",
    }
)  # fmt: skip
NATIVE = "ßæœøłÆŒØŁ"
ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
# Any other letter is set if the document can set it, and is otherwise shown by its code.
FALLBACK = r"""\protected\def\zooletter#1#2{\ifdefined\Umathchar#1\else
  \ifnum\pdfstrcmp{\encodingdefault}{OT1}=0 [U+#2]\else
  \ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi\fi}"""


def _letter(letter: str) -> str:
    if letter in LETTERS:
        return LETTERS[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    is_accented = base.isascii() and len(marks) == 1 and marks[0] in ACCENTS and letter < "\u017f"
    if letter.isascii() or letter in NATIVE or is_accented:
        return letter
    return rf"\zooletter{{{letter}}}{{{ord(letter):04X}}}"


def escaped(text: str, room: float = math.inf) -> str:
    """Text that LaTeX prints as it stands. A word that is longer than `room` may break anywhere."""

    def word(letters: str) -> str:
        joint = r"\allowbreak{}" if length(letters) > room else ""
        return joint.join(map(_letter, letters)).replace("--", "-{}-").replace("--", "-{}-")

    plain = " ".join(printable(unicodedata.normalize("NFC", text)).split())
    forms = {"": "%s", "sub": r"\textsubscript{%s}", "code": r"\texttt{%s}"}
    return "".join(
        forms[kind] % " ".join(map(word, run.split(" ")))
        for run, kind in spans(with_minus_signs(plain))
    )


def table(name: str, parts: Iterable[Part]) -> str:
    """A table's parts, each as a float. The first has the label tab:NAME."""
    text = "\n".join(_float(name, part) for part in parts)
    return f"% Needs \\usepackage{{array,booktabs}}\n{_with_fallback(text)}"


def _with_fallback(text: str) -> str:
    return f"{FALLBACK}\n{text}" if r"\zooletter" in text else text


def _float(name: str, part: Part) -> str:
    def line(cells: Iterable[Marked]) -> str:
        texts = [_cell(cell, width) for cell, width in zip(cells, part.widths, strict=True)]
        return " & ".join(texts) + r" \\"

    columns = ""
    for width, is_numeric in zip(part.widths, part.numeric, strict=True):
        if not part.wraps:
            columns += "r" if is_numeric else "l"
            continue
        side, share = "left" if is_numeric else "right", width / part.room - 0.00005
        columns += (
            f"\n  >{{\\ragged{side}\\arraybackslash}}"
            rf"p{{\dimexpr{share:.4f}\linewidth-2\tabcolsep\relax}}"
        )
    lines = [
        r"\begin{table*}[!htp]",
        _caption(part.caption, "table", f"tab:{name}", part.is_first),
        r"\smallskip\centering\fontsize{8}{10}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{PADDING / 2:g}pt}}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        line(map(Marked, part.header)),
        r"\midrule",
        ("\n\\addlinespace[2pt]\n" if part.wraps else "\n").join(map(line, part.rows)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _cell(cell: Marked, width: float) -> str:
    room = (width - PADDING) / weight(cell) + 0.1
    text = r"\newline ".join(escaped(line, room) for line in cell.text.split("\n"))
    return rf"\textbf{{{text}}}" if cell.tone in BOLD_TONES else text


def _caption(text: str, counter: str, label: str, is_first: bool) -> str:
    if is_first:
        return rf"\caption{{{escaped(text)}}}\label{{{label}}}"
    return rf"\addtocounter{{{counter}}}{{-1}}\caption[]{{Continued.}}"


def figure(name: str, caption: str, files: Sequence[str]) -> str:
    """A float for each of a figure's files, at the size that it was drawn."""
    return "".join(
        f"\\begin{{figure*}}[!htp]\n\\centering\\includegraphics{{{file}}}\n"
        f"{_caption(caption, 'figure', f'fig:{name}', not place)}\n\\end{{figure*}}\n"
        for place, file in enumerate(files)
    )


def document(title: str, floats: Sequence[str], width: float) -> str:
    """A document of these floats, whose text is `width` millimetres wide."""
    # LaTeX holds only so many floats in waiting.
    body = "".join(each + "\\clearpage\n" * (n % 6 == 5) for n, each in enumerate(floats))
    page = f"paperwidth={max(width + 40, 210):g}mm,paperheight=297mm,textwidth={width + 0.2:g}mm"
    return (
        "\\documentclass{article}\n\\usepackage{array,booktabs,graphicx}\n"
        f"\\usepackage[{page},vmargin=22mm]{{geometry}}\n\\begin{{document}}\n"
        + _with_fallback(f"\\section*{{{escaped(title)}}}\n{body}")
        + "\\end{document}\n"
    )
