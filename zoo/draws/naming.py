"""Matching the names, and the numbering of arrays, that different programs give to a variable."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from zoo.analysis.variables import Variable
from zoo.draws.source import Source
from zoo.errors import InputError
from zoo.spec.axes import Axis
from zoo.spec.statements import Array

ENTRY = re.compile(r"([^\[]+)\[(.+)\]", re.S)
ARVIZ_COLUMN = re.compile(
    r"\((?:'(posterior|sample_stats|log_likelihood)', )?'([^',\[]+(?=')(?!', ')|[^']+\])'(.*)\)"
)
WHOLE_NUMBER = "0|[1-9][0-9]{0,8}"
NUMBERED = "(?:s|id|no|nr|num|number|idx|index)?"
LONGEST_NAME = 500
FROM_ZERO, FROM_ONE, OWN_LABELS = range(3)  # how an array is numbered; the later is preferred

Entries = list[tuple[str, ...]]  # the subscripts of each entry of an array
Ticks = list[str]  # the labels along one dimension


def letters(name: str) -> str:
    """A name in lower case without separators: `.chain`, `Chain` and `chain__` are `chain`."""
    return re.sub(r"[._\s]", "", name).casefold()


def is_chain(name: str) -> bool:
    """Whether a column of that name numbers the chains."""
    return bool(re.fullmatch(f"chain{NUMBERED}", letters(name)))


def is_draw(name: str) -> bool:
    """Whether a column of that name numbers the draws."""
    return bool(re.fullmatch(f"(?:draw|iter|iteration|sample){NUMBERED}", letters(name)))


def label_of(path: Path) -> str:
    """The name of the source at a path."""
    return path.resolve().name if path.is_dir() else path.stem


def without_digits(name: str) -> str:
    return re.sub(r"\d+", "", name)


def canonical_name(name: str) -> str:
    """A name with its subscripts in square brackets: `B.1` and `B(1)` are `B[1]`."""
    if len(name) > LONGEST_NAME:
        return name.strip()
    if found := ARVIZ_COLUMN.fullmatch(name.strip()):
        return _of_arviz_column(*found.groups())
    if found := re.fullmatch(r"([^\[(]+?)\s*[\[(]([^\[\]]*)[\])]", name.strip(), re.S):
        return f"{found[1]}[{','.join(part.strip() for part in found[2].split(','))}]"
    if found := re.fullmatch(r"(.+?)((?:\.+\d+)+)\.?", name.strip()):
        return f"{found[1]}[{','.join(re.findall(r'[0-9]+', found[2]))}]"
    return name.strip()


def _of_arviz_column(group: str | None, entry: str, labels: str) -> str:
    """The name of a column of ArviZ's `to_dataframe`, such as ('posterior', 'B[0]', 1990)."""
    base, _, places = entry.removesuffix("]").partition("[")
    ticks = [re.sub(r"^np\.\w+\((.*)\)$", r"\1", t).strip("'") for t in labels.split(", ")[1:]]
    if places and len(ticks) == len(places.split(",")):
        entry = _written(base, ticks)
    return entry if group in (None, "posterior") else f"{group}.{entry}"


def renamed(columns: Mapping[str, Array], names: Mapping[str, str], where: str) -> dict[str, Array]:
    """The columns under new names. `names` maps entries, or the names before their brackets."""
    result: dict[str, Array] = {}
    for entry, draws in columns.items():
        base, bracket, rest = entry.partition("[")
        new = names.get(entry) or names.get(base, base) + bracket + rest
        if new in result:
            raise InputError(f"{where}: two variables would both be named {new}")
        result[new] = draws
    return result


def as_variables(columns: Mapping[str, Array]) -> dict[str, Variable]:
    """The columns gathered into variables by name, each with an axis of its subscripts.

    Whole-number subscripts are put in order, and more than eight of them count as time.
    """
    entries: dict[str, dict[str, Array]] = defaultdict(dict)
    variables = {}
    for entry, draws in columns.items():
        found = ENTRY.fullmatch(entry)
        if found and found[1] not in columns:
            entries[found[1]][found[2]] = draws
        else:
            variables[entry] = Variable(draws[..., None])
    for name, by_label in entries.items():
        numbered = all(re.fullmatch(WHOLE_NUMBER, label) for label in by_label)
        labels = sorted(map(int, by_label)) if numbered else list(by_label)
        years = tuple(map(float, labels)) if numbered and len(labels) > 8 else None
        axis = Axis(f"{name}_dim_0", "", tuple(labels), years=years)
        variables[name] = Variable(
            np.stack([by_label[str(label)] for label in labels], axis=-1), axis
        )
    return variables


def align_numbering(sources: Mapping[str, Source]) -> None:
    """Renumber arrays that sources count from 0, from 1 or by year, so that they match.

    Each dimension takes the labels of an array of the same name and shape: B[1] becomes B[1967].
    """
    arrays = {label: _arrays(source.columns) for label, source in sources.items()}
    for label, source in sources.items():
        mapping: dict[str, str] = {}
        for name, entries in arrays[label].items():
            own = _ticks(entries)
            others = [_ticks(each[name]) for each in arrays.values() if name in each]
            alike = [ticks for ticks in others if list(map(len, ticks)) == list(map(len, own))]
            best = [_best(ticks, [each[dim] for each in alike]) for dim, ticks in enumerate(own)]
            if best == own:
                continue
            moves = [dict(zip(a, b, strict=True)) for a, b in zip(own, best, strict=True)]
            for entry in entries:
                new = [move[tick] for move, tick in zip(moves, entry, strict=True)]
                mapping[_written(name, entry)] = _written(name, new)
            old_span, new_span = (
                " to ".join(_written(name, [ticks[end] for ticks in each]) for end in (0, -1))
                for each in (own, best)
            )
            source.notes.append(f"{old_span} are taken as {new_span}")
        source.columns = renamed(source.columns, mapping, label)


def _written(name: str, entry: Iterable[str]) -> str:
    return f"{name}[{','.join(entry)}]"


def _arrays(columns: Iterable[str]) -> dict[str, Entries]:
    """The subscripts of each array's entries, by its name."""
    arrays: dict[str, Entries] = defaultdict(list)
    for found in filter(None, map(ENTRY.fullmatch, columns)):
        arrays[found[1]].append(tuple(found[2].split(",")))
    return {name: each for name, each in arrays.items() if len(set(map(len, each))) == 1}


def _is_numbered(ticks: Ticks) -> bool:
    return all(re.fullmatch(WHOLE_NUMBER, tick) for tick in ticks)


def _ticks(entries: Entries) -> list[Ticks]:
    """The labels along each dimension of an array."""
    dimensions = [list(dict.fromkeys(each)) for each in zip(*entries, strict=True)]
    return [sorted(ticks, key=int) if _is_numbered(ticks) else ticks for ticks in dimensions]


def _rank(ticks: Ticks) -> int:
    for start in (FROM_ZERO, FROM_ONE):
        if ticks == [str(start + place) for place in range(len(ticks))]:
            return start
    return OWN_LABELS


def _best(own: Ticks, offered: list[Ticks]) -> Ticks:
    """The best labels for a dimension. Only numbers are borrowed, as names have no sure order."""
    return max([own, *filter(_is_numbered, offered)], key=_rank)
