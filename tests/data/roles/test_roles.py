"""Decoys are left out or refused, and honest columns with odd names are kept."""

import numpy as np
import pytest

import zoo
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

COUNT, ROWS = (CATCH * 210 + POTS * 90), np.arange(1, 13)
HALF_WIDTH = (CPUE * CV).round(2)
# Each is put after year, catch and cpue.
DECOYS = {
    "catch (numbers)": [COUNT],
    "Catch in number": [COUNT],
    "n_catch": [COUNT],
    "catch_N": [COUNT],
    "CatchNos": [COUNT],
    "Catch ('000 fish)": [COUNT / 1000],
    "captures (nombre)": [COUNT],
    "catch_kg": [CATCH * 1000],
    "Total catch": [CATCH],
    "catch (lb)": [(CATCH * 2204.62).round()],
    "landings,discards": [TRAWL, LINE],
    "catch_limit": [np.full(12, 1500)],
    "catch value ($)": [CATCH * LENGTH],
    "cumulative catch": [CATCH.cumsum()],
    "catch_to_date": [CATCH.cumsum()],
    "log_catch": [np.log(CATCH).round(3)],
    "catch_source": [["logbook"] * 12],
    "catch_lower,catch_upper": [CATCH * 0.8, CATCH * 1.3],
    "catch_cv": [CV],
    "CV of landings": [CV],
    "se.catch": [CV],
    "cpue_lo,cpue_hi": [LOWER, UPPER],
    "LCL CPUE,UCL CPUE": [LOWER, UPPER],
    "CPUE (lower 95% CI),CPUE (upper 95% CI)": [LOWER, UPPER],
    "cpue_2.5%,cpue_97.5%": [LOWER, UPPER],
    "cpue_q025,cpue_q975": [LOWER, UPPER],
    "cpue_lb,cpue_ub": [LOWER, UPPER],
    "cpue_unten,cpue_oben": [LOWER, UPPER],
    "cpue_a,cpue_b": [CPUE - HALF_WIDTH, CPUE + HALF_WIDTH],
    "index_x,index_y": [(CPUE * 0.7).round(2), (CPUE * 1.5).round(2)],
    "cpue_min": [LOWER],
    "ln(CPUE)": [np.log(CPUE).round(3)],
    "logcpue": [np.log10(CPUE).round(3)],
    "cpue_transformed": [np.log(CPUE).round(2)],
    "lcpue": [np.log(CPUE).round(2)],
    "cpue_scaled": [(CPUE / CPUE.mean()).round(3)],
    "CPUE (kg/h)": [CPUE * 1000],
    "cpue_z": [((CPUE - CPUE.mean()) / CPUE.std(ddof=1)).round(2)],
    "cpue_minus_se,cpue_plus_se": [CPUE - HALF_WIDTH, CPUE + HALF_WIDTH],
    "cv_C": [CV],
    "cpue_fitted": [np.linspace(2.3, 1.5, 12)],
    "CPUE 3-yr average": [np.convolve(CPUE, np.ones(3) / 3, "same")],
    "cpue_var": [CV**2],
    "cpue_n": [POTS],
    "Index of effort": [EFFORT],
    "price index": [LENGTH],
    "SST_index": [LENGTH],
    "recruitment_index": [SURVEY],
    "gyre index": [np.sin(ROWS).round(2)],
    "Index": [ROWS - 1],
    "row_index": [ROWS],
    "time_index": [ROWS],
    "obs_index": [ROWS],
    "year_index": [ROWS],
    "mean_length,sd_length": [LENGTH, CV],
    "weight,weight_cv": [LENGTH, CV],
    "effort,cv_effort": [EFFORT, CV],
    "sd_depth": [CV],
    "bt": [LENGTH],
    "soak time": [LENGTH],
    "year class": [YEARS - 3],
    "stock": [SURVEY],
    "quarter": [np.full(12, 3)],
    "type": [["a", "b"] * 6],
}


