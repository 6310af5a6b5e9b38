"""Made-up data in the layouts of DLMtool and FLR."""

import numpy as np
import pytest

import zoo
from tests.data.layouts.test_layouts import across
from tests.data.made_up import CATCH, CPUE, CV, LINE, SURVEY, TRAWL, YEARS, assert_stock, opened


def dlmtool(years, *rows):
    lines = ["Name,Wrasse", "M,0.2", across("Year", years), across("Catch", CATCH), *rows]
    lines += ["Duration t,12", "Average catch over time t,998", "CV Catch,0.1", "CV M,0.4"]
    lines += ["Length at first capture,24", "CV Length at first capture,0.2", "sigmaR,0.6"]
    lines += [across("CAL_bins", range(10, 90, 4)), across("CAL 2011", range(20)), "LHYear,2012"]
    return "\n".join([*lines, "Catch Reference,900", "Units,thousand tonnes"])


@pytest.mark.parametrize("years", [YEARS, YEARS - 2000])
def test_dlmtool_s_series_are_read_and_its_constants_are_not(years, tmp_path):
    text = dlmtool(years, across("Abundance index", CPUE), "CV Abundance index,0.3")
    dataset = opened(tmp_path, text)
    assert_stock(dataset, years=years, cpue=CPUE, cv=0.3)
    assert dataset.units == {"catch": "thousand tonnes"} and not dataset.notes


def test_the_cv_of_an_empty_index_goes_to_no_other(tmp_path):
    rows = "Abundance index,NA", "CV Abundance index,0.3", across("Index 1", SURVEY)
    rows += across("Index 2", CPUE), across("CV Index 2", CV), "Vuln Index 2,0,0.5,1"
    assert_stock(opened(tmp_path, dlmtool(YEARS, *rows)), cpue_1=SURVEY, cpue_2=CPUE, cv_2=CV)


@pytest.mark.parametrize(
    "row", ["Catch pots,31", "Index B,0.05,0.4,0.9,1,1", "Index q at age,2,5,3,4"]
)
def test_a_row_that_may_be_data_is_left_out_with_a_warning(row, tmp_path):
    dataset = opened(tmp_path, dlmtool(YEARS, across("Abundance index", CPUE), row))
    assert_stock(dataset)
    assert row.split(",")[0] in " ".join(dataset.notes)


def flr(names, *series):
    """Each of `series` is its names, age, iteration and values."""
    rows = [
        f"{name},{age},{year},unique,all,unique,{iteration},{value}"
        for name, age, iteration, values in series
        for year, value in zip(YEARS, values, strict=True)
    ]
    return "\n".join([f"{names},age,year,unit,season,area,iter,data", *rows])


STOCK = [("catch", "all", 1, CATCH), ("landings", "all", 1, TRAWL), ("discards", "all", 1, LINE)]
STOCK += [(slot, age, 1, CV) for slot in ("catch.n", "catch.wt", "harvest") for age in (1, 2)]
STOCK += [("index", -1, 1, CPUE), ("index.var", -1, 1, CV), ("stock", "all", 1, SURVEY)]


def test_flr_s_slots_give_the_catch_and_the_index(tmp_path):
    assert_stock(opened(tmp_path, flr("slot", *STOCK)))


def test_flr_s_stocks_are_not_added(tmp_path):
    series = [(f"{slot},{name}", *rest) for name in ("ple", "sol") for slot, *rest in STOCK]
    assert_stock(opened(tmp_path, flr("slot,cname", *series), stock="sol"))


def test_an_index_by_age_is_left_out_with_a_warning(tmp_path):
    ages = [("index IBTS", age, 1, SURVEY) for age in (1, 2)]
    dataset = opened(tmp_path, flr("qname", STOCK[0], ("cpue", "all", 1, CPUE), *ages))
    assert_stock(dataset)
    assert "by age" in " ".join(dataset.notes)


def test_iterations_are_not_added(tmp_path):
    series = [
        (name, "all", n, v * n) for name, v in [("catch", CATCH), ("cpue", CPUE)] for n in (1, 2)
    ]
    text = flr("qname", *series)
    with pytest.raises(zoo.InputError, match='give --columns "iter=stock" '):
        opened(tmp_path, text)
    assert_stock(opened(tmp_path, text, stock="2"), np.multiply(CATCH, 2), cpue=CPUE * 2)
