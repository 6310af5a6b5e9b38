"""Made-up files, each of a kind that people save, with the table or the refusal that is right."""

from pathlib import Path

import pandas as pd
import pytest

import zoo
from tests.data.made_up import said
from zoo.data.sources import open_data

CASES = Path(__file__).parent / "cases"
REFUSALS = {
    "foreign-sd.csv": "'sd' may belong to 'mean_length' or to the index",
    "headers-cp1251.csv": "column #3 cpue_.*save the file as UTF-8",
    "headers-gbk.csv": "column #3 cpue_.*save the file as UTF-8",
    "log-cpue-alone.csv": "'log_cpue' holds logarithms of unknown base; give the index itself",
    "ss-mixed-units.dat": "mixed.*line, anglers in numbers, and trawl in weight",
    "thousands-dots.tsv": "column 'catch': '1.234' could be 1.234 or 1234.*--decimal",
}
STOCKS = {"stock-column.csv": "WRASSE1"}
NOTES = {
    "across-constants": ["Natural mortality", "Size at first capture"],
    "across-one-cv": ["every value"],
    "across-selectivity": ["Vuln Index 3"],
    "catch-counts": ["vessels"],
    "catch-number": ["catch_number"],
    "cpue-bounds": ["cpue_lower", "cpue_upper"],
    "cv-missing": ["2004, 2007"],
    "cv-of-catch": ["cv_ct"],
    "effort-index": ["effort_index"],
    "fishing-year": ["first year"],
    "index-count-cv": ["records"],
    "index-extras": ["hauls", "sst"],
    "jabba-se-names": ["by position"],
    "log-cpue": ["log_cpue"],
    "notes-beside": ["right of the table"],
    "row-counter": ["'index'"],
    "ss-bycatch": ["shrimpers"],
    "ss-normal-error": ["over its value"],
    "ss-numbers": ["in numbers"],
    "ss-special-units": ["eggs", "recruits"],
}


@pytest.mark.parametrize(
    "name", sorted(p.name for p in CASES.iterdir() if not p.match("*.expected.csv"))
)
def test_a_case_gives_its_right_result(name):
    if name in REFUSALS:
        with pytest.raises(zoo.InputError, match=REFUSALS[name]):
            open_data(CASES / name)
        return
    dataset, stem = open_data(CASES / name, stock=STOCKS.get(name)), Path(name).stem
    expected = pd.read_csv(CASES / f"{stem}.expected.csv")
    pd.testing.assert_frame_equal(dataset.series.to_frame(), expected, check_dtype=False)
    for part in NOTES.get(stem, []):
        assert part in said(dataset)


@pytest.mark.parametrize(
    ("name", "options", "columns"),
    [
        ("foreign-sd.csv", {"columns": {"sd": "ignore"}}, ["cpue"]),
        ("headers-cp1251.csv", {"columns": {"#3": "cpue_a", "#4": "ignore"}}, ["cpue_a"]),
        ("thousands-dots.tsv", {"decimal": ","}, ["cpue"]),
        (
            "ss-mixed-units.dat",
            {"columns": {"catch_line": "ignore", "anglers": "ignore"}},
            ["cpue_survey", "cv_survey"],
        ),
    ],
)
def test_a_refusal_can_be_settled(name, options, columns):
    assert list(zoo.read_data(CASES / name, **options)) == ["year", "catch", *columns]


@pytest.mark.parametrize("encoding", ["gbk", "cp1251"])
def test_a_named_encoding_gives_the_names(encoding):
    path = CASES / f"headers-{encoding}.csv"
    assert list(zoo.read_data(path, encoding=encoding)) == list(
        pd.read_csv(path, encoding=encoding)
    )
