"""A stock's biology as a scenario's options give it, checked, and laid out by season and age."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from zoo.data.seasons import SeasonalFleets
from zoo.data.stock import Array
from zoo.models.biology import KG_IN_A_TONNE, Growth, maturity_at, weight_at
from zoo.spec import Model, SpecError

MOST_AGES = 200
LEAST_SHARE = 1e-30  # of an age in a bin, so that a fish of any length has a finite discrepancy
EXAMPLES = {
    "oldest_age": "14",
    "growth": "{ female = { L1 = 52, L2 = 104, k = 0.38 }, male = { L1 = 52, L2 = 111, k = 0.3 } }",
    "length_cv": "[0.06, 0.025]",
    "weight": "{ a = 1.4e-5, b = 3.1 }",
    "maturity": "[0, 0, 0.5, 1]",
}


@dataclass(frozen=True)
class LifeHistory:
    sexes: list[str]
    plus_group: bool
    spawning: Array  # by season: 1 in the one at whose start SSB is taken
    recruiting: Array  # likewise, for the one at whose start recruits enter
    present: Array  # (season, age): 0 for age 0 before it enters
    weight: Array  # (season, sex, age), in tonnes
    fecundity: Array  # (sex, age): what a fish adds to SSB
    key: Array  # (season, sex, age, bin)


def life_history(m: Model, data: SeasonalFleets) -> LifeHistory:
    def given(name: str, blank: Any) -> Any:
        if not (value := m.option(name, data.biology.get(name, blank))):
            raise SpecError(f"give the stock's own {name}, as in {name} = {EXAMPLES[name]}")
        return value

    def season(name: str) -> Array:
        chosen = m.option(name, data.biology.get(name, 1), *range(1, data.seasons + 1))
        return np.asarray(np.eye(data.seasons)[chosen - 1])

    oldest = given("oldest_age", 0)
    if not 1 <= oldest < MOST_AGES:
        raise SpecError(f"oldest_age: must be from 1 to {MOST_AGES - 1}, not {oldest}")
    ages, curves = np.arange(oldest + 1), _curves(given("growth", {}))
    spawning, recruiting = season("spawning_season"), season("recruit_season")
    present = (ages > 0) | (recruiting.cumsum()[:, None] > 0)

    exact_age = ages + np.arange(data.seasons)[:, None] / data.seasons
    length = np.stack([curve.length(exact_age) for curve in curves.values()], axis=1)
    if ((length <= 0) & present[:, None]).any():
        raise SpecError("growth: recruits would enter at a length below 0; check L1 and age1")
    length = np.abs(length) + 1e-9  # of fish that have yet to enter, too
    if length.max() < data.edges[1] or length.min() > data.edges[-2]:
        raise SpecError(
            f"growth: fish are {length.min():.3g} to {length.max():.3g} long, and the bins run from"
            f" {data.edges[0]:g} to {data.edges[-1]:g}. Are both in the same unit?"
        )
    cv = np.interp(ages, [1, oldest], _positive("length_cv", given("length_cv", []), 2))
    scores = (data.midpoints - length[..., None]) / (cv * length)[..., None]
    key = softmax(np.log(np.diff(data.edges)) - scores**2 / 2, axis=-1)
    allometry = _table("weight", given("weight", {}), ("a", "b"))
    weight = weight_at(length, **allometry) / KG_IN_A_TONNE

    mature = _maturity(given("maturity", []), ages)
    if recruiting.argmax() >= spawning.argmax():
        mature[0] = 0  # they enter after the spawning
    if not mature.any():
        raise SpecError("maturity: no fish would ever spawn")
    spawns = [len(curves) == 1 or sex == "female" for sex in curves]
    fecundity = np.outer(spawns, mature) * weight[spawning.argmax()]
    return LifeHistory(
        list(curves), m.option("plus_group", False), spawning, recruiting, present, weight,
        fecundity, np.maximum(key, LEAST_SHARE),
    )  # fmt: skip


def _curves(written: Mapping[str, Any]) -> dict[str, Growth]:
    by_sex = written if isinstance(next(iter(written.values())), dict) else {"all": written}
    if len(by_sex) > 1 and "female" not in by_sex:
        raise SpecError("growth: of several sexes, one must be named female, as it alone spawns")
    curves = {
        sex: Growth(**_table("growth", each, ("L1", "L2", "k"), ("age1", "age2")))
        for sex, each in by_sex.items()
    }
    if any(each.L2 <= each.L1 or each.age2 <= each.age1 for each in curves.values()):
        raise SpecError("growth: L2 must be above L1, and age2 above age1")
    return curves


def _table(
    name: str, written: object, keys: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, float]:
    if not isinstance(written, dict) or not set(keys) <= set(written) <= {*keys, *optional}:
        raise SpecError(f"{name}: expected {', '.join(keys)}, as in {EXAMPLES[name]}")
    _positive(name, [written[key] for key in keys], len(keys))
    if not all(map(is_number, written.values())):
        raise SpecError(f"{name}: expected numbers, as in {EXAMPLES[name]}")
    return written


def _positive(name: str, values: list[Any], count: int) -> list[float]:
    if len(values) != count or not all(is_number(each) and each > 0 for each in values):
        raise SpecError(f"{name}: expected {count} numbers above 0, as in {EXAMPLES[name]}")
    return values


def _maturity(shares: list[Any], ages: Array) -> Array:
    if len(shares) != len(ages):
        raise SpecError(
            f"maturity: has {len(shares)} values, and needs {len(ages)}: one for each age from 0"
            f" to oldest_age, {ages[-1]}"
        )
    return maturity_at(ages, [each if is_number(each) else math.nan for each in shares])


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
