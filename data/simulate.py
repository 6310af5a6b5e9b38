"""Remake the simulated data sets, most from the models' own specs: python data/simulate.py"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from zoo.config.study import read_study
from zoo.data.catalogue import entries
from zoo.data.fleets import Fleets
from zoo.data.gears import GearCatches
from zoo.data.seasons import SeasonalFleets
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.data.stock_table import StockTable
from zoo.models import MODELS
from zoo.spec import Model
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Spec
from zoo.studies.operating import generator

FOLDER = Path(__file__).parent


def stock_design(rng: np.random.Generator) -> Stock:
    """A fishery that grows past MSY and is then cut back. Its index starts late, and has gaps."""
    years = np.arange(1980, 2025)
    trend = np.interp(years, [1980, 1990, 2000, 2006, 2012, 2024], [1.5, 7, 12, 12, 6.5, 7])
    catch = (1000 * trend * rng.lognormal(0, 0.08, len(years))).round()
    seen = (years >= 1986) & ~np.isin(years, [1997, 1998, 2020])
    cv = np.where(seen, rng.uniform(0.06, 0.14, len(years)).round(2), 0)
    return Stock(years, catch, {"cpue": np.where(seen, 1.0, np.nan)}, {"cpue": cv})


def gears_design(rng: np.random.Generator) -> GearCatches:
    """One gear fishes throughout, one starts late, and one stops for two years."""
    steps = np.arange(60)
    outside = (60_000 * np.exp(0.3 * np.sin(steps / 7) + rng.normal(0, 0.04, 60))).round()
    active = {"troll": steps >= 0, "handline": steps >= 12, "longline": abs(steps - 33.5) > 4}
    catches = {gear: fishing.astype(float) for gear, fishing in active.items()}
    return GearCatches(2010 + steps // 4, steps % 4 + 1, catches, outside)


def ages_design(rng: np.random.Generator) -> SeasonalFleets:
    """A longline fishery with an index, which doubles, and a steady net fishery."""
    years, edges = np.arange(2013, 2025), np.arange(20.0, 81, 5)
    trend = np.interp(years, [2013, 2019, 2024], [45, 95, 70])[:, None]
    catches = {"longline": trend * [1.2, 0.8], "net": np.full((12, 1), 25) * [0.7, 1.3]}
    catches = {name: (c * rng.lognormal(0, 0.08, c.shape)).round(1) for name, c in catches.items()}
    lengths = dict.fromkeys(catches, np.ones((12, len(edges) - 1)))
    biology = entries()["simulated-ages"].options["biology"]
    return SeasonalFleets(
        years, 2, catches, {"longline": np.ones((12, 2))}, lengths, edges, biology
    )


def observed_ages(
    design: SeasonalFleets, spec: Spec, values: Values, rng: np.random.Generator
) -> SeasonalFleets:
    """An index with a catchability of 0.002, and 50 fish measured in each fishery and year."""
    biomass = values["log_X"].reshape(2, -1).T
    index = 0.002 * np.exp(biomass + rng.normal(0, values["sigma"].item(), biomass.shape))
    shares = evaluate(spec, values)["predicted_lengths"].reshape(len(design.lengths), -1)
    lengths = {
        name: rng.multinomial(50, share / share.sum(), len(design.years))
        for name, share in zip(design.lengths, shares, strict=True)
    }
    return replace(design, indices={"longline": index}, lengths=lengths)


def write(
    name: str, model: str, design: Series, truth: dict[str, list[float]], rng: np.random.Generator
) -> None:
    builder = Model(model)
    MODELS[model](builder, design)
    spec = builder.finish()
    values = simulate(spec, rng, 1, {key: np.array([value]) for key, value in truth.items()})
    if isinstance(design, SeasonalFleets):
        table = observed_ages(design, spec, values, rng).to_frame()
    else:
        (observed,) = replicate(spec, values, 1, rng).values()
        table = design.observing(observed[0]).to_frame()
    table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.5g", lineterminator="\n")
    true = {key: [float(f"{v:.6g}") for v in values[key].ravel()] for key in spec.reported}
    true.pop("KL", None)  # which is of the data, and so has no true value
    lines = [f'  "{key}": {json.dumps(v if len(v) > 1 else v[0])}' for key, v in true.items()]
    about = f'  "about": "True values behind {name}.csv, simulated from the {model} model."'
    (FOLDER / f"{name}.truth.json").write_text("{\n" + ",\n".join([about, *lines]) + "\n}\n")


def write_regions(rng: np.random.Generator) -> None:
    """The spatial study's first operating model, with the cvs and sample sizes of its paper."""
    years, names = np.arange(1950, 2015), ("south", "middle", "north")
    one = np.ones((len(years), len(names)))
    ages = 200 * np.eye(31)[np.zeros(one.shape, int)]
    design = Fleets(years, names, names, one, 0.01 * one, one, 0.1 * one, ages)
    found = generator(read_study("spatial-albacore", {}).operating[0], lambda: design)(rng)
    table = found.series.to_frame()
    path = FOLDER / "simulated-regions.csv"
    table.to_csv(path, index=False, float_format="%.5g", lineterminator="\n")
    about = {"about": f"True values behind {path.name}, simulated from the spatial model."}
    true = {key: float(f"{value:.6g}") for key, value in found.truth.items()}
    path.with_suffix(".truth.json").write_text(json.dumps(about | true, indent=2) + "\n")


