"""Parsing a Stock Synthesis data file, of version 3.30 or 3.24, as far as its indices.

`synthesis_yearly` and `synthesis_seasonal` turn the result into a model's data.
"""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from zoo.data.layouts.sheet import MOST_COLUMNS, MOST_ROWS
from zoo.data.tables.text import ascii_only
from zoo.errors import InputError

END_OF_LIST = -9999
EQUILIBRIUM = -999  # the year of the catch that the stock is taken to have borne before the first
NORMAL_ERROR = -1


class FleetType(IntEnum):
    """A fleet's type, by Stock Synthesis's own numbers."""

    FISHERY = 1
    BYCATCH = 2  # all its catch is discarded, so its rows of catch only say that it fished
    SURVEY = 3
    PREDATOR = 4


# Why each other type of fleet lands no catch.
NO_CATCH = {
    FleetType.BYCATCH: "it is a bycatch fleet, whose rows of catch are placeholders",
    FleetType.SURVEY: "it is a survey",
    FleetType.PREDATOR: "it is a predator, or is switched off",
}


@dataclass(frozen=True)
class Fleet:
    """A fleet's name and settings."""

    name: str
    kind: FleetType
    in_numbers: bool  # thousands of fish, where others have tonnes
    has_multiplier: bool = False
    index_units: int = 1  # 0 numbers, 1 biomass, 2 effort, 30 and above special
    index_error: int = 0  # -1 normal, 0 lognormal, above 1 Student's t


@dataclass(frozen=True)
class Catch:
    """One fleet's catch in one season, and the line that gives it."""

    year: int
    season: int  # from 1; 0 is spread evenly over the seasons
    fleet: int  # a place in `fleets`
    amount: float
    line: int


@dataclass(frozen=True)
class IndexPoint:
    """One value of an index with its error, and the line that gives it."""

    year: int
    month: float  # from 1 to under 13
    fleet: int
    value: float
    error: float
    switched_off: bool
    in_super_period: bool  # it opens or closes several times that are fitted as one
    line: int


@dataclass(frozen=True)
class SynthesisFile:
    """The fleets, catches and indices of a Stock Synthesis data file.

    Rows are as the file has them: some repeat, and some lie outside the model's years.
    """

    source: str
    first_year: int
    last_year: int
    season_months: list[float]
    sexes: int
    fleets: list[Fleet]
    catches: list[Catch]
    index_points: list[IndexPoint]
    has_discards: bool
    is_older: bool = False  # version 3.24

    def season(self, month: float) -> int:
        """The season, from 1, in which a month falls."""
        gone, passed = (month - 1) / 12 * sum(self.season_months), 0.0
        for season, months in enumerate(self.season_months, 1):
            if gone < (passed := passed + months) - 1e-9:
                return season
        return len(self.season_months)


class Fields:
    """A file's values, taken one by one. As in ADMB, line ends mean nothing and # starts a comment.

    `what` names the value that is expected, for the error if it is not there.
    """

    def __init__(self, text: str, source: str) -> None:
        self.source, self.line = source, 0
        lines = enumerate(text.split("\n"), 1)
        self._fields = ((n, field) for n, line in lines for field in line.split("#")[0].split())
        self._ahead: deque[tuple[int, str]] = deque()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def peek(self, place: int) -> float | None:
        """A value further on, without taking it. None for a word, or past the end."""
        while len(self._ahead) <= place and (field := next(self._fields, None)):
            self._ahead.append(field)
        return _number(self._ahead[place][1]) if place < len(self._ahead) else None

    def word(self, what: str) -> str:
        self.peek(0)
        if not self._ahead:
            raise self.error(f"the file ends before {what}; is it a Stock Synthesis data file?")
        self.line, field = self._ahead.popleft()
        return field

    def number(self, what: str) -> float:
        field = self.word(what)
        if (value := _number(field)) is None:
            raise self.error(f"expected {what}, and found {field[:40]!r}")
        return value

    def numbers(self, count: int, what: str) -> list[float]:
        return [self.number(what) for _ in range(count)]

    def whole(self, what: str, lowest: int, highest: int) -> int:
        value = self.number(what)
        if not (value.is_integer() and lowest <= value <= highest):
            raise self.error(f"expected {what}, from {lowest} to {highest}, and found {value:g}")
        return int(value)

    def rows(self, width: int, what: str) -> Iterator[list[float]]:
        """The rows of a list, up to the one that marks its end."""
        while (row := self.numbers(width, what))[0] != END_OF_LIST:
            yield row

    def counted_rows(self, count: int, width: int, what: str) -> Iterator[list[float]]:
        """The rows of a list whose length is known."""
        return (self.numbers(width, what) for _ in range(count))

    def fleet(self, number: float, count: int) -> int:
        """The place of the fleet with that number."""
        if not (number.is_integer() and 1 <= number <= count):
            raise self.error(f"there is no fleet {number:g}")
        return int(number) - 1


