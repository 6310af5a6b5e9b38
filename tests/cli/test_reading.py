"""What the user says of the data reaches the reader, from a flag, a file or Python."""

import io

import pandas as pd
import pytest

import zoo
from tests.data.made_up import CATCH, CPUE, LENGTH, TRAWL, YEARS, assert_stock, text_of
from zoo.cli import main
from zoo.config.comparison import Request, read_comparison
from zoo.data.options import parse_columns

HEADER = "stock,Год,Улов,Индекс,Длина"
ROLES = {"Год": "year", "Улов": "catch (kt)", "Индекс": "cpue"}


@pytest.fixture
def path(tmp_path):
    hake = text_of(HEADER, ["hake"] * 12, YEARS, CATCH, CPUE, LENGTH)
    sole = text_of("", ["sole"] * 12, YEARS, TRAWL, CPUE, LENGTH)
    (tmp_path / "all.csv").write_text(hake + sole, "cp1251")
    return tmp_path / "all.csv"


def test_data_show_prints_the_table_and_lists_every_column_apart_from_it(path, capsys):
    flags = ["--columns", "Год=year,Улов=catch", "--columns", "Индекс=cpue", "--stock", "sole"]
    assert main(["data", "show", str(path), "--encoding", "cp1251", *flags]) == 0
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out))["catch"].tolist() == TRAWL.tolist()
    listed = [line.split(None, 2)[1:] for line in err.splitlines() if line.startswith("column")]
    roles = ["stock", "year", "catch", "index cpue", "left out"]
    assert listed == [list(pair) for pair in zip(HEADER.split(","), roles, strict=True)]


def test_a_comparison_s_keys_are_overridden_one_by_one(path):
    source = {"data": str(path), "encoding": "cp1251", "stock": "sole", "columns": ROLES}
    source["scenarios"] = [{"model": "fox"}]
    sole, hake = (read_comparison(Request(source, stock=name)) for name in (None, "hake"))
    assert_stock(sole.data, TRAWL)
    assert_stock(hake.data)
    assert hake.identity != sole.identity and hake.data.units == {"catch": "kt"}
    more = read_comparison(Request(source, columns={"Длина": "cpue_b"}))
    assert_stock(more.data, TRAWL, cpue=CPUE, cpue_b=LENGTH)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "'klingon' is not known"),
        ({"encoding": "hex"}, "'hex' is not known"),
        ({"encoding": "ascii"}, "line 1: is not text in ascii"),
        ({"sheet": "1"}, "no workbook"),
        ({"stock": "haek"}, "Did you mean 'hake'"),
        ({"columns": ["Год"]}, "expected headers and their roles"),
    ],
)
def test_a_wrong_setting_is_refused(path, options, message):
    with pytest.raises(zoo.InputError, match=message):
        zoo.read_data(path, **{"encoding": "cp1251", "columns": ROLES, "stock": "hake"} | options)


def test_a_header_in_the_flag_may_hold_commas_and_equals_signs():
    text = "Catch, t=catch, Index (mean=1), north=cpue_n,x=cv (%)"
    expected = {"Catch, t": "catch", "Index (mean=1), north": "cpue_n", "x": "cv (%)"}
    assert parse_columns(text) == expected
    with pytest.raises(zoo.InputError, match="expected HEADER=ROLE, not 'b'"):
        parse_columns("a=catch,b")
