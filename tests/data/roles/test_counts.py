"""Counts and other quantities that are named like a catch or an index, in every layout."""

import pytest

from tests.data.made_up import (
    CATCH,
    CPUE,
    EFFORT,
    LINE,
    POTS,
    SURVEY,
    TRAWL,
    YEARS,
    assert_stock,
    opened,
    text_of,
)

DECOYS = {
    "catch_trawl,catch_line,catch_records,cpue": [TRAWL, LINE, POTS, CPUE],
    "catch_trawl,catch_line,catch_hauls_trawl,cpue": [TRAWL, LINE, POTS, CPUE],
    "catch_trawl,catch_line,catch_trawl_boats,cpue": [TRAWL, LINE, POTS, CPUE],
    "catch,catch vessels,catch days,cpue": [CATCH, POTS, EFFORT, CPUE],
    "Landings (t),Landing sites,cpue": [CATCH, POTS, CPUE],
    "catch,cpue,cpue_n,cpue_hooks": [CATCH, CPUE, POTS, EFFORT],
    "catch,cpue,cpue_nominal": [CATCH, CPUE, SURVEY],
    "catch,cpue,River flow index": [CATCH, CPUE, SURVEY],
}
FLEETS = {
    "catch_boats,catch_shore": [TRAWL, LINE],
    "catch_FAD_sets,catch_free_sets": [TRAWL, LINE],
    "catch,catch_hooks,catch_nets": [CATCH, TRAWL, LINE],
}


def rows(header, columns):
    labelled = zip(["year", *header.split(",")], [YEARS, *columns], strict=True)
    return [[label, *(f"{value:g}" for value in values)] for label, values in labelled]


LAYOUTS = {
    "down": lambda table: zip(*table, strict=True),
    "across": lambda table: table,
    "labels on the right": lambda table: [[*row[1:], row[0]] for row in table],
    "row names": lambda table: [table[0][1:], *table[1:]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("header", DECOYS)
def test_what_is_no_catch_or_index_is_left_out_with_a_warning(header, layout, tmp_path):
    text = "\n".join(map(",".join, LAYOUTS[layout](rows(header, DECOYS[header]))))
    dataset = opened(tmp_path, text)
    assert_stock(dataset)
    assert "is not used" in " ".join(dataset.notes)


@pytest.mark.parametrize("header", FLEETS)
def test_a_fleet_may_go_by_what_is_counted(header, tmp_path):
    dataset = opened(tmp_path, text_of(f"year,{header},cpue", YEARS, *FLEETS[header], CPUE))
    assert_stock(dataset)
    assert not dataset.notes


@pytest.mark.parametrize(
    ("name", "is_guess"),
    [("Storm index", True), ("cpue_sst", True), ("Acoustic index", False), ("index_fall", False)],
)
def test_an_index_that_may_be_of_something_else_is_warned_of(name, is_guess, tmp_path):
    dataset = opened(tmp_path, text_of(f"year,catch,cpue,{name}", YEARS, CATCH, CPUE, SURVEY))
    assert len(dataset.series.indices) == 2
    assert bool(dataset.notes) == is_guess


def test_a_row_of_units_may_stand_above_the_years(tmp_path):
    table = [["Units", "tonnes"], ["Name", "Bream"], *rows("Catch,Index", [CATCH, CPUE])]
    assert opened(tmp_path, "\n".join(map(",".join, table))).units == {"catch": "tonnes"}
