"""A Stock Synthesis data file with its seasons and fleets kept apart, and with its lengths."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from zoo.data.dataset import Dataset
from zoo.data.formats.synthesis_file import (
    NO_CATCH,
    NORMAL_ERROR,
    Fields,
    FleetType,
    SynthesisFile,
    read_to_indices,
)
from zoo.data.grouping import Grouping, grouped
from zoo.data.seasons import SeasonalFleets
from zoo.data.stock import Array
from zoo.errors import InputError

MOST_BINS, MOST_RECORDS = 1000, 10**6
MALES_ONLY, BOTH_SEXES = 2, 3  # otherwise the first half holds all fish
DISCARDED = 1


def read_synthesis_seasonal(text: str, source: str, grouping: Grouping) -> Dataset:
    """The Dataset of a data file's text as SeasonalFleets, with the grouping applied."""
    fields = Fields(text, source)
    file = read_to_indices(fields)
    if not np.allclose(file.season_months, 12 / len(file.season_months), rtol=0.02):
        months = ", ".join(f"{each:g}" for each in file.season_months)
        raise InputError(
            f"{source}: its seasons last {months} months, and must share a year evenly"
        )
    names = [fleet.name for fleet in file.fleets]
    names = [f"{n}#{place}" if names.count(n) > 1 else n for place, n in enumerate(names, 1)]
    edges, lengths = _lengths(fields, file)
    catches, indices, lengths_of = (
        {names[place]: series[place] for place in sorted(series)}
        for series in (_catches(file), _indices(file), lengths)
    )
    years = np.arange(file.first_year, file.last_year + 1)
    whole = SeasonalFleets(years, len(file.season_months), catches, indices, lengths_of, edges)
    try:
        series, notes = grouped(whole, grouping, names)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    members = {member for fleets in grouping.fisheries.values() for member in fleets}
    for number, (name, fleet) in enumerate(zip(names, file.fleets, strict=True), 1):
        is_used = not members or name in members or number in members
        if is_used and fleet.in_numbers and name in catches:
            raise InputError(
                f"{source}: the catch of {name!r} is in numbers, and must be in tonnes. Give it by"
                " weight, or leave that fleet out of [grouping.fisheries]"
            )
        if is_used:
            notes += [f"{what} of {name} is not used: {why}" for what, why in _unused(file, number)]
    if file.has_discards:
        notes.append("the file's discards are left out")
    return Dataset(source, series, notes=notes, units={"catch": "t"})


def _unused(file: SynthesisFile, number: int) -> Iterator[tuple[str, str]]:
    """What the fleet of that number has in the file and the model cannot take, and why."""
    place, fleet = number - 1, file.fleets[number - 1]
    if fleet.kind in NO_CATCH and any(row.fleet == place and row.amount for row in file.catches):
        yield "the catch", NO_CATCH[fleet.kind]
    if fleet.index_units not in (0, 1) and any(row.fleet == place for row in file.index_points):
        yield "the index", f"it has units {fleet.index_units}, which are no abundance"


def _by_fleet(file: SynthesisFile, width: int, blank: float) -> dict[int, Array]:
    return defaultdict(lambda: np.full((file.last_year - file.first_year + 1, width), blank))


def _catches(file: SynthesisFile) -> dict[int, Array]:
    """Each fishery's catch as (year, season), by the fleet's place."""
    found = _by_fleet(file, seasons := len(file.season_months), 0.0)
    for row in file.catches:
        is_landed = row.amount and file.fleets[row.fleet].kind == FleetType.FISHERY
        if is_landed and file.first_year <= row.year <= file.last_year:
            if row.amount < 0:
                raise InputError(f"{file.source}, line {row.line}: a catch cannot be negative")
            shares = np.eye(seasons)[row.season - 1] if row.season else 1 / seasons
            found[row.fleet][row.year - file.first_year] += row.amount * shares
    return found


def _indices(file: SynthesisFile) -> dict[int, Array]:
    """Each index of abundance as (year, season). Values in one season give their geometric mean."""
    logs = defaultdict(list)
    for row in file.index_points:
        fleet = file.fleets[row.fleet]
        is_abundance = fleet.index_units in (0, 1) and not row.switched_off
        if is_abundance and file.first_year <= row.year <= file.last_year:
            if row.value > 0:
                logs[row.fleet, row.year, file.season(row.month)].append(np.log(row.value))
            elif fleet.index_error != NORMAL_ERROR:
                raise InputError(f"{file.source}, line {row.line}: an index must be above 0")
    found = _by_fleet(file, len(file.season_months), np.nan)
    for (place, year, season), values in logs.items():
        found[place][year - file.first_year, season - 1] = np.exp(np.mean(values))
    return found


def _lengths(fields: Fields, file: SynthesisFile) -> tuple[Array, dict[int, Array]]:
    """The bins' edges, and each fleet's fish as (year, bin).

    The last bin is as wide as the one before it.
    """
    if not _skip_to_bins(fields, file):
        return np.zeros(0), {}
    count = fields.whole("the number of length bins", 0, MOST_BINS)
    lower = np.array(fields.numbers(count, "a length bin"))
    if count < 2:
        return np.zeros(0), {}
    if (np.diff(lower) <= 0).any():
        raise fields.error("the length bins do not fit together, as their edges must rise")
    found = _by_fleet(file, count, 0.0)
    for year, _, fleet, sex, part, _, *values in _rows(fields, file, 6 + count * file.sexes):
        halves = np.reshape(values, (file.sexes, count))
        if fleet < 0 or part == DISCARDED or not file.first_year <= year <= file.last_year:
            continue
        if (halves < 0).any():
            raise fields.error("a length composition cannot be negative")
        fish = halves.sum(axis=0) if sex == BOTH_SEXES else halves[-1 if sex == MALES_ONLY else 0]
        if fish.any():
            found[fields.fleet(fleet, len(file.fleets))][int(year) - file.first_year] += fish
    return np.append(lower, 2 * lower[-1] - lower[-2]), found


def _rows(
    fields: Fields, file: SynthesisFile, width: int, what: str = "a row of lengths"
) -> Iterator[list[float]]:
    """The rows of a list. Version 3.24 counts them first, and 3.30 marks their end."""
    if file.is_older:
        return fields.counted_rows(fields.whole("a number of rows", 0, MOST_RECORDS), width, what)
    return fields.rows(width, what)


def _skip_to_bins(fields: Fields, file: SynthesisFile) -> bool:
    """Skip the discards, mean weights and population's bins, and say whether lengths follow."""
    discarding = fields.whole("the number of fleets with discards", 0, len(file.fleets))
    fields.numbers(3 * discarding, "a fleet's settings for discards")
    if discarding or file.is_older:
        list(_rows(fields, file, 5, "a row of discards"))
    weighed = fields.whole("the use of mean body size", 0, MOST_RECORDS)
    if weighed or file.is_older:
        fields.number("the degrees of freedom of mean body size")
        what = "a row of mean body size"
        list(fields.counted_rows(weighed, 6, what) if file.is_older else fields.rows(7, what))
    method = fields.whole("the method of the population's length bins", 1, 3)
    count = fields.whole("a number of bins", 1, MOST_BINS) if method == 3 else 3 * (method - 1)
    fields.numbers(count, "the population's length bins")
    if file.is_older:
        fields.numbers(3, "the settings for lengths")
        return True
    used = fields.whole("the use of length compositions", 0, 1)
    fields.numbers(7 * len(file.fleets) * used, "a fleet's settings for lengths")
    return bool(used)
