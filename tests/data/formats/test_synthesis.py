"""Made-up Stock Synthesis files, read as the program's manual and source say."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from zoo.data.formats.synthesis_file import parse_synthesis
from zoo.data.formats.synthesis_yearly import read_synthesis_yearly
from zoo.data.options import ReadOptions

NEWER = """#V3.30
2000 2003 2 3 9 2 1 -1 10 1 4
1 -1 1 1 1 trawl
1 -1 1 1 0 line
3 1 1 2 0 survey
3 1 1 2 0 climate
-999 1 1 77 0.01
1999 1 1 66 0.01
2000 1 1 10 0.01
2000 2 2 5 0.01
2001 7 1 8 0.01
2002 0 2 6 0.01
2003 1 1 9 0.01
2003 1 3 4 0.01
-9999 0 0 0 0
1 2 0 0
2 1 4 0
3 0 0 0
4 1 -1 0
2000 2 3 2 0.1
2000 1004 3 4 0.3
2001 7 3 2 0.2
-2002 7 3 99 0.2
2003 7 3 1 0.2
2004 7 3 99 0.2
2001 7 1 50 0.2
2001 -7 2 8 0.4
2002 -7 -2 1 0.4
2001 7 4 -0.5 0.2
-9999 1 1 1 1
1
"""
OLDER = """2000
2003
2 3 9 1 2 1 1
trawl%line%survey
0.5 0.5 0.5  1 1 1  1 1  0.01 0.01  1 10
77 0
5
10 0 2000 1
0 5 2000 2
8 0 2001 2
0 6 2002 1
9 0 2003 1
5
1 1 0  2 1 0  3 0 0
2000 1 3 2 0.1
2000 2 3 4 0.3
2001 2 3 2 0.2
2002 2 3 -99 0.2
2003 2 3 1 0.2
0
"""
EARLY = NEWER.replace("1 2 0 0\n2 1 4 0\n3 0 0 0\n4 1 -1 0", "1 2 0\n2 1 4\n3 0 0\n4 1 -1")


@pytest.mark.parametrize("text", [NEWER, EARLY, OLDER], ids=["3.30", "early 3.30", "3.24"])
def test_each_version_gives_the_yearly_table(text):
    stock = read_synthesis_yearly(text, "file").series
    assert stock.catch.tolist() == [15, 8, 6, 9]
    np.testing.assert_allclose(stock.indices["survey"], [3, 2, np.nan, 1])
    np.testing.assert_allclose(stock.cvs["survey"], [0.2, 0.2, 0, 0.2])


def test_the_record_keeps_seasons_and_fleets_apart():
    file = parse_synthesis(NEWER, "file")
    rows = [(row.year, row.season, file.fleets[row.fleet].name, row.amount) for row in file.catches]
    assert rows[2:6] == [
        (2000, 1, "trawl", 10),
        (2000, 2, "line", 5),
        (2001, 2, "trawl", 8),
        (2002, 0, "line", 6),
    ]
    for each in (file, parse_synthesis(OLDER, "file")):
        assert [each.season(point.month) for point in each.index_points[:3]] == [1, 2, 2]


def test_nothing_is_dropped_without_a_note():
    dataset = read_synthesis_yearly(NEWER, "file")
    assert list(dataset.series.indices) == ["survey", "line"]
    for part in (
        "equilibrium catch of 77",
        "1 row(s) of catch lie outside",
        "catch of survey is not used",
        "multiplier of trawl",
        "discards",
        "2 value(s) of survey are switched off",
        "index of trawl is not used: it has units 2",
        "index of climate is not used",
        "line has error type 4",
        "line has super-periods",
        "in numbers, and the catch in weight: survey",
    ):
        assert part in " ".join(dataset.notes)


def test_the_user_can_admit_an_index_or_leave_a_fleet_s_catch_out():
    reading = ReadOptions(columns={"cpue_trawl": "cpue", "catch_line": "ignore"})
    stock = read_synthesis_yearly(NEWER, "file", reading).series
    assert list(stock.indices) == ["survey", "trawl", "line"]
    assert stock.catch.tolist() == [10, 8, 0, 9]


@settings(max_examples=400)
@given(
    st.sampled_from([NEWER, OLDER]),
    st.integers(0, len(NEWER)),
    st.integers(0, 30),
    st.sampled_from(["", "-", "x", "1e99 ", ".5", "nan ", "#", " 0 ", "%"]),
)
def test_a_damaged_file_gives_sound_data_or_a_clear_error(text, place, length, piece):
    try:
        stock = read_synthesis_yearly(text[:place] + piece + text[place + length :], "file").series
    except zoo.InputError as error:
        assert str(error).startswith("file")
    else:
        assert np.isfinite(stock.catch).all() and (stock.catch >= 0).all()
        assert not any((index <= 0).any() for index in stock.indices.values())