def write_stocks(rng: np.random.Generator) -> None:
    """Schaefer stocks with related growth rates, each run by plain arithmetic in its own years."""
    shared = {"r_median": 0.35, "r_spread": 0.3, "tau": 0.06}
    designs = {  # first and last years, K, the peak of F/Fmsy, and each index's first year
        "bay": (1990, 2024, 40_000, 1.6, {"cpue": 1992}),
        "bank": (1995, 2024, 250_000, 1.3, {"survey": 2003, "trawl": 1995}),
        "firth": (1990, 2021, 6_000, 1.8, {"cpue": 1994}),
        "shelf": (2000, 2024, 90_000, 0.9, {"cpue": 2000}),
        "reef": (1998, 2023, 1_500, 1.5, {"cpue": 2008}),
    }
    stocks, true = {}, dict(shared)
    for name, (first, last, K, peak, starts) in designs.items():
        years = np.arange(first, last + 1)
        r = shared["r_median"] * rng.lognormal(0, shared["r_spread"])
        fishing = peak * np.interp(
            np.linspace(0, 1, len(years)), [0, 0.4, 0.7, 1], [0.1, 1, 1, 0.6]
        )
        expected, P, catch = 1.0, np.zeros(len(years)), np.zeros(len(years))
        for t in range(len(years)):
            P[t] = expected * rng.lognormal(0, shared["tau"])
            catch[t] = round(fishing[t] * rng.lognormal(0, 0.1) * r / 2 * K * P[t])
            expected = P[t] + r * P[t] * (1 - P[t]) - catch[t] / K
        indices = {
            index: np.where(
                (years >= start) & (rng.random(len(years)) > 0.1),
                rng.lognormal(0, 1) * P * rng.lognormal(0, 0.12, len(years)),
                np.nan,
            )
            for index, start in starts.items()
        }
        stocks[name] = Stock(years, catch, indices, dict.fromkeys(indices, 0 * catch))
        true |= {f"r[{name}]": r, f"K[{name}]": K, f"MSY[{name}]": r * K / 4}
        true[f"B_Bmsy[{name},{last}]"] = 2 * P[-1]
        true[f"F_Fmsy[{name},{last}]"] = catch[-1] / (K * P[-1]) / (r / 2)
    path, table = FOLDER / "simulated-stocks.csv", StockTable(stocks)
    true |= {f"sigma[{index}]": 0.12 for index in table.indices}
    table.to_frame().to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
    about = {"about": f"True values behind {path.name}, which is simulated."}
    rounded = {key: float(f"{value:.6g}") for key, value in true.items()}
    path.with_suffix(".truth.json").write_text(json.dumps(about | rounded, indent=2) + "\n")


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    truth = {"K": [120_000.0], "r": [0.3], "qK": [2.4], "tau": [0.05], "sigma": [0.08]}
    write("simulated-stock", "schaefer", stock_design(rng), truth, rng)
    truth = {"r": [0.15], "T12": [0.016], "T21": [0.002], "tau": [0.07, 0.1]}
    truth |= {"sigma_F": [0.25, 0.3, 0.2], "sigma_C": [0.3, 0.35, 0.5]}
    write("simulated-gears", "mhi", gears_design(rng), truth, rng)
    truth = {
        "R0": [5.5e5],
        "sigma": [0.12],
        "peak": [60.0, 38],
        "left": [10.0, 7],
        "right": [18.0, 12],
    }
    write("simulated-ages", "age-structured", ages_design(rng), truth, rng)
    write_regions(np.random.default_rng(1))
    write_stocks(np.random.default_rng(1))
