"""Seasonal data and a life history, as the axes and arrays of an age-structured model."""

import numpy as np

from zoo.data.seasons import SeasonalFleets
from zoo.errors import unknown
from zoo.models.age_structured.life_history import LifeHistory, is_number
from zoo.spec import Expr, Model, Ref, SpecError, normal, sum_by

BELIEF = '{ quantity = "B_Bmsy", year = 2020, mean = 2, sd = 0.35 }'


class SeasonalData:
    def __init__(self, m: Model, data: SeasonalFleets, life: LifeHistory) -> None:
        self._m, self._data, fleets = m, data, data.fleets
        if not data.catch[0].any():
            raise SpecError(
                f"there is no catch in {data.years[0]}, whose shares set the first equilibrium;"
                " `start` in a later year"
            )
        self.year = year = m.axis("year", "Y", data.years.tolist(), letter="y", years=data.years)
        self.season = season = m.axis("season", "S", range(1, data.seasons + 1), letter="t")
        self.fishery = fishery = m.axis("fishery", "F", fleets, letter="f")
        owners = _owners(m, data)
        curves = list(dict.fromkeys(owners))
        self.curve = fishery if curves == fleets else m.axis("curve", "G", curves, letter="c")
        alike = [axis for axis in (fishery, self.curve) if axis.labels == tuple(data.lengths)]
        self.sampled = alike[0] if alike else m.axis("sampled", "J", list(data.lengths), letter="j")
        self.sex = sex = m.axis("sex", "Z", life.sexes, letter="g")
        self.age = age = m.axis("age", "A", range(life.present.shape[1]), letter="a")
        self.bin = m.axis("length", "L", [f"{each:g}" for each in data.midpoints], letter="l")

        places = [curves.index(owner) for owner in owners]
        self.curve_of = m.lookup("curve_of", places, fishery, self.curve, "of each fishery")
        places = [places[fleets.index(name)] for name in data.lengths]
        self.curve_sampled = m.lookup("curve_sampled", places, self.sampled, self.curve)

        self.C = m.data("C", data.catch, (year, season, fishery), "catch (t)")
        settled = np.zeros((year.size, season.size))
        settled[0, :-1] = 1
        self.settled = m.data("settled", settled, (year, season), "1 in the first equilibrium")
        self.p = m.data("p", data.compositions, (self.sampled, self.bin), "observed share")
        self.length = m.data("midpoint", data.midpoints, self.bin, "of a length bin", "l")
        self.key = m.data("key", life.key, (season, sex, age, self.bin), "age-length key")
        self.w = m.data("w", life.weight, (season, sex, age), "weight (t)")
        self.fecundity = m.data("fecundity", life.fecundity, (sex, age), "mature female weight (t)")
        self.spawning = m.data("spawning", life.spawning, season, "1 when SSB is taken")
        self.recruiting = m.data("recruiting", life.recruiting, season, "1 when recruits enter")
        self.present = m.data("present", life.present, (season, age), "0 before recruitment")
        first, *_, last = np.eye(age.size)
        self.entering = m.data("entering", first / sex.size, age, "each sex's share of recruits")
        self.plus = m.data("plus", last, age, "1 for the plus group") if life.plus_group else None

    def log_index(self, X: Expr, seasonal_q: bool) -> tuple[Ref, Expr]:
        """The log of each index value, and the exploitable biomass that it measures."""
        m, data = self._m, self._data
        values = np.array(list(data.indices.values())).transpose(0, 2, 1)
        index, season, year = np.nonzero(np.isfinite(values))
        names, years = np.array(list(data.indices))[index], data.years[year]
        labels = [f"{n},{y},{s + 1}" for n, y, s in zip(names, years, season, strict=True)]
        series = [f"{n}, season {s + 1}" for n, s in zip(names, season, strict=True)]
        series = series if data.seasons > 1 else names.tolist()
        point = m.axis("point", "P", labels, years=years, series=series)
        sharing = series if seasonal_q else names.tolist()
        groups = list(dict.fromkeys(sharing))
        group = m.axis("catchability", "Q", groups, letter="k")
        self._q_of = m.lookup("q_of", [groups.index(each) for each in sharing], point, group)
        self._count = m.data("points", [sharing.count(g) for g in groups], group, "that share a q")
        fleet = [data.fleets.index(name) for name in names]
        return m.data("log_I", np.log(values[index, season, year]), point, "log index"), X[
            m.lookup("year_of", year, point, self.year),
            m.lookup("season_of", season, point, self.season),
            m.lookup("fishery_of", fleet, point, self.fishery),
        ]

    def mean_by_q(self, name: str, values: Expr, about: str) -> Expr:
        """For each index value, the mean over all those that share its catchability."""
        return self._m.let(name, sum_by(values, self._q_of) / self._count, about)[self._q_of]

    def add_beliefs(self, status: dict[str, Ref]) -> None:
        """The option `beliefs`, each a normal prior on a status in one year."""
        for number, belief in enumerate(self._m.option("beliefs", list[object]()), 1):
            if not isinstance(belief, dict) or set(belief) != {"quantity", "year", "mean", "sd"}:
                raise SpecError(f"beliefs: write each as {BELIEF}")
            name, year, mean, sd = (belief[key] for key in ("quantity", "year", "mean", "sd"))
            if str(name) not in status:
                raise SpecError(f"beliefs: {unknown('quantity', str(name), status)}")
            if year not in (years := self.year.labels):
                raise SpecError(f"beliefs: {year!r} is not a year from {years[0]} to {years[-1]}")
            if not (is_number(mean) and is_number(sd) and min(mean, sd) > 0):
                raise SpecError("beliefs: a mean and an sd must be numbers above 0")
            value = status[name].sel(year=year)
            self._m.penalty(f"belief_{number}", value, normal(mean, sd), f"{name} in {year}")


def _owners(m: Model, data: SeasonalFleets) -> list[str]:
    """For each fishery, the one whose selectivity it has."""
    shared, fleets = m.option("same_selectivity", dict[str, str]()), data.fleets
    for name in (str(name) for pair in shared.items() for name in pair):
        if name not in fleets:
            raise SpecError(f"same_selectivity: {unknown('fishery', name, fleets)}")
    for name in (name for name in shared.values() if name in shared):
        raise SpecError(f"same_selectivity: {name!r} is followed, so it needs a curve of its own")
    owners = [shared.get(name, name) for name in fleets]
    measured = {shared.get(name, name) for name in data.lengths}
    if blind := [name for name in dict.fromkeys(owners) if name not in measured]:
        m.note(
            f"No lengths inform the selectivity of {', '.join(blind)}, which rests on its priors."
            " With same_selectivity, one fishery takes another's."
        )
    return owners
