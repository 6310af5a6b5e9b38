"""Which cells lead, and what a share of a run is taken to cost."""

import pytest

from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import AttemptRecord, Fit
from zoo.racing.reference import Reference
from zoo.racing.runs import cost_of_share
from zoo.racing.standings import tables_of
from zoo.report.pages.race import recommendations


def cells(**speeds):
    """A negative speed is that of a run that did not converge."""
    rows = [
        {"problem": "p", "parameterisation": "auto", "backend": backend, "seed": seed}
        | {"status": "converged" if ess > 0 else "not converged", "message": "", "method": "hmc"}
        | {"min_ess_bulk": abs(ess), "cpu_seconds": 1.0}
        for backend, runs in speeds.items()
        for seed, ess in enumerate(runs)
    ]
    return tables_of(rows, {"p": Reference("", why_none="a test")})["race"]


@pytest.mark.parametrize(
    ("a", "b", "standings", "use"),
    [
        ([200, 210, 220], [100, 105, 110], ["leads", "behind"], "a"),
        ([100, 130, 160], [100, 105, 110], ["level", "level"], "a or b"),
        ([9000], [100], ["level", "level"], "a or b"),
        ([-9000, -9000, 9000], [100, 105, 110], ["unranked", "leads"], "b"),
        ([140, 141, -140], [100, 101, 102], ["level", "level"], "a or b"),
        ([9000, 9500, -9000], [100, 105, 110], ["leads", "behind"], "a"),
        ([-1, -1], [-1, 1], ["unranked", "unranked"], "none"),
    ],
)
def test_no_lead_is_called_within_its_error(a, b, standings, use):
    found = cells(a=a, b=b)
    assert list(found["standing"]) == standings
    assert recommendations(found)[1][0][1] == use


def test_a_rate_is_of_the_runs_that_converged():
    cell = cells(a=[100, 200, -9000]).iloc[0]
    assert [cell["ess_per_cpu_second"], cell["ess_per_cpu_second_se"]] == pytest.approx([150, 50])
    assert cell["share_converged"] == pytest.approx(2 / 3)


def test_a_share_of_the_draws_pays_for_all_that_came_before():
    # 2 s of starts, 5 s of building, 3 s of warm-up and 3 s of drawing.
    attempt = AttemptRecord({"warmup": 500, "draws": 500}, seconds=11)
    costs = {"build_seconds": 5, "sample_seconds": 8, "cpu_seconds": 8, "evaluations": 1000}
    fit = Fit("p", "a", "hmc", diagnosis=Diagnosis(gradients=500), attempts=[attempt], **costs)
    assert cost_of_share(fit, 1) == {"cpu_seconds": 8, "evaluations": 1000}
    assert cost_of_share(fit, 1 / 3) == pytest.approx({"cpu_seconds": 6, "evaluations": 2000 / 3})
