"""A column's header to a Heading: a role, a name and a unit, wherever they stand in it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from zoo.data.headers import vocabulary as words
from zoo.data.headers.units import Unit, split_unit, unaccented
from zoo.data.tables.cells import stripped

LONGEST_HEADER = 200
MOST_WORDS = 12  # more are a sentence
SEPARATORS = " \t\n_.:,-"
TOKEN = re.compile(
    r"(?<![^\W_])\d[A-Z]{1,3}(?![A-Za-z])"  # a fishing area, such as 3NO
    r"|CPUEs?(?![a-z])|CPUE|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+"
)
MEASURES = ("catch", "index", "effort")


@dataclass(frozen=True)
class Heading:
    """What a column is taken to hold. It starts as what the header's words suggest.

    `role` is one of these:

        catch, index, effort (MEASURES), error, outside_biomass    a series
        year, quarter, stock, series, value, unit                  how the table is laid out
        layout     one of those, which a layout has used up
        part       a catch that another column's total already holds
        ignored    left out, for `reason`
        ""         nothing known
    """

    role: str = ""
    name: str = ""  # of the fleet or index, as it was written; empty for a plain column
    words: tuple[str, ...] = ()  # all but the role's word, the unit and connectives
    unit: Unit = Unit()  # noqa: RUF009
    word: str = ""  # that gave the role
    fallback: bool = False  # the role holds only if no other column has it
    embedded: bool = False  # the word stands inside the header, or is joined to another
    presumed: bool = False  # only the table that it stands in gives the role
    stated: bool = False  # by the user, so it is not doubted
    subject: "Heading | None" = None  # what a year or an error is of
    alternative: "Heading | None" = None  # the heading if that word is part of a name
    reason: str = ""  # why it is ignored

    @property
    def by_gear(self) -> bool:
        """Whether it is a catch only by a gear's name and a weight, as `Trawl (t)` is."""
        return self.role == "catch" and self.fallback and not self.word

    @property
    def has_own_unit(self) -> bool:
        """Whether its unit bears out its role: a weight or, for an index, a rate."""
        measure = self.unit.measure
        return measure == "weight" or (measure == "rate" and self.role == "index")

    def in_unit(self, unit: Unit) -> "Heading":
        """The heading with a unit from elsewhere, if it has none, and the role this gives."""
        if self.unit.text or not unit.text:
            return self
        if not self.role and unit.measure == "weight" and names_gear(self.words):
            return replace(self, role="catch", unit=unit, word="", fallback=True)
        is_rate = self.role == "catch" and unit.measure == "rate" and not self.stated
        return replace(self, unit=unit, role="index" if is_rate else self.role)

    def in_table(self, role: str, header: str) -> "Heading":
        """The heading in a separate table, which holds catches, indices or errors."""
        if self.stated or self.reason:
            return self
        if role == "error":
            unit = self.unit if self.unit.measure == "percent" else Unit()
            return Heading(role, word="cv", unit=unit, presumed=True)
        unit, name = split_unit(header)
        unit, name = (unit if unit.text else self.unit, name) if name.strip() else (Unit(), header)
        word = "cpue" if role == "index" else role
        named = Heading(role, name.strip(), words_of(name), unit, word, presumed=True)
        if self.role == role and not self.fallback:  # an index goes by its whole header
            return replace(self, name=named.name if role == "index" else self.name, embedded=False)
        if self.role == "error":
            return replace(self, alternative=named, embedded=role == "index")
        if self.role == "effort":
            return self if role == "index" else self.ignored("it is no catch")
        return named

    def says(self, qualifiers: frozenset[str]) -> bool:
        """Whether any of these words is among the heading's."""
        return not qualifiers.isdisjoint(self.words)

    def stem(self, *qualifiers: frozenset[str]) -> tuple[str, ...]:
        """The heading's words, without those in any of these sets."""
        return tuple(word for word in self.words if not any(word in kind for kind in qualifiers))

    def ignored(self, reason: str) -> "Heading":
        """The heading of the same column, left out for that reason."""
        return replace(self, role="ignored", reason=reason)


class Token(NamedTuple):
    """A word of a header in lower case, and where it stands in the header."""

    word: str
    start: int
    end: int


def words_of(text: str) -> tuple[str, ...]:
    """The words of a text in lower case, without accents and without words such as `of`."""
    return _significant(_tokens(text))


