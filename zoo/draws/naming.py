"""Matching the names that different programs give to the same variable."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from zoo.analysis.variables import Variable
from zoo.errors import InputError
from zoo.spec.axes import Axis
from zoo.spec.statements import Array

ENTRY = re.compile(r"([^\[]+)\[(.+)\]", re.S)
WHOLE_NUMBER = "0|[1-9][0-9]{0,8}"
NUMBERED = "(?:s|id|no|nr|num|number|idx|index)?"
LONGEST_NAME = 500


def letters(name: str) -> str:
    """.chain, Chain and chain__ are all chain."""
    return re.sub(r"[._\s]", "", name).casefold()


def is_chain(name: str) -> bool:
    return bool(re.fullmatch(f"chain{NUMBERED}", letters(name)))


def is_draw(name: str) -> bool:
    return bool(re.fullmatch(f"(?:draw|iter|iteration|sample){NUMBERED}", letters(name)))


def without_digits(name: str) -> str:
    return re.sub(r"\d+", "", name)


def canonical(name: str) -> str:
    """B.1, B.1., B[1], B(1) and B[ 1 ] are all B[1]; x.1.2 is x[1,2]."""
    if len(name) > LONGEST_NAME:
        return name.strip()
    if found := re.fullmatch(r"([^\[(]+?)\s*[\[(](.*)[\])]", name.strip(), re.S):
        return f"{found[1]}[{','.join(part.strip() for part in found[2].split(','))}]"
    if found := re.fullmatch(r"(.+?)((?:\.+\d+)+)\.?", name.strip()):
        return f"{found[1]}[{','.join(re.findall(r'[0-9]+', found[2]))}]"
    return name.strip()


def renamed(columns: Mapping[str, Array], names: Mapping[str, str], where: str) -> dict[str, Array]:
    """`names` maps whole entries, or the names before their brackets."""
    result: dict[str, Array] = {}
    for entry, draws in columns.items():
        base, bracket, rest = entry.partition("[")
        new = names.get(entry) or names.get(base, base) + bracket + rest
        if new in result:
            raise InputError(f"{where}: two variables would both be named {new}")
        result[new] = draws
    return result


def as_variables(columns: Mapping[str, Array]) -> dict[str, Variable]:
    """Entries gathered by name. Whole-number labels are put in order, and count as time."""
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
