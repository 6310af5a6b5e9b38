"""The columns that tell a sheet's rows apart: years, quarters, stocks and row counters."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import MEASURES, Heading
from zoo.data.layouts.sheet import Row, Sheet
from zoo.data.tables import decimals, numbers
from zoo.data.tables.cells import folded

LEAST_COUNTED = 3
COUNTER = "it counts the rows"
CONSTANT = "it never varies"


def with_key_columns(sheet: Sheet) -> Sheet:
    """A copy of the sheet in which a column has such a role only if its cells fit it."""
    sheet = replace(sheet, headings=list(sheet.headings), notes=list(sheet.notes))
    for step in (_find_years, _find_counters, _find_quarters, _find_stocks):
        step(sheet)
    return sheet


def year_place(sheet: Sheet) -> int | None:
    """The place of the column of years: one that is not a single series' own, if there is one."""
    places = sheet.places("year")
    return min(places, key=lambda place: bool(sheet.headings[place].name), default=None)


def years_repeat(sheet: Sheet) -> bool:
    """Whether years have several rows by design, as in a long table, and not by one slip."""
    place = year_place(sheet)
    texts = [text for text in sheet.texts(place) if text] if place is not None else []
    years = {numbers.year_of(text, within=True) or text for text in set(texts)}
    return len(texts) - len(years) > 2


def by_stock(sheet: Sheet) -> dict[str, Sheet]:
    """A sheet for each stock, by name in order of appearance. Empty if no column names stocks."""
    if not (places := sheet.places("stock")):
        return {}
    names = sheet.texts(places[0])
    counts = Counter(filter(None, names))
    # Under a merged cell, a name stands on the first of its rows alone.
    fills_down = bool(names[0]) and (len(counts) == 1 or max(counts.values()) == 1)
    rows: dict[str, list[Row]] = {}
    name = ""
    for text, row in zip(names, sheet.rows, strict=True):
        if not text and not fills_down:
            sheet.notes.append(f"{sheet.source}, {row.place}: not read, as it names no stock")
            continue
        name = (text.removesuffix(".0") if numbers.is_numeric(text) else text) or name
        rows.setdefault(name, []).append(row)
    marks = (
        decimals.proven_mark(row.cells[place])
        for row in sheet.rows
        for place in sheet.places(*MEASURES, "error", "value")
    )
    decimal = next(filter(None, marks), None)
    # One stock's rows no longer show that the column tells stocks apart.
    headings = [replace(h, stated=True) if h.role == "stock" else h for h in sheet.headings]
    sheet = replace(sheet, headings=headings, decimal=decimal)
    return _with_spellings_joined({name: replace(sheet, rows=own) for name, own in rows.items()})


def _with_spellings_joined(stocks: dict[str, Sheet]) -> dict[str, Sheet]:
    """One stock for names that differ only in spacing, or also in case if they share no year."""
    joined: dict[str, Sheet] = {}
    spellings: dict[str, str] = {}
    for name, sheet in stocks.items():
        first = spellings.setdefault(folded(name), name)
        if first != name and (first.split() == name.split() or _are_apart(joined[first], sheet)):
            own = joined[first]
            note = f"{sheet.source}, {sheet.rows[0].place}: {name!r} is taken to be {first!r}"
            joined[first] = replace(own, rows=own.rows + sheet.rows, notes=[*own.notes, note])
        else:
            joined[name] = sheet
    return joined


def _are_apart(one: Sheet, other: Sheet) -> bool:
    place = year_place(one)
    return place is not None and set(one.texts(place)).isdisjoint(other.texts(place))


def _holds_years(sheet: Sheet, place: int) -> bool:
    texts = sheet.filled(place)[:200]
    return sum(map(numbers.is_calendar_year, texts)) > len(texts) / 2


