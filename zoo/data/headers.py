"""What a column's header says that it holds."""

import re
import unicodedata
from dataclasses import dataclass

WORDS = {
    "year": "year|years|yr|time|date",
    "quarter": "quarter|qtr|season",
    "outside_biomass": "outside[ _.-]?biomass",
    "cv": "cv|se|stderr|sd",
    "catch": "catches|catch|landings|landing|yield|ct",
    "cpue": "cpue|abundance[ _.-]index|index|indices|bt",
}
SEPARATOR = r"[\s_.:-]"
UNIT = re.compile(r"t|mt|kt|kg|tonnes?|tons?|lbs?|1000 ?t", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    kind: str  # a key of WORDS
    name: str  # the fleet or index; empty for a plain column


def tidy(cell: str) -> str:
    """A cell without the blanks and invisible marks around it."""
    return unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b").strip()


def classify(header: str) -> Heading | None:
    """`cpue_NAME`, `Catch (t)`, `Total landings`, `index SE`. None for any other column."""
    header = tidy(header).lstrip("#").strip()
    # A keyword at the start counts before one at the end.
    for pattern in (
        r"(?:{word})(?:{gap}+(.*)|\s*([(\[].*)|(\d+))?",
        r"(.*?){gap}+(?:{word})(?:\s*[(\[].*)?",
    ):
        for kind, word in WORDS.items():
            found = re.fullmatch(pattern.format(word=word, gap=SEPARATOR), header, re.I | re.S)
            if found:
                return _refine(kind, next((part for part in found.groups() if part), "").strip())
    return None


def _refine(kind: str, name: str) -> Heading | None:
    if re.fullmatch(r"\(.*\)|\[.*\]", name, re.S):
        name, bracketed = name[1:-1].strip(), True
    else:
        bracketed = False
    if kind in ("year", "quarter", "outside_biomass"):
        return Heading(kind, "") if not name or bracketed or UNIT.fullmatch(name) else None
    spread = re.fullmatch(rf"(?:(.*?){SEPARATOR}+)?(?:{WORDS['cv']})", name, re.I | re.S)
    if spread and kind in ("catch", "cpue"):
        return Heading("cv", spread[1] or "") if kind == "cpue" else None
    if kind == "cv":
        inner = classify(name) if name else None
        if inner and inner.kind in ("catch", "cpue"):
            return Heading("cv", inner.name) if inner.kind == "cpue" else None
    if kind == "catch" and (UNIT.fullmatch(name) or name.casefold() in ("total", "all", "sum")):
        name = ""
    return Heading(kind, name)
