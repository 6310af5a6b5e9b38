"""JABBA's tables by year, of catch, indices and standard errors, as files or as worksheets.

The tables are found by their names, joined into one ColumnTable, and then read like any other.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from zoo.data.dataset import Dataset, Stocks
from zoo.data.formats.plain_table import series_names
from zoo.data.layouts import separate
from zoo.data.layouts.header_row import rank_by_first_column
from zoo.data.layouts.opening import from_workbook, read_sheet, readable
from zoo.data.layouts.sheet import Sheet
from zoo.data.options import ReadOptions
from zoo.data.roles.series import to_dataset
from zoo.data.tables.text import files_in
from zoo.errors import InputError

TABLES = tuple(separate.TABLES)
SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".prn", ".xlsx")
ALONE = r"(?<![A-Za-z])(?:{})(?![A-Za-z])"
# The first that fits gives a name's table, and what is left of the name is its assessment.
PATTERNS = (
    ("se", ALONE.format(r"(?:cpue|index)[_.-]?(?:se|cv)|(?:se|cv)[_.-]?(?:cpue|index)")),
    ("catch", r"^catch(?:es(?![a-z]))?"),
    ("cpue", r"^cpue(?:s(?![a-z]))?"),
    ("catch", ALONE.format("catch|catches|landings") + "|catch$"),
    ("cpue", ALONE.format("cpues?|index|indices") + "|cpue$"),
    ("se", ALONE.format("se|cv") + "|^se|^cv|(?-i:(?<=[a-z])(?:SE|CV))$"),
)


def from_files(name: str, paths: Sequence[Path], options: ReadOptions) -> Dataset:
    """The Dataset of two or three files, given in the order of TABLES."""
    tables = _NamedTables(name, name, [], partial(_read_file, Path()), options)
    return tables.open(list(map(str, paths)))


def from_folder(folder: Path, options: ReadOptions) -> Stocks:
    """The assessments whose tables are the files of a folder."""
    names = [p.name for p in files_in(folder) if p.suffix.lower() in SUFFIXES and p.name[0] != "~"]
    read = partial(_read_file, folder)
    return _NamedTables(folder.resolve().name, str(folder), names, read, options).stocks()


def has_separate_tables(sheets: Mapping[str, Sheet | InputError]) -> bool:
    """Whether a workbook has the catch on one sheet, and the indices on another."""
    tables = {_table_and_stem(title)[0] for title in sheets}
    return tables >= {"catch", "cpue"} and not any(
        isinstance(sheet, Sheet) and sheet.places("catch") and sheet.places("index")
        for sheet in sheets.values()
    )


def from_worksheets(
    path: Path, content: bytes, sheets: Mapping[str, Sheet | InputError], options: ReadOptions
) -> Stocks:
    """The assessments whose tables are the sheets of a workbook."""

    def read(title: str, own: ReadOptions) -> Sheet:
        return readable(from_workbook(content, str(path), replace(own, sheet=title))[title])

    return _NamedTables(path.name, str(path), list(sheets), read, options).stocks()


def _read_file(folder: Path, name: str, options: ReadOptions) -> Sheet:
    return read_sheet(folder / name, options, rank_by_first_column)


def _table_and_stem(name: str) -> tuple[str, str]:
    """Which of TABLES a name is, and of what assessment: `catchSWO.csv` is catch, SWO."""
    name = Path(name).stem if Path(name).suffix.lower() in SUFFIXES else name
    for table, pattern in PATTERNS:
        if found := re.search(pattern, name, re.IGNORECASE):
            return table, (name[: found.start()] + name[found.end() :]).strip(" _.-")
    return "", ""


@dataclass(frozen=True)
class _NamedTables:
    """The files of a folder or the sheets of a workbook, and a way to read each by name."""

    name: str
    where: str
    names: Sequence[str]
    read: Callable[[str, ReadOptions], Sheet]
    options: ReadOptions

    def open(self, parts: Sequence[str], stock: str = "") -> Dataset:
        """The Dataset of the tables with these names, given in the order of TABLES."""
        tables = dict(zip(TABLES, parts, strict=False))
        sheets = {t: self.read(part, self.options.within(t)) for t, part in tables.items()}
        known = [
            f"{prefix}{header}"
            for table, sheet in sheets.items()
            for header in sheet.header + sheet.numbered + series_names(sheet, self.options)
            for prefix in ("", f"{table}:")
        ]
        self.options.check_columns(self.where, [each for each in known if "#" not in each], known)
        joined = separate.joined(list(sheets.values()), self.options)
        dataset = to_dataset(joined, self.options.may_be_counts)
        rivals = [
            f"{self.where}: the table {name!r} is not used"
            for name in ([] if stock else self.names)
            if name not in parts and _table_and_stem(name)[0] and self._columns(name)
        ]
        title = f"{stock} ({self.name})" if stock else self.name
        return replace(dataset, notes=[*dataset.notes, *rivals]).checked(title, stock)

    def stocks(self) -> Stocks:
        """The assessments among the tables. Where there are several, each is a stock."""
        by_stem: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name in self.names:
            table, stem = _table_and_stem(name)
            by_stem[stem.casefold()][table].append(name)
        whole = [own for own in by_stem.values() if own["catch"] and own["cpue"]]
        if len(whole) > 1:
            named = {_table_and_stem(own["catch"][0])[1] or self.name: own for own in whole}
            return Stocks(self.name, {s: partial(self._open_own, o, s) for s, o in named.items()})
        found = whole[0] if whole else {table: self._named_as(table) for table in TABLES[:2]}
        if not found.get("se"):
            (cpue,) = self._only("cpue", found["cpue"])
            found["se"] = [name for name in self._named_as("se") if self._holds_errors(name, cpue)]
        return Stocks(self.name, {self.name: partial(self._open_own, found, "")})

    def _open_own(self, found: Mapping[str, list[str]], stock: str) -> Dataset:
        return self.open([name for t in TABLES for name in self._only(t, found[t])], stock)

    def _named_as(self, table: str) -> list[str]:
        return [name for name in self.names if _table_and_stem(name)[0] == table]

    def _columns(self, name: str) -> set[str]:
        """The headers of a table by year, after the first. Empty for anything else."""
        try:
            sheet = self.read(name, self.options)
        except InputError:
            return set()
        return {header.casefold() for header in sheet.header[1:]}

    def _holds_errors(self, name: str, cpue: str) -> bool:
        """Whether a table has the errors of `cpue`. `selex` also starts with `se`."""
        columns = self._columns(name)
        if not columns or any(
            _table_and_stem(other)[1] == _table_and_stem(name)[1]
            for other in self._named_as("cpue")
        ):
            return False
        return not re.match("(?i:se)[a-z]{3}", name) or columns == self._columns(cpue)

    def _only(self, table: str, choices: Sequence[str]) -> Sequence[str]:
        """The one name among the choices. Only the table of errors may have none."""
        choices = list(filter(self._columns, choices)) if len(choices) > 1 else choices
        if len(choices) > 1 or (not choices and table != "se"):
            raise InputError(
                f"{self.where}: a folder of JABBA's tables needs one whose name has {table!r}, "
                f"and this has {len(choices)}{''.join(f', {name!r}' for name in choices[:6])}. A "
                'comparison file can name them: data = { catch = "...", cpue = "...", se = "..." }'
            )
        return choices
