"""A catch that no word calls one is added or refused, and only what is in doubt is a warning."""

import re

import numpy as np
import pytest

import zoo
from tests.data.layouts.test_layouts import LAYOUTS, joined, stacked
from tests.data.made_up import (
    CATCH,
    CPUE,
    CV,
    EFFORT,
    LENGTH,
    LINE,
    LOWER,
    POTS,
    SURVEY,
    TRAWL,
    UPPER,
    YEARS,
    assert_stock,
    opened,
    said,
    text_of,
)
from zoo.data.options import parse_columns

WHOLE, LATE = CATCH + POTS, np.where(YEARS < 2005, np.nan, 1)


def table(header, *columns):
    return text_of(f"Year,{header},CPUE", YEARS, *columns, CPUE)


GEARS = {
    "gears": table("Trawl (t),Longline (t)", TRAWL, LINE),
    "one gear": table("Purse seine (t)", CATCH),
    "two units": table("bottom_trawl_t,LL2_kg", TRAWL, LINE * 1000),
    "beside a named catch": table("Trawl catch (t),Gillnet (t)", TRAWL, LINE),
    "in French": table("Chalut de fond (t),Autres (t)", TRAWL, LINE),
    "among other weights": table(
        "Trawl (t),Line (t),Trawl TAC (t),SSB (t),Discards (t)", TRAWL, LINE, WHOLE, EFFORT, POTS
    ),
    "beside a limit": table("Trawl (t),Line (t),catch_limit", TRAWL, LINE, np.full(12, 1500)),
    "a row of units": text_of("Year,Trawl,Line,CPUE\n,t,kg,", YEARS, TRAWL, LINE * 1000, CPUE),
    "side by side": text_of("Year,Trawl (t),Line (t),Year,CPUE", YEARS, TRAWL, LINE, YEARS, CPUE),
    "long": text_of(
        "year,series,value,unit",
        np.tile(YEARS, 3),
        stacked("Trawl", "Line", "CPUE"),
        joined(TRAWL, LINE * 1000, CPUE),
        stacked("t", "kg", "t/h"),
    ),
}


@pytest.mark.parametrize("case", GEARS)
def test_gears_with_a_unit_of_weight_are_the_catch(case, tmp_path):
    dataset = opened(tmp_path, GEARS[case])
    assert_stock(dataset)
    assert "taken to be catch" in " ".join(dataset.notes)


COUNTED = {
    "Catch (t),Trawl (t)": [CATCH, TRAWL],
    "Catch (t),Trawl (t),Line (kg)": [CATCH, TRAWL, LINE * 1000],
    "Harvest (t),Trawl (t)": [CATCH, TRAWL],
    "Hake landings (t),Trawl (t),Line (t)": [CATCH, TRAWL, LINE],
    "Trawl (t),Line (t),Total (t)": [TRAWL, LINE * LATE, CATCH],
    "Trawl (t),Line (t),Total (kt)": [TRAWL, LINE, CATCH / 1000],
    "catch_trawl,catch_line,Trawl (kg)": [TRAWL, LINE, TRAWL * 1000],
    "catch_trawl,catch_line,Biomass (t),Mean weight (kg)": [TRAWL, LINE, EFFORT, LENGTH],
}


@pytest.mark.parametrize("header", COUNTED)
def test_what_the_catch_holds_already_is_not_added(header, tmp_path):
    assert_stock(opened(tmp_path, table(header, *COUNTED[header])))


DOUBTS = {
    "Spain (t),France (kg)": [TRAWL, LINE * 1000],
    "Trawl,Longline": [TRAWL, LINE],
    "Total (t)": [CATCH],
    "Commercial (t),Recreational (t)": [TRAWL, LINE],
    "Spain catch (t),France (t)": [LINE, TRAWL],
    "Area A catch (t),Area B (t)": [TRAWL, LINE],
    "catch_a (t),Lower bay (t)": [0.7 * CATCH, 0.3 * CATCH],
    "Trawl (t),Trawl (kg)": [TRAWL, LINE * 1000],
    "Nominal catch (t),Gillnet (t)": [TRAWL, LINE],
    "Trawl catch,Gillnet": [TRAWL, LINE],
    "Commercial catch,Recreational harvest": [TRAWL, LINE],
    "Catch (t),Gillnet (t)": [LINE, TRAWL],
    "Trawl (t),Pots (t),Total (t)": [TRAWL, POTS, CATCH],
    "catch_a,catch_b,Total": [TRAWL, POTS, CATCH],
}