def names_gear(found: Sequence[str], also: frozenset[str] = frozenset()) -> bool:
    """Whether the words name a fishing gear: `Bottom trawl` or `LL2`, not `Trawl survey`."""
    core = {word for word in found if not word.isdigit()} - words.OF_A_GEAR
    return bool(core) and core <= words.GEAR | also


@lru_cache(maxsize=4096)
def parse(header: str) -> Heading:
    """The Heading that a header's words suggest.

    It reads `cpue_NAME`, `Catch (t)`, `Total landings`, `SE of survey index` and `timeI2`.
    """
    header = " ".join(stripped(header).lstrip("#").split())
    if len(header) > LONGEST_HEADER:
        return Heading()
    unit, text = split_unit(header)
    tokens = _tokens(text)
    if len(tokens) > MOST_WORDS:
        return Heading()
    heading = _layout(tokens) or _dependent(text, tokens, unit) or _measure(text, tokens, unit)
    if heading.role == "index" and unit.text == "lb":  # a lower bound, more likely than pounds
        return _measure(header, _tokens(header), Unit())
    return heading


def former_name(header: str) -> str:
    """The name, unit and all, that the first release gave an index, and that still finds it."""
    pattern = r"(?:cpue|abundance[ _.-]index|index|indices)(?:[\s_.:-]+(.*)|\s*([(\[].*))"
    found = re.fullmatch(pattern, stripped(header).lstrip("#").strip(), re.I | re.S)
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
        *((stem, affix) for stem in ("stock", "species", "fleet") for affix in words.IDENTIFYING),
        *(("n", counted) for counted in words.SAMPLE_SIZE | {"obs", "hooks"} if len(counted) > 2),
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
    """Where the longest of the phrases stands. One at either end goes before one inside."""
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
        embedded=joined or bool(before and after),
    )


def _layout(tokens: Sequence[Token]) -> Heading | None:
    """The heading of a column that lays the table out, such as `Stock` or `Fleet ID`."""
    found = _significant(tokens)
    core = [word for word in found if word not in words.IDENTIFYING] or list(found[-1:])
    for role, known in words.LAYOUT.items():
        if core and known.issuperset(core) and core != ["fish"]:
            return Heading(role, words=found, word=core[-1])
    return None


def _dependent(text: str, tokens: Sequence[Token], unit: Unit) -> Heading | None:
    """The heading of an error or a time, with the series that it is of as its subject."""
    for role, phrases in (("error", words.ERROR), ("year", words.YEAR)):
        if place := _find(tokens, phrases):
            heading = _around(role, text, tokens, place, unit)
            subject = _measure(heading.name, _tokens(heading.name), Unit())
            if role == "year":
                subject = _lettered(heading.name, _tokens(heading.name), Unit()) or subject
            alternative = _measure(text, tokens, unit)
            if alternative.role not in MEASURES or alternative.fallback:
                return replace(heading, subject=subject)
            return replace(heading, subject=subject, alternative=alternative)
    return None


def _lettered(text: str, tokens: Sequence[Token], unit: Unit) -> Heading | None:
    """The heading for SPiCT's `I2` or `I_survey`, which follow `time` or `obs`."""
    if not tokens or tokens[0].word not in words.LETTERS:
        return None
    name = text[tokens[0].end :].strip(SEPARATORS)
    return Heading(words.LETTERS[tokens[0].word], name, _significant(tokens[1:]), unit, "obs")


def _measure(text: str, tokens: Sequence[Token], unit: Unit) -> Heading:
    """The heading of a catch, an index or an effort, or else one with no role."""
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
    for role, phrases in words.FALLBACKS.items():
        if (place := _find(tokens, phrases)) and (role != "year" or len(found) <= 2):
            heading = replace(_around(role, text, tokens, place, unit), fallback=True)
            if len(heading.word) == 2 and text[: tokens[place][0].start][-1:].isalpha():
                continue  # SBt
            if heading.word == "survey":  # both the role and a name
                return replace(heading, name=text.strip(SEPARATORS), words=found)
            return heading
    if unit.measure == "rate" and (not found or names_gear(found)):  # kg/h, or Trawl (kg/h)
        return Heading("index", text.strip(SEPARATORS), found, unit, fallback=True)
    return Heading(name=text.strip(SEPARATORS), words=found).in_unit(unit)