@pytest.mark.parametrize("header", DECOYS)
def test_a_decoy_is_left_out_with_a_note(header, tmp_path):
    dataset = opened(
        tmp_path, text_of(f"year,catch,cpue,{header}", YEARS, CATCH, CPUE, *DECOYS[header])
    )
    assert_stock(dataset)
    assert all(repr(name) in said(dataset) for name in header.split(","))


WHOLE = CATCH + POTS
EARLY = np.where(YEARS < 2005, np.nan, 1)
CATCHES = {
    "catch_a,catch_b,catch_zusammen": ([TRAWL, LINE, CATCH], CATCH),
    "Catch (all gears),Catch trawl,Catch line": ([CATCH, TRAWL, LINE], CATCH),
    "TotalCatchKg,TrawlCatchKg,LineCatchKg": ([CATCH, TRAWL, LINE], CATCH),
    "catch_a,catch_b,catch_ab,catch_c": ([TRAWL, LINE, CATCH, POTS], WHOLE),
    "catch_a,catch_b,catch_ab,catch_c,catch_x": ([TRAWL, LINE, CATCH, POTS, WHOLE], WHOLE),
    "catch_a,catch_b,catch_x": ([TRAWL + 0.44, LINE + 0.38, CATCH + 1], CATCH + 1),
    "catch_a,catch_b,catch_early": ([TRAWL * EARLY, LINE * EARLY, CATCH], CATCH),
    "catch_a,catch_b,catch_north,catch_south": ([TRAWL, LINE, POTS * 9, CATCH - POTS * 9], CATCH),
    "catch_trawl,line,Total": ([TRAWL, LINE, CATCH], CATCH),
    "catch_trawl_t,catch_line_t,catch_total_kt": ([TRAWL, LINE, CATCH / 1000], CATCH),
    "catch trawl (t),catch line (kg)": ([TRAWL, LINE * 1000], CATCH),
    "catch_a_t,catch_a_n,catch_b_t,catch_b_n": ([TRAWL, COUNT, LINE, COUNT + 5], CATCH),
    "catch_trawl,catch_line,catch_numbers": ([TRAWL, LINE, COUNT], CATCH),
    "catch_trawl,catch_line,catch_trawl_pct": ([TRAWL, LINE, 100 * TRAWL / CATCH], CATCH),
    "catch_trawl,catch_line,catch_quota": ([TRAWL, LINE, np.full(12, 1500)], CATCH),
    "captures chalut,captures ligne,captures totales": ([TRAWL, LINE, CATCH], CATCH),
    "catch_twin,catch_other": ([LINE, LINE], 2 * LINE),
    "catch_twin,catch_other,catch_tiny": ([LINE, LINE, (ROWS == 3) * 1], 2 * LINE + (ROWS == 3)),
    "catch_Lower_bay,catch_Upper_bay,catch_bay": ([POTS, TRAWL, LINE], WHOLE),
    "catch_lower,catch_upper": ([LINE, TRAWL], CATCH),
    "catch_N,catch_S": ([TRAWL, LINE], CATCH),
    "catch_NO,catch_SE,catch_DK": ([TRAWL, LINE, POTS], WHOLE),
    "catch_SD22,catch_SD24": ([TRAWL, LINE], CATCH),
    "catch_3NO,catch_5Z,catch_IND": ([TRAWL, LINE, POTS], WHOLE),
    "catch_pound_net,Catch (fish traps)": ([TRAWL, LINE], CATCH),
    "Trawl (t),Line (t),Total (t)": ([TRAWL, LINE, CATCH], CATCH),
    "catch_trawl,catch_line,catch_fish": ([TRAWL, LINE, COUNT], CATCH),
    "catch_MT,catch_BT": ([TRAWL, LINE], CATCH),
    "catch_PS_log,catch_PS_free": ([TRAWL, LINE], CATCH),
    "catch_ICES_4,catch_ICES_7": ([TRAWL, LINE], CATCH),
    "catch_live,catch_dead": ([TRAWL, LINE], CATCH),
    "catch_reported,catch_unreported": ([TRAWL, LINE], CATCH),
    "catch_total_trawl,catch_total_line": ([TRAWL, LINE], CATCH),
    "catch_all_other,catch_trawl": ([LINE, TRAWL], CATCH),
    "catch_trap_t,catch_t_net": ([LINE, TRAWL], CATCH),
    "Catch (t/year)": ([CATCH], CATCH),
    "catch_number": ([COUNT], COUNT),
    "Desembarques (toneladas)": ([CATCH], CATCH),
}


