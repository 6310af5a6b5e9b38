"""The example of several stocks, against the built-in model of each stock alone."""

import numpy as np
import pytest

import zoo
from tests.models.test_stock_table import EXAMPLE
from zoo.spec import lognormal

PROJECTION = {"years": 4, "catch_fractions": [1.2], "f_fractions": [0.8]}
PRIORS = {"tau": 0.06, "sigma": lognormal(0.15, 0.5), "qK": lognormal(1, 2)}


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_with_the_hierarchy_fixed_each_stock_is_as_it_is_alone():
    def fitted(priors, **rest):
        source = {"data": "simulated-stocks", "projection": PROJECTION, "priors": PRIORS | priors}
        result = zoo.compare(source, backends=["stan"], report=False, quiet=True, **rest)
        assert result.fits["status"].tolist() == ["converged"]
        return result.summary.set_index("variable"), result.kobe2

    ends = {"firth": 2021, "reef": 2023}  # the one starts earlier, and the other ends later
    hierarchy = {"r_median": 0.35, "r_spread": 0.3}
    together, risks = fitted(hierarchy, model=EXAMPLE, stocks=list(ends))
    for stock, end in ends.items():
        options = {"initial_error": True}
        alone, own = fitted({"r": lognormal(0.35, 0.3)}, stock=stock, options=options)
        names = {name: f"{name}[{stock}]" for name in ("r", "K", "MSY")}
        names |= {f"{n}[{end}]": f"{n}[{stock},{end}]" for n in ("B", "B_Bmsy", "F_Fmsy")}
        a, b = alone.loc[list(names)], together.loc[list(names.values())]
        errors = np.hypot(*((each["sd"] / each["ess_bulk"] ** 0.5).to_numpy() for each in (a, b)))
        gaps = list((a["mean"].to_numpy() - b["mean"].to_numpy()) / errors)
        joint = risks[risks["stock"] == stock].reset_index()
        assert joint["year"].tolist() == own["year"].tolist()
        for risk in ("overfished", "overfishing"):
            errors = np.hypot(joint[f"mcse_{risk}"], own[f"mcse_{risk}"]).clip(lower=1e-3)
            gaps += list((joint[f"p_{risk}"] - own[f"p_{risk}"]) / errors)
        assert np.abs(gaps).max() < 4
