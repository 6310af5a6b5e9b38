"""Check that every backend's program defines the density that the NumPy evaluator does."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zoo.backends import BACKENDS, DEFAULT_BACKENDS, TARGETS
from zoo.backends.records import Target
from zoo.comparison.building import build_models, require_installed
from zoo.config.comparison import Comparison
from zoo.errors import InputError
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.attempt import Report
from zoo.fitting.coordinates.ridge import with_fitted_ridges
from zoo.fitting.guides.derive import with_derived_guides
from zoo.fitting.job import seed_for
from zoo.fitting.starts.points import from_natural, starting_points
from zoo.render.program import Program
from zoo.samplers.task import Evaluation
from zoo.spec.error import SpecError
from zoo.spec.evaluate import log_likelihood
from zoo.spec.simulate import has_centred_form
from zoo.spec.space import Space
from zoo.spec.statements import Array, Spec
from zoo.transform import PARAMETERISATIONS, parameterise

TOLERANCE = 1e-8
POINTS = 8
COLUMNS = "scenario parameterisation backend check error worst passed engine".split()
Finding = tuple[str, str, float, str]  # backend, check, largest relative error, and where


@dataclass(frozen=True)
class Case:
    """One scenario in one parameterisation, and the points at which to check its programs."""

    scenario: str
    model: Spec
    spec: Spec
    points: Array


def make_case(scenario: str, model: Spec, form: str, seed: int) -> Case:
    """A case with random points, from near the posterior to several times as far as it reaches."""
    spec, rng = parameterise(model, form), np.random.default_rng(seed_for(seed, scenario, form))
    start = starting_points(model, spec, POINTS, rng)
    starts = start.points
    scales = np.linspace(0.5, 3, POINTS)[:, None] * np.sqrt(np.minimum(start.variances, 1))
    moves = scales * rng.standard_normal(starts.shape)
    for _ in range(10):
        moves[~(np.abs(Space(spec).log_density(starts + moves)) < 1e9)] /= 2
    return Case(scenario, model, spec, starts + moves)


def relative_error(found: Array, expected: Array) -> float:
    """The largest relative error. No entry is scaled by under a thousandth of its row's largest."""
    if np.shape(found) != np.shape(expected):
        return np.inf
    scale = np.maximum(np.abs(expected), 1e-3 * np.abs(expected).max(axis=-1, keepdims=True))
    with np.errstate(all="ignore"):
        errors = np.where(found == expected, 0, np.abs(found - expected) / scale)
    return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def _density_error(found: Array, expected: Array) -> float:
    errors = np.abs(found - expected) / np.maximum(np.abs(expected), 1)
    return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def _worst(found: Mapping[str, Array], expected: Mapping[str, Array]) -> tuple[float, str]:
    return max((relative_error(values, expected[name]), name) for name, values in found.items())


def findings(case: Case, evaluations: Mapping[str, Evaluation]) -> Iterator[Finding]:
    """Each backend's errors against the NumPy evaluator, and its gradient's against the others'."""
    space = Space(case.spec)
    values, density = space.values(case.points), space.log_density(case.points)
    gradients = [each.gradient for each in evaluations.values() if each.gradient is not None]
    for backend, found in evaluations.items():
        anchor = np.abs(density).argmin()
        offset = found.log_density[anchor] - density[anchor] if found.drops_constants else 0
        yield backend, "log density", _density_error(found.log_density - offset, density), ""
        if len(gradients) > 1 and found.gradient is not None:
            # With three, the median is the two that agree, so only the odd one out is blamed.
            error = relative_error(found.gradient, np.median(gradients, axis=0))
            yield backend, "gradient", error, ""
        terms = log_likelihood(case.spec, values)
        yield backend, "log-likelihood", *_worst(found.log_likelihood, terms)
        yield backend, "derived quantities", *_worst(found.values, values)
    if case.spec.parameterisation != "centred" and has_centred_form(case.model):
        yield "numpy", "change of variables", change_of_variables_error(case), ""


