"""The stocks of a model that reports a status for several, and each one's share of the draws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from zoo.analysis.checks.predictive import positions
from zoo.analysis.variables import Variable, Variables
from zoo.spec.axes import Axis
from zoo.spec.expr import Ref
from zoo.spec.roles import STATUS, has_status
from zoo.spec.statements import Array

ONLY_STOCK = ""  # the name of a model's one stock


def stocks_of(variables: Mapping[str, Variable] | Mapping[str, Ref]) -> list[str]:
    """The labels, other than the year, that a status is reported under. Empty with no status."""
    if not has_status(variables):
        return []
    names = max((dict.fromkeys(_owners(variables[name].axis)) for name in STATUS), key=len)
    return list(names) if len(names) > 1 else [ONLY_STOCK]


def of_stock(variables: Variables, stock: str) -> dict[str, Variable]:
    """The variables, with each that runs over the stocks cut to this one's entries."""
    return {name: _cut(each, stock) if stock else each for name, each in variables.items()}


def entries_of(axis: Axis | None, stock: str) -> Array:
    """The places of a stock's entries along an axis. Empty unless that runs over the stocks."""
    if axis and not axis.years and stock in axis.labels:  # its name may look like a time
        return np.array([axis.labels.index(stock)])
    return np.flatnonzero(np.array(_owners(axis)) == stock)


def owner(series: str, stocks: Sequence[str]) -> str:
    """The stock that a series is labelled with. One with no such label bears on them all."""
    leading = (stock for stock in stocks if f"{series},".startswith(f"{stock},"))
    among = (stock for stock in stocks if f",{stock}," in f",{series},")
    return max(leading, key=len, default="") or max(among, key=len, default=ONLY_STOCK)


def _cut(variable: Variable, stock: str) -> Variable:
    own = entries_of(variable.axis, stock)
    if variable.axis is None or not own.size:
        return variable
    whole, years = variable.axis, positions(variable.axis).years
    in_time = whole.years or not (_is_by_name(whole) or stock in whole.labels)
    axis = Axis(
        whole.name,
        whole.size_name,
        tuple(whole.labels[n] for n in own),
        years=tuple(years[n] for n in own) if in_time else None,
    )
    return replace(variable, values=variable.values[..., own], axis=axis)


def _owners(axis: Axis | None) -> list[str]:
    return list(map(str, axis.labels)) if axis and _is_by_name(axis) else positions(axis).series


def _is_by_name(axis: Axis) -> bool:
    """Whether its labels are names alone, with no time among them."""
    ends = (str(label).rpartition(",")[2] for label in axis.labels)
    return not axis.years and not any(end[:1].isdecimal() for end in ends)
