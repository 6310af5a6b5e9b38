"""The kinds of data that models take, and all that a run needs to know about each.

A new kind is a subclass of `DataKind` and an entry in `KINDS`.
"""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar, get_args

import numpy as np

from zoo.analysis.catches import Catches
from zoo.data import fleets
from zoo.data.fleets import Fleets, apply_view
from zoo.data.gears import GearCatches
from zoo.data.seasons import COLUMNS, SeasonalFleets
from zoo.data.smoothing import loess_sds
from zoo.data.stock import Array, Stock
from zoo.data.stock_table import StockTable
from zoo.errors import InputError
from zoo.models.alternatives import Alternative, freed_depletion, other_curve, wider_priors
from zoo.models.production.priors import ON_GROWTH
from zoo.models.spatial.data import observing
from zoo.models.stock_grid import refuse_padding
from zoo.spec.model import Prior
from zoo.spec.statements import Spec

S = TypeVar("S")


class DataKind(Generic[S]):
    """One kind of data, and what a run can do with it: only what a subclass overrides."""

    series: type[S]
    needs: str  # completes "the model needs ..."
    example: str  # in the catalogue
    default_model: str
    words: frozenset[tuple[str, str]] = frozenset()  # a parameter, and a word in place of its prior

    def work_out(self, parameter: str, word: str, series: S, options: Mapping[str, Any]) -> Prior:
        """What one of the `words` means for these data."""
        raise InputError(f"{word!r} has no meaning for these data")

    def check_model(self, model: Spec, series: S) -> None:
        """Raise SpecError if what a model reports would misrepresent these data."""

    def stocks(self, series: S) -> Mapping[str, Stock]:
        """The stocks by name, where the data hold several."""
        return {}

    def gap(self, series: S) -> str:
        """Where these data hold NaN that a model may not expect, and what to do about it."""
        return ""

    def selection(self, series: S) -> dict[str, list[str]]:
        """The keys by which a scenario chooses among the parts of these data, with all of them."""
        return {}

    def suggestions(self, series: S) -> dict[str, tuple[object, str]]:
        """Options for a first comparison file to show, each with an example and a remark."""
        return {}

    def displaced(self, priors: Collection[str], options: Mapping[str, Any]) -> dict[str, Any]:
        """New values for those of a scenario's options that cannot stand beside these priors."""
        return {}

    def alternatives(self, model: Spec, series: S, is_built_in: bool) -> list[Alternative]:
        """What a check of sensitivity refits a model under, with those that do not apply to it."""
        indices = self.spare_indices(series)
        left_out = [Alternative(f"without {name}", without_index=name) for name in indices]
        if not left_out:
            left_out = [Alternative("each index left out", why_not="there is no other")]
        curve = other_curve(model, is_built_in)
        return [freed_depletion(model), curve, *wider_priors(model), *left_out]

    def spare_indices(self, series: S) -> list[str]:
        """The indices that a fit can do without, one at a time."""
        indices = self.selection(series).get("indices", [])
        return indices if len(indices) > 1 else []

    def without_index(self, series: S, name: str) -> S:
        others = [each for each in self.selection(series)["indices"] if each != name]
        return series.select(indices=others)  # type: ignore[attr-defined, no-any-return]

    def yearly_catch(self, series: S) -> dict[int, float]:
        """The total in each year, from which a late start is judged."""
        return {}

    def catches(self, series: S) -> Catches | None:
        """The catch by year, as the report draws it."""
        yearly = self.yearly_catch(series)
        return Catches(list(yearly), list(yearly.values())) if yearly else None

    def last_catch(self, series: S) -> float:
        raise InputError("these data have no yearly catch to project")

    def followed_by(self, series: S, catch: Array) -> S:
        """The data with this total catch in the years after the last, and nothing observed."""
        raise InputError("these data have no yearly catch to project")

    def observing(self, series: S, drawn: Mapping[str, Array], expected: Mapping[str, Array]) -> S:
        """The same design with simulated observations, given by the names that the model has."""
        if not hasattr(series, "observing"):
            raise InputError("data of this kind cannot be simulated from a model")
        return series.observing(next(iter(drawn.values())))  # type: ignore[no-any-return]

    def seen(self, series: S, view: Mapping[str, Any]) -> S:
        """What an assessment sees of these data, through one of a study's views."""
        raise InputError("data of this kind have no views")

    def unfished(self, series: S) -> S | None:
        """The data with no catch in any year, from which the production curve is read."""
        return None

    def peeled(self, series: S, count: int) -> tuple[int, S, S]:
        """The last year that is left, the data to that year, and those to the year after it."""
        raise InputError("peels need a stock with an index")


