"""A Stock Synthesis data file as yearly catch and indices, with a note of all that is left out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from zoo.data.dataset import Dataset
from zoo.data.formats.synthesis_file import (
    EQUILIBRIUM,
    NO_CATCH,
    NORMAL_ERROR,
    Catch,
    IndexPoint,
    SynthesisFile,
    parse_synthesis,
)
from zoo.data.headers.heading import Heading
from zoo.data.options import ReadOptions, columns_advice
from zoo.data.stock import Array, Stock
from zoo.data.tables.text import UNREADABLE, encoding_error
from zoo.errors import InputError, unknown

NUMBERS, BIOMASS = 0, 1
OTHER_UNITS = {
    2: "effort",
    30: "spawning biomass",
    31: "recruitment deviations",
    32: "pre-recruits",
    33: "recruits",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}


def read_synthesis_yearly(
    text: str,
    source: str,
    options: ReadOptions | None = None,
    indices: Sequence[str] | None = None,
    use_cv: bool = True,
) -> Dataset:
    """A Stock whose catch is summed over fleets and seasons, with indices as yearly means.

    `indices` keeps only those, and without `use_cv` their errors are dropped.
    """
    summary = _YearlySummary(parse_synthesis(text, source), options or ReadOptions())
    catch, unit = summary.catch()
    series = summary.indices(unit)
    for name in indices or ():
        if name not in series:
            raise InputError(f"{source}: {unknown('index', name, series)}")
    names = list(indices or series)
    summary.roles += [(f"cpue_{name}", "left out") for name in series if name not in names]
    summary.roles += [(f"cpue_{name}", f"index {name}") for name in names]
    stock = Stock(
        summary.years,
        catch,
        {name: series[name][0] for name in names},
        {name: series[name][1] if use_cv else np.zeros(len(catch)) for name in names},
    )
    return Dataset(source, stock, notes=summary.notes, units={"catch": unit}, roles=summary.roles)


def _listed(names: Iterable[object]) -> str:
    return ", ".join(map(str, names))


@dataclass
class _YearlySummary:
    """Sums a SynthesisFile by year, and gathers `notes` and `roles` as it goes."""

    file: SynthesisFile
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    roles: list[tuple[str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        file = self.file
        self.years = np.arange(file.first_year, file.last_year + 1)
        given = [fleet.name for fleet in file.fleets]
        self.names = [
            name if given.index(name) == place else f"{name}_{place + 1}"
            for place, name in enumerate(given)
        ]
        columns = [f"{kind}_{name}" for name in self.names for kind in ("catch", "cpue")]
        self.options.check_columns(file.source, self.names, columns)
        if (months := sum(file.season_months)) < 11.9:
            self._note(f"each of its years is {months:g} months long, so rates are for that time")

    def _note(self, text: str) -> None:
        self.notes.append(f"{self.file.source}: {text}")

    def _leave_out(self, kind: str, fleet: int, reason: str) -> None:
        name = self.names[fleet]
        self.roles.append((f"{kind}_{name}", f"left out: {reason}"))
        self._note(f"the {'catch' if kind == 'catch' else 'index'} of {name} is not used: {reason}")

    def _stated(self, kind: str, fleet: int) -> Heading:
        return self.options.stated(f"{kind}_{self.names[fleet]}", self.names[fleet]) or Heading()

    def _within(self, year: int) -> bool:
        return self.file.first_year <= year <= self.file.last_year

    def catch(self) -> tuple[Array, str]:
        """The yearly catch, and its unit."""
        file, by_fleet = self.file, defaultdict(list)
        rows = [row for row in file.catches if row.amount]
        for row in rows:
            if self._within(row.year):
                by_fleet[row.fleet].append(row)
        used = [fleet for fleet in sorted(by_fleet) if self._lands_catch(fleet)]
        if before := sum(row.amount for row in rows if row.year == EQUILIBRIUM):
            self._note(
                f"the equilibrium catch of {before:g} is not used; it says that the stock was "
                f"already fished before {file.first_year}"
            )
        if outside := sum(not self._within(row.year) and row.year != EQUILIBRIUM for row in rows):
            self._note(f"{outside} row(s) of catch lie outside the model's years, and are not used")
        if scaled := [self.names[fleet] for fleet in used if file.fleets[fleet].has_multiplier]:
            self._note(f"the catch multiplier of {_listed(scaled)} is not applied")
        if file.has_discards:
            self._note("its discards are not added to the catch")
        return self._summed(row for fleet in used for row in by_fleet[fleet]), self._unit(used)

    def _lands_catch(self, fleet: int) -> bool:
        stated, kind = self._stated("catch", fleet), self.file.fleets[fleet].kind
        reason = stated.reason or ("" if stated.role == "catch" else NO_CATCH.get(kind, ""))
        if reason:
            self._leave_out("catch", fleet, reason)
        else:
            self.roles.append((f"catch_{self.names[fleet]}", "catch"))
        return not reason

    def _summed(self, rows: Iterable[Catch]) -> Array:
        catch = np.zeros(len(self.years))
        for row in sorted(rows, key=lambda row: row.line):
            if not 0 < row.amount < 1e30:
                cause = "negative" if row.amount < 0 else "too large"
                raise InputError(
                    f"{self.file.source}, line {row.line}: the catch is {cause} ({row.amount:g})"
                )
            catch[row.year - self.years[0]] += row.amount
        return catch

    def _unit(self, fleets: Sequence[int]) -> str:
        counted = [self.names[fleet] for fleet in fleets if self.file.fleets[fleet].in_numbers]
        weighed = [self.names[fleet] for fleet in fleets if self.names[fleet] not in counted]
        if counted and weighed:
            raise InputError(
                f"{self.file.source}: the units of catch are mixed, and cannot be added: "
                f"{_listed(counted)} in numbers, and {_listed(weighed)} in weight. Convert one "
                "kind or, to leave a fleet's catch out, "
                + columns_advice(f"catch_{min(counted, weighed, key=len)[0]}", "ignore")
            )
        if counted:
            self._note("the catch is in numbers, so biomass and MSY are in numbers too")
        return "thousands of fish" if counted else "t"

    def indices(self, catch_unit: str) -> dict[str, tuple[Array, Array]]:
        """Each index and its cv, in the order in which the file first gives them."""
        by_fleet, unused = defaultdict(list), defaultdict(list)
        for point in self.file.index_points:
            if point.switched_off or not self._within(point.year):
                unused[point.fleet].append(point.year)
            else:
                by_fleet[point.fleet].append(point)
        for fleet, years in unused.items():
            reason = "switched off, or outside the model's years"
            if fleet in by_fleet:
                self._note(f"{len(years)} value(s) of {self.names[fleet]} are {reason}")
            else:
                self._leave_out("cpue", fleet, f"all its values are {reason}")
        series = {}
        for fleet, points in by_fleet.items():
            if reason := self._why_no_index(fleet, points):
                self._leave_out("cpue", fleet, reason)
            else:
                series[self.names[fleet]] = self._yearly(fleet, points)
        other = NUMBERS if catch_unit == "t" else BIOMASS
        unlike = [n for n in series if self.file.fleets[self.names.index(n)].index_units == other]
        if unlike:
            units = "numbers, and the catch in weight" if other == NUMBERS else "weight"
            self._note(f"these indices are in {units}: {_listed(unlike)}")
        return series

    def _why_no_index(self, fleet: int, points: Sequence[IndexPoint]) -> str:
        stated, settings = self._stated("cpue", fleet), self.file.fleets[fleet]
        if stated.reason:
            return stated.reason
        if settings.index_units not in (NUMBERS, BIOMASS) and stated.role != "index":
            what = OTHER_UNITS.get(settings.index_units, "no abundance")
            return f"it has units {settings.index_units}, and measures {what}"
        values = [point.value for point in points]
        if settings.index_error == NORMAL_ERROR and (min(values) < 0 or not any(values)):
            return "its values are not above 0, so it is not in proportion to abundance"
        return ""

    def _yearly(self, fleet: int, points: Sequence[IndexPoint]) -> tuple[Array, Array]:
        name, error_type = self.names[fleet], self.file.fleets[fleet].index_error
        if UNREADABLE in name:
            raise encoding_error(f"{self.file.source}, fleet {fleet + 1}")
        is_normal = error_type == NORMAL_ERROR
        if is_normal:
            self._note(f"{name} has normal errors, so its cv is its standard error over its value")
            if zeros := [point.year for point in points if point.value == 0]:
                self._note(f"{name} is 0 in {_listed(zeros)}, which counts as no observation")
                points = [point for point in points if point.value]
        elif error_type not in (0, 1):
            self._note(f"{name} has error type {error_type}; its errors are taken as lognormal")
        if any(point.in_super_period for point in points):
            self._note(f"{name} has super-periods; each one's value counts for its own year alone")
        by_year = defaultdict(list)
        for point in points:
            if not (1e-30 < point.value < 1e30 and 0 <= point.error < 1e30):
                raise InputError(
                    f"{self.file.source}, line {point.line}: an index must be above 0 and its "
                    f"error not negative: {point.value:g}, {point.error:g}"
                )
            cv = point.error / point.value if is_normal else point.error
            by_year[point.year - self.years[0]].append((point.value, cv))
        if len({len(rows) for rows in by_year.values()}) > 1:
            self._note(f"some years of {name} lack seasons, which can bias their means")
        index, cvs = np.full(len(self.years), np.nan), np.zeros(len(self.years))
        for place, rows in by_year.items():
            index[place], cvs[place] = (column.mean() for column in np.transpose(rows))
        return index, cvs
