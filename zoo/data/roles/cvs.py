"""Which index an error column belongs to, and its values as a cv."""

import re

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading, former_name, words_of
from zoo.data.headers.vocabulary import SCALE
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.options import columns_advice
from zoo.data.roles import evidence
from zoo.data.stock import Array
from zoo.errors import unknown

LARGEST_CV = 5.0
SMALLEST_USUAL_CV = 0.01
LARGEST_PERCENT = 100
ROLE_WORDS = words.CATCH | words.CATCH_RATE | words.INDEX


def _subject(column: Column) -> Heading:
    return column.heading.subject or Heading()


def _is_cv(column: Column) -> bool:
    return column.heading.word in ("cv", "c v", "rse") or column.heading.word.startswith("coef")


def restore_names(table: ColumnTable) -> None:
    """Give back its role to a column whose SE, SD or CV is a place: Sweden, or Cabo Verde."""
    for column in table.guessed("error"):
        named = column.heading.alternative
        may_be_place = column.heading.word in ("se", "sd", "s e", "cv")
        if named and may_be_place and _is_a_name(table, column, named):
            column.heading = named


def _is_a_name(table: ColumnTable, column: Column, named: Heading) -> bool:
    """Whether a column is the series `named`, and not the error of another."""
    heading, values = column.heading, evidence.known(column)
    others = [other.heading for other in table.having(named.role)]
    rest = [word for word in named.words if word not in heading.word.split()]
    own = tuple(word for word in rest if word not in SCALE and (word,) not in ROLE_WORDS)
    has_owner = any(own == other.stem(SCALE) for other in others)
    fellows = [
        word
        for other in others
        for word in set(other.words) - set(rest)
        if len(other.words) == len(rest) + 1 and len(set(other.words) - set(rest)) == 1
    ]
    if not has_owner and any(c.heading.words == named.words for c in table.having("catch")):
        return True  # cpue_CV beside catch_CV
    if named.role == "catch":
        if values.max(initial=0) < 1 or heading.unit.measure == "percent":
            return False
        if _is_cv(column) and (heading.unit.measure or np.median(values) > LARGEST_PERCENT):
            return True
        among_fleets = named.presumed and not _is_cv(column)
        among_codes = bool(fellows) and all(each.name.isupper() for each in (named, *others))
        if not has_owner and (among_fleets or among_codes or any(len(w) == 2 for w in fellows)):
            column.in_doubt = True
            return True
    if has_owner or _is_cv(column):
        return False
    return (
        (heading.embedded and bool(own))
        or (heading.word == "se" and not words.COMPASS.isdisjoint(fellows))
        or named.says(frozenset(("plus", "minus")))  # cpue_plus_se is a bound
        or re.match(r"SD ?\d\d", named.name) is not None
        or (not others and named.name[:2].isupper())
    )


def cv_columns(table: ColumnTable) -> dict[Column, Column]:
    """The column of errors for each index that has one. Other errors are left out."""
    owners: dict[Column, Column] = {}
    errors = table.having("error")
    # What is surely an index's goes first: by name, and then by standing next to it.
    found = {column: column.owner or _namesake(table, column) for column in errors}
    for column in errors:
        found[column] = found[column] or _neighbour(table, column)
    for column in sorted(errors, key=_preference):
        if column.heading.role != "error":
            continue
        owner = found[column] or _only_candidate(table, column, set(found.values()))
        if owner is None or owner.heading.role != "index":
            is_sure = owner is not None and owner.heading.role == "ignored" and not owner.in_doubt
            leave_out(column, f"it is an error of {owner or 'something that is no index'}", is_sure)
        elif owner not in owners:
            owners[owner] = column
        elif _preference(column) == _preference(owners[owner]):
            raise column.error(
                f"the columns {owners[owner]} and {column} both give the cv", "ignore"
            )
        else:
            leave_out(column, f"the cv of {owner} is {owners[owner]}", sure=True)
    return owners


def _preference(column: Column) -> tuple[bool, bool, bool]:
    """A key that sorts first the better of two errors of one index."""
    return not column.heading.stated, not column.heading.says(words.LOGARITHM), not _is_cv(column)


def _own_words(table: ColumnTable, column: Column) -> tuple[str, ...]:
    """The words that say whose error it is, without the number that pandas adds in `cv.1`."""
    stem = re.sub(r"\.\d+$", "", column.header)
    is_numbered = stem != column.header and any(other.header == stem for other in table.columns)
    own = _subject(column).stem(SCALE)
    return own[:-1] if is_numbered else own


