"""Carry each draw into the future, for any model that reports a status by year.

The model is the fitted one, built again on data that go on with future catches. Nothing here knows
its equations: where a rule sets the catch, the model is run until its own F/Fmsy obeys the rule.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from zoo.analysis.advice.catch_inputs import CatchInput
from zoo.analysis.advice.levels import CatchLevel, Rule
from zoo.analysis.checks.predictive import positions
from zoo.analysis.stocks import entries_of
from zoo.analysis.variables import Variable, Variables
from zoo.analysis.warnings.caveats import PROJECTION, Caveat
from zoo.spec.axes import Axis, Label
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
    """A model that runs a year past those to report, so that the last catch's effect is known.

    It holds one catch option for all of its stocks, each of which goes on from its own last year.
    """

    model: Spec
    levels: tuple[CatchLevel, ...]  # for each stock
    years: int  # of advice, after a stock's interim catches
    catch: Array  # in each added year, stock after stock; only a first guess where a rule sets it
    last_catch: Array  # one for each stock or, like `catch`, one if they share the data's catch
    inputs: Mapping[str, CatchInput] = field(default_factory=dict)  # only for a rule
    moves_past: bool = False  # the added catches change what the model says of the fitted years
    padding: Mapping[str, Array] = field(default_factory=dict)  # by state: entries to draw anew

    @property
    def level(self) -> CatchLevel:
        return self.levels[0]

    @property
    def added(self) -> int:
        return len(self.catch) // len(self.last_catch)

    def added_years(self, stock: str) -> list[Label | float]:
        return list(places_by_year(self.model.refs[FISHING].axis, stock))[-self.added :]

    def simulate(self, given: Values, draws: int, seed: int, catch: Array | None = None) -> Values:
        """Every value, carried on from these draws. A seed fixes the process errors."""
        model = self.model
        if catch is not None:
            model = model.with_data({name: each(catch) for name, each in self.inputs.items()})
        anew = {name: np.where(mask, np.nan, given[name]) for name, mask in self.padding.items()}
        return simulate(model, np.random.default_rng(seed), draws, given | anew)

    def run(self, given: Values, draws: int, seed: int, catch: Array | None = None) -> Values:
        """The status, biomass and catch, as (draw, stock, added year) like any `catch` given."""
        flat = None if catch is None else catch.reshape(draws, -1)
        values, refs = self.simulate(given, draws, seed, flat), self.model.refs
        found = {"catch": self.catch.reshape(-1, self.added) if catch is None else catch}
        years = {each.stock: self.added_years(each.stock) for each in self.levels}
        for name in (each for each in (*stock_size(values), *STATUS) if each in values):
            places = {stock: places_by_year(refs[name].axis, stock) for stock in years}
            if all(set(own) <= set(places[stock]) for stock, own in years.items()):
                at = [[places[stock][year] for year in own] for stock, own in years.items()]
                found[name] = values[name][..., at]
        shape = draws, len(self.levels), self.added
        return {name: np.broadcast_to(each, shape) for name, each in found.items()}


def places_by_year(axis: Axis | None, stock: str) -> dict[Label | float, int]:
    """Where each of a stock's years lies along an axis."""
    if not (axis and stock):
        return {label: place for place, label in enumerate(axis.labels if axis else ())}
    years = positions(axis).years
    return {_whole(years[place]): int(place) for place in entries_of(axis, stock)}


def _whole(year: float) -> float:
    return int(year) if year == int(year) else year


def levels_of(models: Sequence[ProjectionModel]) -> list[CatchLevel]:
    """The levels in the order of the projected draws: every option of one stock, then the next."""
    return [level for own in zip(*(each.levels for each in models), strict=True) for level in own]


