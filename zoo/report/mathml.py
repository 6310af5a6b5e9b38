"""LaTeX as MathML, which a browser draws with no script."""

import re
from collections.abc import Iterator
from itertools import pairwise
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

UNSAFE = ("href", "style", "xmlns", "class")
TILDE, SIMILAR = "&#x0007E;", "&#x0223C;"
BREAKS = (SIMILAR, "&#x0003D;", "&#x0002B;", "&#x02212;", "&#x0002C;")  # = + - and the comma
OPENING = ("&#x00028;", "&#x0005B;")
LONGEST_TERM = 24  # characters


def mathml(latex: str) -> str:
    """A formula's MathML markup.

    Safe whatever the LaTeX holds, which may come from a folder that someone else made.
    """
    try:
        root = convert_to_element(latex)
    except Exception:  # the converter has an exception of its own for each kind of slip
        root = ElementTree.Element("code")
        root.text = latex
    for element in root.iter():
        element.attrib = {k: v for k, v in element.attrib.items() if k not in UNSAFE}
        _typeset(element)
    markup = "<wbr>".join(ElementTree.tostring(each, "unicode") for each in _breakable(root))
    # The converter writes characters as entities within its text, and only those are let through.
    return re.sub(r"&amp;(#x[0-9A-Fa-f]+;)", r"&\1", markup)


def _breakable(root: ElementTree.Element) -> list[ElementTree.Element]:
    """A formula for each term, since a browser breaks a line between formulas and not in one."""
    if root.tag != "math":
        return [root]
    terms = [ElementTree.Element("math", root.attrib)]
    for element in _opened(root):
        terms[-1].append(element)
        if element.tag == "mo" and element.text in BREAKS and len(terms[-1]) > 1:
            if terms[-1][-2].get("form") == "prefix" or terms[-1][-2].text in OPENING:
                continue  # a sign, and no operator
            element.set("form", "infix")
            terms.append(ElementTree.Element("math", root.attrib))
    return terms


def _opened(row: ElementTree.Element) -> Iterator[ElementTree.Element]:
    """Its elements, with long rows opened up. Their brackets then keep one size."""
    for element in row:
        if element.tag == "mrow" and (row.tag == "math" or _length(element) > LONGEST_TERM):
            for bracket in element.findall("mo[@stretchy='true']"):
                bracket.set("stretchy", "false")
            yield from _opened(element)
        else:
            yield element


def _length(element: ElementTree.Element) -> int:
    return len(re.sub(r"&#x\w+;", "x", "".join(element.itertext())))


def _typeset(element: ElementTree.Element) -> None:
    """As TeX would: space around a tilde and after a log, and tall brackets only for fractions."""
    if element.tag == "mi" and element.text in (TILDE, SIMILAR):
        element.tag, element.text = "mo", SIMILAR
    if element.tag == "mtext" and element.text:  # the converter leaves LaTeX's escapes in
        element.text = re.sub(r"\\([_&%$#])", r"\1", element.text)
    for name, following in pairwise(element):
        if name.text == "log" and following.tag != "mrow":
            name.text = "log&#x02009;"
    if element.find(".//mfrac") is None:
        for bracket in element.findall("mo[@stretchy='true']"):
            bracket.set("stretchy", "false")
