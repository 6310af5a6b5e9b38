"""What a model's priors imply before it meets any observation."""

from dataclasses import dataclass

import numpy as np

from zoo.analysis.variables import Variable
from zoo.spec.evaluate import Values, floor_binds
from zoo.spec.roles import STATUS, has_status
from zoo.spec.statements import Array, Chart, Spec


@dataclass(frozen=True)
class PriorPredictive:
    """One scenario's draws from its priors alone, and which of them collapse."""

    scenario: str
    variables: dict[str, Variable]  # as one chain
    charts: tuple[Chart, ...]
    collapsed: Array | None  # for each draw; None for a model with no status
    is_whole: bool  # False where priors on derived quantities had to be left out
    config_warnings: list[str]  # settings that may not be what was meant

    @property
    def collapsed_share(self) -> float:
        return float("nan") if self.collapsed is None else float(self.collapsed.mean())


def collapsed(model: Spec, values: Values, draws: int) -> Array | None:
    """Whether the catch ever drove the stock to its floor or, with no floor, to nothing."""
    if not has_status(model.reported):
        return None
    gone = ~(values[STATUS[0]] > 0).all(axis=-1)
    binds = floor_binds(model, values)
    return np.broadcast_to(gone if binds is None else gone | binds, draws)
