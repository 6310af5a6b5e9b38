"""Each lesson runs, and its numbers bear out what its text says."""

from textwrap import dedent

import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers import ROOT

# One more cell for each lesson, which sees the lesson's own variables.
CLAIMS = {
    "1-one-model-three-languages": """
        from scipy import stats

        assert stats.ks_2samp(from_pymc[0, :, 0], from_numpyro[:, 0]).pvalue > 1e-4
        inside = (lower < data["log_I"]) & (data["log_I"] < upper)
        assert inside.mean() >= 0.8 and (upper - lower).max() < np.ptp(data["log_I"])
        assert list(result.fits["status"]) == ["converged"] * 3
        msy = result.summary.query("variable == 'MSY'")
        assert np.ptp(msy["mean"]) < 4 * np.sqrt(2) * msy["mcse_mean"].max()
        assert ((msy["mean"] - 9000).abs() < 2 * msy["sd"]).all()
        assert len(result.agreement) == 3 and (result.agreement["resolution"] < 0.3).all()
    """,
    "2-why-chains-fail": """
        ess = result.fits.set_index("scenario")["min_ess_bulk"]
        assert ess["guided"] > 400 and ess["guided"] > 2 * ess["centred"]
        tau = result.summary.query("variable == 'tau'")
        assert len(tau) == 3 and ((tau["q10"] < 0.05) & (0.05 < tau["q90"])).all()
        assert tau["median"].max() - tau["median"].min() < tau["sd"].min()
    """,
    "3-from-priors-to-advice": """
        medians = result.summary.pivot(index="scenario", columns="variable", values="median")
        slow, fast = medians.loc["slow"], medians.loc["fast"]
        assert 0.12 < slow["r"] < 0.3 < fast["r"] < 0.4 and slow["K"] > fast["K"]
        assert fast["MSY"] / slow["MSY"] < fast["r"] / slow["r"]
        assert abs(medians.loc["average", "MSY"] / 9000 - 1) < 0.15
        weights = result.weights.query("method == 'posterior'").set_index("scenario")["weight"]
        assert abs(weights.sum() - 1) < 1e-9 and 0.3 < weights["fast"] < 0.7
        risk = last.dropna(subset="catch").pivot(
            index="catch", columns="scenario", values="p_overfished"
        )
        assert (risk.diff().dropna() >= 0).all(axis=None)
        assert risk.loc[6000, "fast"] < 0.2 and risk.loc[12000, "fast"] > 0.5
        assert risk.loc[8000, "slow"] > risk.loc[8000, "fast"]
        (first,) = options.loc[options["rule"] == "sloped", "catch"]
        assert abs(first / zoo.read_data("simulated-stock")["catch"].iloc[-1] - 1) < 0.2 + 1e-9
    """,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "lessons").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_lesson_runs_and_shows_what_it_says(path, tmp_path):
    lesson = nbformat.read(path, as_version=4)
    lesson.cells.append(nbformat.v4.new_code_cell(dedent(CLAIMS[path.stem])))
    NotebookClient(lesson, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [out for cell in lesson.cells for out in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for out in outputs for kind in out.get("data", {})}
