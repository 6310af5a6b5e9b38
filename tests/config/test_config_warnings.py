"""A setting that is allowed, and is more likely a slip, gets a note."""

import pytest

import zoo
from tests.helpers import comparison
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.studies.prior_only import implications

STATUS = {"quantity": "depletion", "years": [1990], "sigma": 0.2}


def written(factor):
    return {
        "fixed_cv": comparison(fixed_cv=0.2 * factor),
        "D": comparison(priors={"D": 0.6 * factor}),
        "r.cv": comparison(priors={"r": {"dist": "lognormal", "median": 0.3, "cv": 0.3 * factor}}),
        "status_priors": comparison(status_priors=[STATUS | {"median": 0.6 * factor}]),
        "catch_fractions": comparison() | {"projection": {"catch_fractions": [1.2 * factor]}},
    }


def read(source):
    return read_comparison(Request(source, backends=["stan"]))


@pytest.mark.parametrize("key", written(1))
def test_a_percentage_in_place_of_a_share_is_noted(key):
    assert not make_plan(read(written(1)[key])).config_warnings
    plan = make_plan(read(written(100)[key]))
    (note,) = plan.config_warnings
    assert f"{key}: " in note and "If it means" in note and note in plan.scenarios[0].notes


def test_a_shared_prior_that_no_model_has_is_noted():
    source = comparison() | {"priors": {"Bmsy_K": 0.4, "r": 0.3}}
    (note,) = make_plan(read(source)).config_warnings
    assert "priors.Bmsy_K: this prior is not used" in note
    assert implications(read(source))[0].config_warnings == [note]
    source["scenarios"].append({"model": "pella-tomlinson"})
    assert not make_plan(read(source)).config_warnings


def test_a_parameter_set_as_an_option_is_pointed_to_the_priors():
    with pytest.raises(zoo.InputError, match=r"priors = \{ D = "):
        make_plan(read(comparison(D=0.6)))
