"""The field's symbols, and the data's units."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from markupsafe import Markup, escape

from zoo.analysis.results import Results
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.spec import roles

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon theta kappa lambda mu nu rho sigma tau phi omega".split(),
        "\u03b1\u03b2\u03b3\u03b4\u03b5\u03b8\u03ba\u03bb\u03bc\u03bd\u03c1\u03c3\u03c4\u03c6\u03c9",
        strict=True,
    )
)
LITERAL = r"`[^`]*`|'\w+'|\"\w+\""  # a key that the reader is told to type
SYMBOL = re.compile(rf"{LITERAL}|\b(?:{'|'.join(roles.SYMBOLS)})\b")
SUBSCRIPTED = re.compile(
    rf"{LITERAL}|\b(?P<letter>[BF])msy\b|\b(?P<greek>[\u03b1-\u03c9])_(?P<index>[A-Za-z0-9]+)\b"
)
PER_YEAR = re.compile(r"\s*(?:/|\bper\b)\s*(?:y|yr|year|a|an)$", re.I)


def _pieces(text: str) -> list[tuple[str, str]]:
    """Runs of text, each with the subscript that follows it."""
    text = SYMBOL.sub(lambda found: roles.SYMBOLS.get(found[0], found[0]), text)
    pieces, start = [], 0
    for found in SUBSCRIPTED.finditer(text):
        if letter := found["letter"] or found["greek"]:
            pieces.append((text[start : found.start()] + letter, found["index"] or "MSY"))
            start = found.end()
    return [*pieces, (text[start:], "")]


def spans(text: str) -> Iterator[tuple[str, str]]:
    """Runs of text, each with its kind: "sub", "code" for what stood between backticks, or ""."""
    for place, part in enumerate(re.split(r"`([^`]+)`", str(text))):
        if place % 2:
            yield part, "code"
            continue
        for run, below in _pieces(part):
            yield run, ""
            if below:
                yield below, "sub"


def as_html(text: str) -> Markup:
    """Text as HTML, with subscripts, and with what stands between backticks as code."""
    return Markup().join(
        Markup("<{0}>{1}</{0}>").format(kind, run) if kind else escape(run)
        for run, kind in spans(text)
    )


def as_mathtext(text: str) -> str | None:
    """Text with subscripts for Matplotlib; None where it has none, or none can be set safely.

    Its typesetter has one font, so a name in another script keeps the plain spelling.
    """
    pieces = _pieces(text)
    if len(pieces) == 1 or re.search(r"[$\\]|[^\x20-\u052f\u2013\u2026\u2212]", text):
        return None
    return "".join(run + (rf"$_\mathrm{{{below}}}$" if below else "") for run, below in pieces)


def symbol(entry: str) -> str:
    """B_Bmsy[2020] as B/Bmsy in 2020, and sigma[japan] with its Greek letter."""
    name, _, label = entry[:-1].partition("[") if entry.endswith("]") else (entry, "", "")
    letter, mark, index = name.partition("_")
    written = roles.SYMBOLS.get(name) or GREEK.get(letter, letter) + mark + index
    if not label:
        return written
    if name not in roles.STATUS:
        return f"{written}[{label}]"
    stock, _, year = label.rpartition(",")
    return (
        f"{written} of {stock} in {year}" if stock and year.isdecimal() else f"{written} in {label}"
    )


@dataclass(frozen=True)
class Notation:
    """How one report writes its quantities: their units, and the level of its intervals.

    `units` are by the data's column. Only a model with a stock status shares the catch's.
    """

    units: Mapping[str, str] = field(default_factory=dict)
    interval: float = DEFAULT_LEVEL
    has_status: bool = False

    @classmethod
    def of(cls, results: Results) -> "Notation":
        has_status = any(roles.has_status(fit.posterior) for fit in results.fits)
        return cls(results.data.get("units", {}), results.interval, has_status)

    @property
    def level(self) -> str:
        return f"{100 * self.interval:g}%"

    def label(self, entry: str) -> str:
        """An entry's symbol, with its unit if it has one."""
        return self.of_quantity(symbol(entry), entry.partition("[")[0])

    def of_quantity(self, text: str, name: str) -> str:
        return self.of_catch(text) if self.has_status and name in roles.IN_UNITS_OF_CATCH else text

    def of_catch(self, text: str) -> str:
        return _with_unit(text, self.catch_unit)

    @property
    def catch_unit(self) -> str:
        return PER_YEAR.sub("", self.units.get("catch", ""))

    def of_series(self, text: str, series: str) -> str:
        """The text with a series' unit. Its column is named after it, or its kind and it."""
        own = [
            unit
            for column, unit in self.units.items()
            if series in (column, column.partition("_")[2]) and not column.startswith("cv")
        ]
        return _with_unit(text, own[0] if series and own else "")


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
