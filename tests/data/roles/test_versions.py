"""Alternative series of one catch are never added, and no advice leads there."""

import re

import numpy as np
import pytest

import zoo
from tests.data.layouts.test_layouts import TWICE, joined, stacked
from tests.data.made_up import CATCH, CPUE, LINE, TRAWL, YEARS, assert_stock, opened, text_of
from zoo.data.options import parse_columns

NEAR = (CATCH * (1.1 + 0.02 * np.sin(YEARS))).round()
REVISED = np.where(YEARS < 2007, CATCH * 2, CATCH)
VERSIONS = {
    "catch,catch_revised": [NEAR],
    "catch,catch_alt": [TRAWL],
    "catch_observed,catch_model": [NEAR],
    "catch_base,catch_high,catch_low": [CATCH * 1.5, CATCH * 0.5],
    "Catch scenario 1,Catch scenario 2": [TRAWL],
    "catch,catch_incl_discards": [CATCH + LINE * 3],
    "catch_low,catch_high": [CATCH + LINE * 9],
    "Prises déclarées,Prises estimées": [CATCH + LINE * 9],
    "Captura reportada,Captura corregida": [CATCH + LINE * 9],
    "catch_v1,catch_v2": [LINE],
    "catch1,catch2,catch3": [NEAR, NEAR + 20],
    "catch_logbooks,catch_sales": [REVISED],
    "Official (t),Reconstructed (t)": [CATCH * 2],
    "Ministry (t),Institute (t)": [NEAR],
    "Reported catch (t),Adjusted (t)": [NEAR],
}


def table(header, *columns):
    return text_of(f"year,{header},cpue", YEARS, *columns, CPUE)


@pytest.mark.parametrize("header", VERSIONS)
def test_versions_are_refused_and_the_advice_keeps_any_one(header, tmp_path):
    text = table(header, CATCH, *VERSIONS[header])
    with pytest.raises(zoo.InputError, match="versions of one catch") as caught:
        opened(tmp_path, text)
    ways = re.findall('--columns "(.*?)"', str(caught.value))
    for advice, catch in zip(ways, [CATCH, *VERSIONS[header]], strict=True):
        assert_stock(opened(tmp_path, text, columns=parse_columns(advice)), catch)


@pytest.mark.parametrize("header", VERSIONS)
def test_naming_one_version_the_catch_leaves_out_the_others(header, tmp_path):
    text = table(header, CATCH, *VERSIONS[header])
    assert_stock(opened(tmp_path, text, columns={header.split(",")[0]: "catch"}))


def test_fleets_that_move_together_are_added_if_their_names_or_the_user_say_so(tmp_path):
    dataset = opened(tmp_path, table("catch_trawl,catch_line", CATCH, NEAR))
    assert_stock(dataset, CATCH + NEAR)
    assert "the catch is the sum" in " ".join(dataset.notes)
    text = table("catch_a,catch_b", CATCH, NEAR)
    assert_stock(opened(tmp_path, text, columns={"catch_b": "catch_b"}), CATCH + NEAR)


@pytest.mark.parametrize("official", [TRAWL - 20, np.where(YEARS == 2004, CATCH + 50, TRAWL)])
def test_a_catch_that_holds_the_landings_leaves_out_every_version_of_them(official, tmp_path):
    header = "Official landings,BMS landings,ICES landings,Discards,ICES catch"
    dataset = opened(tmp_path, table(header, official, LINE // 20, TRAWL, LINE, CATCH))
    assert_stock(dataset)
    assert "'Official landings' is not used" in " ".join(dataset.notes)


def test_a_total_that_misses_a_version_is_not_advised_to_be_added_to_it(tmp_path):
    with pytest.raises(zoo.InputError) as caught:
        opened(tmp_path, table("catch_reported,catch_total_estimate", LINE, CATCH))
    assert "catch_FLEET" not in str(caught.value)


def test_scenarios_in_rows_are_advised_to_be_kept_apart(tmp_path):
    columns = TWICE, stacked("a", "b"), joined(CATCH, TRAWL), joined(CPUE, CPUE)
    text = text_of("year,scenario,catch,cpue", *columns)
    with pytest.raises(zoo.InputError) as caught:
        opened(tmp_path, text)
    assert re.findall('--columns "(.*?)"', str(caught.value)) == ["scenario=stock"]
    assert_stock(opened(tmp_path, text, stock="a"))


@pytest.mark.parametrize(
    ("header", "columns", "is_guess"),
    [
        ("catch_Spain,catch_CV", [TRAWL, LINE], False),
        ("catch_ES (t),catch_CV (t)", [CATCH - 3, np.full(12, 3)], False),
        ("catch_ESP,catch_SD", [TRAWL, LINE], True),
        ("catch_spring_run,catch_fall_run", [TRAWL, LINE], False),
        ("catch_ES,catch_CV", [CATCH - 30, np.full(12, 30)], True),
        ("catch_trawl,catch_line,catch_cv", [TRAWL, LINE, np.full(12, 15)], True),
        ("Catches,Landings,BMS landings", [CATCH, TRAWL, LINE / 10], True),
        ("catch_S1,catch_S2", [CATCH * 0.25, CATCH * 0.75], True),
        ("Captura vendida,Captura consumida", [TRAWL, LINE], True),
    ],
)
def test_what_may_be_a_fleet_is_added_or_warned_of(header, columns, is_guess, tmp_path):
    dataset = opened(tmp_path, table(header, *columns))
    assert_stock(dataset)
    assert dataset.notes or not is_guess


def test_a_country_s_code_that_names_a_catch_names_its_index_too(tmp_path):
    text = text_of("year,catch_ES,catch_CV,cpue_ES,cpue_CV", YEARS, TRAWL, LINE, CPUE, CPUE[::-1])
    assert_stock(opened(tmp_path, text), cpue_ES=CPUE, cpue_CV=CPUE[::-1])