def _number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def looks_like_synthesis(content: bytes) -> bool:
    """Whether a file has Stock Synthesis's version stamp, or opens with two lone years."""
    top = ascii_only(content[:50_000])
    lines = [line for raw in top.splitlines() if (line := raw.split("#")[0].strip())]
    opens_with_years = len(lines) > 2 and all(re.fullmatch(r"\d{1,4}", line) for line in lines[:2])
    return opens_with_years or re.match(r"\s*#V3\.[23]", top) is not None


def parse_synthesis(text: str, source: str) -> SynthesisFile:
    """The SynthesisFile of a data file's text."""
    return read_to_indices(Fields(text, source))


def read_to_indices(fields: Fields) -> SynthesisFile:
    """The SynthesisFile, leaving `fields` just after the indices, at the discards."""
    first = fields.whole("the first year", 0, 9999)
    last = fields.whole("the last year", first, first + MOST_ROWS)
    months = fields.numbers(fields.whole("the number of seasons", 1, 366), "a season's months")
    start = SynthesisFile(fields.source, first, last, months, 1, [], [], [], False)
    # Version 3.24 has the fleets' names where 3.30 has the number of areas.
    is_older = fields.peek(4) is None and fields.peek(5) is not None
    file = _version_324(fields, start) if is_older else _version_330(fields, start)
    return replace(file, has_discards=(fields.peek(0) or 0) > 0, is_older=is_older)


def _version_330(fields: Fields, file: SynthesisFile) -> SynthesisFile:
    _, _, sexes, _, _ = fields.numbers(5, "the model's dimensions")
    fleets = []
    for _ in range(fields.whole("the number of fleets", 1, MOST_COLUMNS)):
        kind = FleetType(fields.whole("a fleet's type", 1, 4))
        _, _, units, multiplier = fields.numbers(4, "a fleet's settings")
        fleets.append(Fleet(fields.word("a fleet's name"), kind, units == 2, multiplier > 0))
    bycatch = [number for number, fleet in enumerate(fleets, 1) if fleet.kind == FleetType.BYCATCH]
    if fields.peek(0) in bycatch:  # settings that came with 3.30.10
        fields.numbers(6 * len(bycatch), "the bycatch settings")
    catches = [
        _catch(fields, file, year, season, fields.fleet(fleet, len(fleets)), amount)
        for year, season, fleet, amount, _ in fields.rows(5, "a row of catch")
        if not _is_dead(file, year, fleet, len(fleets))
    ]
    # The first releases of 3.30 lack the fourth setting, which is 0 or 1.
    is_short = all(fields.peek(3 * place) == place + 1 for place in range(len(fleets)))
    fleets = _with_index_settings(
        fields, fleets, 3 if is_short and fields.peek(3) not in (0, 1) else 4
    )
    points = [
        _point(fields, row, len(fleets))
        for row in fields.rows(5, "a row of an index")
        if not _is_dead(file, row[0], row[2], len(fleets))
    ]
    return replace(file, sexes=abs(int(sexes)), fleets=fleets, catches=catches, index_points=points)