@pytest.mark.parametrize("header", DOUBTS)
def test_a_possible_catch_is_refused_with_the_flag_that_counts_it(header, tmp_path):
    text = table(header, *DOUBTS[header])
    with pytest.raises(zoo.InputError) as caught:
        opened(tmp_path, text)
    columns = parse_columns(re.search('--columns "(.*?)"', str(caught.value))[1])
    assert_stock(opened(tmp_path, text, columns=columns))


def test_a_gear_with_a_rate_s_unit_is_an_index(tmp_path):
    text = text_of("Year,Trawl (t),Line (t),Trawl (kg/h)", YEARS, TRAWL, LINE, CPUE)
    assert_stock(opened(tmp_path, text), cpue_Trawl=CPUE)


def test_naming_one_gear_does_not_drop_the_others(tmp_path):
    with pytest.raises(zoo.InputError, match=r"'Longline \(t\)' may be catch"):
        opened(tmp_path, GEARS["gears"], columns={"Trawl (t)": "catch"})
    assert_stock(opened(tmp_path, GEARS["gears"], columns={"Longline (t)": "ignore"}), TRAWL)


def test_a_stated_catch_keeps_its_header_s_unit_unless_it_is_given_another(tmp_path):
    text = table("A (t),B (kg)", TRAWL, LINE * 1000)
    assert_stock(opened(tmp_path, text, columns={"A (t)": "catch", "#3": "catch"}))
    dataset = opened(tmp_path, text, columns={"A (t)": "catch_a", "B (kg)": "catch_b (t)"})
    assert_stock(dataset, TRAWL + LINE * 1000)


def test_a_gear_s_thousands_are_doubted_as_any_catch_s_are(tmp_path):
    catch = [f"{value:,.0f}".replace(",", ".") for value in TRAWL]
    with pytest.raises(zoo.InputError, match=r"'1\.120' could be"):
        opened(tmp_path, table("Trawl (t),Line (t)", catch, LINE))


ORDINARY = {
    "fleets and their total": table("catch_a,catch_b,Total catch", TRAWL, LINE, CATCH),
    "fleets in two units": table("catch_a (t),catch_b (kg)", TRAWL, LINE * 1000),
    "other quantities": table("catch,effort,TAC (t),mean_length", CATCH, EFFORT, WHOLE, LENGTH),
    "bounds": table("catch,cpue_lower,cpue_upper", CATCH, LOWER, UPPER),
    "text": table("catch,source", CATCH, ["logbook"] * 12),
    **{name: LAYOUTS[name] for name in ("footnotes", "units in brackets", "whole fishing years")},
}


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_file_is_described_and_gives_no_warning(case, tmp_path):
    dataset = opened(tmp_path, ORDINARY[case])
    assert dataset.remarks and not dataset.notes


ASSUMED = {
    "catch,Acoustic": ([CATCH, SURVEY], "'Acoustic' is not used"),
    "catch,Survey": ([CATCH, SURVEY], "'Survey' is not used"),
    "Landings (t),Discards (t)": ([CATCH, POTS], "'Discards (t)' is not used"),
    "Catch (t),Recreational (t)": ([CATCH, POTS], "the whole catch is taken to be"),
    "Landings (t),Discards (t),Total (t)": ([TRAWL, LINE, CATCH], "'Total (t)' is the total"),
    "catch_a,Area B": ([TRAWL, LINE], "'Area B' is not used"),
    "catch_a,catch_b": ([0.45 * CATCH, 0.55 * CATCH], "the catch is the sum"),
    "catch_a,catch_b (kg)": ([TRAWL, LINE], "'catch_a' has no unit"),
    "catch,cpue_a,se": ([CATCH, SURVEY / 40, CV[0] * SURVEY / 40], "absolute_se"),
}


@pytest.mark.parametrize("header", ASSUMED)
def test_an_assumption_is_a_warning_in_plain_text(header, tmp_path):
    columns, warning = ASSUMED[header]
    dataset = opened(tmp_path, table(header, *columns))
    assert warning in " ".join(dataset.notes) and "`" not in said(dataset)
