"""A user's own Stan program, for `zoo audit`. stanli runs it, so no compiler is needed."""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from zoo.backends.stan.stanli import SWITCHES, standing_still
from zoo.backends.user_program import UserProgram
from zoo.errors import InputError
from zoo.spec.statements import Array

BATCH = 64  # points in one call: each takes a copy of the model, so far more is slow


def from_text(text: str, path: Path, data: Mapping[str, Any]) -> UserProgram:
    """The program in the file at `path`. Raises InputError with Stan's own message."""
    for switch in SWITCHES:
        os.environ.setdefault(switch, "1")
    try:
        model = stanli.Model(stan_code=text, data=dict(data), include_paths=[path.parent])
    except RuntimeError as error:
        raise InputError(f"{path}: {str(error).strip()}") from None

    def log_density(point: Array) -> float:
        try:
            density, gradient = model.log_prob_grad(point)
        except RuntimeError:
            return -np.inf
        return float(density) if np.isfinite(gradient).all() else -np.inf

    def values(points: Array) -> dict[str, Array]:
        try:
            fits = [
                standing_still(model, points[i : i + BATCH]) for i in range(0, len(points), BATCH)
            ]
        except RuntimeError as error:
            raise InputError(f"{path}: {str(error).strip()}") from None
        rows = np.vstack([fit.draws()[:, 0] for fit in fits])
        return {name: rows[:, places] for name, places in _columns(fits[0].names).items()}

    def complaint(point: Array) -> str:
        try:
            standing_still(model, point[None])
        except RuntimeError as error:
            return str(error).strip()
        return ""

    unknowns = dict(Counter(name.partition("[")[0] for name in model.constrained_names))
    if sum(unknowns.values()) != model.n_unconstrained:  # as with a simplex
        unknowns = {f"coordinate {place + 1}": 1 for place in range(model.n_unconstrained)}
    return UserProgram(
        unknowns, lambda points: np.array([log_density(each) for each in points]), values, complaint
    )


def _columns(names: list[str]) -> dict[str, list[int]]:
    """Each variable's columns in row-major order, where Stan's is column-major."""
    found = defaultdict(list)
    for place, entry in enumerate(names):
        name, _, subscripts = entry.removesuffix("]").partition("[")
        found[name].append(([int(each) for each in subscripts.split(",") if each.isdigit()], place))
    return {name: [place for _, place in sorted(each)] for name, each in found.items()}
