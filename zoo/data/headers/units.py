"""The unit in a header: `(t)`, `_kg_per_hour`, `['000 t]`, `%`."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from zoo.data.headers.vocabulary import CURRENCIES

Measure = Literal["", "weight", "count", "rate", "percent", "money"]

TONNES = {
    r"(?:metric[\s_.]*)?(?:tonnes?|toneladas?|tons?)|mt|tm|t": 1.0,
    r"kt|kilotonnes?": 1e3,
    r"kgs?|kilos?|kilograms?": 1e-3,
    r"lbs?|pounds?": 0.45359237e-3,
    r"grams?|g": 1e-6,
}
SCALES = {
    r"(?:x ?)?(?:['\u2019]?000['\u2019]?s?|1[, ]?000s?|10\^?3)|thousands?|milliers?|miles|mil": 1e3,
    r"(?:x ?)?10\^?6|millions?|millones": 1e6,
}
GAP = r"[\s_.]"
EDGE, END = r"(?<![^\W_])", r"(?![^\W_])"
SCALE = rf"(?:(?P<scale>{'|'.join(SCALES)}){GAP}*(?:(?:of|de){GAP}+)?)?"
WEIGHT = "|".join(TONNES)
COUNT = (
    r"numbers?|nos?|num|nb|nr|n|counts?|fish|ind(?:iv(?:idu\w+)?)?|pieces|pcs|#"
    r"|nombre|numero|ejemplares"
)
PER = rf"(?:{GAP}*/{GAP}*|{GAP}+(?:per|par|por){GAP}+)"
# Without "per", only these can divide: catch_t_trap is the catch of the traps.
PLAIN_EFFORT = r"h|hrs?|hours?|days?|trips?|tows?|hauls?|km2|nm2|ha|jour|heure|dia|hora|\d+_?hooks?"
EFFORT = rf"{PLAIN_EFFORT}|sets?|hooks?|pots?|traps?|boats?|vessels?|lance|maree|viaje|anzuelos?"
YEARLY = rf"(?:{PER}(?:years?|yr|y|an|annee|ano){END})?"
DIVISOR = rf"(?:{PER}(?:[\d,]+{GAP}*)?[^\W_]+|{GAP}+(?:\d+{GAP}*)?(?:{PLAIN_EFFORT})(?:\^?-1)?)"
AMOUNT = re.compile(
    rf"{EDGE}(?:(?:in|en|em){GAP}+)?(?P<unit>{SCALE}(?:(?P<weight>{WEIGHT})|{COUNT})"
    rf"{YEARLY}(?P<divisor>(?:{DIVISOR}{END})+(?:{GAP}+(?:{EFFORT}){END})?)?){END}",
    re.IGNORECASE,
)
PER_EFFORT = re.compile(rf"(?P<unit>{PER}(?:[\d,]+{GAP}*)?(?:{EFFORT})){END}", re.IGNORECASE)
PERCENT = re.compile(
    rf"(?:{EDGE}(?:in|en|em){GAP}+)?(?:%|{EDGE}(?:pct|perc|p(?:e|ou?)r[ _]?cent\w*){END})",
    re.IGNORECASE,
)
MONEY = re.compile(rf"[$€£¥]|{EDGE}[km]?(?:{'|'.join(CURRENCIES)}){END}", re.IGNORECASE)
BRACKETS = re.compile(r"[(\[\uff08]([^()\[\]]*)[)\]\uff09]")


@dataclass(frozen=True)
class Unit:
    """A unit as it was written, what kind of thing it measures, and its size."""

    text: str = ""
    measure: Measure = ""
    size: float = 1.0  # in tonnes, or in fish


def unaccented(text: str) -> str:
    """The text without accents. It is as long as before, so that positions still hold."""
    if text.isascii():
        return text
    return "".join(unicodedata.normalize("NFKD", character)[0] for character in text)


def read_unit(text: str) -> Unit:
    """The Unit of a text that is known to be one. A strange one has no `measure`."""
    text = text.strip().strip("()[]").strip()
    plain = unaccented(text)
    if PERCENT.fullmatch(plain):
        return Unit("%", "percent")
    if MONEY.search(plain):
        return Unit(text, "money")
    if found := AMOUNT.match(plain):
        return _amount(found, text[found.start("unit") :])
    return Unit(text, "rate" if PER_EFFORT.fullmatch(f" {plain}") else "")


def split_unit(header: str) -> tuple[Unit, str]:
    """The header's unit, and the header without it."""
    for group in BRACKETS.finditer(header):
        parts = re.split(r"[,;] ", group[1])
        for part in parts:
            unit = read_unit(part)
            if _is_a_unit_in_brackets(unit, part, header):
                kept = ", ".join(other for other in parts if other != part)
                return unit, _without(header, *group.span(), f"({kept})" if kept else "")
    plain = unaccented(header)
    for found in AMOUNT.finditer(plain):
        if _is_surely_a_unit(found):
            text = header[found.start("unit") : found.end()]
            return _amount(found, text), _without(header, *found.span())
    if per := PER_EFFORT.search(plain):
        return Unit(per[0].strip(" _."), "rate"), _without(header, *per.span())
    if percent := PERCENT.search(plain):
        return Unit("%", "percent"), _without(header, *percent.span())
    return Unit(), header


def _is_a_unit_in_brackets(unit: Unit, text: str, header: str) -> bool:
    """Whether brackets hold a unit, and not a name such as (N), (fish traps) or (pots)."""
    if unit.measure in ("weight", "count"):
        found = AMOUNT.match(unaccented(text.strip()))
        is_whole = found is not None and found.end() == len(text.strip())
        is_initials = (
            text.isupper() and len(text) <= 3 and text not in ("T", "MT", "KG", "KT", "LB")
        )
        return (is_whole and not is_initials) or (found is not None and _is_surely_a_unit(found))
    is_effort = re.search("(?i)effort|esfuerzo|esforco", unaccented(header)) and re.search(
        rf"{EDGE}(?:{EFFORT}|jours|heures|dias|horas){END}", unaccented(text), re.I
    )
    return bool(unit.measure or is_effort or re.fullmatch("|".join(SCALES), text, re.I))


def _is_surely_a_unit(found: re.Match[str]) -> bool:
    """Whether a match outside brackets is a unit, and not a fleet's initials such as MT."""
    if found["scale"] or re.search(PER, found["divisor"] or ""):
        return True
    if found["divisor"]:
        return not re.match(rf"[A-Z]{END}", found["unit"])
    weight = found["weight"] or ""
    if weight.lower() in ("pound", "kilo"):  # a pound is also a net
        return False
    return len(weight) > 2 or weight in ("t", "mt", "kt", "lb") or weight.lower() == "kg"


def _amount(found: re.Match[str], text: str) -> Unit:
    if found["divisor"]:
        return Unit(text, "rate")
    size = _size(SCALES, found["scale"]) * _size(TONNES, found["weight"])
    return Unit(text, "weight" if found["weight"] else "count", size)


def _size(sizes: dict[str, float], word: str | None) -> float:
    fitting = (size for pattern, size in sizes.items() if re.fullmatch(pattern, word or "", re.I))
    return next(fitting, 1.0)


def _without(header: str, start: int, end: int, kept: str = "") -> str:
    before, after = header[:start], header[end:]
    return (before + kept if kept else before.rstrip(" _.,:-")) + after
