"""What a figure's legend promises is drawn, and the catch and projections can be read."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import zoo
from tests import helpers
from tests.report.test_claims import fit, picture, results, text
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.checks.predictive import Predictions
from zoo.analysis.results import Checks
from zoo.analysis.variables import Variable
from zoo.report.figures.canvas import PALE, styled
from zoo.report.pages.comparison import lay_out
from zoo.spec.axes import Axis
from zoo.store import saved

VAGUE = {"dist": "inv_gamma", "shape": 0.001, "scale": 0.001, "on": "variance"}


def grey_shares(found, name):
    """The share of each panel that is filled in the grey of a legend's band, and its notes."""
    with styled(), np.errstate(all="ignore"):
        panels = next(p for p in lay_out(found).pictures() if p.name == name).drawing()
        pixels = np.asarray(Image.open(io.BytesIO(panels.png())).convert("RGB"))[::-1]
    grey = (np.abs(pixels - 255 * np.array(to_rgb(PALE))) < 6).all(axis=-1)
    for axes in panels.axes:
        left, low, right, high = map(int, axes.bbox.extents)
        yield grey[low:high, left:right].mean(), [each.get_text() for each in axes.texts]


def test_under_priors_so_vague_that_they_overflow_each_band_is_drawn(no_workers, tmp_path):
    priors = {"sigma": VAGUE, "qK": {"dist": "loguniform", "lower": 1e-30, "upper": 1e30}}
    source = helpers.comparison(priors=priors)
    zoo.compare(source, backends=["fake"], out=tmp_path, quiet=True, report=False)
    found = saved.load_results(saved.load_manifest(tmp_path))
    ((share, _),) = grey_shares(found, "schaefer.prior-log_I")
    assert share > 0.5
    densities = list(grey_shares(found, "schaefer.densities"))
    assert all(
        share > 0.015 or notes in (["no prior drawn"], ["prior out of view"])
        for share, notes in densities
    )
    assert any("\u00d7" in note for _, notes in densities for note in notes)


def test_a_point_estimate_s_legend_promises_no_band():
    bands = [[0.1, 0.2]] * 3
    record = Predictions([2001, 2002], ["", ""], "log_I", "the index", [0, 0.3], bands, bands)
    for method, promised in (("importance", True), ("optimum", False)):
        found = results(fit("a", "x", method=method, checks=Checks([record])))
        panels = picture(found, "a.fit-log_I.png").drawing()
        assert any("interval" in each.get_label() for each in panels.asked.legend) is promised
        assert bool(panels.axes[0].collections) is promised


def test_a_last_year_beyond_the_kobe_plot_is_drawn_at_its_edge():
    (axes,) = picture(results(fit("a", "x", status=0.01)), "a.kobe.png").drawing().axes
    assert axes.lines[-1].get_ydata() == axes.get_ylim()[1]


def test_the_catch_is_the_data_s(default_run):
    found = saved.load_results(saved.load_manifest(default_run.folder))
    (axes,) = picture(found, "schaefer.catch.png").drawing().axes
    bars = [(bar.get_center()[0], bar.get_height()) for bar in axes.patches]
    assert np.array(bars) == pytest.approx(helpers.stock()[["year", "catch"]].to_numpy())
    first = default_run.summary.query("backend == @found.backends[0]").set_index("variable")
    assert axes.lines[0].get_ydata()[0] == pytest.approx(first.loc["MSY", "median"])
    for axes in picture(found, "schaefer.projection.png").drawing().axes:
        assert axes.lines[-1].get_ydata()[0] == pytest.approx(first.loc["Bmsy", "median"])
        assert axes.get_xlim()[1] == 2003


@pytest.mark.parametrize("count, shown", [(2, {2}), (7, {3, 7}), (15, {3, 10, 15})])
def test_the_kobe_matrix_ends_with_the_last_projected_year(count, shown):
    years = tuple(range(2003, 2003 + count))
    axis = Axis("level_year", "", years, years=years, series=("0",) * count)
    ahead, draws = fit("a", "x"), Variable(np.ones((1, 2000, count)), axis)
    ahead.groups["projection"] = {"B_Bmsy": draws, "F_Fmsy": draws}
    found = results(ahead)
    found.scenarios[0] = replace(found.scenarios[0], levels=[CatchLevel(1.0)])
    (table,) = (each for _, each in lay_out(found).exhibits() if each.name == "a.kobe2")
    assert {int(row[1].text) - 2002 for row in table.rows} == shown


def test_one_backend_s_report_does_not_speak_of_agreement():
    assert "agreement" not in text(results(fit("a", "x"), fit("b", "x"))).lower()
    assert "agreement" in text(results(fit("a", "x"), fit("a", "y")))