@pytest.mark.parametrize("header", CATCHES)
def test_each_fish_is_counted_once(header, tmp_path):
    columns, catch = CATCHES[header]
    assert_stock(opened(tmp_path, text_of(f"year,{header},cpue", YEARS, *columns, CPUE)), catch)


NEAR = (CPUE * SURVEY / SURVEY.mean() * LENGTH.mean() / LENGTH * 1.8 / CPUE).round(2)
OTHER = (CPUE * np.exp(0.15 * np.sin(ROWS * 2.0))).round(2)
# What follows year and catch, and the columns that it gives.
INDICES = {
    "cpue_kg_per_hour": ([CPUE], {"cpue": CPUE}),
    "CPUE..t.day.": ([CPUE], {"cpue": CPUE}),
    "CPUE [kg/1000 hooks]": ([CPUE], {"cpue": CPUE}),
    "Catch per trip": ([CPUE], {"cpue": CPUE}),
    "catch (kg/h)": ([CPUE], {"cpue": CPUE}),
    "Catch per unit effort": ([CPUE], {"cpue": CPUE}),
    "Indice d'abondance": ([CPUE], {"cpue": CPUE}),
    "Índice de abundância": ([CPUE], {"cpue": CPUE}),
    "LPUE": ([CPUE], {"cpue": CPUE}),
    "cpue_north (kg/h)": ([CPUE], {"cpue_north": CPUE}),
    "cpue_kg/h_north": ([CPUE], {"cpue_north": CPUE}),
    "Survey CPUE (standardised)": ([CPUE], {"cpue_Survey": CPUE}),
    "cpue_predicted": ([CPUE], {"cpue_predicted": CPUE}),
    "cpue_logbook": ([CPUE], {"cpue_logbook": CPUE}),
    "cpue_mean,cpue_lwr,cpue_upr": ([CPUE, LOWER, UPPER], {"cpue_mean": CPUE}),
    "cpue_LL,lower cpue,upper cpue": ([CPUE, LOWER, UPPER], {"cpue_LL": CPUE}),
    "cpue,cpue_Lower_bay": ([SURVEY, CPUE], {"cpue": SURVEY, "cpue_Lower_bay": CPUE}),
    "cpue_lower,cpue_upper": ([CPUE, SURVEY], {"cpue_lower": CPUE, "cpue_upper": SURVEY}),
    "cpue,cpue_a,cpue_b": (
        [CPUE, OTHER / 2, NEAR * 2],
        {"cpue": CPUE, "cpue_a": OTHER / 2, "cpue_b": NEAR * 2},
    ),
    "cpue_NW,cpue_SE": ([CPUE, OTHER], {"cpue_NW": CPUE, "cpue_SE": OTHER}),
    "CPUE (Indian),SD22 CPUE": ([CPUE, OTHER], {"cpue_Indian": CPUE, "cpue_SD22": OTHER}),
    "cpue_t,cpue_s": ([CPUE, SURVEY], {"cpue_t": CPUE, "cpue_s": SURVEY}),
    "CPUE (kg/h),CPUE (n/h)": ([CPUE, SURVEY], {"cpue_kg/h": CPUE, "cpue_n/h": SURVEY}),
    "cpue,index": ([CPUE, SURVEY], {"cpue": CPUE, "cpue_index": SURVEY}),
    "cpue,cv_pct": ([CPUE, CV * 100], {"cpue": CPUE, "cv": CV}),
    "cpue,%CV": ([CPUE, CV * 100], {"cpue": CPUE, "cv": CV}),
    "cpue,CV in percent": ([CPUE, CV * 100], {"cpue": CPUE, "cv": CV}),
    "cpue,CV (%)": ([CPUE, [f"{v:.0%}" for v in CV]], {"cpue": CPUE, "cv": CV}),
    "cpue,se_log_cpue": ([CPUE, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,n_sets,cv": ([CPUE, POTS, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,lower,upper,se": ([CPUE, LOWER, UPPER, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,mean_length,cpue_sd": ([CPUE, LENGTH, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,cv,mean_length,sd": ([CPUE, CV, LENGTH, CV * 9], {"cpue": CPUE, "cv": CV}),
    "cv,cpue,cv": ([CV / 2, CPUE, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,se,cv": ([CPUE, CV * CPUE, CV], {"cpue": CPUE, "cv": CV}),
    "cpue,SE": ([SURVEY, CV * SURVEY], {"cpue": SURVEY, "cv": CV}),
    "CPUE (t/h),SE (t/h)": ([CPUE, CV * CPUE], {"cpue": CPUE, "cv": CV}),
    "cpue_a,cv,cpue_b,cv.1": (
        [CPUE, CV, SURVEY, CV * 2],
        {"cpue_a": CPUE, "cv_a": CV, "cpue_b": SURVEY, "cv_b": CV * 2},
    ),
    "cpue_a,cpue_BT,cv_BT": ([CPUE, SURVEY, CV], {"cpue_a": CPUE, "cpue_BT": SURVEY, "cv_BT": CV}),
    "effort": ([EFFORT], {"cpue": CATCH / EFFORT}),
    "Fishing effort (days)": ([EFFORT], {"cpue": CATCH / EFFORT}),
}


@pytest.mark.parametrize("header", INDICES)
def test_indices_and_their_errors(header, tmp_path):
    columns, expected = INDICES[header]
    dataset = opened(tmp_path, text_of(f"year,catch,{header}", YEARS, CATCH, *columns))
    assert_stock(dataset, **expected)


SLIP = CATCH + 100 * (ROWS == 4)
DOUBTS = {
    "catch_a,catch_b,catch_x,cpue": ([TRAWL, LINE, SLIP, CPUE], "catch_x"),
    "Official landings,ICES landings,cpue": ([TRAWL, CATCH, CPUE], "ICES landings"),
    "catch_2023_final,catch_2024_final,cpue": ([CATCH, SLIP, CPUE], "catch_2024_final"),
    "catch_a,catch_b,catch_total_t,cpue": ([TRAWL, LINE, WHOLE, CPUE], "catch_total_t"),
    "catch_trawl_t,catch_line_numbers,cpue": ([TRAWL, COUNT, CPUE], "catch_line_numbers"),
    "catch_Sweden,catch_NO,cpue": ([TRAWL, LINE, CPUE], "catch_NO"),
    "log_catch,cpue": ([np.log(CATCH), CPUE], "log_catch"),
    "catch,lnCPUE": ([CATCH, np.log(CPUE)], "lnCPUE"),
    "catch,cpue_a,index_log_b": ([CATCH, CPUE, np.log(SURVEY)], "index_log_b"),
    "catch,cpue,cpue_std": ([CATCH, CPUE, HALF_WIDTH], "cpue_std"),
    "catch,cpue_a,cpue_b,cpue_mean": ([CATCH, CPUE, SURVEY, (CPUE + SURVEY) / 2], "cpue_mean"),
    "catch,cv,cpue": ([CATCH, CV, CPUE], "cv"),
    "catch,cpue,temperature,SE": ([CATCH, CPUE, LENGTH, CV], "SE"),
    "catch,cpue_a,cpue_b,cv": ([CATCH, CPUE, SURVEY, CV], "cv"),
    "catch,cpue_north,cv_nroth": ([CATCH, CPUE, CV], "cv_nroth"),
    "catch,cpue,CV (%)": ([CATCH, CPUE, CV], "CV (%)"),
    "catch,cpue,CV": ([CATCH, CPUE, CV * 100], "CV"),
    "catch,effort_hooks,effort_days": ([CATCH, EFFORT, POTS], "effort_hooks"),
}


@pytest.mark.parametrize("header", DOUBTS)
def test_a_doubt_is_refused_by_name_with_the_way_to_settle_it(header, tmp_path):
    columns, name = DOUBTS[header]
    with pytest.raises(zoo.InputError) as caught:
        opened(tmp_path, text_of(f"year,{header}", YEARS, *columns))
    assert repr(name) in str(caught.value) and f'--columns "{name}=' in str(caught.value)


def test_a_nominal_index_gives_way_to_its_standardised_form(tmp_path):
    text = text_of("year,catch,Nominal CPUE,Standardised CPUE", YEARS, CATCH, OTHER, CPUE)
    dataset = opened(tmp_path, text)
    assert len(dataset.series.indices) == 1
    assert "'Nominal CPUE'" in " ".join(dataset.notes)


@pytest.mark.parametrize(("se", "is_noted"), [(0.15 * CPUE, True), (np.full(12, 0.2), False)])
def test_an_se_that_follows_its_index_is_noted(se, is_noted, tmp_path):
    dataset = opened(tmp_path, text_of("year,catch,cpue,se", YEARS, CATCH, CPUE, se))
    assert_stock(dataset, cpue=CPUE, cv=se)
    assert any("absolute_se" in note for note in dataset.notes) == is_noted


def test_a_counter_is_no_index_even_if_there_is_no_other(tmp_path):
    with pytest.raises(zoo.InputError, match="'index' is left out, as it counts the rows"):
        opened(tmp_path, text_of("index,year,catch", ROWS, YEARS, CATCH))


def test_what_the_user_states_is_not_doubted(tmp_path):
    text = text_of("Jahr,A,B,C,log,D,E,cpue", YEARS, TRAWL, LINE, CATCH, CPUE, CV * 100, SURVEY, CV)
    roles = {"jahr": "year", "A": "catch", "B": "catch", "C": "catch_c", "log": "cpue_log"}
    roles |= {"D": "cv_log (%)", "#7": "index", "cpue": "ignore"}
    dataset = opened(tmp_path, text, columns=roles)
    assert_stock(dataset, 2 * CATCH, cpue_log=CPUE, cv_log=CV, cpue=SURVEY)
    text = text_of("year,catch_a,catch_b,x,cpue,se", YEARS, TRAWL, LINE, SLIP, CPUE, CV * CPUE)
    dataset = opened(tmp_path, text, columns={"x": "total", "se": "absolute_se"})
    assert_stock(dataset, SLIP, cpue=CPUE, cv=CV)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cpeu": "cpue"}, "unknown column 'cpeu'. Did you mean 'cpue'"),
        ({"cpue": "x"}, "roles are"),
    ],
)
def test_a_slip_in_what_the_user_states_is_refused(columns, message, tmp_path):
    with pytest.raises(zoo.InputError, match=message):
        opened(tmp_path, text_of("year,catch,cpue", YEARS, CATCH, CPUE), columns=columns)


def test_each_fleet_s_effort_gives_it_an_index_with_no_value_where_it_did_not_fish(tmp_path):
    line, days = LINE * (ROWS > 1), POTS * (ROWS > 1)
    header = "year,catch_a (t),catch_b (t),effort_a (days),effort_b"
    dataset = opened(tmp_path, text_of(header, YEARS, TRAWL, line, EFFORT, days))
    rate = np.where(ROWS > 1, LINE / POTS, np.nan)
    assert_stock(dataset, TRAWL + line, cpue_a=TRAWL / EFFORT, cpue_b=rate)
    assert dataset.units == {"catch": "t", "cpue_a": "t/days"}


@pytest.mark.parametrize("name", ["t/h", "cpue_t/h", "cpue"])
def test_an_index_is_found_by_the_name_that_the_first_release_gave_it(name, tmp_path):
    text = text_of("Year,Catch,CPUE (t/h),cpue_b", YEARS, CATCH, CPUE, SURVEY)
    assert list(opened(tmp_path, text).series.select(indices=[name]).indices) == ["cpue"]