def _namesake(table: ColumnTable, column: Column) -> Column | None:
    """The column that an error is named for, or None. One named for no index is left out."""
    heading, subject, own = column.heading, _subject(column), _own_words(table, column)
    indices = table.having("index")
    others = [each for each in table.columns if each.heading.role not in ("error", "year")]
    of_index = subject.role in ("index", "") or subject.fallback
    if column.table == "catch" and not heading.stated:
        leave_out(column, "it is an error of the catch", _is_surely_an_error(table, column))
        return None
    tests = (
        (indices, lambda c: heading.words and c.heading.words == heading.words),
        (indices, lambda c: heading.words and words_of(former_name(c.header)) == heading.words),
        (indices, lambda c: of_index and own and c.heading.words == subject.words),
        (others, lambda c: heading.words and words_of(c.former_name or c.header) == heading.words),
        (indices, lambda c: of_index and own and c.heading.stem(SCALE) == own),
        (indices, lambda c: subject.role == "index" and not own and not c.heading.stem(SCALE)),
        (others, lambda c: own and c.heading.words == subject.words and c not in indices),
    )
    for columns, test in tests:
        matches = [each for each in columns if test(each)]
        alike = [each for each in matches if each.heading.name == subject.name]
        if len(matches) == 1 or len(alike) == 1:
            return (alike or matches)[0]
    role = words.LETTERS.get("".join(own), subject.role)
    if role in ("catch", "effort"):
        leave_out(column, f"it is an error of the {role}", _is_surely_an_error(table, column))
    elif subject.role != "index" and own and not heading.stated:
        holders = [c for c in others if c not in indices and set(own) <= set(c.heading.words)]
        if holders or not words.MEASURED.isdisjoint(own):
            owner = holders[0] if holders else "something else"
            leave_out(column, f"it is an error of {owner}", sure=True)
    return None


def _is_surely_an_error(table: ColumnTable, column: Column) -> bool:
    """Whether a column such as `catch_SE` cannot be one more fleet's catch."""
    fleets = [each.heading for each in table.having("catch")]
    if column.heading.unit.measure == "percent" or any(not each.words for each in fleets):
        return True
    names = [each.name for each in fleets]
    among_codes = all(re.search(r"(?<![A-Z])[A-Z]{2}$", each) for each in (column.header, *names))
    return evidence.known(column).max(initial=0) < 1 and not among_codes


def _before(table: ColumnTable, column: Column) -> Column | None:
    """The nearest column to the left that is a quantity which could have an error."""
    for other in reversed(table.columns[: table.columns.index(column)]):
        heading = other.heading
        if other.table != column.table:
            break
        if heading.role in ("index", "catch", "part"):
            return other
        if heading.role == "effort" and not _is_cv(column):
            return other
        is_count = heading.says(words.SAMPLE_SIZE | words.BOUND) or heading.unit.measure == "count"
        is_foreign = not heading.role or (heading.reason and heading.says(words.MEASURED))
        if is_foreign and not is_count and len(set(evidence.known(other))) > 1:
            return other
    return None


def _neighbour(table: ColumnTable, column: Column) -> Column | None:
    """The index that an unnamed error follows, unless it follows a run of them."""
    if column.heading.role != "error" or _own_words(table, column):
        return None
    index = _before(table, column)
    if index is None or index.heading.role != "index":
        return None
    place = table.columns.index(index)
    return None if place and table.columns[place - 1].heading.role == "index" else index


def _only_candidate(
    table: ColumnTable, column: Column, served: set[Column | None]
) -> Column | None:
    """The column that an error is of, when neither its name nor its place says so."""
    indices, before = table.having("index"), _before(table, column)
    own, heading = _own_words(table, column), column.heading
    if not indices:
        return None
    if not own and before and before not in indices and served.issuperset(indices):
        return before
    if own and served.issuperset(indices) and not heading.stated:
        return None
    if len(indices) > 1 or (own and indices[0].heading.name) or indices[0] in served:
        names = [index.heading.name or "cpue" for index in indices]
        cause = unknown("index", heading.name, names) if own else "it does not say which."
        raise column.error(
            f"{column} is a cv that belongs to no index: {cause[:-1]}", "cv_NAME", "ignore"
        )
    index = indices[0]
    if heading.stated or _subject(column).role == "index":
        return index
    comes_later = table.columns.index(column) > table.columns.index(index)
    if before and before is not index:
        if not (comes_later and before.heading.role in ("catch", "part")):
            raise column.error(f"{column} may belong to {before} or to the index", "cv", "ignore")
    elif own and not _is_cv(column):
        raise column.error(f"{column} may or may not belong to the index", "cv", "ignore")
    if own or before:
        table.note(column, f"{column} is taken to be the cv of {index}")
    return index


