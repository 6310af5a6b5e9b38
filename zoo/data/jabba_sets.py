"""Finding JABBA's tables among the files of a folder, or the sheets of a workbook."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from zoo.data.dataset import Dataset, Stocks
from zoo.data.header_row import rank_by_first_column
from zoo.data.jabba import TABLES, from_jabba
from zoo.data.reading import Reading
from zoo.data.sheet import Sheet
from zoo.data.sheet_files import read_sheet, readable
from zoo.data.tables import from_table
from zoo.data.typed import from_workbook
from zoo.errors import InputError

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


def from_files(name: str, paths: Sequence[Path], reading: Reading) -> Dataset:
    """Files in the order of TABLES."""
    return _Shelf(name, name, [], partial(_read_file, Path()), reading).open(list(map(str, paths)))


def from_folder(folder: Path, reading: Reading) -> Stocks:
    try:
        files = [p for p in sorted(folder.iterdir()) if p.is_file() and p.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    names = [path.name for path in files if path.suffix.lower() in SUFFIXES]
    read = partial(_read_file, folder)
    return _Shelf(folder.resolve().name, str(folder), names, read, reading).stocks()


def are_split(sheets: Mapping[str, Sheet | InputError]) -> bool:
    """Whether a workbook has the catch on one sheet, and the indices on another."""
    tables = {_table_and_stem(title)[0] for title in sheets}
    return tables >= {"catch", "cpue"} and not any(
        isinstance(sheet, Sheet) and sheet.places("catch") and sheet.places("index")
        for sheet in sheets.values()
    )


def from_book(
    path: Path, content: bytes, sheets: Mapping[str, Sheet | InputError], reading: Reading
) -> Stocks:
    def read(title: str, own: Reading) -> Sheet:
        return readable(from_workbook(content, str(path), replace(own, sheet=title))[title])

    return _Shelf(path.name, str(path), list(sheets), read, reading).stocks()


def _read_file(folder: Path, name: str, reading: Reading) -> Sheet:
    return read_sheet(folder / name, reading, rank_by_first_column)


def _table_and_stem(name: str) -> tuple[str, str]:
    """`catchSWO.csv` and `SWO_catch.csv` are both the catch table of `SWO`."""
    name = Path(name).stem if Path(name).suffix.lower() in SUFFIXES else name
    for table, pattern in PATTERNS:
        if found := re.search(pattern, name, re.IGNORECASE):
            return table, (name[: found.start()] + name[found.end() :]).strip(" _.-")
    return "", ""


@dataclass(frozen=True)
class _Shelf:
    """Named tables, of which each assessment has two or three."""

    name: str
    where: str
    names: Sequence[str]
    read: Callable[[str, Reading], Sheet]
    reading: Reading

    def open(self, parts: Sequence[str], stock: str = "") -> Dataset:
        tables = dict(zip(TABLES, parts, strict=False))
        sheets = {t: self.read(part, self.reading.within(t)) for t, part in tables.items()}
        known = [
            f"{prefix}{header}"
            for table, sheet in sheets.items()
            for header in sheet.header + sheet.numbered
            for prefix in ("", f"{table}:")
        ]
        self.reading.check_columns(self.where, [each for each in known if "#" not in each], known)
        dataset = from_table(from_jabba(list(sheets.values()), self.reading))
        rivals = [
            f"{self.where}: the table {name!r} is not used"
            for name in ([] if stock else self.names)
            if name not in parts and _table_and_stem(name)[0] and self._columns(name)
        ]
        title = f"{stock} ({self.name})" if stock else self.name
        return replace(dataset, notes=[*dataset.notes, *rivals]).checked(title, stock)

    def stocks(self) -> Stocks:
        """Where there are several assessments, each is a stock."""
        by_stem: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name in self.names:
            table, stem = _table_and_stem(name)
            by_stem[stem.casefold()][table].append(name)
        whole = [own for own in by_stem.values() if own["catch"] and own["cpue"]]
        if len(whole) > 1:
            named = {_table_and_stem(own["catch"][0])[1] or self.name: own for own in whole}
            return Stocks(self.name, {s: partial(self._open_own, o, s) for s, o in named.items()})
        found = whole[0] if whole else {table: self._of(table) for table in TABLES[:2]}
        if not found.get("se"):
            (cpue,) = self._one("cpue", found["cpue"])
            found["se"] = [name for name in self._of("se") if self._holds_errors(name, cpue)]
        return Stocks(self.name, {self.name: partial(self._open_own, found, "")})

    def _open_own(self, found: Mapping[str, list[str]], stock: str) -> Dataset:
        return self.open([name for t in TABLES for name in self._one(t, found[t])], stock)

    def _of(self, table: str) -> list[str]:
        return [name for name in self.names if _table_and_stem(name)[0] == table]

    def _columns(self, name: str) -> set[str]:
        """Of a table by year. None if it is anything else."""
        try:
            sheet = self.read(name, self.reading)
        except InputError:
            return set()
        return {header.casefold() for header in sheet.header[1:]}

    def _holds_errors(self, name: str, cpue: str) -> bool:
        """For a name that the others do not share: selex and sensitivity also start with `se`."""
        columns = self._columns(name)
        if not columns or any(
            _table_and_stem(other)[1] == _table_and_stem(name)[1] for other in self._of("cpue")
        ):
            return False
        return not re.match("(?i:se)[a-z]{3}", name) or columns == self._columns(cpue)

    def _one(self, table: str, choices: Sequence[str]) -> Sequence[str]:
        choices = list(filter(self._columns, choices)) if len(choices) > 1 else choices
        if len(choices) > 1 or (not choices and table != "se"):
            raise InputError(
                f"{self.where}: a folder of JABBA's tables needs one whose name has {table!r}, "
                f"and this has {len(choices)}{''.join(f', {name!r}' for name in choices[:6])}. A "
                'comparison file can name them: data = { catch = "...", cpue = "...", se = "..." }'
            )
        return choices
