"""Folders that earlier releases wrote: each opens whole, redraws, and is taken up again."""

import json
import runpy
import shutil

import pandas as pd
import pytest

import zoo
from tests.helpers import ROOT
from zoo.analysis.survey import SurveyRow, survey_table, warnings_table
from zoo.cli import main
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers
from zoo.report.pages.survey import survey_page
from zoo.store import records, saved
from zoo.store.folder import Folder
from zoo.studies.calibrate import verdicts
from zoo.studies.performance import performance
from zoo.studies.replicates import RowJournal

STORED = ROOT / "tests" / "stored"
RELEASE = STORED / "release-0.1"
RUNS = runpy.run_path(RELEASE / "runs.py")
# What a run gives on any processor. Draws are the same only on the same one.
SAME_ANYWHERE = {
    "comparison": ("summary.csv", ["scenario", "backend", "variable"]),
    "survey": ("survey.csv", ["stock", "scenario", "backend", "year"]),
    "simulation": ("replicates.csv", ["operating", "estimation", "replicate", "quantity", "true"]),
    "calibration": ("ranks.csv", ["scenario", "replicate", "backend", "quantity", "true"]),
}


def assert_holds(found, path, rows=slice(None)):
    """The table has all that the stored one has. It may have gained columns."""
    stored = pd.read_csv(path).iloc[rows]
    found = found[stored.columns].replace("", None).astype(stored.dtypes)
    pd.testing.assert_frame_equal(found.fillna(pd.NA), stored.fillna(pd.NA), rtol=1e-4)


@pytest.mark.parametrize("folder", ["format-1", "release-0.1/comparison"])
def test_a_comparison_opens_whole(folder):
    result = zoo.load(STORED / folder)
    for path in (STORED / folder).glob("*.csv"):
        assert_holds(getattr(result, path.stem), path)
    first = result.summary.query("variable == 'MSY'").iloc[0]
    draws = result.draws(first["scenario"], first["backend"])
    assert draws["MSY"].mean() == pytest.approx(first["mean"])


@pytest.mark.parametrize(
    "folder", [pytest.param("format-1", marks=pytest.mark.slow), "release-0.1/comparison"]
)
def test_a_comparison_redraws(folder, tmp_path):
    out = shutil.copytree(STORED / folder, tmp_path / "out")
    listed = json.loads((out / "manifest.json").read_text("utf-8"))["files"]
    assert main(["report", str(out)]) == 0
    for path in (STORED / folder).glob("*.csv"):
        assert_holds(pd.read_csv(out / path.name), path)
    assert [name for name in listed if not (out / name).exists()] == []
    assert "Bars are the reported catch" in (out / "summary.html").read_text("utf-8")
    assert "The program that stan ran" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize("folder", ["format-1", "release-0.1/comparison"])
def test_the_catch_of_an_earlier_release_comes_from_its_programs_data(folder):
    table = zoo.read_data("simulated-stock").set_index("year")["catch"]
    for scenario in saved.load_results(Folder(STORED / folder)).scenarios:
        assert scenario.catches.totals == list(table[scenario.catches.years])
        assert len(scenario.catches.years) > 5


def test_a_survey_s_records_give_its_tables_and_its_page():
    folder = RELEASE / "survey"
    held = [json.loads(path.read_text("utf-8")) for path in folder.glob("fits/*.json")]
    held.sort(key=lambda record: record["stock"])
    rows = [SurveyRow(record["stock"], records.to_fit(record)) for record in held]
    assert_holds(survey_table(rows), folder / "survey.csv", slice(2))  # the third was skipped
    assert_holds(warnings_table(rows), folder / "warnings.csv")
    assert "an unfished stock in 2017" in survey_page("Stored", rows, "").html("")


def test_a_study_s_journal_gives_its_tables(tmp_path):
    folder = Folder(shutil.copytree(RELEASE / "simulation", tmp_path / "out"))
    lines = folder.file(RowJournal.FILE).read_text("utf-8").strip().splitlines()
    wanted = {json.loads(line)[0]: pytest.fail for line in lines}  # no fit is to be made
    found = RowJournal(folder, 2, Workers(), Progress(quiet=True)).run(wanted)
    stored = pd.read_csv(folder.file("replicates.csv"))
    medians = [row["median"] for rows in found.values() for row in rows]
    assert sorted(medians) == pytest.approx(sorted(stored["median"]))
    assert_holds(performance(stored), folder.file("performance.csv"))


def test_a_calibration_s_ranks_give_its_verdict():
    folder = RELEASE / "calibration"
    assert_holds(verdicts(pd.read_csv(folder / "ranks.csv")), folder / "calibration.csv")


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAME_ANYWHERE)
def test_the_same_command_takes_its_folder_up_again_without_force(kind, tmp_path):
    """Its fits are made again, as after any change to zoo's code, from the same data."""
    out = shutil.copytree(RELEASE / kind, tmp_path / "out")
    RUNS[kind](out)
    table, columns = SAME_ANYWHERE[kind]
    found, stored = (pd.read_csv(folder / table)[columns] for folder in (out, RELEASE / kind))
    pd.testing.assert_frame_equal(found, stored)
    for path in (RELEASE / kind).glob("*.csv"):
        assert set(pd.read_csv(path)) <= set(pd.read_csv(out / path.name))
    held = {path.relative_to(out).as_posix() for path in out.rglob("[!.]*.*")}
    assert held == {"manifest.json", "report.html", *Folder(out).manifest["files"]}


def test_a_damaged_or_newer_folder_is_named(tmp_path):
    out = shutil.copytree(STORED / "format-1", tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    next(out.glob("draws/*.nc")).write_text("not netCDF")
    with pytest.raises(zoo.InputError, match=r"\.nc: is missing or damaged"):
        zoo.load(out)
    manifest["scenarios"][0]["stem"] = "../../outside"
    (out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(zoo.InputError, match="not a name of a file in this folder"):
        saved.redraw(out)
    (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(zoo.InputError, match="format version 99"):
        zoo.load(out)
