"""The model average: one more scenario, mixed from the draws of its members."""

from typing import Any

import numpy as np

from zoo.analysis.criteria import averaging
from zoo.analysis.diagnostics import summary
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import CONVERGED, Fit, Scenario
from zoo.fitting.job import seed_for


def all_weights(scenario: Scenario, fits: list[Fit]) -> list[dict[str, Any]]:
    """The rows of weights.csv for an average: by each method and backend that can weigh it."""
    rows = []
    for backend in dict.fromkeys(fit.backend for fit in fits):
        members = _members(scenario, fits, backend)
        for method, name in averaging.METHODS.items():
            if members and all(
                name in fit.criteria and np.isfinite(fit.criteria[name].value) for fit in members
            ):
                shares = averaging.weights(method, [fit.criteria[name] for fit in members])
                source = {"average": scenario.name, "backend": backend, "method": method}
                rows += [
                    source | {"scenario": fit.scenario, "weight": share}
                    for fit, share in zip(members, shares.tolist(), strict=True)
                ]
    return rows


def _members(scenario: Scenario, fits: list[Fit], backend: str) -> list[Fit]:
    """One backend's fits of the average's scenarios, or none unless it has them all."""
    by_name = {fit.scenario: fit for fit in fits if fit.backend == backend}
    members = [by_name[name] for name in scenario.average_of if name in by_name]
    return members if len(members) == len(scenario.average_of) else []


def average(
    scenario: Scenario, backend: str, fits: list[Fit], weights: list[dict[str, Any]], seed: int
) -> Fit:
    """One backend's model average, as a fit: its members' draws, resampled by their weights."""
    members, method = _members(scenario, fits, backend), scenario.settings["weights"]
    # Akaike weights come from maximum likelihood, and serve every backend's draws.
    rows = [
        row
        for row in weights
        if (row["average"], row["method"]) == (scenario.name, method)
        and (method == "akaike" or row["backend"] == backend)
    ]
    mixture = Fit(scenario.name, backend, "mixture", f"mixture by {method} weights")
    if failed := [fit.scenario for fit in members if fit.failure]:
        mixture.failure = f"{', '.join(failed)} failed"
    elif not rows:
        mixture.failure = f"a member has no {averaging.METHODS[method]} to weigh it by"
    if mixture.failure:
        return mixture

    shares = np.array([row["weight"] for row in rows[: len(members)]])
    sizes = [len(next(iter(fit.posterior.values())).pooled) for fit in members]
    chosen = averaging.choose_draws(
        sizes, shares, np.random.default_rng(seed_for(seed, scenario.name, backend))
    )
    for group in ("posterior", "projection"):
        if mixed := averaging.mix([fit.groups.get(group, {}) for fit in members], chosen):
            mixture.groups[group] = mixed
    if not mixture.posterior:
        mixture.failure = "its members share no variable"
        return mixture
    member_ess = np.array([fit.diagnosis.min_ess_bulk or 1.0 for fit in members])
    ess = float(1 / ((shares**2 / member_ess).sum() + 1 / min(sizes)))
    sources = [*members, *_members(scenario, fits, rows[0]["backend"])]
    faults = [
        f"{fit.scenario} did not converge on {fit.backend}"
        for fit in sources
        if fit.status != CONVERGED
    ]
    mixture.diagnosis = Diagnosis(list(dict.fromkeys(faults)), min_ess_bulk=ess, min_ess_tail=ess)
    mixture.interval = members[0].interval
    mixture.summary = summary.of_resample(mixture.posterior, ess, mixture.interval)
    return mixture
