import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zoo.config.comparison import Request, read_comparison
from zoo.data.formats.synthesis_seasonal import read_synthesis_seasonal
from zoo.data.grouping import Grouping
from zoo.data.seasons import SeasonalFleets
from zoo.data.sources import open_data
from zoo.errors import InputError

# Made up: two seasons, two sexes, three fleets, with discards and mean weights to pass over.
NEWER = """#V3.30
2001 2003 2 6 6 2 1 2 10 1 3
1 -1 1 1 0 hook  1 -1 1 1 0 net  3 1 1 1 0 survey
-999 1 1 9 .1  2001 1 1 10 .1  2001 1 1 1 .1  2002 0 2 8 .1  2003 2 1 5 .1  -9999 0 0 0 0
1 1 0 0  2 1 0 0  3 1 0 0
2001 2 3 4 .2  2003 9 3 2 .2  2002 2 -3 7 .2  -9999 0 0 0 0
1  1 1 -2  2001 1 1 3 .2  -9999 0 0 0 0
1 30  2001 1 1 0 1 50 .1  -9999 0 0 0 0 0 0
2 2 10 60
1  0 0 0 0 0 0 1  0 0 0 0 0 0 1  0 0 0 0 0 0 1
4 10 20 30 40
2001 1 1 0 0 9  1 2 3 4  9 9 9 9
2001 7 1 3 0 9  1 1 1 1  2 2 2 2
2002 1 2 2 0 9  9 9 9 9  0 5 5 0
2002 1 2 0 1 9  9 9 9 9  0 0 0 0
2003 1 -1 0 0 9  9 9 9 9  0 0 0 0
-9999 0 0 0 0 0  0 0 0 0  0 0 0 0
"""
OLDER = """#V3.24
2001 2003 2 6 6 1 2 1 1 hook%net%survey
.5 .5 .5  1 1 1  1 1  .1 .1  2 10  9 0
4  11 0 2001 1  0 4 2002 1  0 4 2002 2  5 0 2003 2
2  1 1 0  2 1 0  3 1 0  2001 1 3 4 .2  2003 2 3 2 .2
1  1 1 -2  1  2001 1 1 3 .2
1 30  2001 1 1 0 50 .1
1  0 0.001 0
4 10 20 30 40
3
2001 1 1 0 0 9  1 2 3 4  9 9 9 9
2001 2 1 3 0 9  1 1 1 1  2 2 2 2
2002 1 2 2 0 9  9 9 9 9  0 5 5 0
"""
TIDY = """type,fleet,year,season,length_from,length_to,value
catch,a,2001,1,,,5
catch,a,2002,1,,,6
catch,a,2003,1,,,7
index,a,2002,1,,,1.5
length,a,2001,,10,20,3
length,a,2001,,20,30,4
"""


def read(tmp_path, text, **grouping):
    (tmp_path / "stock.txt").write_text(text)
    source = {"data": str(tmp_path / "stock.txt"), "grouping": grouping}
    return read_comparison(Request(source)).data.series


@pytest.mark.parametrize("text", [NEWER, OLDER], ids=["3.30", "3.24"])
def test_stock_synthesis_is_read_by_season_fleet_and_length(text):
    data = read_synthesis_seasonal(text, "file", Grouping()).series
    assert data.catches["hook"].tolist() == [[11, 0], [0, 0], [0, 5]]
    assert data.catches["net"].tolist() == [[0, 0], [4, 4], [0, 0]]
    assert np.nan_to_num(data.indices["survey"]).tolist() == [[4, 0], [0, 0], [0, 2]]
    assert data.lengths["hook"].sum(axis=0).tolist() == [4, 5, 6, 7]
    assert data.lengths["net"][1].tolist() == [0, 5, 5, 0]
    assert data.edges.tolist() == [10, 20, 30, 40, 50]


def test_a_catch_or_an_index_that_the_model_cannot_take_is_noted():
    text = NEWER.replace("1 -1 1 1 0 net", "2 -1 1 1 0 net").replace("3 1 0 0\n", "3 33 0 0\n")
    dataset = read_synthesis_seasonal(text, "file", Grouping())
    assert list(dataset.series.catches) == ["hook"] and not dataset.series.indices
    assert "the catch of net is not used: it is a bycatch fleet" in dataset.notes[0]
    assert "the index of survey is not used: it has units 33" in dataset.notes[1]


def test_fleets_and_bins_are_joined(tmp_path):
    data = read(
        tmp_path, NEWER, fisheries={"all": [1, "net"]}, indices={"all": [3]}, bins=[10, 30, 40]
    )
    assert data.fleets == ["all"] and data.catch.sum(axis=(1, 2)).tolist() == [11, 8, 5]
    assert data.compositions[0] == pytest.approx(np.array([14, 11]) / 25)


@pytest.mark.parametrize(
    ("text", "grouping", "message"),
    [
        (NEWER, {"bins": [10, 25, 40]}, "do not fit together, as 25 is no edge"),
        (NEWER, {"bins": {"from": 10, "to": 50, "width": 15}}, "do not fit together"),
        (NEWER, {"lengths": ["survey"]}, "composition of 'survey' is empty"),
        (NEWER, {"fisheries": {"a": [1], "b": [1]}}, "'hook' is listed twice"),
        (NEWER, {"fisheries": {"a": [4]}}, "no fleet 4"),
        (NEWER, {"indices": {"hook": [2]}}, "'net' has no index"),
        (NEWER.replace("1 -1 1 1 0 net", "1 -1 1 2 0 net"), {}, "'net' is in numbers"),
        (NEWER.replace("2 6 6", "2 4 8"), {}, "must share a year evenly"),
        (TIDY + "length,b,2001,,15,25,1\n", {}, "line 8: the bins do not fit together"),
        (TIDY + "length,a,2001,,40,50,1\n", {}, "leaves a gap"),
        (TIDY + "catch,a,2001,1,,,5\n", {}, "line 8: repeats the catch of .*line 2"),
        (TIDY + "catch,a,2005,1,,,5\n", {}, "no catch for 2004"),
        (TIDY.replace(",,,6", ",,,-6"), {}, "line 3, column 'value': a catch needs"),
        (TIDY.replace("index,a,2002,1", "index,a,2002,0"), {}, "expected a season"),
        ("year,catch,cpue\n2001,1,1\n", {}, "needs a Stock Synthesis data file"),
    ],
    ids=lambda each: each[-30:] if isinstance(each, str) else "",
)
def test_a_fault_is_named(tmp_path, text, grouping, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **grouping)


@given(
    st.integers(3, 5), st.integers(1, 4), st.integers(1, 3), st.integers(2, 5), st.integers(0, 99)
)
def test_the_tidy_layout_reads_back_as_it_was_written(years, seasons, fleets, bins, seed):
    rng, names = np.random.default_rng(seed), ["a", "b, c", "é"][:fleets]

    def series(width):
        return {name: rng.integers(1, 99, (years, width)) / 4 for name in names}

    data = SeasonalFleets(
        2000 + np.arange(years), seasons, series(seasons), series(seasons), series(bins),
        np.cumsum(rng.integers(1, 9, bins + 1)) / 2,
    )  # fmt: skip
    again = open_data(data.to_frame()).series
    assert again.to_frame().equals(data.to_frame())
    assert again.followed_by(np.array([7.0])).catch[-1] == pytest.approx(
        7 * data.catch[-1] / data.catch[-1].sum()
    )
