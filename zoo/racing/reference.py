"""A problem's reference posterior, and the files in which references are shipped and kept."""

import contextlib
import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import files, places
from zoo.racing import accuracy
from zoo.racing.estimates import Advice, estimates
from zoo.racing.problems import SUITE
from zoo.spec.statements import Array

FORMAT = 1  # raise it when a change to the table's meaning outdates the references that users keep
DAMAGED = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Reference:
    """What is known of the posterior that has this `tie`, or else why nothing is.

    `table` has a row for each reported variable that varies: its moments, quantiles and scores.
    """

    tie: str
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    advice: Advice = field(default_factory=dict)
    runs: list[dict[str, Any]] = field(default_factory=list)  # settings and diagnostics of each
    why_none: str = ""
    code: str = ""  # zoo's own, where it could make none: another release tries again

    def to_json(self) -> str:
        """Its file's text, with a line for each variable."""
        about = {"format": FORMAT, **vars(self), "columns": list(self.table)}
        del about["table"]
        lines = [f'"{key}": {files.to_json(value).strip()}' for key, value in about.items()]
        rows = [files.to_json(row).strip() for row in self.table.itertuples(name=None)]
        return "{\n" + ",\n".join([*lines, '"table": [\n' + ",\n".join(rows)]) + "\n]}\n"

    @classmethod
    def from_json(cls, text: str) -> "Reference":
        found = json.loads(text)
        if found.pop("format") != FORMAT:
            raise ValueError("another release wrote it")
        table = pd.DataFrame(found.pop("table"), columns=["variable", *found.pop("columns")])
        return cls(table=table.set_index("variable").astype(float), **found)


def table_of(names: Sequence[str], draws: Array) -> pd.DataFrame:
    """A reference's table, from its draws as (variable, chain, draw), rounded as it is stored."""
    table = _rounded(estimates(names, draws))
    kept = accuracy.varies(table).to_numpy()
    if not kept.any():
        return table[kept]
    return table[kept].join(_rounded(accuracy.score_columns(draws[kept], table[kept]), 4))


def _rounded(table: pd.DataFrame, digits: int = 6) -> pd.DataFrame:
    def column(values: "pd.Series[float]") -> "pd.Series[float]":
        kept = 2 if str(values.name).startswith("mcse") else digits
        return values.map(lambda value: float(f"{value:.{kept}g}"))

    return table.apply(column)


def shipped_folder() -> Path:
    return places.shipped(SUITE) / "references"


def kept_file(tie: str, suffix: str = ".json") -> Path:
    """Where a reference that was made on this machine is kept, or its draws."""
    return places.cache("references") / f"{tie}{suffix}"


def find(tie: str, paths: Sequence[Path] | None = None) -> Reference | None:
    """The reference of exactly this model and data: a shipped one, or else one that is kept."""
    for path in paths or [*sorted(shipped_folder().glob("*.json")), kept_file(tie)]:
        with contextlib.suppress(*DAMAGED):  # it is then made again
            if tie in (text := path.read_text("utf-8")):
                found = Reference.from_json(text)
                if found.tie == tie:
                    return found
    return None


def keep(reference: Reference, draws: dict[str, Array]) -> None:
    """Save a reference, with one run's draws of each reported quantity."""
    if draws:
        buffer = io.BytesIO()
        np.savez(buffer, *draws.values(), names=list(draws))
        files.write(kept_file(reference.tie, ".npz"), buffer.getvalue())
    files.write(kept_file(reference.tie), reference.to_json())


def kept_draws(tie: str) -> dict[str, Array]:
    """The draws of a kept reference's first run, as (chain, draw, entry). Empty if it has none."""
    with contextlib.suppress(*DAMAGED), np.load(kept_file(tie, ".npz")) as found:
        return {str(name): found[f"arr_{place}"] for place, name in enumerate(found["names"])}
    return {}