def project(
    models: Sequence[ProjectionModel], given: Values, shape: tuple[int, ...], seed: int
) -> tuple[dict[str, Variable], list[Caveat]]:
    """The projected draws, and what puts them in doubt.

    Entries run over `levels_of` the models, and then years. Every level meets the same process
    errors, so that they differ by their catch alone.
    """
    draws, runs, missed = int(np.prod(shape)), [], 0.0
    for each in models:
        if rule := each.level.feedback:
            run, settled = _follow_rule(rule, each, given, draws, seed)
            missed = max(missed, 1 - float(settled.all(axis=(1, 2)).mean()))
        else:
            run = each.run(given, draws, seed)
        runs.append(run)

    first = models[0]
    parts = [
        (run, place, len(level.interim), first.added_years(level.stock))
        for place, level in enumerate(first.levels)
        for run in runs
    ]
    cells = [
        (level, year)
        for level, (*_, interim, years) in enumerate(parts)
        for year in years[: interim + first.years]
    ]
    by_year = Axis(
        "level_year",
        "",
        tuple(f"{level},{year}" for level, year in cells),
        years=tuple(float(year) for _, year in cells),
        series=tuple(str(level) for level, _ in cells),
    )
    by_level = Axis("level", "", tuple(range(len(parts))))

    def joined(name: str, years: Callable[[int], slice], axis: Axis) -> Variable:
        own = [run[name][:, place, years(interim)] for run, place, interim, _ in parts]
        return Variable(np.hstack(own).reshape(*shape, -1), axis)

    found = {name: joined(name, lambda n: slice(n + first.years), by_year) for name in runs[0]}
    for name in (*stock_size(found), BIOMASS):
        found[AFTER.format(name)] = joined(name, lambda n: slice(n + 1, n + 2), by_level)
    return found, list(_projection_warnings(models, missed))


def of_levels(projection: Variables, chosen: Sequence[int]) -> dict[str, Variable]:
    """The projected draws of some of the levels, which are numbered afresh."""
    number, found = {str(old): new for new, old in enumerate(chosen)}, {}
    for name, each in projection.items():
        assert each.axis
        if not (each.axis.series and each.axis.years):
            own, axis = list(chosen), replace(each.axis, labels=tuple(number.values()))
        else:
            own = [place for place, level in enumerate(each.axis.series) if level in number]
            series = tuple(str(number[each.axis.series[place]]) for place in own)
            years = tuple(each.axis.years[place] for place in own)
            labels = tuple(f"{level},{year:g}" for level, year in zip(series, years, strict=True))
            axis = replace(each.axis, labels=labels, years=years, series=series)
        found[name] = replace(each, values=each.values[..., own], axis=axis)
    return found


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
    first = np.array([len(each.interim) for each in model.levels])
    catch = np.tile(model.catch.reshape(-1, model.added), (draws, 1, 1))
    least = NEXT_TO_NOTHING * catch[0, :, -1:]
    for _ in range(model.added + SPARE_SWEEPS):
        tried = np.maximum(catch, least)
        run = model.run(given, draws, seed, tried)
        target = rule.fishing(run[BIOMASS])
        with np.errstate(all="ignore"):
            asked = tried * target / run[FISHING]
        asked = np.where(np.isfinite(asked) & (asked > 0), asked, 0)  # a stock that is gone
        earlier, catch = catch, catch.copy()
        for t in range(first.min(), model.added):
            before = catch[..., t - 1] if t else model.last_catch
            new, old = rule.limited(asked[..., t], before), earlier[..., t]
            # A catch that is near enough stays put, or its rounding would grow through later years.
            catch[..., t] = np.where((t < first) | (np.abs(new - old) <= TOLERANCE * old), old, new)
        if (settled := catch == earlier).all():
            break
    # Fishing at Fmsy is not overfishing, though rounding would put half of the draws above it.
    on_target = settled & (np.abs(run[FISHING] - target) <= 1e3 * TOLERANCE)
    return run | {"catch": earlier, FISHING: np.where(on_target, target, run[FISHING])}, settled
