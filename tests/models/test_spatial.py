import tomllib
from dataclasses import replace

import numpy as np
import pytest

import zoo
from tests.helpers import ROOT, build, fit, row
from zoo.config.study import read_study
from zoo.data.fleets import apply_view
from zoo.data.sources import open_data
from zoo.spec.simulate import simulate
from zoo.spec.statements import Parameter
from zoo.studies import verify
from zoo.studies.operating import generator

STUDY = tomllib.loads((ROOT / "studies" / "spatial-albacore.toml").read_text("utf-8"))
STEADY = STUDY | {"shared": STUDY["shared"] | {"priors": {"sigma_R": 0}}}
DESIGN = open_data("simulated-regions").series
# From a separate program, written by hand: SSB, MSY, B/Bmsy, F/Fmsy and the catches, in 2014.
CHECKS = [
    [78702.4, 24994.2, 2.2703, 0.3684, 762723, 332215, 25624],
    [87435.1, 24839.7, 2.5300, 0.3129, 504631, 449260, 68794],
    [88626.2, 24781.7, 2.5341, 0.2712, 590519, 322182, 87305],
    [88879.0, 25134.1, 2.5500, 0.2836, 569683, 316684, 75586],
    [80546.1, 25103.9, 2.3200, 0.3433, 646655, 403328, 24490],
    [45634.0, 24994.2, 1.3164, 0.7367, 1095114, 399540, 24710],
]


def run(model, truth):
    given = {p.ref.name: np.full((1, p.size), truth[p.ref.name]) for p in model.of(Parameter)}
    return {n: v.ravel() for n, v in simulate(model, np.random.default_rng(1), 1, given).items()}


def small(years=8, ages=6):
    counts = DESIGN.ages[-years:]
    counts = np.concatenate([counts[..., :ages], counts[..., ages:].sum(-1, keepdims=True)], -1)
    return replace(DESIGN.select(start=2015 - years), ages=counts)


@pytest.mark.parametrize("place", range(6))
def test_the_operating_models_meet_their_check_values(place):
    operating = read_study(STEADY, {}).operating[place]
    values = run(operating.recipe.build(DESIGN), operating.truth)
    found = [values[name][-1] for name in ("SSB", "MSY", "B_Bmsy", "F_Fmsy")]
    assert [*found, *values["catch"][-3:]] == pytest.approx(CHECKS[place], rel=1e-4, abs=5e-5)
    assert values["SSB0"] == pytest.approx(163690.3, rel=1e-4)


def test_movement_loses_no_fish_and_one_region_is_the_plain_model():
    """With even effort, it cannot matter where a fish is."""
    options = dict(effort=[[2007, 0.3], [2014, 0.9]], priors={"sigma_R": 0})
    truth = dict(R0=1e6, q=1, a50=3, width=1, young=0.3, old=0.6)
    three = run(build("spatial", small().to_frame(), **options), truth)
    summed = apply_view(small(), STUDY["views"]["summed"]).to_frame()
    one = run(build("spatial", summed, effort_scale=1 / 3, **options), truth)
    assert three["N"].reshape(8, 3, 7).sum(axis=1).ravel() == pytest.approx(one["N"])
    assert three["MSY"] == pytest.approx(one["MSY"])

    age = np.arange(7)
    selected, N = 1 / (1 + 19.0 ** (3 - age)), 1e6 * np.exp(-0.3 * age)
    N[-1] /= 1 - np.exp(-0.3)
    unfished = N @ one["spawning"]
    for F, expected in zip(np.linspace(0.1, 0.3, 8), one["N"].reshape(8, 7), strict=True):
        share = N @ one["spawning"] / unfished
        N[0] = 1e6 * 3.2 * share / (0.2 + 3 * share)
        assert pytest.approx(expected) == N
        alive = N * np.exp(-0.3 - F * selected)
        N = np.r_[0, alive[:-2], alive[-2:].sum()]


@pytest.mark.slow
def test_the_spatial_assessment_recovers_the_truth_from_data_with_no_noise():
    study = read_study(STEADY, {"operating": ["scenario-1"], "estimation": ["SCAB-SL"]})
    simulated = generator(study.operating[0], lambda: DESIGN)(np.random.default_rng(1))
    scenario = {"model": "spatial", **study.estimation[0].recipe.options, "priors": {"sigma_R": 0}}
    found = fit({"data": simulated.series.expected.to_frame(), "scenarios": [scenario]}, "mode")
    assert found.status == "converged"
    names = {"MSY": "MSY", "B_Bmsy": "B_Bmsy[2014]", "F_Fmsy": "F_Fmsy[2014]"}
    for name, true in simulated.truth.items():
        assert row(found, names[name])["mean"] == pytest.approx(true, rel=0.002)
    assert found.rows("old")["mean"].tolist() == pytest.approx([0.2, 0.2], rel=0.01)


@pytest.mark.slow
def test_it_verifies_in_every_backend():
    pooled = apply_view(
        small(4, 3), {"fleets": {"a": {"south": 1}, "b": {"middle": 1, "north": 1}}}
    )
    model = build("spatial", pooled.to_frame(), selectivity="varying", selectivity_by_fleet=True)
    case = verify.make_case("spatial", model, "centred", 1)
    table = verify.verify_cases([case], ["stan", "pymc", "numpyro"], verify.Progress(quiet=True))
    assert table["passed"].all(), table.to_string()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(movement_ages=[[1, 5]]), "expected 2 rising pairs"),
        (dict(effort=[[2000, 0.1, 3]]), "rows of a year and 1 number"),
        (dict(growth=[50, 100]), "list of 3 numbers"),
        (dict(indices=["east"]), "unknown fleet 'east'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(zoo.InputError, match=message):
        build("spatial", small().to_frame(), **options)
