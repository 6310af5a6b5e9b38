"""Separate tables of catch and indices are held to the same checks as one table."""

import numpy as np
import pytest

import zoo
from tests.data.layouts.test_layouts import TWICE, joined, stacked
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
    said,
    text_of,
)
from zoo.data.sources import open_data


def table(header, *columns):
    return text_of(f"year,{header}", YEARS, *columns)


def opened(folder, columns=None, **tables):
    for name, text in (
        {"catch": table("catch", CATCH), "cpue": table("cpue", CPUE)} | tables
    ).items():
        (folder / f"{name}.csv").write_text(text)
    return open_data(folder, columns=columns)


# Each header, its columns, and whether the reading is a guess.
CATCHES = {
    "Trawl,Longline": ([TRAWL, LINE], False),
    "Trawl,Longline,Number of boats": ([TRAWL, LINE, POTS], False),
    "Trawl,Longline,TAC,Total": ([TRAWL, LINE, EFFORT, CATCH], False),
    "Trawl,Longline,Longline hooks,Net days": ([TRAWL, LINE, EFFORT * 100, POTS], True),
    "Trawl,Pots,Pots hauled": ([TRAWL, LINE, EFFORT], True),
    "Trawl,Longline,Anomalia": ([TRAWL, LINE, np.sin(YEARS).round(2)], True),
    "Trawl,Longline,Trawl vessels": ([TRAWL, LINE, POTS], True),
    "Trawl (t),Longline (t),engines": ([TRAWL, LINE, POTS], True),
    "Spain,France": ([TRAWL, LINE], True),
    "Small vessels,Large vessels": ([LINE, TRAWL], True),
    "N,S": ([TRAWL, LINE], False),
    "ES,CV": ([TRAWL, LINE], True),
    "NO,SE": ([TRAWL, LINE], True),
    "Catch,SE": ([CATCH, POTS], False),
    "Catch,Spain,France": ([CATCH, TRAWL, LINE], False),
    "Catch,Spain": ([CATCH, TRAWL], True),
    "Landings,Discards": ([CATCH, POTS], True),
    "Landings,Discards,Total": ([TRAWL, LINE, CATCH], True),
    "Trawl,Longline,Nvessels,GRT": ([TRAWL, LINE, POTS, SURVEY], False),
    "Hake,area": ([CATCH, np.full(12, 7)], True),
    "Catch1,Catch2": ([TRAWL, LINE], True),
    "value,trips": ([CATCH, POTS], False),
    "Hake,cpue": ([CATCH, SURVEY], True),
}


@pytest.mark.parametrize("header", CATCHES)
def test_only_catches_are_added_and_a_guess_is_a_warning(header, tmp_path):
    columns, is_guess = CATCHES[header]
    dataset = opened(tmp_path, catch=table(header, *columns))
    assert_stock(dataset)
    assert bool(dataset.notes) == is_guess


INDICES = {
    "N,cpue,Temperature": ([POTS, CPUE, LENGTH], {"cpue": CPUE}, False),
    "cpue,turbidity": ([CPUE, LENGTH], {"cpue": CPUE}, True),
    "cpue,lower,upper,se": ([CPUE, LOWER, UPPER, CV], {"cpue": CPUE, "cv": CV}, False),
    "cpue,catch,effort": ([CPUE, CATCH, EFFORT], {"cpue": CPUE}, True),
    "cpue,Acoustic": ([CPUE, SURVEY], {"cpue": CPUE, "cpue_Acoustic": SURVEY}, False),
    "cpue,IBTS": ([CPUE, SURVEY], {"cpue": CPUE, "cpue_IBTS": SURVEY}, True),
    "JPN,TWN": ([CPUE, SURVEY], {"cpue_JPN": CPUE, "cpue_TWN": SURVEY}, True),
    "JPN_LL,Sample size,cv": ([CPUE, POTS, CV], {"cpue_JPN_LL": CPUE, "cv_JPN_LL": CV}, False),
    "cv,cpue": ([CV, CPUE], {"cpue": CPUE, "cv": CV}, False),
    "LL,hooks,month": ([CPUE, EFFORT, POTS], {"cpue_LL": CPUE}, False),
    "biomass,stations": ([CPUE, POTS], {"cpue_biomass": CPUE}, False),
    "Trawl,Recruitment index": ([CPUE, SURVEY], {"cpue_Trawl": CPUE}, True),
}


@pytest.mark.parametrize("header", INDICES)
def test_only_indices_are_fitted_and_a_guess_is_a_warning(header, tmp_path):
    columns, expected, is_guess = INDICES[header]
    dataset = opened(tmp_path, cpue=table(header, *columns))
    assert_stock(dataset, **expected)
    assert bool(dataset.notes) == is_guess
    assert all(f"cpue:{name}" in dict(dataset.roles) for name in header.split(","))


def test_errors_are_paired_with_what_remains_an_index(tmp_path):
    dataset = opened(tmp_path, cpue=table("hauls,cpue", POTS, CPUE), se=table("se", CV))
    assert_stock(dataset, cpue=CPUE, cv=CV)
    assert "hauls" in said(dataset)


def test_a_column_with_errors_of_its_own_is_an_index_whatever_its_name(tmp_path):
    header = "cpue,Depth_2"
    dataset = opened(tmp_path, cpue=table(header, CPUE, SURVEY), se=table(header, CV, CV))
    assert_stock(dataset, cpue=CPUE, cv=CV, cpue_Depth_2=SURVEY, cv_Depth_2=CV)
    assert not dataset.notes


def test_a_stated_role_brings_a_column_back(tmp_path):
    catch = table("Trawl,Boats", TRAWL, LINE)
    assert_stock(opened(tmp_path, {"catch:Boats": "catch_boats"}, catch=catch))


@pytest.mark.parametrize(("catch", "cpue"), [("catch", "cpue"), ("value", "value")])
def test_each_table_may_be_long(catch, cpue, tmp_path):
    fleets, cvs = stacked("trawl", "line"), np.tile(CV, 2)
    dataset = opened(
        tmp_path,
        catch=text_of(f"year,fleet,{catch}", TWICE, fleets, joined(TRAWL, LINE)),
        cpue=text_of(f"year,fleet,{cpue},cv", TWICE, fleets, joined(CPUE, SURVEY), cvs),
    )
    assert_stock(dataset, cpue_trawl=CPUE, cv_trawl=CV, cpue_line=SURVEY, cv_line=CV)


def test_alternative_catches_are_refused(tmp_path):
    with pytest.raises(zoo.InputError, match='"catch:High=ignore,catch:Low=ignore"'):
        opened(tmp_path, catch=table("Base,High,Low", CATCH, CATCH * 1.3, CATCH * 0.8))
