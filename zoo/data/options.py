"""The user's options for reading data, such as `--columns`, and the advice to use them."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from zoo.data.grouping import Grouping
from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading, parse
from zoo.data.tables.cells import stripped
from zoo.errors import InputError, unknown

IGNORING = ("ignore", "skip", "drop", "omit", "none", "")
ROLES = (
    "year, catch, catch_FLEET, total, cpue, cpue_NAME, cv, cv_NAME, absolute_se, effort, quarter, "
    "outside_biomass, stock, series, value, ignore"
)
IN_A_FILE = "(or the key 'columns' of a comparison file)"


def columns_advice(header: str, *roles: str) -> str:
    """The end of a message, which shows how to state one of these roles for a column."""
    choices = " or ".join(f'--columns "{header[:60]}={role}"' for role in roles)
    return f"give {choices} {IN_A_FILE}"


def missing_column(where: str, role: str, headers: Sequence[str], why: str = "") -> InputError:
    """The error for a table that has no column with that role."""
    found = ", ".join(repr(header[:30]) for header in headers[:12])
    return InputError(
        f"{where}: the column {role!r} is missing; found {found}{why}. "
        f"To name it, {columns_advice('HEADER', role)}"
    )


def _key(header: str) -> str:
    return " ".join(stripped(header).split()).casefold()


def _stated(header: str, role: str) -> Heading:
    """The heading for a role that the user states, which is written as a header would be."""
    if _key(role) in IGNORING:
        return Heading("ignored", stated=True, reason="as asked")
    heading = parse("total catch" if _key(role) == "total" else role)
    if not heading.role:
        raise InputError(f"columns: {header!r} cannot be {role!r}. The roles are {ROLES}")
    if heading.role == "error" and heading.alternative and _key(role).startswith(("cpue", "catch")):
        heading = heading.alternative  # cpue_SE
    return replace(heading, stated=True, fallback=False, embedded=False, alternative=None)


def _keeping_unit(heading: Heading, names: Sequence[str]) -> Heading:
    """The heading with its header's unit, so that `Line (kg)=catch` is not added to tonnes."""
    units = [unit for name in names if (unit := parse(name).unit).measure in ("weight", "count")]
    return heading.in_unit(units[0]) if units and heading.role == "catch" else heading


def parse_columns(text: str) -> dict[str, str]:
    """The roles by header in `HEADER=ROLE,HEADER=ROLE`. A header may hold `,` or `=`."""
    columns: dict[str, str] = {}
    pending: list[str] = []
    for part in text.split(","):
        pending.append(part)
        if "=" in part:
            header, _, role = ",".join(pending).rpartition("=")
            if role.count(")") <= role.count("("):  # not the sign in `Index (mean=1), north`
                columns[header.strip()], pending = role.strip(), []
    if (rest := ",".join(pending).strip()) or not columns:
        raise InputError(f"--columns: expected HEADER=ROLE, not {rest!r}. The roles are {ROLES}")
    return columns


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about how a source is to be read. It is checked when it is made."""

    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # a header, or #3, and its role
    sheet: str | None = None
    encoding: str | None = None
    grouping: Grouping | None = None  # with one, a Stock Synthesis file keeps its seasons
    may_be_counts: bool = False  # an index may then be 0, or be headed `count`

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal: expected "." or ",", not {self.decimal!r}')
        if not isinstance(self.columns, Mapping) or not all(
            isinstance(text, str) for pair in self.columns.items() for text in pair
        ):
            raise InputError('columns: expected headers and their roles, as in { Fang = "catch" }')
        for header, role in self.columns.items():
            _stated(header, role)
        if self.encoding is not None:
            try:
                b"".decode(codecs.lookup(self.encoding).name)
                "".encode(self.encoding)
            except (LookupError, ValueError, TypeError):
                raise InputError(
                    f"encoding: {self.encoding!r} is not known; try one such as utf-8, cp1251, "
                    "gbk or shift_jis"
                ) from None

    def stated(self, *names: str) -> Heading | None:
        """The heading that the user gave to the first of these names that has one, or None."""
        for name in names:
            for same in (stripped, _key):
                for header, role in self.columns.items():
                    if same(header) == same(name):
                        return _keeping_unit(_stated(header, role), names)
        return None

    def headings(self, header: Sequence[str]) -> list[Heading]:
        """The heading of each cell of a header row: as stated, or else as its words suggest."""
        found = [
            self.stated(f"#{number}", cell) or parse(cell) for number, cell in enumerate(header, 1)
        ]
        for role in ("index", "catch"):  # several that are said to be `cpue` keep their headers
            plain = [
                place
                for place, heading in enumerate(found)
                if heading.stated and heading.role == role and not heading.words
            ]
            for place in plain if len(plain) > 1 else ():
                named = parse(f"{found[place].word} {parse(header[place]).name or header[place]}")
                if not named.says(words.TOTAL):
                    found[place] = replace(found[place], name=named.name, words=named.words)
        return found

    def within(self, *tables: str) -> "ReadOptions":
        """The options for one of several tables, whose columns are written TABLE:HEADER."""
        prefix = re.compile(rf"(?:{'|'.join(map(re.escape, tables))}):\s*", re.IGNORECASE)
        own = {prefix.sub("", h, 1): role for h, role in self.columns.items() if prefix.match(h)}
        return replace(self, columns={**self.columns, **own})

    def check_columns(self, source: str, known: Sequence[str], more: Iterable[str] = ()) -> None:
        """Refuse a role for a header that is in neither `known` nor `more`.

        Only `known` is searched for a likely spelling.
        """
        wanted = {_key(header): header for header in self.columns}
        for names in (known, more):
            for name in names if wanted else ():
                wanted.pop(_key(name), None)
        for header in wanted.values():
            raise InputError(f"{source}: columns: {unknown('column', header, filter(None, known))}")

    def refuse_sheet(self, source: object) -> None:
        """Refuse the choice of a worksheet, for a source that is no workbook."""
        if self.sheet is not None:
            raise InputError(f"{source}: sheet: it is no workbook, so it has no sheet to choose")
