"""Which columns arrange a sheet: its years, its stocks, and the counters of its rows."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from zoo.data import numbers
from zoo.data import vocabulary as words
from zoo.data.headers import MEASURES, Heading
from zoo.data.sheet import Row, Sheet

LEAST_COUNTED = 3
COUNTER = "it counts the rows"


def recognised(sheet: Sheet) -> Sheet:
    """With each heading that names the arrangement held against its cells."""
    sheet = replace(sheet, headings=list(sheet.headings), notes=list(sheet.notes))
    for step in (_find_years, _find_counters, _find_quarters, _find_stocks):
        step(sheet)
    return sheet


def year_place(sheet: Sheet) -> int | None:
    """The column of years that is nobody's own, or else the first."""
    places = sheet.places("year")
    return min(places, key=lambda place: bool(sheet.headings[place].name), default=None)


def years_repeat(sheet: Sheet) -> bool:
    """Whether that is the table's plan, and not one slip."""
    place = year_place(sheet)
    texts = [text for text in sheet.texts(place) if text] if place is not None else []
    years = {numbers.year_of(text, within=True) or text for text in set(texts)}
    return len(texts) - len(years) > 2


def by_stock(sheet: Sheet) -> dict[str, Sheet]:
    """Each stock's rows, in the order of their first. Empty if the sheet names no stock."""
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
        numbers.proven_mark(row.cells[place])
        for row in sheet.rows
        for place in sheet.places(*MEASURES, "error", "value")
    )
    decimal = next(filter(None, marks), None)
    # One stock's rows no longer show that the column tells stocks apart.
    headings = [replace(h, stated=True) if h.role == "stock" else h for h in sheet.headings]
    sheet = replace(sheet, headings=headings, decimal=decimal)
    return {name: replace(sheet, rows=own) for name, own in rows.items()}


def _filled(sheet: Sheet, place: int) -> list[str]:
    return [text for text in sheet.texts(place) if not numbers.is_missing(text)]


def _holds_years(sheet: Sheet, place: int) -> bool:
    texts = _filled(sheet, place)[:200]
    return sum(map(numbers.is_calendar_year, texts)) > len(texts) / 2


def _find_years(sheet: Sheet) -> None:
    headings = sheet.headings
    for place in sheet.places("quarter"):
        if headings[place].word == "season" and _holds_years(sheet, place):
            headings[place] = Heading("year", word="season", stand_in=True)
    places = sheet.places("year")
    if stated := [place for place in places if headings[place].stated]:
        sure = stated + [p for p in places if _is_own_time(headings[p]) and _holds_years(sheet, p)]
    else:
        dated = [place for place in places if _holds_years(sheet, place)]
        plain = [p for p in places if not headings[p].name and not headings[p].stand_in]
        named_year = [place for place in plain if headings[place].word not in ("time", "date")]
        if plain and not dated:  # years that are counted from 1
            dated = named_year or plain
        sure = dated + named_year or [p for p in places if not headings[p].otherwise][:1]
    for place in set(places) - set(sure):
        heading = headings[place]
        headings[place] = heading.otherwise or Heading(words=heading.words)
    is_unnamed = (
        headings and not headings[0].role and {*headings[0].words} - {"0"} <= words.ROW_NAMES
    )
    if (
        is_unnamed
        and not any(not _is_own_time(headings[p]) for p in sure)
        and _holds_years(sheet, 0)
    ):
        headings[0] = Heading("year")


def _is_own_time(heading: Heading) -> bool:
    return heading.subject is not None and heading.subject.role in MEASURES


def _find_counters(sheet: Sheet) -> None:
    for place, heading in enumerate(sheet.headings):
        if heading.role in ("", "catch", "index", "value") and not heading.stated:
            texts = [text.removesuffix(".0") for text in sheet.texts(place)]
            whole = all(text.isascii() and text.isdigit() and len(text) < 10 for text in texts)
            if (
                whole
                and len(texts) >= LEAST_COUNTED
                and _counts(sheet, place, list(map(int, texts)))
            ):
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
    """Beside one row a year, a quarter can only say when an index was taken."""
    if not years_repeat(sheet) and not sheet.places("outside_biomass"):
        for place in sheet.places("quarter"):
            sheet.headings[place] = sheet.headings[place].ignored("each year has one row")


def _find_stocks(sheet: Sheet) -> None:
    headings = sheet.headings

    def names_stocks(place: int) -> bool:
        texts = _filled(sheet, place)
        is_a_size = all(map(numbers.is_numeric, texts)) and len(set(texts)) > len(texts) / 3
        is_needed = "stock" in headings[place].word or years_repeat(sheet)
        return bool(texts) and (headings[place].stated or (is_needed and not is_a_size))

    def preference(place: int) -> tuple[bool, int, bool]:
        heading = headings[place]
        return heading.stated, len(set(_filled(sheet, place))), "stock" in heading.word

    places = sheet.places("stock")
    chosen = max(filter(names_stocks, places), key=preference, default=None)
    for place in places:
        if place != chosen:
            headings[place] = Heading(words=headings[place].words)
