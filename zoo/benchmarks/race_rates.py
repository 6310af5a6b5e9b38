"""How often a race's verdict on accuracy is wrong, on synthetic chains with a known answer."""

import numpy as np
import pandas as pd

from zoo.benchmarks.error_rates import SHAPES, synthetic
from zoo.execution.progress import Progress
from zoo.fitting.job import seed_for
from zoo.racing import accuracy
from zoo.racing.reference import table_of
from zoo.studies.replicates import Row

# Of each size, this many times the number of replicates that was asked for.
SIZES = {10: 3.0, 100: 1.0}
SEEDS = 3
VERDICTS = [accuracy.ACCURATE, accuracy.UNDECIDED, accuracy.BIASED]


def synthetic_race(variables: int, number: int) -> list[Row]:
    """One race's verdicts, against a reference of its own. A fault is in the first variable."""
    rng = np.random.default_rng(seed_for("accuracy", variables, number))
    shape = list(SHAPES.values())[number % len(SHAPES)]
    names = [f"v{n}" for n in range(variables)]
    table = table_of(names, shape(synthetic(rng, variables, 20_000, 5000)))
    rows, centre = [], shape(np.zeros(1))
    for ess in (2000, 400, 20):
        normal = [synthetic(rng, variables, ess) for _ in range(SEEDS)]
        sound = [accuracy.scores_of(shape(each), table) for each in normal]
        faults = {
            "sd 20% too large": [centre + 1.2 * (shape(each[:1]) - centre) for each in normal],
            "shifted by 0.25 sd": [shape(each[:1] + 0.25) for each in normal],
            "shifted by 2 sd": [shape(each[:1] + 2) for each in normal],
        }
        cases = {"sound": sound} | {
            case: [
                _with_first(accuracy.scores_of(first, table[:1]), rest)
                for first, rest in zip(firsts, sound, strict=True)
            ]
            for case, firsts in faults.items()
        }
        rows += [
            {
                "case": case,
                "ess": ess,
                "seeds": seeds,
                "variables": variables,
                "verdict": accuracy.judge(runs[:seeds], table).accuracy,
            }
            for case, runs in cases.items()
            for seeds in (SEEDS, 1)
        ]
    return rows


def _with_first(first: accuracy.Scores, rest: accuracy.Scores) -> accuracy.Scores:
    arrays = (name for name in vars(rest) if name != "chains")
    joined = {name: np.vstack([getattr(first, name), getattr(rest, name)[1:]]) for name in arrays}
    return accuracy.Scores(**joined, chains=rest.chains)


def verdict_rates(replicates: int, progress: Progress) -> pd.DataFrame:
    """How many synthetic races got each verdict, by the case, each run's ESS and the sizes."""
    races = [(size, n) for size, share in SIZES.items() for n in range(round(share * replicates))]
    rows = []
    for done, race in enumerate(races):
        progress.update("accuracy", done / len(races), "synthetic races")
        rows += synthetic_race(*race)
    progress.finish("accuracy")
    counts = pd.DataFrame(rows).value_counts().unstack("verdict", fill_value=0)
    return counts.reindex(columns=VERDICTS, fill_value=0).rename_axis(columns=None).reset_index()
