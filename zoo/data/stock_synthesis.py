"""Catch and indices from a Stock Synthesis 3.30 data file."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from zoo.data.sheet import MOST_COLUMNS, MOST_ROWS
from zoo.data.stock import Array, Stock
from zoo.errors import InputError, unknown

END_OF_LIST = -9999
BYCATCH_FLEET, SURVEY = 2, 3
ABUNDANCE_UNITS = (0, 1)  # numbers and biomass; the other codes are effort and special series


class Fields:
    """The file's values in order. As in ADMB, line ends mean nothing and # starts a comment."""

    def __init__(self, text: str, source: str) -> None:
        self.source, self.line = source, 0
        self._fields = self._scan(text)

    def _scan(self, text: str) -> Iterator[str]:
        for self.line, content in enumerate(text.split("\n"), 1):
            yield from content.split("#")[0].split()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def word(self, what: str) -> str:
        if (field := next(self._fields, None)) is None:
            raise self.error(
                f"the file ends before {what}; is it a Stock Synthesis 3.30 data file?"
            )
        return field

    def number(self, what: str) -> float:
        field = self.word(what)
        try:
            if math.isfinite(value := float(field)):
                return value
        except ValueError:
            pass
        raise self.error(f"expected {what}, and found {field[:40]!r}")

    def whole(self, what: str, lowest: int, highest: int) -> int:
        value = self.number(what)
        if not (value.is_integer() and lowest <= value <= highest):
            raise self.error(f"expected {what}, from {lowest} to {highest}, and found {value:g}")
        return int(value)

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.number(what)

    def rows(self, what: str) -> Iterator[list[float]]:
        """Rows of year, season or month, fleet, value and standard error, up to the end mark."""
        while (row := [self.number(what) for _ in range(5)])[0] != END_OF_LIST:
            yield row


def read_stock_synthesis(
    text: str, source: str, indices: Sequence[str] | None = None, use_cv: bool = True
) -> tuple[Stock, list[str]]:
    """Catch summed over fleets and seasons, and each index as the mean of its year. With notes."""
    fields = Fields(text, source)
    start = fields.whole("the first year", 0, 9999)
    years = np.arange(start, fields.whole("the last year", start, start + MOST_ROWS) + 1)
    fields.skip(fields.whole("the number of seasons", 1, 366) + 5, "the model's dimensions")
    fleets = []
    for _ in range(fields.whole("the number of fleets", 1, MOST_COLUMNS)):
        kind = fields.whole("a fleet's type", 1, 4)
        fields.skip(2, "a fleet's timing and area")
        in_numbers = fields.number("a fleet's units") == 2
        fields.skip(1, "a fleet's catch multiplier")
        fleets.append((fields.word("a fleet's name"), kind, in_numbers))
    if len({name for name, *_ in fleets}) < len(fleets):
        raise fields.error("two fleets have the same name")
    fields.skip(6 * sum(kind == BYCATCH_FLEET for _, kind, _ in fleets), "the bycatch settings")

    catch = np.zeros(len(years))
    for year, _, fleet, amount, _ in fields.rows("a row of catch"):
        name, kind, in_numbers = fleets[_fleet_place(fleet, len(fleets), fields)]
        if start <= year <= years[-1] and kind < SURVEY and amount:
            if amount < 0:
                raise fields.error(f"the catch is negative ({amount:g})")
            if in_numbers:
                raise fields.error(f"the catch of {name} is in numbers; it must be in weight")
            catch[int(year) - start] += amount

    points = _index_points(fields, [name for name, *_ in fleets], years)
    for name in indices or ():
        if name not in points:
            raise InputError(f"{source}: {unknown('index', name, points)}")
    series, cvs, notes = {}, {}, []
    for name in indices or points:
        series[name], cvs[name] = np.full(len(years), np.nan), np.zeros(len(years))
        for place, rows in points[name].items():
            values, errors = np.transpose(rows)
            series[name][place], cvs[name][place] = values.mean(), errors.mean() * use_cv
        if len({len(rows) for rows in points[name].values()}) > 1:
            notes.append(f"{source}: some years of {name} lack seasons, which can bias their means")
    return Stock(years, catch, series, cvs), notes


def _fleet_place(fleet: float, count: int, fields: Fields) -> int:
    if not (fleet.is_integer() and 1 <= fleet <= count):
        raise fields.error(f"there is no fleet {fleet:g}")
    return int(fleet) - 1


def _index_points(
    fields: Fields, names: list[str], years: Array
) -> dict[str, dict[int, list[tuple[float, float]]]]:
    units = []
    for _ in names:
        fields.skip(1, "a fleet's number")
        units.append(fields.number("an index's units"))
        fields.skip(2, "an index's settings")
    points: dict[str, dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for year, _, fleet, value, error in fields.rows("a row of an index"):
        # A negative year or fleet is how the format switches an observation off.
        if fleet < 0 or not years[0] <= year <= years[-1]:
            continue
        place = _fleet_place(fleet, len(names), fields)
        if units[place] in ABUNDANCE_UNITS:
            if value <= 0 or error < 0:
                raise fields.error(
                    f"an index must be above 0 and its error not negative: {value:g}, {error:g}"
                )
            points[names[place]][int(year - years[0])].append((value, error))
    return dict(points)
