"""The benchmark's headline: each of the project's aims for speed, beside what was measured."""

from collections.abc import Iterator, Mapping

import pandas as pd

from zoo.backends import DEFAULT_BACKENDS

Tables = Mapping[str, pd.DataFrame]
AT_LEAST, AT_MOST = "at least", "at most"


def ratios(tables: Tables) -> pd.DataFrame:
    """The table of ratios.csv: each aim that these parts measured, and whether it was met."""
    table = pd.DataFrame(list(_measured(tables)), columns=["measure", "ratio", "side", "aim"])
    table = table.dropna(subset="ratio")
    met = (table["ratio"] >= table["aim"]).where(
        table["side"] == AT_LEAST, table["ratio"] <= table["aim"]
    )
    return table.assign(result=met.map({True: "met", False: "missed"}))


def _measured(tables: Tables) -> Iterator[tuple[str, float, str, float]]:
    """For each aim: what it measures, the figure, which side is good, and the aim itself."""
    if "overhead" in tables:
        cold, warm = (tables["overhead"].set_index("cache").loc[each] for each in ("cold", "warm"))
        yield "a warm run's speed, times the baseline's", warm["times_baseline"], AT_LEAST, 2
        yield "a cold run's speed, times the baseline's", cold["times_baseline"], AT_LEAST, 1
        for cache, run in (("warm", warm), ("cold", cold)):
            about = f"share of a {cache} run in which no fit builds or samples"
            yield about, run["other_share"], AT_MOST, 0.2
    if "sampling" in tables:
        own = tables["sampling"][tables["sampling"]["backend"].isin(DEFAULT_BACKENDS)]
        yield "the slowest default backend, times JAGS", own["times_jags"].min(), AT_LEAST, 60
        yield "the fastest default backend, times JAGS", own["times_jags"].max(), AT_LEAST, 250
        yield "most gradients per effective draw", own["gradients_per_ess"].max(), AT_MOST, 20
    if "gradients" in tables:
        worst = tables["gradients"].max(numeric_only=True)
        yield "a generated gradient's cost, times by hand", worst["generated_ratio"], AT_MOST, 1.1
        yield "a gradient's cost at 400 years, times 40", worst["years_ratio"], AT_MOST, 12
        yield "a gradient's cost with 30 indices, times 3", worst["indices_ratio"], AT_MOST, 12
    if "nimble" in tables:
        rates = tables["nimble"].set_index("program")["ess_per_second"]
        ratio = rates["generated"] / rates["hand-written"]
        yield "generated NIMBLE's ESS per second, times by hand", ratio, AT_LEAST, 0.8
    if "ages" in tables:
        ages = tables["ages"]
        cost = ages.loc[ages["backend"] == "numpyro", "times_scenario_5"].max()
        yield "NumPyro's gradient with ages, times scenario 5's", cost, AT_MOST, 200
        yield "that model's gradient with twice the years", ages["years_ratio"].max(), AT_MOST, 2.5
    if "spatial" in tables:
        regions, *single = tables["spatial"]["warm_seconds"]
        yield "a warm fit with three regions, in seconds", regions, AT_MOST, 3
        yield "the slowest with one region, times that", max(single) / regions, AT_MOST, 1
    if "memory" in tables:
        few, many = tables["memory"][["main_mb", "worker_mb"]].sum(axis=1)
        yield "a study's memory with ten times the replicates", many / few, AT_MOST, 1.2
    if "survey" in tables:
        gain = tables["survey"]["times_compare"].item()
        yield "a survey's speed, times one comparison for each stock", gain, AT_LEAST, 5
    if "baseline_seconds" in tables.get("large", ()):
        gain = tables["large"]["baseline_seconds"].max() / tables["large"]["seconds"].max()
        yield "the large model's slowest backend, times the baseline's", gain, AT_LEAST, 2
