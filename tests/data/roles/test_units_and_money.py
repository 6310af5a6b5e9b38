"""Only like is added to like: a unit may stand in a column, and money is no catch."""

import numpy as np
import pytest

import zoo
from tests.data.made_up import (
    CATCH,
    CPUE,
    LINE,
    SURVEY,
    TRAWL,
    YEARS,
    assert_stock,
    opened,
    said,
    text_of,
)

COUNT = len(YEARS)
WORTH = (CATCH * np.linspace(2000, 3000, COUNT)).round()


def by_fleet(header, units, line=LINE * 1000):
    columns = [np.tile(YEARS, 2), np.repeat(["Trawl", "Line"], COUNT), np.r_[TRAWL, line]]
    units = np.repeat(units, 2 * COUNT // len(units))
    return text_of(f"Year,Fleet,{header},CPUE", *columns, units, np.r_[CPUE, CPUE * np.nan])


@pytest.mark.parametrize("header", ["Catch,Unit", "Landings,Landings units", "Captura,Unidad"])
def test_fleets_are_brought_to_one_unit_by_their_rows(header, tmp_path):
    dataset = opened(tmp_path, by_fleet(header, ["t", "kg"]))
    assert_stock(dataset, TRAWL + LINE, cpue_Trawl=CPUE)
    assert dataset.units["catch"] == "t"


def test_each_column_takes_the_units_that_follow_it(tmp_path):
    header = "Year,catch_trawl,Unit,catch_line,Unit,CPUE,CPUE unit"
    t, kg, rate = ([unit] * COUNT for unit in ("t", "kg", "kg/h"))
    dataset = opened(tmp_path, text_of(header, YEARS, TRAWL, t, LINE * 1000, kg, CPUE, rate))
    assert_stock(dataset, TRAWL + LINE)
    assert dataset.units == {"catch": "t", "cpue": "kg/h"}


def switching(header, early, late):
    units = np.where(np.median(YEARS) > YEARS, early, late)
    return text_of(f"Year,Catch,CPUE,{header}", YEARS, CATCH, CPUE, units)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (switching("Unit", "t", "kg"), "'Catch' changes its unit"),
        (switching("Catch unit", "numbers", "t"), "'Catch' changes its unit"),
        (switching("Units", "kg/h", "kg/day"), "'CPUE' changes its unit"),
        (by_fleet("Catch,Unit", ["t", "boxes"]), "'boxes' is no unit"),
        (by_fleet("Catch (t),Unit", ["t", "kg"]), "kg here, and t in the header"),
        (by_fleet("Catch,Unit", ["t", "numbers"]), "cannot be added"),
    ],
)
def test_units_that_cannot_be_reconciled_are_refused(content, cause, tmp_path):
    with pytest.raises(zoo.InputError, match=cause):
        opened(tmp_path, content)


def test_a_column_of_other_units_or_an_ignored_one_changes_nothing(tmp_path):
    assert_stock(opened(tmp_path, switching("Unit", "N", "S")))
    assert_stock(opened(tmp_path, switching("Unit", "t", "tonnes")))
    assert_stock(opened(tmp_path, switching("Unit", "t", "kg"), columns={"Unit": "ignore"}))


@pytest.mark.parametrize(
    "header",
    [
        "Trawl landings (t),Landings value (EUR)",
        "Trawl landings (t),Landings price (EUR/kg)",
        "Trawl landings (t),Landings (kNOK)",
        "Catch (t),Catch value (pesos)",
        "catch_trawl,catch_revenue_total",
        "landings_t,landings_eur",
    ],
)
def test_money_is_never_added_to_the_catch(header, tmp_path):
    assert_stock(opened(tmp_path, text_of(f"Year,{header},CPUE", YEARS, CATCH, WORTH, CPUE)))


def two(header):
    return text_of(f"Year,{header},CPUE", YEARS, TRAWL, LINE, CPUE)


def test_what_may_be_a_fleet_or_something_else_is_never_passed_in_silence(tmp_path):
    assert_stock(opened(tmp_path, two("catch_JPN,catch_EUR")), TRAWL + LINE)
    assert "(EUR)' is not used" in opened(tmp_path, two("Catch (JPN),Catch (EUR)")).notes[0]
    assert "sum of Hake, Ling" in opened(tmp_path, two("Hake catch,Ling catch")).notes[0]
    assert "cpue_NAME" in said(
        opened(tmp_path, text_of("Year,Catch,CPUE,Survey biomass (t)", YEARS, CATCH, CPUE, SURVEY))
    )
    with pytest.raises(zoo.InputError, match="versions of one catch"):
        opened(tmp_path, two("FAO catch (t),National catch (t)"))


@pytest.mark.parametrize("form", ["{} (prelim.)", "{}p", "FY{}", "{} (Provisional)"])
def test_a_marked_year_is_its_year(form, tmp_path):
    years = [*YEARS[:-1], form.format(YEARS[-1])]
    assert_stock(opened(tmp_path, text_of("Year,Catch,CPUE", years, CATCH, CPUE)))


def test_the_column_that_chose_the_stock_is_not_called_unused(tmp_path):
    columns = [np.tile(each, 2) for each in (YEARS, CATCH, CPUE)]
    content = text_of("Species,Year,Catch,CPUE", np.repeat(["hake", "ling"], COUNT), *columns)
    assert not said(opened(tmp_path, content, stock="ling"))