def change_of_variables_error(case: Case) -> float:
    """The density's error against the centred one times the Jacobian, by complex-step derivatives.

    The programs and the evaluator share the transform, so only this can show a fault in it.
    """
    space, centred = Space(case.spec), Space(parameterise(case.model, "centred"))
    points, expected = case.points[: 2 if space.size > 500 else 4], []
    for point in points:
        moved = from_natural(centred.spec, space.values(point + 1e-30j * np.eye(space.size)))
        expected.append(
            centred.log_density(moved[0].real) + np.linalg.slogdet(moved.imag * 1e30)[1]
        )
    return _density_error(space.log_density(points), np.array(expected))


def _evaluate(
    work: tuple[Target, Program, Array, dict[str, str]], cores: int, report: Report
) -> Evaluation:
    target, program, points, options = work
    assert target.evaluate
    return target.evaluate(program, points, **options)


def _rendered(target: Target, case: Case) -> Program:
    try:
        return target.render(case.spec)
    except SpecError as error:
        raise InputError(f"{case.scenario}: {error}") from None


def verify_cases(
    cases: Sequence[Case],
    backends: Sequence[str],
    progress: Progress,
    sampling: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Evaluate each case's program on each backend, and return a row for each check."""
    options = {backend: BACKENDS[backend].chosen(sampling or {}) for backend in backends}
    pairs = [(backend, number) for backend in backends for number in range(len(cases))]
    calls = [
        WorkItem(
            f"{cases[n].scenario} / {cases[n].spec.parameterisation} / {backend}",
            _evaluate,
            (
                TARGETS[backend],
                _rendered(TARGETS[backend], cases[n]),
                cases[n].points,
                options[backend],
            ),
        )
        for backend, n in pairs
    ]
    outcomes = {}
    for place, outcome in Workers().run(calls, progress):
        outcomes[pairs[place]] = outcome
        progress.finish(calls[place].label, f"[{len(outcomes)}/{len(calls)}] {calls[place].label}")
    rows = []
    for number, case in enumerate(cases):
        own = {backend: outcomes[backend, number] for backend in backends}
        ran = {b: each for b, each in own.items() if not isinstance(each, Failure)}
        found, engines = list(findings(case, ran)), {b: each.engine for b, each in ran.items()}
        found += [
            (b, "runs", np.inf, each.cause) for b, each in own.items() if isinstance(each, Failure)
        ]
        rows += [
            [
                case.scenario,
                case.spec.parameterisation,
                *row,
                row[2] <= TOLERANCE,
                engines.get(row[0], ""),
            ]
            for row in found
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def verify_comparison(
    comparison: Comparison, asked: Sequence[str] | None, progress: Progress
) -> pd.DataFrame:
    """The checks of every scenario. One that leaves its parameterisation open gets all three."""
    known = [name for name, each in TARGETS.items() if each.evaluate]
    if others := [name for name in asked or () if name not in known]:
        raise InputError(
            f"{others[0]} has no density of its own to verify; choose from {', '.join(known)}"
        )
    backends = list(asked or DEFAULT_BACKENDS)
    require_installed([BACKENDS[name] for name in backends], comparison.sampling)
    cases, seed = [], comparison.sampling.get("seed", 1)
    for recipe, _, model in build_models(comparison):
        forms = list(PARAMETERISATIONS[1:])
        if not has_centred_form(model):
            forms.remove("centred")
            progress.say(
                f"note: {recipe.name} has a process error with an sd of 0, and so no centred form"
                " to check, or to check the change of variables against"
            )
        forms = forms if recipe.parameterisation == "auto" else [recipe.parameterisation]
        prepared = with_fitted_ridges(with_derived_guides(model))
        cases += [make_case(recipe.name, prepared, form, seed) for form in forms]
    return verify_cases(cases, backends, progress, comparison.sampling)
