from dataclasses import replace

import numpy as np
import pytest

import zoo
from tests.helpers import build, comparison, gears, stock, two_indices
from zoo import spec as z
from zoo.backends import TARGETS
from zoo.fitting.coordinates.ridge import with_fitted_ridges
from zoo.studies import verify
from zoo.transform import guided

FORMS = ["centred", "noncentred", "guided"]
FAMILIES = {
    "K": {"dist": "normal", "mean": 1e5, "sd": 5e4, "upper": 4e5},
    "r": {"dist": "beta", "a": 2, "b": 5, "lower": 0.02},
    "D": {"dist": "loguniform", "lower": 0.4, "upper": 1.2},
    "q": {"dist": "gamma", "shape": 2, "rate": 1e4},
    "tau": {"dist": "inv_gamma", "shape": 4, "scale": 0.02, "on": "variance", "upper": 1},
    "sigma": {"dist": "half_normal", "sd": 0.5},
}
BOUNDED = {
    "r": {"dist": "lognormal", "median": 0.25, "sigma": 0.5, "lower": 0.01, "upper": 2},
    "K": {"dist": "uniform", "lower": 4e4, "upper": 6e5},
    "q": {"dist": "loguniform", "lower": 1e-12, "upper": 1e3},
    "sigma": {"dist": "gamma", "shape": 2, "rate": 10, "lower": 0.01},
}
STATUS = [{"quantity": "depletion", "years": [1990, 1991], "median": 0.7, "sigma": 0.2}]
# Between them, every option and every family of prior.
OPTIONS = {
    "several": dict(data=two_indices(), priors=FAMILIES, sigma_by_index=True, initial_error=True),
    "none": dict(data=stock(1986, 1996), priors=BOUNDED, process_error="none", fixed_cv=0.1),
    "ar1": dict(process_error="ar1", status_priors=STATUS),
    "plain": dict(data=stock(1986, 1996).drop(columns="cv")),
    "fixed": dict(priors={"r": 0.3, "sigma": 0, "D": 0.8}, process_error="ar1", initial_error=True),
    "jabba": dict(
        data=two_indices(),
        collapse="forbid",
        depletion_bounds=[0.02, 0.95],
        process_from=1990,
        index_errors="student_t",
        sigma_groups={"both": ["a", "b"]},
    ),
}
VARIANTS = {
    "all": dict(capacity="random_walk", correlated_errors=True, fat_tails=True, lone_zeros="omit"),
    "other": dict(capacity="estimated", forcing="mean", season=False),
    "default": {},
    "one gear": dict(data=gears().drop(columns="catch_a")),
}


def slow_but(quick, names):
    return [name if name == quick else pytest.param(name, marks=pytest.mark.slow) for name in names]


def failures(model, form, tamper=lambda text: text):
    """The checks that Stan's program fails."""
    case = verify.make_case("test", with_fitted_ridges(model), form, 1)
    program = TARGETS["stan"].render(case.spec)
    program = type(program)(**vars(program) | {"text": tamper(program.text)})
    found = verify.findings(case, {"stan": TARGETS["stan"].evaluate(program, case.points)})
    return {check for _, check, error, _ in found if not error <= verify.TOLERANCE}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", slow_but("several", OPTIONS))
@pytest.mark.parametrize("model", slow_but("schaefer", ["schaefer", "fox", "pella-tomlinson"]))
def test_stan_and_the_transforms_pass_for_every_model_option_and_form(model, options, form):
    assert not failures(build(model, **OPTIONS[options]), form)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("variant", slow_but("default", VARIANTS))
def test_stan_and_the_transforms_pass_for_every_variant_of_mhi(variant, form):
    assert not failures(build("mhi", **VARIANTS[variant]), form)


def awkward(m, stock):
    """Reserved words as names, a hierarchical and truncated prior, and no guide."""
    year = m.axis("year", "int", stock.years.tolist())
    y = m.data("data", np.log(stock.catch / stock.catch.mean()), year)
    top = m.parameter("lambda", z.normal(0, 1).truncated(upper=2), domain=z.REAL)
    sd = m.parameter("real", z.lognormal(z.exp(top), 0.5).truncated(0.1, 9))
    (x,) = m.process(year, 0, lambda t: z.minimum(z.logistic(t) + top, 5), z.independent(0.5))
    m.report("model", z.mean(x) + z.total(x**2))
    m.observe(y, z.normal(x, sd))


@pytest.mark.slow
def test_all_three_backends_pass():
    models = [
        build("schaefer", **OPTIONS["several"]),
        build("pella-tomlinson", **OPTIONS["none"]),
        build("fox", **OPTIONS["ar1"]),
        build("mhi", **VARIANTS["all"]),
    ]
    cases = [
        verify.make_case(m.name, with_fitted_ridges(m), form, 1) for m in models for form in FORMS
    ]
    cases.append(verify.make_case("awkward", build(awkward), "guided", 1))
    table = verify.verify_cases(cases, ["stan", "pymc", "numpyro"], verify.Progress(quiet=True))
    assert table["passed"].all(), table[~table["passed"]].to_string()
    assert (table["check"] == "gradient").sum() == 3 * len(cases)


FAULTS = {
    "a dropped Jacobian": ("target += sum(log(spread));", ""),
    "a variance used as an sd": ("x[year_of], sqrt(obs_var))", "x[year_of], obs_var)"),
    "catch shifted by a year": ("(1 - P) - C / K", "(1 - P) - append_row(C[2:T], C[T]) / K"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_a_program_is_found(fault):
    assert "log density" in failures(build(), "guided", lambda text: text.replace(*FAULTS[fault]))


def test_a_fault_in_a_transform_is_found_though_every_program_shares_it(monkeypatch):
    monkeypatch.setattr(guided, "total", lambda terms: 0 * z.total(terms))
    assert failures(build(), "guided") == {"change of variables"}


@pytest.mark.slow
def test_only_the_faulty_backend_is_blamed(monkeypatch):
    def faulty(spec, render=TARGETS["numpyro"].render):
        program = render(spec)
        return replace(program, text=program.text.replace("Bmsy * Fmsy", "Bmsy"))

    monkeypatch.setitem(TARGETS, "numpyro", replace(TARGETS["numpyro"], render=faulty))
    table = zoo.verify(
        comparison(parameterisation="centred"), backends=["stan", "numpyro"], quiet=True
    )
    assert table.loc[~table["passed"], ["backend", "worst"]].to_numpy().tolist() == [
        ["numpyro", "MSY"]
    ]


@pytest.mark.usefixtures("no_workers")
def test_only_an_sd_of_0_rules_out_the_centred_form():
    sound = [build("mhi", **each) for each in VARIANTS.values()]
    sound += [build("fox", **each) for each in OPTIONS.values()]
    assert all(map(verify.has_centred_form, sound))
    steady = build("mhi", priors={"sigma_F": 0})
    assert not verify.has_centred_form(steady)
    case = verify.make_case("steady", steady, "guided", 1)
    table = verify.verify_cases([case], ["stan"], verify.Progress(quiet=True))
    assert table["passed"].tolist() == [True] * 3