def _find_years(sheet: Sheet) -> None:
    """Leave the role of year to the columns that hold years, or give it to a bare first one."""
    headings = sheet.headings
    for place in sheet.places("quarter"):
        if headings[place].word == "season" and _holds_years(sheet, place):
            headings[place] = Heading("year", word="season", fallback=True)
    places = sheet.places("year")
    if stated := [place for place in places if headings[place].stated]:
        sure = stated + [p for p in places if _is_own_time(headings[p]) and _holds_years(sheet, p)]
    else:
        dated = [place for place in places if _holds_years(sheet, place)]
        plain = [p for p in places if not headings[p].name and not headings[p].fallback]
        named_year = [place for place in plain if headings[place].word not in ("time", "date")]
        if plain and not dated:  # years that are counted from 1
            dated = named_year or plain
        sure = dated + named_year or [p for p in places if not headings[p].alternative][:1]
    for place in set(places) - set(sure):
        heading = headings[place]
        headings[place] = heading.alternative or Heading(words=heading.words)
    if not headings or headings[0].role:
        return
    is_unnamed = {*headings[0].words} - {"0"} <= words.ROW_NAMES
    if is_unnamed and all(_is_own_time(headings[p]) for p in sure) and _holds_years(sheet, 0):
        headings[0] = Heading("year")


def _is_own_time(heading: Heading) -> bool:
    """Whether a column of times belongs to one series, as SPiCT's `timeI` does."""
    return heading.subject is not None and heading.subject.role in MEASURES


def _find_counters(sheet: Sheet) -> None:
    """Leave out the columns that only number the rows."""
    for place, heading in enumerate(sheet.headings):
        if heading.role in ("", "catch", "index", "value") and not heading.stated:
            texts = [text.removesuffix(".0") for text in sheet.texts(place)]
            whole = all(text.isascii() and text.isdigit() and len(text) < 10 for text in texts)
            values = list(map(int, texts)) if whole else []
            if len(values) >= LEAST_COUNTED and _counts(sheet, place, values):
                sheet.headings[place] = heading.ignored(COUNTER)


def _counts(sheet: Sheet, place: int, values: list[int]) -> bool:
    heading = sheet.headings[place]
    in_a_run = sorted(values) == list(range(min(values), min(values) + len(values)))
    others = len(sheet.places(heading.role)) > 1
    if heading.word == "index" or (not heading.role and words.ROW_NAMES.issuperset(heading.words)):
        # pandas keeps the numbers of the rows that were chosen, gaps and all.
        rises = all(earlier < later for earlier, later in pairwise(values))
        return in_a_run or (rises and place == 0 and others and not heading.words)
    return in_a_run and min(values) <= 1 and (others or not heading.role)


def _find_quarters(sheet: Sheet) -> None:
    """Leave out a quarter that does not divide the years, and at most dates an index."""
    for place in [] if sheet.places("outside_biomass") else sheet.places("quarter"):
        if not years_repeat(sheet):
            sheet.headings[place] = sheet.headings[place].ignored("each year has one row")
        elif not sheet.varies(place):
            sheet.headings[place] = sheet.headings[place].ignored(CONSTANT)


def _find_stocks(sheet: Sheet) -> None:
    """Leave the role of stock to the one column that best tells stocks apart."""
    headings = sheet.headings

    def names_stocks(place: int) -> bool:
        texts = sheet.filled(place)
        is_a_size = all(map(numbers.is_numeric, texts)) and len(set(texts)) > len(texts) / 3
        is_needed = "stock" in headings[place].word or years_repeat(sheet)
        return bool(texts) and (headings[place].stated or (is_needed and not is_a_size))

    def preference(place: int) -> tuple[bool, int, bool]:
        heading = headings[place]
        return heading.stated, len(set(sheet.filled(place))), "stock" in heading.word

    places = sheet.places("stock")
    chosen = max(filter(names_stocks, places), key=preference, default=None)
    for place in places:
        if place != chosen:
            headings[place] = Heading(words=headings[place].words)
