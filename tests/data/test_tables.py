import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import zoo
from tests.helpers import gears, run_r, stock, two_indices
from zoo.data.formats.plain_table import read_stock
from zoo.data.layouts.opening import from_text
from zoo.data.options import ReadOptions
from zoo.data.smoothing import loess_sds
from zoo.data.sources import open_data

CLEAN = "year,catch,cpue\n1990,1200.5,\n1991,1500,0.8\n1992,900,0.75\n1993,0,0.5\n"
EXPECTED = np.array([[1990, 1200.5, np.nan], [1991, 1500, 0.8], [1992, 900, 0.75], [1993, 0, 0.5]])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page and title": ("Thon blanc, données année par année\n\n" + CLEAN).encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "dots for thousands": GERMAN.replace("1200", "1.200").replace("1500", "1.500"),
    "commas for thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("1500", '"1,500"'),
    "blanks for thousands": GERMAN.replace("1200", "1\u00a0200"),
    "synonyms": CLEAN.replace("year,catch,cpue", " Yr , Landings (t), INDEX"),
    "whitespace": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "dash for none": CLEAN.replace(",\n", ",-\n"),
    "empty rows and columns": "".join(f",{line},,\n,,,,,\n" for line in CLEAN.splitlines()),
    "years as floats": CLEAN.replace("1990", "1990.0"),
    "years as dates": CLEAN.replace("1990", "1990-01-01").replace("1991", "31/12/1991"),
    "any order": "\n".join(CLEAN.splitlines()[:1] + CLEAN.splitlines()[:0:-1]),
    "total and footnote": CLEAN + "Total,3600.5,\nSource: logbooks,,\n",
    "fleets": (
        "year,catch_a,catch"
        " b,catch_se,cpue\n1990,1200,0.5,9,\n1991,1000,500,9,0.8\n1992,0,900,9,0.75\n1993,0,0,9,0.5"
    ),
}


