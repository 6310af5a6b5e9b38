"""A user's own Stan program, for `zoo audit`. stanli runs it, so no compiler is needed."""

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from zoo.backends.stan.stanli import SWITCHES, standing_still
from zoo.backends.user_program import UserProgram
from zoo.errors import InputError
from zoo.spec.statements import Array

BATCH = 64  # points in one call: each takes a copy of the model, so far more is slow
NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.S)
NOT_COMPILED = re.compile(r"(Syntax|Semantic) error")
MOST_KINDS = 4  # of error, for each of which a line is sought


def from_text(text: str, path: Path, data: Mapping[str, Any]) -> UserProgram:
    """The program in the file at `path`. Raises InputError with Stan's own message."""
    for switch in SWITCHES:
        os.environ.setdefault(switch, "1")

    def load(code: str) -> stanli.Model:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = stanli.Model(stan_code=code, data=dict(data), include_paths=[path.parent])
        said = " ".join(str(each.message) for each in caught)
        if "failed at every probe point" not in said:
            return model
        # stanli only warns that it will give no derived quantity. Its points may just be poor.
        if cause := re.search(r"stanli compile: [^()]*out of bounds[^()]*", said):
            raise RuntimeError(cause[0])
        return model if _without_generated(code) == code else load(_without_generated(code))

    def error_of(code: str, point: Array | None = None) -> str:
        try:
            model = load(code)
        except RuntimeError as error:
            return str(error).strip()
        return "" if point is None else _error_at(model, point)

    try:
        model = load(text)
    except RuntimeError as error:
        said = str(error).strip()
        # From the top, since stanli drops a faulty statement whose result is no longer used.
        variants = () if NOT_COMPILED.search(said) else _without_each_statement(text)
        line = _line_of(said, variants, error_of)
        raise InputError(f"{path}: {_with_line(said, line)}") from None
    plain = cache(lambda: load(_without_generated(text)))

    def log_density(point: Array) -> float:
        try:
            density, gradient = model.log_prob_grad(point)
        except RuntimeError:
            return -np.inf
        return float(density) if np.isfinite(gradient).all() else -np.inf

    def values(points: Array) -> dict[str, Array]:
        try:
            found = _values(model, points)
            # A failure in generated quantities blanks a draw, but leaves the posterior as it is.
            is_blank = np.isnan(np.hstack(list(found.values()))[:, -1])
            if is_blank.any():
                for name, each in _values(plain(), points[is_blank]).items():
                    found[name][is_blank] = each
        except RuntimeError as error:
            raise InputError(f"{path}: {str(error).strip()}") from None
        return found

    def complaint(points: Array) -> str:
        """The error that comes last, since a poor point alone may cause any before it."""
        kinds: dict[str, tuple[str, Array]] = {}
        for point in points:
            said = _error_at(model, point)
            kinds.setdefault(re.sub(r"[-+.\d]+(e[-+\d]+)?", "", said), (said, point))
        from_the_end = list(_without_each_statement(text))[::-1]
        line, said = max(
            (_line_of(said, from_the_end, partial(error_of, point=point)), said)
            for said, point in list(kinds.values())[:MOST_KINDS]
        )
        return _with_line(said, line)

    unknowns = dict(Counter(name.partition("[")[0] for name in model.constrained_names))
    if sum(unknowns.values()) != model.n_unconstrained:  # as with a simplex
        unknowns = {f"coordinate {place + 1}": 1 for place in range(model.n_unconstrained)}
    return UserProgram(
        unknowns, lambda points: np.array([log_density(each) for each in points]), values, complaint
    )


def _values(model: stanli.Model, points: Array) -> dict[str, Array]:
    fits = [standing_still(model, points[i : i + BATCH]) for i in range(0, len(points), BATCH)]
    rows = np.vstack([fit.draws()[:, 0] for fit in fits])
    return {name: rows[:, places] for name, places in _columns(fits[0].names).items()}


def _error_at(model: stanli.Model, point: Array) -> str:
    try:
        standing_still(model, point[None])
    except RuntimeError as error:
        return str(error).rpartition("first error:")[2].strip()
    return ""


def _code_of(text: str) -> str:
    """The text with spaces for its comments and strings."""
    return NOT_CODE.sub(lambda found: re.sub(r"\S", " ", found[0]), text)


def _without_generated(text: str) -> str:
    block = re.search(r"\bgenerated\s+quantities\b", _code_of(text))
    return text[: block.start()] if block else text


def _without_each_statement(text: str) -> Iterator[tuple[int, str]]:
    """Each statement's line, and the program without it. Any that may end a loop are kept."""
    code = _code_of(text)
    if re.search(r"\bwhile\b", code):
        return
    integers = re.findall(r"\bint\b\s*(?:<[^>]*>)?\s*(\w+)", code)
    for found in re.finditer(r"[^\s;{}][^;{}]*;", code):
        assigned = re.findall(r"(\w+)(?:\[[^=]*\])?\s*[-+*/]?=(?!=)", found[0])
        if re.search(r"\breturn\b", found[0]) or set(assigned) & set(integers):
            continue
        start, end = found.span()
        declared = re.match(r"[^=<~]*(<[^>]*>)?[^=<~]*(?==[^=])", found[0])
        for rest in ["{}", *([declared[0] + ";"] if declared else [])]:
            yield code.count("\n", 0, end) + 1, text[:start] + rest + text[end:]


def _line_of(said: str, variants: Iterable[tuple[int, str]], error_of: Callable[[str], str]) -> int:
    """The line of the first variant that changes an error, or 0. stanli itself gives none."""
    for line, code in variants:
        if (other := error_of(code)) != said and not NOT_COMPILED.search(other):
            return line
    return 0


def _with_line(said: str, line: int) -> str:
    return f"{said} (It rests on the statement on line {line}.)" if line else said


def _columns(names: list[str]) -> dict[str, list[int]]:
    """Each variable's columns in row-major order, where Stan's is column-major."""
    found = defaultdict(list)
    for place, entry in enumerate(names):
        name, _, subscripts = entry.removesuffix("]").partition("[")
        found[name].append(([int(each) for each in subscripts.split(",") if each.isdigit()], place))
    return {name: [place for _, place in sorted(each)] for name, each in found.items()}