class StockKind(DataKind[Stock]):
    series = Stock
    needs = "data with the columns year, catch and cpue"
    example = "simulated-stock"
    default_model = "schaefer"
    words = frozenset({("sigma", "loess")})

    def work_out(
        self, parameter: str, word: str, series: Stock, options: Mapping[str, Any]
    ) -> Prior:
        sds = loess_sds(series, pooled=options.get("sigma_by_index") is not True)
        return sds if len(sds) > 1 else sds[0]

    def gap(self, series: Stock) -> str:
        if len(series.known_catch) == len(series.years):
            return ""
        year = series.years[-1]
        return f". The catch of {year} is not yet known; `end = {year - 1}` leaves that year out"

    def selection(self, series: Stock) -> dict[str, list[str]]:
        return {"indices": list(series.indices)}

    def suggestions(self, series: Stock) -> dict[str, tuple[object, str]]:
        return {
            "resilience": ("medium", "in place of the prior on r: delete that one"),
            "timing": ({next(iter(series.indices)): 0.5}, "the share of the year gone at an index"),
            "catch_cv": (0.1, "where the catch is uncertain"),
            "index_errors": ("student_t", "where an index has outliers"),
        }

    def displaced(self, priors: Collection[str], options: Mapping[str, Any]) -> dict[str, Any]:
        is_displaced = "resilience" in options and any(name in priors for name in ON_GROWTH)
        return {"resilience": "unknown"} if is_displaced else {}

    def without_index(self, series: Stock, name: str) -> Stock:
        return replace(super().without_index(series, name), peeled=True)

    def yearly_catch(self, series: Stock) -> dict[int, float]:
        catch = [] if series.no_catch else series.known_catch.tolist()
        return dict(zip(series.years.tolist(), catch, strict=False))

    def last_catch(self, series: Stock) -> float:
        return float(series.for_model().known_catch[-1])

    def followed_by(self, series: Stock, catch: Array) -> Stock:
        return series.followed_by(catch)

    def unfished(self, series: Stock) -> Stock:
        return replace(series, catch=0 * series.catch)

    def peeled(self, series: Stock, count: int) -> tuple[int, Stock, Stock]:
        end = int(series.years[-1]) - count
        try:
            shorter = replace(series.select(end=end), peeled=True)
            longer = series.select(end=end + 1, indices=list(shorter.indices))
        except InputError as error:
            raise InputError(f"with {count} peeled, {error}") from None
        return (
            end,
            shorter,
            replace(longer, peeled=True, planned=int(np.isfinite(longer.catch[-1]))),
        )


class TableKind(DataKind[StockTable]):
    series = StockTable
    needs = "a table of several stocks. It cannot stand beside a model of one, or in a study"
    example = "simulated-stocks"
    default_model = "schaefer"

    def check_model(self, model: Spec, series: StockTable) -> None:
        refuse_padding(model, series)

    def stocks(self, series: StockTable) -> Mapping[str, Stock]:
        return series.stocks

    def selection(self, series: StockTable) -> dict[str, list[str]]:
        return {"indices": list(series.indices)}

    def spare_indices(self, series: StockTable) -> list[str]:
        return [n for n, (own, _) in series.indices.items() if len(series.stocks[own].indices) > 1]

    def followed_by(self, series: StockTable, catch: Array) -> StockTable:
        return series.followed_by(catch)

    def peeled(self, series: StockTable, count: int) -> tuple[int, StockTable, StockTable]:
        """Each stock loses its own last years, or one that ends early would pass untested."""
        shorter = series.changed(lambda _, each: DEFAULT_KIND.peeled(each, count)[1])
        longer = series.changed(lambda _, each: DEFAULT_KIND.peeled(each, count)[2])
        return int(shorter.years[-1]), shorter, longer


