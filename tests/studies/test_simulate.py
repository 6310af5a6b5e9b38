import numpy as np
import pandas as pd
import pytest

import zoo
from tests.helpers import QUICK, stock
from zoo.cli import main
from zoo.config.study import read_study
from zoo.studies import performance
from zoo.studies.simulate import Design


@pytest.mark.slow
def test_the_shipped_spatial_study_has_its_cells_and_gives_each_the_same_data():
    assert len(read_study("spatial-albacore", {}).cells) == 6 * 21 + 18
    part = {"operating": ["scenario-2"], "estimation": ["SCAB-SL", "SSC-SL", "SSC-SD-I1"]}
    (batch,) = Design(read_study("spatial-albacore", part | {"replicates": 2})).batches()
    assert [each.estimation.name for each in batch] == ["SCAB-SL"] * 2 + ["SSC-SL"] * 2
    spatial, other, summed, _ = (np.exp(each.model().data["log_C"]) for each in batch)
    assert spatial.reshape(3, -1).sum(axis=0) == pytest.approx(summed)
    assert spatial != pytest.approx(other)


def test_an_unknown_part_is_refused(capsys):
    assert main(["simulate", "spatial-albacore", "--estimation", "SCAB-XX"]) == 2
    assert "unknown estimation model 'SCAB-XX'" in capsys.readouterr().err


@pytest.mark.usefixtures("no_workers")
def test_a_study_resumes_and_grows_without_making_a_fit_again(tmp_path, capsys):
    study = {
        "data": stock(),
        "backends": ["fake-quick"],
        "sampling": QUICK,
        "shared": {"model": "schaefer"},
        "operating": [{"truth": {"K": 150000, "r": 0.3, "qK": 2, "sigma": 0.05, "tau": 0.05}}],
        "estimation": [{}],
    }
    zoo.simulate(study, replicates=2, out=tmp_path, quiet=True)
    first, journal = pd.read_csv(tmp_path / "replicates.csv"), tmp_path / "fits" / "journal.jsonl"
    journal.write_text(journal.read_text()[:-20])  # as if it had been stopped while writing
    table = zoo.simulate(study, replicates=3, out=tmp_path)
    assert "1 of 3 fits are already in" in capsys.readouterr().err
    assert table["replicates"].tolist() == [3] * 3
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "replicates.csv")[:6], first)
    assert "Which assessments are unbiased" in (tmp_path / "report.html").read_text("utf-8")


def test_the_first_converged_fits_count_and_the_share_is_of_all():
    estimates = pd.DataFrame(
        {
            "replicate": [1, 2, 3, 4],
            "status": ["converged", "not converged", "converged", "converged"],
            "relative_error": [0.1, 9, 0.3, 5],
        }
    ).assign(operating="a", estimation="b", backend="c", quantity="MSY", true=1, q10=0, q90=2)
    found = performance.performance(estimates, 2).iloc[0]
    assert found[["median_relative_error", "used", "converged"]].tolist() == [0.2, 2, 0.75]


def test_a_median_s_monte_carlo_error_is_its_spread_over_studies():
    samples = np.random.default_rng(1).exponential(size=(400, 100))
    errors = [performance.error_of_median(pd.Series(each)) for each in samples]
    assert np.mean(errors) == pytest.approx(np.median(samples, axis=1).std(), rel=0.1)
