"""LaTeX as MathML, which a browser draws with no script."""

import re
from itertools import pairwise
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

UNSAFE = ("href", "style", "xmlns", "class")
TILDE, SIMILAR = "&#x0007E;", "&#x0223C;"


def mathml(latex: str) -> str:
    """Safe whatever the LaTeX holds, which may come from a folder that someone else made."""
    try:
        root = convert_to_element(latex)
    except Exception:  # the converter has an exception of its own for each kind of slip
        root = ElementTree.Element("code")
        root.text = latex
    for element in root.iter():
        element.attrib = {k: v for k, v in element.attrib.items() if k not in UNSAFE}
        _typeset(element)
    # The converter writes characters as entities within its text, and only those are let through.
    return re.sub(r"&amp;(#x[0-9A-Fa-f]+;)", r"&\1", ElementTree.tostring(root, "unicode"))


def _typeset(element: ElementTree.Element) -> None:
    """As TeX would: space around a tilde and after a log, and tall brackets only for fractions."""
    if element.tag == "mi" and element.text in (TILDE, SIMILAR):
        element.tag, element.text = "mo", SIMILAR
    for name, following in pairwise(element):
        if name.text == "log" and following.tag != "mrow":
            name.text = "log&#x02009;"
    if element.find(".//mfrac") is None:
        for bracket in element.findall("mo[@stretchy='true']"):
            bracket.set("stretchy", "false")