def _version_324(fields: Fields, file: SynthesisFile) -> SynthesisFile:
    fields.number("the spawning season")
    fishing = fields.whole("the number of fleets", 1, MOST_COLUMNS)
    count = fishing + fields.whole("the number of surveys", 0, MOST_COLUMNS)
    fields.number("the number of areas")
    names = fields.word("the fleets' names").split("%")
    names += [f"fleet{number + 1}" for number in range(len(names), count)]
    timings = fields.numbers(count, "a fleet's timing")
    fields.numbers(count, "a fleet's area")
    units = fields.numbers(fishing, "a fleet's units") + [1] * (count - fishing)
    fields.numbers(fishing, "a catch's error")
    sexes, _ = fields.numbers(2, "the model's dimensions")
    kinds = [FleetType.FISHERY] * fishing + [FleetType.SURVEY] * (count - fishing)
    fleets = [Fleet(names[place], kinds[place], units[place] == 2) for place in range(count)]
    catches = [
        _catch(fields, file, EQUILIBRIUM, 0, fleet, amount)
        for fleet, amount in enumerate(fields.numbers(fishing, "an equilibrium catch"))
    ]
    rows = fields.whole("the number of rows of catch", 0, 10**6)
    for *amounts, year, season in fields.counted_rows(rows, fishing + 2, "a row of catch"):
        catches += [_catch(fields, file, year, season, *each) for each in enumerate(amounts)]
    rows = fields.whole("the number of index values", 0, 10**6)
    fleets = _with_index_settings(fields, fleets, 3)
    points = []
    for row in fields.counted_rows(rows, 5, "a row of an index"):
        if _is_dead(file, row[0], row[2], count):
            continue
        point = _point(fields, row, count)  # whose month is as yet a season
        season = min(max(int(point.month), 1), len(file.season_months))
        share = timings[point.fleet] if 0 <= timings[point.fleet] < 1 else 0.5
        month = 1 + sum(file.season_months[: season - 1]) + share * file.season_months[season - 1]
        is_off = point.value < 0 and fleets[point.fleet].index_error != NORMAL_ERROR
        points.append(replace(point, month=month, switched_off=point.switched_off or is_off))
    return replace(file, sexes=int(sexes), fleets=fleets, catches=catches, index_points=points)


def _is_dead(file: SynthesisFile, year: float, fleet: float, count: int) -> bool:
    """Whether a row is of no fleet and outside the model's years, so that nothing reads it."""
    return not (file.first_year <= year <= file.last_year or 1 <= abs(fleet) <= count)


def _catch(
    fields: Fields, file: SynthesisFile, year: float, season: float, fleet: int, amount: float
) -> Catch:
    # As in Stock Synthesis, a season past the last counts as the last.
    season = min(max(int(season), 0), len(file.season_months))
    return Catch(int(year), season, fleet, amount, fields.line)


def _with_index_settings(fields: Fields, fleets: list[Fleet], width: int) -> list[Fleet]:
    """The fleets with their indices' units and errors, which go by order, not by number."""
    rows = fields.counted_rows(len(fleets), width, "an index's settings")
    return [
        replace(fleet, index_units=int(row[1]), index_error=int(row[2]))
        for fleet, row in zip(fleets, rows, strict=True)
    ]


def _point(fields: Fields, row: list[float], fleets: int) -> IndexPoint:
    """One row of an index. A negative year or fleet switches it off.

    1000 more than a month only overrides the fleet's timing.
    """
    year, month, fleet, value, error = row
    place, is_off = fields.fleet(abs(fleet), fleets), year < 0 or fleet < 0
    return IndexPoint(
        abs(int(year)), abs(month) % 1000, place, value, error, is_off, month < 0, fields.line
    )
