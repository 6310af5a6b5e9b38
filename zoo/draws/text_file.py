"""A text file of draws as lines, and then as a DataFrame, before its layout is known."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from zoo.data.tables.decimals import without_separators
from zoo.data.tables.delimited import split_csv
from zoo.data.tables.text import read_text
from zoo.draws.naming import canonical_name, is_chain, is_draw
from zoo.draws.statistics import tells_of_divergence
from zoo.errors import InputError

LARGEST_FILE = 2**30
HEADER_SEARCH_LINES = 20
NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:[.,]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?|inf|nan)|na", re.I
)
# 6,388 is no label, though it may be unreadable.
FORMATTED = re.compile(r"[-\u2212(]?\d[\d\s.,']*(?:[eE][+-]?\d+)?[)%-]?")
TRUTH = dict.fromkeys(["true", "t", "yes", "y"], "1") | dict.fromkeys(
    ["false", "f", "no", "n"], "0"
)
# A row that starts with a spreadsheet's error is a damaged draw, and no comment.
COMMENT = re.compile(r'[ "]*#(?!N/A|(?:DIV/0|NUM|VALUE|REF|NULL)!|NAME\?)')
INNER_COMMA = "\ue000"  # for private use, so in no name

Line = tuple[int, str]


@dataclass(frozen=True)
class TextFile:
    """A file's lines with their numbers, with comments set apart and blank ones dropped."""

    path: Path
    lines: list[Line]
    comments: list[Line]

    @classmethod
    def read(cls, path: Path) -> "TextFile":
        lines, comments = [], []
        for number, line in enumerate(read_text(path, LARGEST_FILE).split("\n"), 1):
            if COMMENT.match(line):
                comments.append((number, line))
            elif line.strip(' \t,;"'):
                lines.append((number, line))
        return cls(path, lines, comments)


@dataclass(frozen=True)
class Header:
    """The line that names a file's columns."""

    place: int  # among the text's lines
    delimiter: str
    names: list[str]


def find_header(text: TextFile) -> Header | None:
    """The line that names the chains, or else the first line of names over numbers, or None."""
    lines = [line for _, line in text.lines[: HEADER_SEARCH_LINES + 1]]
    plain = None
    for place, line in enumerate(lines[:HEADER_SEARCH_LINES]):
        # R writes theta[1,2] unquoted at times, and a comma there does not end the name.
        line = re.sub(r"\[[^\[\]]*\]", lambda inside: inside[0].replace(",", INNER_COMMA), line)
        bare = re.sub(r'"[^"]*"', "", line)
        delimiter = max(",;\t|", key=bare.count) if re.search("[,;\t|]", bare) else " "
        cells = _cells(line, delimiter)
        header = Header(
            place, delimiter, [canonical_name(c.replace(INNER_COMMA, ",")) for c in cells]
        )
        below = _cells("".join(lines[place + 1 : place + 2]), delimiter)
        has_numbers = any(map(NUMBER.fullmatch, below))
        if "lp__" in cells or (has_numbers and any(map(is_chain, cells))):
            return header
        names_them = sum(map(bool, cells)) >= sum(map(bool, below)) - 1
        if has_numbers and names_them and not any(map(NUMBER.fullmatch, cells)):
            plain = plain or header
    return plain


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    return [cell.strip() for cell in split_csv(line, delimiter)]


def read_table(text: TextFile) -> pd.DataFrame:
    """A file's table, indexed by line number. A column holds numbers or labels, or NaN."""
    path, header = text.path, find_header(text)
    if header is None or not (rows := text.lines[header.place + 1 :]):
        raise InputError(f"{path}: holds no draws under a line of names")
    decimal, body = without_separators(rows, header.delimiter, path)
    if header.delimiter == "," and "[" in body:
        body = re.sub(r'(?<![^,\n])([\w.]+\[[^\[\]"\n]*\])', r'"\1"', body)
    try:
        table = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if header.delimiter == " " else header.delimiter,
            header=None,
            skipinitialspace=True,
            decimal=decimal,
            na_values=["-nan(ind)", "missing"],
            low_memory=False,
        )
    except ValueError as error:
        _refuse_uneven(path, rows, header.delimiter)
        raise InputError(f"{path}: is not a table ({str(error).strip()})") from None
    if len(table) != len(rows):
        raise InputError(f"{path}: a quote is opened and not closed on its line")
    if table.iloc[:, -1].isna().any():  # pandas pads a row that was cut short
        _refuse_uneven(path, rows, header.delimiter)
    table = _named(table, header.names, path, rows[0][0]).set_axis([n for n, _ in rows])
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        table[name] = _numbers_or_labels(table[name], decimal, path)
    return table


def _refuse_uneven(path: Path, rows: list[Line], delimiter: str) -> None:
    widths = [len(_cells(re.sub(r"\[[^\[\]]*\]", "", line), delimiter)) for _, line in rows]
    for (number, _), width in zip(rows, widths, strict=True):
        if width != widths[0]:
            raise InputError(
                f"{path}, line {number}: has {width} cells, and line {rows[0][0]} has {widths[0]}"
            )


def _named(table: pd.DataFrame, names: list[str], path: Path, first_line: int) -> pd.DataFrame:
    """The table under the header's names, without row names or unnamed columns."""
    if table.shape[1] == len(names) + 1:  # R's row names, or a delimiter at the end of each row
        if table.iloc[:, -1].isna().all() and not _are_row_names(table.iloc[:, 0], names[0]):
            names = [*names, ""]
        elif table.iloc[:, 0].is_unique and table.iloc[:, 0].dtype.kind != "f":
            names = ["", *names]
    if table.shape[1] != len(names):
        raise InputError(
            f"{path}, line {first_line}: has {table.shape[1]} cells, and the header has"
            f" {len(names)}"
        )
    table = table.set_axis(names, axis=1).drop(columns="", errors="ignore")
    if (twice := table.columns[table.columns.duplicated()]).size:
        raise InputError(f"{path}, header: two columns are both {twice[0]}")
    return table


def _are_row_names(column: pd.Series, first_name: str) -> bool:
    counts = column.dtype.kind == "i" and (column.diff().iloc[1:] == 1).all()
    return bool(counts and not is_draw(first_name))


def _numbers_or_labels(column: pd.Series, decimal: str, path: Path) -> pd.Series:
    """A column as numbers if it has any, and otherwise as text. A mixture is refused."""
    cells = column.astype(object).map(lambda cell: str(cell).strip(), na_action="ignore")
    if tells_of_divergence(str(column.name)):
        cells = cells.map(lambda cell: TRUTH.get(cell.casefold(), cell), na_action="ignore")
    plain = cells.map(lambda cell: cell.replace(decimal, "."), na_action="ignore")
    numbers = pd.to_numeric(plain, errors="coerce")
    is_formatted = all(map(FORMATTED.fullmatch, cells.dropna()[:20]))
    if is_chain(str(column.name)) or (numbers.isna().all() and not is_formatted):
        return cells
    if (bad := numbers.isna() & cells.notna()).any():
        line = bad.idxmax()
        raise InputError(
            f"{path}, line {line}, column {column.name!r}: {cells[line][:40]!r} is not a number"
        )
    return numbers