def read(tmp_path, content, **options):
    path = tmp_path / "stock.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return zoo.read_data(path, **options)


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(way, tmp_path):
    np.testing.assert_array_equal(read(tmp_path, SAVED[way]), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("catch", "cach", "header: the column 'catch' is missing"),
        ("year", "jahr", "line 1: the column 'year' is missing"),
        ("cpue", "depth", "header: the column 'cpue' is missing"),
        ("cpue", "Catch", "both give the catch"),
        ("1500", "many", "line 3, column 'catch': 'many' is not a number"),
        ("1500", "inf", "line 3, column 'catch': 'inf' is not a number"),
        ("1500", "1e400", "line 3, column 'catch': 1e400 is beyond"),
        ("1500", "-3", "line 3, column 'catch': the catch is negative"),
        ("1500", "", "line 3, column 'catch': the catch is missing"),
        ("1500", "1,500", "line 3: has 4 cells"),
        ("1500", '"1500', "line 3: a quote is opened"),
        ("0.75", "0", "line 4, column 'cpue': an index must be above 0.*leave the cell empty"),
        ("0.75", "-999", "line 4, column 'cpue': an index must be above 0"),
        ("0.75", '"0,75"', "line 4, column 'cpue': '0,75' has a decimal comma"),
        ("1992", "1991", "line 4, column 'year': the year 1991 is repeated; it is also on line 3"),
        ("1993", "1995", "line 5, column 'year': the year 1993 is missing"),
        ("1992", "1992.5", "line 4, column 'year': '1992.5' is not a year"),
        ("0.75", "", "2 index value"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(old, new, message, tmp_path):
    with pytest.raises(zoo.InputError, match=f"stock.csv.*{message}"):
        read(tmp_path, CLEAN.replace(old, new))


def test_an_ambiguous_number_is_refused_until_the_mark_is_named(tmp_path):
    text = "year;catch;cpue\n1990;1,234;3\n1991;15;4\n1992;9;5\n1993;7;6\n"
    with pytest.raises(
        zoo.InputError, match=r"line 2, column 'catch': '1,234' could be 1234 or 1\.234.*--decimal"
    ):
        read(tmp_path, text)
    assert [read(tmp_path, text, decimal=mark)["catch"][0] for mark in ".,"] == [1234, 1.234]


def test_a_workbook_with_a_title_and_dates_and_one_with_an_uncalculated_formula(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "stock.xlsx"
    page = book.create_sheet("Data")
    for cells in [["My stock"], [], [None, "Year", "Catch", "CPUE"]]:
        page.append(cells)
    for year, catch, index in EXPECTED:
        page.append(
            [None, datetime.date(int(year), 7, 1), catch, None if np.isnan(index) else index]
        )
    book.save(path)
    np.testing.assert_array_equal(zoo.read_data(path), EXPECTED)
    page["D5"] = "=4/5"
    book.save(path)
    with pytest.raises(
        zoo.InputError, match="sheet 'Data', row 5, column 'CPUE': '=4/5' is not a number"
    ):
        zoo.read_data(path)


def test_jabba_s_three_tables(tmp_path):
    tidy = two_indices()
    tidy[["year"]].assign(north=tidy["catch"] - 10, south=10).to_csv(
        tmp_path / "catch.csv", index=False
    )
    tidy[["year", "cpue_a", "cpue_b"]].set_axis(["Yr", "a", "b"], axis=1).to_csv(
        tmp_path / "cpue.csv", index=False
    )
    tidy[["year", "cv_a"]].set_axis(["Yr", "a"], axis=1).dropna().to_csv(
        tmp_path / "se.csv", index=False
    )
    pd.testing.assert_frame_equal(zoo.read_data(tmp_path), tidy)


@pytest.mark.parametrize("table", [stock(), two_indices(), gears()], ids=["one", "two", "gears"])
def test_a_frame_and_what_is_shown_read_back_the_same(table, tmp_path):
    pd.testing.assert_frame_equal(zoo.read_data(table.set_index("year")), table)
    pd.testing.assert_frame_equal(read(tmp_path, table.to_csv(index=False)), table)


def test_gear_data_that_the_model_cannot_use_are_refused():
    for change, message in [
        (gears().assign(catch_b=0), "the gear 'b' never fished"),
        (gears().replace({51_800.0: np.nan}), "row 3, column 'outside_biomass': .* has a gap"),
        (gears().drop(index=5), "2001 Q2 is missing"),
    ]:
        with pytest.raises(zoo.InputError, match=message):
            zoo.read_data(change)


def test_what_is_past_the_limits_is_refused(tmp_path):
    with pytest.raises(zoo.InputError, match="limit of 2000 rows"):
        read(tmp_path, "year,catch,cpue\n" + "".join(f"{n},1,1\n" for n in range(5000)))
    with pytest.raises(zoo.InputError, match="limit of 20 MB"):
        read(tmp_path, bytes(21 * 2**20))


PIECES = [
    b",",
    b";",
    b"\t",
    b" ",
    b'"',
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b".",
    b"e9",
    b"#",
    b"%",
    b"year",
    b"cv",
    b"quarter",
    b"\xc2\xb2",
]


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 4), st.sampled_from(PIECES)),
        max_size=5,
    )
)
@example([(0, 4, b"#")])
def test_a_damaged_file_gives_sound_data_or_a_clear_error(edits):
    content = CLEAN.encode()
    for place, length, piece in edits:
        content = content[:place] + piece + content[place + length :]
    try:
        series = read_stock(from_text(content, "file", ReadOptions()), ReadOptions()).series
    except zoo.InputError as error:
        assert str(error).startswith("file")
    else:
        assert (np.diff(series.years) == 1).all() and (series.known_catch >= 0).all()
        assert not any((index <= 0).any() for index in series.indices.values())


@pytest.mark.needs("Rscript")
def test_the_loess_residual_sd_is_r_s(tmp_path):
    stock(1980, 2024).to_csv(tmp_path / "d.csv")
    code = (
        "show(loess(log(cpue) ~ year, read.csv('d.csv'), surface = 'direct', statistics ="
        " 'exact')$s)"
    )
    assert loess_sds(open_data("simulated-stock").series, True) == pytest.approx(
        run_r(code, tmp_path)
    )


def test_a_stray_byte_in_utf8_is_refused_rather_than_garbling_names(tmp_path):
    content = CLEAN.replace("cpue", "cpue_été").encode().replace(b"900", b"900\xa0")
    with pytest.raises(zoo.InputError, match="line 4: has a byte that is not UTF-8"):
        read(tmp_path, content)