def read_cv(table: ColumnTable, column: Column, index: Column, values: Array) -> Array:
    """The cv of an index wherever it has a value, and 0 elsewhere."""
    is_percent = column.heading.unit.measure == "percent"
    is_absolute = not is_percent and _is_absolute(column, index)
    if is_percent:
        _scale_percent(column)

    def fault(value: float) -> str:
        if value < 0:
            return f"a cv cannot be negative ({value:g}); leave the cell empty if there is none"
        if value > LARGEST_CV and not is_absolute:
            return (
                f"a cv of {value:g} is not credible; give it as a fraction, 0.2 for 20%. If the "
                "column is in percent, or in the index's own unit, "
                + columns_advice(column.header, "cv (%)", "absolute_se")
            )
        return ""

    cv, observed = column.read(fault, percent=True), np.isfinite(values)
    if np.isfinite(cv).sum() == 1 and observed.sum() > 1:
        cv = np.full(len(cv), np.nanmax(cv))
        text = f"{column} has one number, which is used for every value of {index}"
        table.note(column, text, sure=bool(np.isfinite(column.values[0])))
    if _is_cv(column) and column.heading.alternative and np.nanmin([*cv, np.inf]) > 1:
        table.note(column, f"{column} is taken to be the cv of {index}, though it is over 1")
    if is_absolute:
        cv = cv / values
        table.note(column, f"{column} is taken to be in the unit of {index}, and is divided by it")
    elif not is_percent and _grows_with(column, index):
        table.note(
            column,
            f"{column} is taken to be on the log scale, though it rises and falls with {index}. "
            f"If it is in the index's own unit, {columns_advice(column.header, 'absolute_se')}",
        )
    largest = cv[observed & np.isfinite(cv)].max(initial=0)
    if (missing := observed & np.isnan(cv)).any():
        used = f"the largest cv of {index}, {largest:g}, is used there"
        outcome = used if largest else f"{index} has no cv"
        table.note(column, f"{column} is empty in {table.listed(missing)}; {outcome}")
    if largest and (zero := observed & (cv == 0)).any():
        table.note(column, f"{column} is 0 in {table.listed(zero)}, so the index counts most there")
    return np.where(observed, np.where(missing, largest, cv), 0.0)


def _scale_percent(column: Column) -> None:
    bare = not any(cell.text.endswith("%") for cell in column.cells.values())
    if bare and 0 < evidence.known(column).max(initial=0) < 1 and not column.heading.stated:
        raise column.error(
            f"{column} is in percent, but all its values are under 1", "cv", "cv (%)"
        )
    column.factor = 0.01


def _grows_with(column: Column, index: Column) -> bool:
    """Whether an se of unstated scale is steadier as a share of the index than by itself."""
    heading = column.heading
    errors, values = evidence.paired(column, index)
    if _is_cv(column) or heading.stated or heading.says(words.LOGARITHM) or not errors.size:
        return False
    if min(errors.min(), values.min()) <= 0 or np.ptp(errors) == 0:
        return False
    return bool(np.log(errors / values).std() < np.log(errors).std())


def _is_absolute(column: Column, index: Column) -> bool:
    """Whether an se is in the index's unit, as it says or as is alone credible."""
    heading = column.heading
    if _is_cv(column) or heading.says(words.LOGARITHM):
        return False
    if heading.says(words.ABSOLUTE) or heading.unit.measure:
        return True
    errors, values = evidence.paired(column, index)
    if heading.stated or not errors.size or values.min() <= 0:
        return False
    if any(cell.text.endswith("%") for cell in column.cells.values()):
        return False
    is_credible = SMALLEST_USUAL_CV <= np.median(errors) <= 1 and errors.max() <= LARGEST_CV
    return not is_credible and bool(SMALLEST_USUAL_CV <= np.median(errors / values) <= 1)
