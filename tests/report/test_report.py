"""One run with everything switched on, and with names that try to be more than text."""

import json
import re
import subprocess

import arviz
import numpy as np
import pandas as pd
import pytest

import zoo
from tests.fakes import FAKES
from tests.helpers import QUICK, comparison, registered, two_indices
from tests.report import pages
from zoo.report.mathml import mathml
from zoo.report.wording import number, percent

NAME = "=1+1 ../<img src=x onerror=alert(1)> $\\frac$ é"
INDEX = "_</td><script>alert(2)</script> $x^$ 'for'"
CONTRACT = {
    "fits": (
        "scenario backend engine status max_r_hat min_ess_bulk min_ess_tail divergences"
        " build_seconds sample_seconds ess_per_second message"
    ),
    "summary": (
        "scenario backend variable mean sd q10 median q90 mcse_mean ess_bulk ess_tail r_hat"
        " geweke_z"
    ),
    "agreement": "scenario backend_a backend_b verdict p_value worst_variable",
    "criteria": "scenario backend criterion value se p_eff warning",
    "kobe2": "scenario backend catch_fraction year p_overfished p_overfishing p_green",
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    data = two_indices().rename(columns={"cpue_b": f"cpue_x{INDEX}"})
    data.loc[data["year"] == 1999, "catch"] = 0  # where the peel ends
    source = {
        "title": "<b>Title</b>",
        "data": data,
        "interval": 0.9,
        "scenarios": [
            {"name": NAME, "model": "schaefer", "backends": ["fake"]},
            {"model": "fox", "process_error": "none", "backends": ["fake", "sir"]},
        ],
        "projection": {"years": 4, "catch_fractions": [0.5, 1.5]},
        "averaging": {},
        "checks": {"peels": 1},
    }
    with registered(*FAKES):
        return zoo.compare(source, out=tmp_path_factory.mktemp("run") / "out", quiet=True)


def test_the_tables_start_with_the_promised_columns_and_hold_no_formula(result):
    for name, columns in CONTRACT.items():
        table = pd.read_csv(result.folder / f"{name}.csv")
        assert list(table)[: len(columns.split())] == columns.split()
        assert len(table) and set(table["scenario"]).isdisjoint([NAME])
    assert f"'{NAME}" in set(pd.read_csv(result.folder / "fits.csv")["scenario"])
    assert [path.name for path in result.folder.parent.iterdir()] == ["out"]


def test_arviz_opens_the_draws_with_years_as_coordinates(result):
    data = arviz.from_netcdf(result.folder / "draws" / "fox.fake.nc")
    for group in ("sample_stats", "log_likelihood", "observed_data"):
        assert len(data[group].data_vars)
    summary = result.summary.set_index(["scenario", "backend", "variable"]).loc[
        "fox", "fake", "B[1990]"
    ]
    assert float(data["posterior"]["B"].sel(year=1990).mean()) == pytest.approx(summary["mean"])
    assert float(arviz.ess(data, var_names=["B"])["B"].sel(year=1990)) == pytest.approx(
        summary["ess_bulk"]
    )


def test_backends_share_their_starts_and_the_manifest_records_the_run(result):
    starts = [
        json.loads((result.folder / "fits" / f"fox.{b}.json").read_text("utf-8"))["details"][
            "starts"
        ]
        for b in ("fake", "sir")
    ]
    assert starts[0] == starts[1] and len(np.unique(starts[0]["K"])) == 4
    manifest = json.loads((result.folder / "manifest.json").read_text("utf-8"))
    assert manifest["format_version"] == 1 and len(manifest["data"]["sha256"]) == 64
    assert manifest["fits"][0]["attempts"][0]["seed"] and manifest["versions"]["stanli"]


def test_the_average_is_the_mixture_that_its_weights_say(result):
    weights = result.weights.query("method == 'posterior'").set_index("scenario")["weight"]
    evidence = result.criteria.query("criterion == 'log_marginal' and backend == 'fake'").set_index(
        "scenario"
    )["value"]
    assert weights["fox"] / weights[NAME] == pytest.approx(np.exp(evidence["fox"] - evidence[NAME]))
    mixed = result.draws("average", "fake")
    assert np.isclose(mixed["Bmsy"], mixed["K"] / np.e).mean() == pytest.approx(
        weights["fox"], abs=0.001
    )
    assert "average" in set(result.kobe2["scenario"])


def test_every_figure_is_drawn(result):
    own = (
        "intervals densities pairs series-B fit-log_I kobe chains prior-log_I residuals-log_I"
        " residuals-together-log_I production pareto risk projection retrospective"
    )
    assert {
        "biomass",
        "overlaid",
        "kobe",
        "timing",
        *(f"fox.{name}" for name in own.split()),
    } <= set(result.figures)


def test_no_figure_runs_over_its_edge(result):
    files = (result.folder / "figures").iterdir()
    assert pages.cut_off((path.name, path.read_bytes()) for path in files) == []


def test_the_interval_is_the_one_asked_for_throughout(result):
    row = result.summary.set_index(["scenario", "backend", "variable"]).loc["fox", "fake", "K"]
    expected = result.draws("fox", "fake")["K"].quantile([0.05, 0.1, 0.9, 0.95])
    assert list(row[["lower", "q10", "q90", "upper"]]) == pytest.approx(list(expected))
    text = pages.text_of((result.folder / "report.html").read_text("utf-8"))
    assert f"({number(row['lower'])} to {number(row['upper'])})" in text
    assert set(re.findall(r"(\d+)% (?:interval|band)", text)) == {"90"}


def test_a_figure_that_does_not_exist_has_a_reason_in_its_place(result):
    html = (result.folder / "report.html").read_text("utf-8")
    assert "it is 0 in 1999" in html and "B/B<sub>MSY</sub>" in html
    assert not re.search(r"(?i)\b(nan|inf)\b", pages.text_of(html))


@pytest.mark.slow
@pytest.mark.needs("chromium", "pdftotext")
def test_on_paper_folded_sections_are_open_and_tables_whole(result, tmp_path):
    with pages.browser_page() as page:
        page.goto((result.folder / "report.html").as_uri())
        page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    rows = result.summary.query("scenario == 'fox' and variable in ['K', 'MSY']")
    assert all(f"{number(upper)})" in text for upper in rows["upper"]) and len(rows) == 4


@pytest.mark.slow
@pytest.mark.needs("chromium")
def test_the_page_in_chromium(result):
    events = []
    with pages.browser_page() as page:
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or events.append(r.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(str(event)))
        page.goto((result.folder / "report.html").as_uri())
        assert page.inner_text("h1") == "<b>Title</b>"
        assert "converge" in page.inner_text(".answer >> nth=0")
        pages.unfold(page)
        assert NAME in page.inner_text("main") and INDEX in page.inner_text("main")
        assert page.locator("script").count() == 0
        images = page.evaluate(
            "[...document.images].map(each => [each.alt.length, each.naturalWidth])"
        )
        assert len(images) == len(result.figures) and np.min(images) > 10
        assert pages.clipped(page) == {}
    assert events == []


@pytest.mark.slow
def test_the_mhi_report_has_its_own_figures_and_no_status(tmp_path):
    found = zoo.compare(comparison("mhi"), backends=["stan"], out=tmp_path, quiet=True, **QUICK)
    assert {
        f"mhi.{name}"
        for name in ("fit-log_C", "series-F", "series-N1", "series-p_local", "series-B2")
    } <= set(found.figures)
    page = pages.text_of((tmp_path / "report.html").read_text("utf-8"))
    assert (
        "Kobe plot" not in page and "stock&#39;s status" not in page and "mostly the prior" in page
    )


def test_latex_from_a_folder_cannot_carry_markup():
    markup = mathml(r"\text{<script>x</script>} \href{javascript:x}{y}")
    assert "<script" not in markup and "href" not in markup
    assert "BRA_LL" in mathml(r"q_{\text{BRA\_LL}}")


def test_numbers_are_written_for_readers():
    assert [number(x) for x in (438_612.0, 0.25, 1.9996, 2.346e-6, 0.0)] == [
        "439,000",
        "0.250",
        "2.00",
        "2.35e-6",
        "0",
    ]
    assert [percent(x) for x in (0, 0.005, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]
