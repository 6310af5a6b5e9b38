"""NIMBLE's scripts, and their fits."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import zoo
from tests.helpers import build, jobs, row
from tests.project.test_published_figures import within_monte_carlo_error
from tests.random_specs import random_case
from tests.studies.test_verify import OPTIONS, awkward
from zoo import spec as z
from zoo.backends import TARGETS
from zoo.backends.r.nimble import sampler
from zoo.fitting.coordinates.ridge import with_fitted_ridges
from zoo.fitting.fit import run_fit
from zoo.studies import verify
from zoo.transform import parameterise

NIMBLE = TARGETS["nimble"]


def real(test):
    return pytest.mark.slow(pytest.mark.engines(pytest.mark.needs("R:nimble")(test)))


def test_the_model_has_only_what_the_density_needs():
    model, rest = zoo.program("fox", to="nimble").split("derive <- ")
    assert "x[n + 1] ~ dnorm(log(max(P[n] - r * P[n] * x[n] - C[n] / K, 0.001)), sd = tau)" in model
    assert "MSY" not in model and "MSY <- Bmsy * Fmsy" in rest


def test_its_data_are_written_only_as_it_can_read_them(tmp_path):
    with pytest.raises(zoo.InputError, match=r"reads R code; give a name such as data\.R"):
        zoo.program("fox", to="nimble", data_out=tmp_path / "data.json")
    zoo.program("fox", to="nimble", data_out=tmp_path / "data.R")
    assert '"C" <- c(' in (tmp_path / "data.R").read_text()


def counts(m, stock):
    kind = m.axis("kind", "K", ["a", "b"])
    weights = m.parameter("w", z.lognormal(1, 1), over=kind)
    m.observe(m.data("y", [2, 3], kind), z.multinomial(weights, kind))


@pytest.mark.parametrize(
    ("model", "reason"), [(counts, "has no multinomial"), ("age-structured", "cannot sum over")]
)
def test_what_it_cannot_say_is_refused_with_the_reason(model, reason):
    with pytest.raises(z.SpecError, match=f"NIMBLE {reason}"):
        NIMBLE.render(parameterise(build(model), "centred"))


def test_verify_refuses_it_too():
    with pytest.raises(zoo.InputError, match="seed 1: NIMBLE has no multinomial"):
        verify.verify_cases([random_case(1)], ["nimble"], verify.Progress(quiet=True))


@pytest.mark.needs("Rscript")
def test_r_parses_every_option_and_finds_each_statement_on_one_line(tmp_path):
    """R would silently drop the rest of a sum that was wrapped before its sign."""
    for name, options in OPTIONS.items():
        text = NIMBLE.render(parameterise(build("pella-tomlinson", **options), "guided")).text
        assert not any(line.lstrip().startswith(tuple("+-*/")) for line in text.splitlines())
        (tmp_path / f"{name}.R").write_text(text)
    subprocess.run(["Rscript", "-e", "for (f in dir()) parse(f)"], cwd=tmp_path, check=True)


def faults(case, tamper=lambda text: text):
    program = NIMBLE.render(case.spec)
    case = replace(case, points=case.points[:3])
    found = NIMBLE.evaluate(replace(program, text=tamper(program.text)), case.points)
    checks = verify.findings(case, {"nimble": found})
    return {check for _, check, error, _ in checks if not error <= verify.TOLERANCE}


def case_of(model, form, **options):
    return verify.make_case("test", with_fitted_ridges(build(model, **options)), form, 1)


@real
def test_its_density_is_the_evaluator_s():
    assert not faults(case_of("pella-tomlinson", "centred", **OPTIONS["several"]))
    assert not faults(case_of("fox", "noncentred", **OPTIONS["ar1"]))
    assert not faults(random_case(2, plain=True))  # it has an axis of one entry
    wrong = faults(case_of(awkward, "centred"), lambda text: text.replace("sd = 0.5)", "0.5)"))
    assert wrong == {"log density"}  # a precision in place of an sd


@real
@pytest.mark.needs("satl-albacore")
def test_meyer_and_millar_from_one_build_on_any_number_of_cores():
    (job,) = jobs("meyer-millar", ["nimble"])
    found, _ = run_fit(job, 2)
    assert found.status == "converged", found.message
    figures = dict(K=(279.8, 274.7), r=(0.293, 0.2998), q=(0.2389, 0.2437), MSY=(19.26, 19.40))
    for name, (published, by_hand) in figures.items():
        assert row(found, name)["mean"] == pytest.approx(published, rel=0.05)
        assert within_monte_carlo_error(row(found, name), by_hand)
    given = found.sampler.node_samplers
    assert {"log_K", "x[2]"} <= set(given["RW"])
    assert sum(map(len, given.values())) == job.program.size

    built = sampler._kept[0]
    short = [replace(job, sampling={"thin": 1, "draws": 50, "seed": s}) for s in (1, 1, 2)]
    runs = [
        run_fit(j, n, policy=None)[1].values["B"] for j, n in zip(short, (1, 2, 1), strict=True)
    ]
    assert np.array_equal(runs[0], runs[1]) and not np.array_equal(runs[0], runs[2])
    assert sampler._kept[0] is built
    built.session.close()
