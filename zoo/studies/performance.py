"""How well each estimation model did, from its estimates in every replicate."""

import numpy as np
import pandas as pd

from zoo.analysis.results import CONVERGED, FAILED
from zoo.studies.operating import QUANTITIES

CELL = ["operating", "estimation", "backend"]
LOW_BIAS, ACCURATE = 0.04, 0.16


def counted_fits(estimates: pd.DataFrame, first_converged: int | None) -> pd.DataFrame:
    """Every fit that finished or, under that rule, each cell's first so many that converged."""
    if first_converged is None:
        return estimates[estimates["status"] != FAILED]
    converged = estimates[estimates["status"] == CONVERGED].sort_values("replicate", kind="stable")
    return converged.groupby([*CELL, "quantity"], sort=False).head(first_converged)


def error_of_median(values: pd.Series) -> float:
    """A median's Monte Carlo standard error (McKean and Schrader 1984).

    It comes from the order statistics two binomial sds to either side.
    """
    if (count := values.count()) < 4:
        return np.nan
    lower, upper = values.quantile([0.5 - count**-0.5, 0.5 + count**-0.5])
    return float(upper - lower) / 4


def performance(estimates: pd.DataFrame, first_converged: int | None = None) -> pd.DataFrame:
    """The table of performance.csv. `converged` is a share of all the fits that were tried."""
    used = dict(list(counted_fits(estimates, first_converged).groupby([*CELL, "quantity"])))
    rows = []
    for cell, group in estimates.groupby(CELL, sort=False):
        statuses = group.drop_duplicates("replicate")["status"]
        for quantity in QUANTITIES:
            own = used.get((*cell, quantity), estimates[:0])
            errors = own["relative_error"].astype(float)
            bias, spread = errors.median(), errors.abs().median()
            rows.append({
                **dict(zip(CELL, cell, strict=True)),
                "quantity": quantity,
                "median_relative_error": bias,
                "median_absolute_relative_error": spread,
                "coverage_80": ((own["q10"] <= own["true"]) & (own["true"] <= own["q90"])).mean(),
                "converged": (statuses == CONVERGED).mean(),
                "low_bias": bool(abs(bias) <= LOW_BIAS),
                "accurate": bool(spread <= ACCURATE),
                "replicates": len(statuses),
                "failed": int((statuses == FAILED).sum()),
                "used": len(own),
                "mcse_relative_error": error_of_median(errors),
                "mcse_absolute_relative_error": error_of_median(errors.abs()),
            })  # fmt: skip
    return pd.DataFrame(rows)
