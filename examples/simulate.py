"""Remake the examples' simulated data, from the models themselves: python examples/simulate.py"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from delay_difference import delay_difference
from drifting_q import drifting_q
from ricker import ricker

from zoo.data.stock import Stock
from zoo.spec import Model
from zoo.spec.simulate import replicate, simulate

FOLDER, YEARS = Path(__file__).parent, np.arange(1985, 2025)


def write(model: Callable[[Model, Stock], None], most_catch: float, **truth: float) -> None:
    """A fishery that grows and is then cut back, with an index from its third year."""
    rng, name = np.random.default_rng(1), model.__name__
    trend = np.interp(YEARS, [1985, 1998, 2006, 2013, 2024], [0.15, 1, 1, 0.45, 0.55])
    catch = (most_catch * trend * rng.lognormal(0, 0.06, len(YEARS))).round()
    index = np.where(YEARS >= 1987, 1.0, np.nan)
    design = Stock(YEARS, catch, {"cpue": index}, {"cpue": np.zeros(len(YEARS))})
    model(builder := Model(name), design)
    spec = builder.finish()
    values = simulate(spec, rng, 1, {key: np.array([value]) for key, value in truth.items()})
    ((observed, drawn),) = replicate(spec, values, 1, rng).items()
    table = design.holding(drawn[0] if observed == "count" else np.exp(drawn[0])).to_frame()
    table = table.rename(columns={"cpue": "count"} if observed == "count" else {})
    path = FOLDER / f"simulated-{name}.csv"
    table.to_csv(path, index=False, float_format="%.5g", lineterminator="\n")
    true = {key: [float(f"{v:.6g}") for v in values[key].ravel()] for key in spec.reported}
    about = {"about": f"True values behind {path.name}, simulated from {name}.py."}
    entries = about | {key: v if len(v) > 1 else v[0] for key, v in true.items()}
    lines = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items())
    path.with_suffix(".truth.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    write(delay_difference, 5500, R0=7000, h=0.75, qB0=2, sigma=0.1, sigma_R=0.4)
    write(ricker, 4400, a=1.2, K=12_000, tau=0.2)
    write(drifting_q, 10_000, r=0.35, K=110_000, qK=2, tau=0.05, drift=0.03, sigma=0.08)
