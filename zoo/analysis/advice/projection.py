"""Carry each draw into the future, for any model that reports a status by year.

The model is the fitted one, built again on data that go on with future catches. Nothing here knows
its equations: where a rule sets the catch, the model is run until its own F/Fmsy obeys the rule.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from zoo.analysis.advice.catch_inputs import CatchInput
from zoo.analysis.advice.levels import CatchLevel, Rule
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.caveats import PROJECTION, Caveat
from zoo.spec.axes import Axis
from zoo.spec.evaluate import Values
from zoo.spec.roles import STATUS, stock_size
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Spec

BIOMASS, FISHING = STATUS
AFTER = "{}_after"  # a quantity once the first advised catch has been taken
TOLERANCE = 1e-9
SPARE_SWEEPS = 60  # each sweep settles a year at least, where F is in proportion to the catch
NEXT_TO_NOTHING = 1e-14  # as a share of the last catch; from a catch of 0, F could not be scaled


@dataclass(frozen=True)
class ProjectionModel:
    """A model that runs a year past those to report, so that the last catch's effect is known."""

    model: Spec
    level: CatchLevel
    catch: Array  # in each year that it adds; only a first guess where a rule sets it
    last_catch: float
    inputs: Mapping[str, CatchInput] = field(default_factory=dict)  # only for a rule
    moves_past: bool = False  # the added catches change what the model says of the fitted years

    @property
    def years(self) -> tuple[str | int, ...]:
        axis = self.model.refs[FISHING].axis
        assert axis is not None
        return axis.labels[-len(self.catch) :]

    def run(self, given: Values, draws: int, seed: int, catch: Array | None = None) -> Values:
        """The status, biomass and catch as (draw, added year). A seed fixes the process errors."""
        model = self.model
        if catch is not None:
            model = model.with_data({name: each(catch) for name, each in self.inputs.items()})
        values, refs = simulate(model, np.random.default_rng(seed), draws, given), model.refs
        found = {"catch": self.catch if catch is None else catch}
        for name in (*stock_size(values), *STATUS):
            axis = refs[name].axis if name in values else None
            if axis and set(self.years) <= set(axis.labels):
                found[name] = values[name][..., [axis.labels.index(year) for year in self.years]]
        return {n: np.broadcast_to(each, (draws, len(self.catch))) for n, each in found.items()}


def project(
    models: Sequence[ProjectionModel], given: Values, shape: tuple[int, ...], seed: int
) -> tuple[dict[str, Variable], list[Caveat]]:
    """The projected draws, and what puts them in doubt.

    Entries run over levels and then years. Every level meets the same process errors, so that
    they differ by their catch alone.
    """
    draws, runs, missed = int(np.prod(shape)), [], 0.0
    for each in models:
        if rule := each.level.feedback:
            run, settled = _follow_rule(rule, each, given, draws, seed)
            missed = max(missed, 1 - float(settled.all(axis=1).mean()))
        else:
            run = each.run(given, draws, seed)
        runs.append(run)

    cells = [(level, year) for level in range(len(models)) for year in models[0].years[:-1]]
    by_year = Axis(
        "level_year",
        "",
        tuple(f"{level},{year}" for level, year in cells),
        years=tuple(float(year) for _, year in cells),
        series=tuple(str(level) for level, _ in cells),
    )
    by_level = Axis("level", "", tuple(range(len(models))))
    after = len(models[0].level.interim) + 1

    def joined(name: str, years: slice, axis: Axis) -> Variable:
        return Variable(np.hstack([run[name][:, years] for run in runs]).reshape(*shape, -1), axis)

    found = {name: joined(name, slice(-1), by_year) for name in runs[0]}
    for name in (*stock_size(found), BIOMASS):
        found[AFTER.format(name)] = joined(name, slice(after, after + 1), by_level)
    return found, list(_projection_warnings(models, missed))


def _projection_warnings(models: Sequence[ProjectionModel], missed: float) -> Iterator[Caveat]:
    if any(each.moves_past for each in models):
        yield Caveat(
            PROJECTION,
            "The future catches change what this model says of the fitted years, so it is not quite"
            " the fitted model that is projected. Declare what it works out from the whole catch,"
            " such as its mean or its largest, as data of its own with `m.data`.",
        )
    if missed:
        yield Caveat(
            PROJECTION,
            f"In up to {missed:.2%} of projected draws, no catch gives the F that an option asks"
            " for. Check that option's F/Fmsy in the table, and lower it.",
        )


def _follow_rule(
    rule: Rule, model: ProjectionModel, given: Values, draws: int, seed: int
) -> tuple[Values, Array]:
    """The run whose catches are those that the rule asks for, and where they have settled."""
    first, least = len(model.level.interim), NEXT_TO_NOTHING * model.catch[-1]
    catch = np.tile(model.catch, (draws, 1))
    for _ in range(len(model.catch) + SPARE_SWEEPS):
        tried = np.maximum(catch, least)
        run = model.run(given, draws, seed, tried)
        target = rule.fishing(run[BIOMASS])
        with np.errstate(all="ignore"):
            asked = tried * target / run[FISHING]
        asked = np.where(np.isfinite(asked) & (asked > 0), asked, 0)  # a stock that is gone
        earlier, catch = catch, catch.copy()
        for t in range(first, len(model.catch)):
            before = catch[:, t - 1] if t else np.full(draws, model.last_catch)
            new, old = rule.limited(asked[:, t], before), earlier[:, t]
            # A catch that is near enough stays put, or its rounding would grow through later years.
            catch[:, t] = np.where(np.abs(new - old) <= TOLERANCE * old, old, new)
        if (settled := catch == earlier).all():
            break
    # Fishing at Fmsy is not overfishing, though rounding would put half of the draws above it.
    on_target = settled & (np.abs(run[FISHING] - target) <= 1e3 * TOLERANCE)
    return run | {"catch": earlier, FISHING: np.where(on_target, target, run[FISHING])}, settled
