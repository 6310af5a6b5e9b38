"""TMB itself. All the models here share one compiled template."""

import re
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.backends.tmb_templates import faults, sharing_a_template
from tests.helpers import build, comparison, fit, gears, jobs, two_indices
from tests.random_specs import random_case
from tests.spec.every_law import every_law_case
from zoo import spec as z
from zoo.backends import BACKENDS
from zoo.backends.r.session import Session
from zoo.backends.r.tmb import SAMPLER, TARGET, model
from zoo.comparison.building import build_models
from zoo.config.comparison import Request, read_comparison
from zoo.fitting.guides.derive import with_derived_guides
from zoo.render.r import dump
from zoo.spec.space import Space
from zoo.studies import verify
from zoo.transform import parameterise

pytestmark = [pytest.mark.slow, pytest.mark.engines, pytest.mark.needs("R:TMB", "iotc-albacore")]


def every_family(m, stock):
    """Truncated by estimated arguments, under names and a comment that C++ or R would misread."""
    point = m.axis("point", "N", ["a", "b"])
    y = m.data("double", [0.5, 2.0], point, about="ends R's string )-\" and joins a line \\")
    a = m.parameter("nll", z.normal(0, 1).truncated(upper=2), domain=z.REAL)
    b = 1 + m.parameter("Type", z.half_normal(1))
    laws = [z.normal(a, b), z.lognormal(b, 1), z.half_normal(b), z.gamma(3, b), z.inv_gamma(3, b)]
    for n, law in enumerate([*laws, z.beta(b, 2), z.student_t(3, a, b)]):
        m.parameter(f"p{n}", law.truncated(0.1, 0.9))
    m.penalty("near", b * y, z.gamma(b, 2))
    m.report("cubed", -z.first(-2 * (a - 3) ** 3 * y))
    m.observe(y, z.half_normal(b))


def table_of_means(m, stock):
    """An array of parameters, one of which the data push onto its bound."""
    a, b, c = (
        m.axis(name, name.upper(), list(range(n))) for name, n in zip("abc", (2, 3, 4), strict=True)
    )
    cells = m.data("y", MEANS[..., None] + NOISE, [a, b, c])
    (x,) = m.process(c, 0, lambda x: 0 * x, z.independent(1), initial_error=True)
    mean = m.parameter("mu", z.uniform(0, 10), over=[a, b])
    m.observe(cells, z.normal(mean + x, m.data("s", SDS, [a, b])))


MEANS, SDS = np.array([[1.0, 14, 3], [4, 5, 2]]), np.array([[0.2, 5, 0.4], [0.5, 0.6, 0.7]])
NOISE = np.sin(np.arange(24.0)).reshape(2, 3, 4) / 3
OPTIONS = dict(
    process_error="ar1", initial_error=True, sigma_by_index=True, timing=0.5, catch_cv=0.1
)


@cache
def cases():
    models = {
        "options": (build("pella-tomlinson", two_indices(), **OPTIONS), "centred"),
        "guided": (build("schaefer"), "guided"),
        "mhi": (build("mhi", gears(), fat_tails=True), "centred"),
    }
    made = {name: verify.make_case(name, *each, seed=1) for name, each in models.items()}
    plain, points = build(every_family), np.random.default_rng(1).normal(0, 0.7, (3, 9))
    made["families"] = verify.Case("families", plain, parameterise(plain, "centred"), points)
    made["laws"] = every_law_case()
    return made | {f"random-{seed}": random_case(seed) for seed in (18, 25, 58)}


@cache
def renderer():
    albacore = build_models(read_comparison(Request("albacore-grid", scenarios=["model-4"])))[0][2]
    fitted = [albacore, build(table_of_means)]
    specs = [SAMPLER.parameterise(with_derived_guides(each), "auto") for each in fitted]
    return sharing_a_template([*specs, *(case.spec for case in cases().values())])


