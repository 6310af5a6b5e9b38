"""What a column's header says: a role, a unit, and other words, wherever they stand in it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from zoo.data import vocabulary as words
from zoo.data.units import Unit, split_unit, unaccented

LONGEST_HEADER = 200
MOST_WORDS = 12  # more are a sentence
SEPARATORS = " \t\n_.:,-"
TOKEN = re.compile(
    r"(?<![^\W_])\d[A-Z]{1,3}(?![A-Za-z])"  # a fishing area, such as 3NO
    r"|CPUEs?(?![a-z])|CPUE|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+"
)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
MEASURES = ("catch", "index", "effort")


@dataclass(frozen=True)
class Heading:
    """`role` is one of MEASURES or of the vocabulary's ARRANGEMENT, "year", "error",
    "outside_biomass", "ignored" or, where the header suggests none, empty."""

    role: str = ""
    name: str = ""  # of the fleet or index, as it was written; empty for a plain column
    words: tuple[str, ...] = ()  # all but the role's word, the unit and connectives
    unit: Unit = Unit()  # noqa: RUF009
    word: str = ""  # that gave the role
    stand_in: bool = False  # the role holds only if no other column has it
    loose: bool = False  # the word stands inside the header, or is joined to another
    stated: bool = False  # by the user, so it is not doubted
    subject: "Heading | None" = None  # what a year or an error is of
    otherwise: "Heading | None" = None  # the reading if that word is part of a name
    reason: str = ""  # why it is ignored

    @property
    def by_gear(self) -> bool:
        """Whether only a gear's name and a unit of weight make it a catch."""
        return self.role == "catch" and self.stand_in and not self.word

    def in_unit(self, unit: Unit) -> "Heading":
        """With a unit from outside the header, if it has none, and the role that this gives."""
        if self.unit.text or not unit.text:
            return self
        if not self.role and unit.measure == "weight" and names_gear(self.words):
            return replace(self, role="catch", unit=unit, word="", stand_in=True)
        is_rate = self.role == "catch" and unit.measure == "rate" and not self.stated
        return replace(self, unit=unit, role="index" if is_rate else self.role)

    def says(self, qualifiers: frozenset[str]) -> bool:
        return not qualifiers.isdisjoint(self.words)

    def stem(self, *qualifiers: frozenset[str]) -> tuple[str, ...]:
        """The words that remain without those."""
        return tuple(word for word in self.words if not any(word in kind for kind in qualifiers))

    def ignored(self, reason: str) -> "Heading":
        return replace(self, role="ignored", reason=reason)


class Token(NamedTuple):
    word: str
    start: int
    end: int


def tidy(cell: str) -> str:
    """A cell without the blanks and invisible marks around it."""
    if cell.isascii():
        return cell.strip()
    cell = unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b").strip()
    narrow = cell.translate(FULL_WIDTH)
    return narrow if narrow.isascii() else cell


def words_of(text: str) -> tuple[str, ...]:
    return _significant(_tokens(text))


def names_gear(found: Sequence[str], also: frozenset[str] = frozenset()) -> bool:
    """`Bottom trawl` or `LL2`, but not `Trawl survey`."""
    core = {word for word in found if not word.isdigit()} - words.OF_A_GEAR
    return bool(core) and core <= words.GEAR | also


@lru_cache(maxsize=4096)
def parse(header: str) -> Heading:
    """`cpue_NAME`, `Catch (t)`, `Total landings`, `SE of survey index`, `timeI2`."""
    header = " ".join(tidy(header).lstrip("#").split())
    if len(header) > LONGEST_HEADER:
        return Heading()
    unit, text = split_unit(header)
    tokens = _tokens(text)
    if len(tokens) > MOST_WORDS:
        return Heading()
    heading = _arrangement(tokens) or _dependent(text, tokens, unit) or _measure(text, tokens, unit)
    if heading.role == "index" and unit.text == "lb":  # a lower bound, more likely than pounds
        return _measure(header, _tokens(header), Unit())
    return heading


def former_name(header: str) -> str:
    """The name that the first release gave an index, unit and all."""
    pattern = r"(?:cpue|abundance[ _.-]index|index|indices)(?:[\s_.:-]+(.*)|\s*([(\[].*))"
    found = re.fullmatch(pattern, tidy(header).lstrip("#").strip(), re.I | re.S)
    return _unbracketed((found[1] or found[2] or "").strip()) if found else ""


def _single_words(*kinds: words.Phrases) -> frozenset[str]:
    return frozenset(phrase[0] for kind in kinds for phrase in kind if len(phrase) == 1)


# Lower-case words are told apart where both are known: totalcatch, logcpue, timec.
STEMS = _single_words(words.CATCH, words.CATCH_RATE, words.INDEX, words.EFFORT) - {"pue", "prise"}
AFFIXES = _single_words(words.ERROR) | words.TOTAL | words.LOGARITHM | words.COUNT
AFFIXES |= {"rate", "survey", "lower", "upper", "weight", "std"}
JOINED = {
    "".join(pair): len(pair[0])
    for pair in (
        *((stem, affix) for stem in STEMS for affix in AFFIXES),
        *((affix, stem) for stem in STEMS for affix in AFFIXES - {"n"}),
        *((stem, letter) for stem in ("time", "obs") for letter in words.LETTERS),
        ("fishing", "year"),
        ("log", "se"),
        ("log", "sd"),
    )
}