class GearKind(DataKind[GearCatches]):
    series = GearCatches
    needs = "data with the columns year, quarter, catch_GEAR and outside_biomass"
    example = "simulated-gears"
    default_model = "mhi"

    def catches(self, series: GearCatches) -> Catches | None:
        years, year_of, quarters = np.unique(series.years, return_inverse=True, return_counts=True)
        totals = np.bincount(year_of, series.table.sum(axis=0))
        whole = (quarters == 4) & np.isfinite(totals)
        return Catches(years[whole].tolist(), totals[whole].tolist()) if whole.any() else None


class SeasonalKind(DataKind[SeasonalFleets]):
    series = SeasonalFleets
    needs = (
        f"data with the columns {', '.join(COLUMNS)}, or a Stock Synthesis file and a [grouping]"
    )
    example = "simulated-ages"
    default_model = "age-structured"

    def selection(self, series: SeasonalFleets) -> dict[str, list[str]]:
        return {"indices": list(series.indices)}

    def catches(self, series: SeasonalFleets) -> Catches:
        return Catches(series.years.tolist(), series.catch.sum(axis=(1, 2)).tolist())

    def last_catch(self, series: SeasonalFleets) -> float:
        if not (last := float(series.catch[-1].sum())):
            raise InputError("the last year has no catch, so future catches cannot be shared out")
        return last

    def followed_by(self, series: SeasonalFleets, catch: Array) -> SeasonalFleets:
        return series.followed_by(catch)


class FleetKind(DataKind[Fleets]):
    series = Fleets
    needs = f"data with the columns {', '.join(fleets.COLUMNS)}, age_0, age_1 and so on"
    example = "simulated-regions"
    default_model = "spatial"

    def selection(self, series: Fleets) -> dict[str, list[str]]:
        return {"indices": list(series.names)}

    def catches(self, series: Fleets) -> Catches:
        return Catches(series.years.tolist(), series.catch.sum(axis=1).tolist(), in_numbers=True)

    def observing(
        self, series: Fleets, drawn: Mapping[str, Array], expected: Mapping[str, Array]
    ) -> Fleets:
        return replace(observing(series, drawn), expected=observing(series, expected))

    def seen(self, series: Fleets, view: Mapping[str, Any]) -> Fleets:
        return apply_view(series, view)


DEFAULT_KIND = StockKind()
KINDS: tuple[DataKind[Any], ...] = (
    DEFAULT_KIND,
    TableKind(),
    GearKind(),
    SeasonalKind(),
    FleetKind(),
)


def kind_of(series: object) -> DataKind[Any]:
    return next(kind for kind in KINDS if isinstance(series, kind.series))


def kind_taken_by(model: Callable[..., Any]) -> DataKind[Any]:
    """The kind of data that a model's second argument is annotated as, or else a stock."""
    for argument in list(inspect.signature(model).parameters.values())[1:2]:
        annotation, names = argument.annotation, getattr(inspect.unwrap(model), "__globals__", {})
        # It is text under `from __future__ import annotations`, and may name an alias.
        words = re.findall(r"\w+", annotation) if isinstance(annotation, str) else []
        meant = [annotation, *get_args(annotation), *(names.get(word) for word in words)]
        for kind in KINDS:
            if kind.series.__name__ in words or any(each is kind.series for each in meant):
                return kind
    return DEFAULT_KIND