@pytest.fixture
def shared(monkeypatch):
    monkeypatch.setitem(
        BACKENDS, "tmb", replace(SAMPLER, target=replace(TARGET, render=renderer()))
    )


@pytest.mark.parametrize(
    "name", ["options", "guided", "mhi", "laws", "random-18", "random-25", "random-58"]
)
def test_the_template_has_the_evaluators_density_and_stans_gradient(name):
    assert faults(cases()[name], renderer()) == []


def test_each_family_has_its_density_and_gradient_where_it_is_truncated():
    """Stan's gradient of a gamma's mass is good to six digits only, so this takes differences."""
    case = cases()["families"]
    steps = 1e-3 * np.eye(case.points.shape[1])
    found = TARGET.evaluate(renderer()(case.spec), case.points)
    assert max(error for *_, error, _ in verify.findings(case, {"tmb": found})) < verify.TOLERANCE
    a, b, c, d = (
        Space(case.spec).log_density(case.points[:, None] + n * steps) for n in (-2, -1, 1, 2)
    )
    assert found.gradient == pytest.approx((8 * (c - b) - (d - a)) / 12e-3, abs=1e-8)


def test_albacore_has_the_estimates_of_laplace_in_zoo_and_in_the_script_alone(shared, tmp_path):
    """The template was written for another scenario."""
    ours, theirs = (fit("albacore-grid", each, ["model-5"]) for each in ("tmb", "laplace"))
    assert ours.status == "converged"
    assert ours.message == theirs.message == "sigma is at its lower boundary"
    aic = theirs.criteria["aic"].value
    assert ours.criteria["aic"].value == pytest.approx(aic, abs=1e-4)
    a, b = (each.summary.set_index("variable").drop("sigma") for each in (ours, theirs))
    assert list(a["mean"]) == pytest.approx(list(b["mean"]), 1e-3)
    assert list(a["sd"]) == pytest.approx(list(b["sd"]), 0.02)

    program = jobs("albacore-grid", ["tmb"], ["model-5"])[0].program
    (tmp_path / "data.R").write_text(dump(program.data))
    with Session() as r:
        model.load(r, program)  # so that the script can copy the library, and need not compile it
        library = f'file.path("{r.folder}", dynlib("model"))'
        copy = f'compile <- function(...) file.copy({library}, ".")\n'
        (tmp_path / "fox.R").write_text(copy + program.text)
        said = subprocess.check_output(["Rscript", "fox.R", "data.R"], cwd=tmp_path, text=True)
    msy = map(float, re.search(r"^MSY +(\S+) +(\S+)", said, re.M).groups())
    assert list(msy) == pytest.approx(list(b.loc["MSY", ["mean", "sd"]]), 1e-3)
    assert float(said.split()[-1]) == pytest.approx(aic, abs=1e-3)


def test_a_linear_model_is_exact_with_one_entry_of_an_array_held_at_its_boundary(shared):
    found = fit(comparison(table_of_means), "tmb")
    assert (found.status, found.message) == ("converged", "mu is at its upper boundary")
    y, covariance = (MEANS[..., None] + NOISE).reshape(6, 4).T, 1 + np.diag(SDS.ravel() ** 2)
    free, precision = np.arange(6) != 1, np.linalg.inv(covariance)
    variance = np.linalg.inv(precision[free][:, free])
    best = y.mean(axis=0)
    best[free] += variance @ precision[free, 1] * (best[1] - 10)
    best[1] = 10
    table = found.summary[found.summary["variable"].str.startswith("mu")]
    assert list(table["mean"]) == pytest.approx(best, 1e-3)
    assert list(table["sd"][free]) == pytest.approx(np.sqrt(np.diag(variance) / 4), 1e-3)
    assert table["sd"].iloc[1] == 0
    expected = 12 - 2 * stats.multivariate_normal.logpdf(y, best, covariance).sum()
    assert found.criteria["aic"].value == pytest.approx(expected, abs=0.01)
