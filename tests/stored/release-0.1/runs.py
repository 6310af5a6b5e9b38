"""The runs, on simulated data, with which release 0.1 wrote the folders beside this file.

Their reports and figures are not kept.
"""

import pandas as pd

import zoo

SHORT = {"backends": ["stan"], "chains": 2, "warmup": 100, "draws": 20, "target_accept": 0.9}
RECENT = {"model": "schaefer", "start": 2018}


def comparison(out):
    projection = {"years": 1, "interim": [7000], "rules": [{"target": 0.9, "trigger": 1}]}
    source = {"data": "simulated-stock", "scenarios": [RECENT], "projection": projection}
    return zoo.compare(source | {"interval": 0.9}, out=out, **SHORT)


def survey(out):
    table = zoo.read_data("simulated-stock")
    years = {"early": (1990, 1997), "late": (2017, 2024), "blank": (1980, 1982)}
    parts = [table[table["year"].between(*ends)].assign(stock=name) for name, ends in years.items()]
    return zoo.survey(pd.concat(parts), out=out, **SHORT)


def simulation(out):
    operating = {"truth": {"K": 150000, "r": 0.3}}
    study = {"data": "simulated-stock", "shared": RECENT, "operating": [operating], "estimation": [{}]}
    return zoo.simulate(study, replicates=2, out=out, **SHORT)


def calibration(out):
    source = {"data": "simulated-stock", "scenarios": [RECENT]}
    return zoo.calibrate(source, replicates=10, out=out, **SHORT | {"draws": 50})
