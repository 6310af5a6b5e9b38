import json
from dataclasses import asdict

import pytest

import zoo
from tests.helpers import comparison
from zoo import files
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison, read_outline
from zoo.store.records import to_scenario

RULE = {"name": "a", "target": 1, "trigger": 1}


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"interim": [-1]}, "projection.interim: give at most 50 levels, none of them negative"),
        ({"f_fractions": [1, 1]}, "projection.f_fractions: 1.0 is listed twice"),
        ({"rules": [{"trigger": 1}]}, r"projection.rules\[1\]: target is missing"),
        ({"rules": [RULE | {"limit": 2}]}, r"rules\[1\].limit: must not be above trigger"),
        ({"rules": [RULE | {"max_change": 15}]}, "max_change: is a share from 0 to 1"),
        ({"rules": [RULE, RULE]}, r"rules\[2\].name: another rule is also named 'a'"),
        ({"rules": [RULE | {"triger": 1}]}, "Did you mean 'trigger'"),
    ],
)
def test_a_bad_projection_is_refused_before_any_data_are_opened(wanted, message):
    with pytest.raises(zoo.InputError, match=message):
        read_outline(Request({"data": "nowhere.csv", "projection": wanted}))


def test_every_kind_of_option_comes_back_from_a_manifest():
    wanted = {"interim": [5, 5], "catches": [1], "f_fractions": [0.5], "rules": [RULE]}
    source = comparison() | {"projection": wanted, "backends": ["stan"]}
    (scenario,) = make_plan(read_comparison(Request(source))).scenarios
    again = to_scenario(json.loads(files.to_json(asdict(scenario))))
    assert repr(again.levels) == repr(scenario.levels) and len(again.levels) == 3