def _tokens(text: str) -> list[Token]:
    tokens = []
    for found in TOKEN.finditer(unaccented(text)):
        word, (start, end) = found[0].casefold(), found.span()
        if cut := JOINED.get(word):
            tokens += [Token(word[:cut], start, start + cut), Token(word[cut:], start + cut, end)]
        else:
            tokens.append(Token(word, start, end))
    return tokens


def _significant(tokens: Iterable[Token]) -> tuple[str, ...]:
    found = tuple(token.word for token in tokens)
    # `DE` or `D` at the end is a name, since a connective leads to something.
    return tuple(word for word in found[:-1] if word not in words.CONNECTIVES) + found[-1:]


def _find(tokens: Sequence[Token], phrases: words.Phrases) -> slice | None:
    """The longest of the phrases, and one at either end before one inside."""
    found = tuple(token.word for token in tokens)
    spans = [
        (start, end)
        for start in range(len(found))
        for end in range(start + 1, min(start + 6, len(found)) + 1)
        if found[start:end] in phrases
    ]
    if not spans:
        return None
    return slice(*min(spans, key=lambda s: (s[0] - s[1], s[0] > 0, s[1] < len(found))))


def _unbracketed(name: str) -> str:
    return name[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", name, re.S) else name


def _around(role: str, text: str, tokens: Sequence[Token], place: slice, unit: Unit) -> Heading:
    """The heading whose role is given by the tokens at that place."""
    before, after = text[: tokens[place][0].start], text[tokens[place][-1].end :]
    if before.endswith(("(", "[")) and after.startswith((")", "]")):  # ln(CPUE)
        before, after = before[:-1] + " ", after[1:]
    joined = before[-1:].isalnum() or after[:1].isalpha()
    gap, before, after = before[-1:], before.strip(SEPARATORS), after.strip(SEPARATORS)
    if before and after.startswith(("(", "[")):
        after = ""  # a remark, as in `Survey CPUE (standardised)`
    name = (gap if gap in SEPARATORS else "").join(part for part in (before, after) if part)
    return Heading(
        role,
        re.sub(r"^d[aeou] ", "", _unbracketed(name)),  # indice de biomasse
        _significant([*tokens[: place.start], *tokens[place.stop :]]),
        unit,
        " ".join(token.word for token in tokens[place]),
        loose=joined or bool(before and after),
    )


def _arrangement(tokens: Sequence[Token]) -> Heading | None:
    found = _significant(tokens)
    core = [word for word in found if word not in words.IDENTIFYING] or list(found[-1:])
    for role, known in words.ARRANGEMENT.items():
        if core and known.issuperset(core) and core != ["fish"]:
            return Heading(role, words=found, word=core[-1])
    return None


def _dependent(text: str, tokens: Sequence[Token], unit: Unit) -> Heading | None:
    """An error or a time, each of which may say what it is of."""
    for role, phrases in (("error", words.ERROR), ("year", words.YEAR)):
        if place := _find(tokens, phrases):
            heading = _around(role, text, tokens, place, unit)
            subject = _measure(heading.name, _tokens(heading.name), Unit())
            if role == "year":
                subject = _lettered(heading.name, _tokens(heading.name), Unit()) or subject
            otherwise = _measure(text, tokens, unit)
            if otherwise.role not in MEASURES or otherwise.stand_in:
                return replace(heading, subject=subject)
            return replace(heading, subject=subject, otherwise=otherwise)
    return None


def _lettered(text: str, tokens: Sequence[Token], unit: Unit) -> Heading | None:
    """SPiCT's `I2` or `I_survey`, after `time` or `obs`."""
    if not tokens or tokens[0].word not in words.LETTERS:
        return None
    name = text[tokens[0].end :].strip(SEPARATORS)
    return Heading(words.LETTERS[tokens[0].word], name, _significant(tokens[1:]), unit, "obs")


def _measure(text: str, tokens: Sequence[Token], unit: Unit) -> Heading:
    found = _significant(tokens)
    if found[:1] == ("obs",) and (lettered := _lettered(text, tokens[1:], unit)):
        return lettered
    if place := _find(tokens, words.OUTSIDE_BIOMASS):
        heading = _around("outside_biomass", text, tokens, place, unit)
        return Heading(words=found) if heading.name else heading
    # In order of precedence: `catch rate` is no catch, and `effort index` no index.
    for role, phrases in (
        ("index", words.CATCH_RATE),
        ("effort", words.EFFORT),
        ("catch", words.CATCH),
        ("index", words.INDEX),
    ):
        if place := _find(tokens, phrases):
            is_rate = role == "catch" and unit.measure == "rate"
            heading = _around("index" if is_rate else role, text, tokens, place, unit)
            if role != "effort" and place.start and tokens[0].word == "index":  # index_landings
                return _around("index", text, tokens, slice(0, 1), unit)
            return heading
    for role, phrases in words.STAND_INS.items():
        if (place := _find(tokens, phrases)) and (role != "year" or len(found) <= 2):
            heading = replace(_around(role, text, tokens, place, unit), stand_in=True)
            if len(heading.word) == 2 and text[: tokens[place][0].start][-1:].isalpha():
                continue  # SBt
            if heading.word == "survey":  # both the role and a name
                return replace(heading, name=text.strip(SEPARATORS), words=found)
            return heading
    if unit.measure == "rate" and (not found or names_gear(found)):  # kg/h, or Trawl (kg/h)
        return Heading("index", text.strip(SEPARATORS), found, unit, stand_in=True)
    return Heading(name=text.strip(SEPARATORS), words=found).in_unit(unit)
