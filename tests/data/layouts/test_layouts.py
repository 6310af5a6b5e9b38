"""One stock, laid out in each of the field's ways."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import zoo
from tests.data.made_up import (
    CATCH,
    CPUE,
    CV,
    LINE,
    SURVEY,
    TRAWL,
    YEARS,
    assert_stock,
    opened,
    text_of,
)
from zoo.data.sources import open_data, open_stocks

PLAIN = text_of("year,catch,cpue", YEARS, CATCH, CPUE)
HEAD, *LINES = PLAIN.splitlines()
TWICE, ROWS = np.tile(YEARS, 2), np.arange(1, 13)


def stacked(*labels):
    return np.repeat(labels, len(YEARS))


def joined(*columns):
    return np.concatenate(columns)


def across(label, values):
    return ",".join([label, *map(str, values)])


LAYOUTS = {
    "portuguese": text_of("Ano;Desembarques (t);CPUE", YEARS, CATCH, CPUE, delimiter=";"),
    "french in a code page": PLAIN.replace(HEAD, "Année,Débarquements,P.U.E.").encode("cp1252"),
    "whole fishing years": text_of(
        "Fishing season,catch,cpue", [f"{y}-{y + 1}" for y in YEARS], CATCH, CPUE
    ),
    "dashed fishing years": text_of(
        "campagne,captures,PUE", [f"{y}\u2013{y - 1999:02}" for y in YEARS], CATCH, CPUE
    ),
    "a fishing year beside the year": text_of(
        "fishing_year,year,catch,cpue", [f"{y - 1}/{y}" for y in YEARS], YEARS, CATCH, CPUE
    ),
    "row names with tabs": text_of(
        "year\tcatch\tcpue", ROWS + 40, YEARS, CATCH, CPUE, delimiter="\t"
    ),
    "row names that are the years": text_of('"catch" "cpue"', YEARS, CATCH, CPUE, delimiter=" "),
    "row names that repeat the years": text_of(HEAD, YEARS, YEARS, CATCH, CPUE),
    "write.csv": text_of('"","catch","cpue"', YEARS, CATCH, CPUE),
    "units in brackets": PLAIN.replace(HEAD, f"{HEAD}\n(yr),['000 t],(relative)"),
    "units among blanks": PLAIN.replace(HEAD, f"{HEAD}\nt,kg/h").replace(",", "  "),
    "a unit after a blank": PLAIN.replace(HEAD, "year,catch (t),cpue").replace(",", " "),
    "a wrapped header": PLAIN.replace(HEAD, 'year,"catch\n(t)","cpue\n(t/h)"'),
    "a merged header": text_of("Year,Catch,,CPUE\n,trawl,line,", YEARS, TRAWL, LINE, CPUE),
    "a title with the same words": f"Catch, index and year,for hake\n\n{PLAIN}",
    "a title in another script": ("东海带鱼\n" + PLAIN).encode("gbk"),
    "ragged notes": PLAIN.replace(LINES[2], f"{LINES[2]},new gear, 2 boats") + ",,,,see p. 4\n",
    "a note beside the header": PLAIN.replace(HEAD, f"{HEAD},,Catch is in tonnes"),
    "sums beside": "\n".join([f"{HEAD},,", f"{LINES[0]},,31.5", *(f"{n},," for n in LINES[1:])]),
    "footnotes": PLAIN.replace("2012", "2012*") + "* provisional\n1) logbooks\nMoyenne,900,1.8\n",
    "years across": "\n".join(
        [across("", YEARS), across("Catch (t)", CATCH), across("CPUE", CPUE)]
    ),
    "side by side": text_of(
        "Year,Catch,,Year,CPUE", YEARS, CATCH, [""] * 12, YEARS[::-1], CPUE[::-1]
    ),
    "named times": text_of(
        "time_catch,catch,time_index,index", YEARS, CATCH, YEARS[::-1] + 0.75, CPUE[::-1]
    ),
    "long, in Spanish": text_of(
        "serie,año,valor", stacked("Índice", "Capturas"), TWICE, joined(CPUE, CATCH)
    ),
    "long, under any headers": text_of(
        "yr,what,x,unit", TWICE, stacked("catch", "cpue"), joined(CATCH, CPUE), stacked("t", "t/h")
    ),
    "long, with a total": text_of(
        "fleet,type,year,value",
        stacked("Total", "trawl", "line", ""),
        stacked("catch", "catch", "catch", "index"),
        np.tile(YEARS, 4),
        joined(CATCH, TRAWL, LINE, CPUE),
    ),
    "tabs in some rows": PLAIN.replace(",", "\t").replace("2004\t1234\t", "2004  1234 "),
    "a tab and then blanks": text_of("year\tcatch cpue", YEARS, CATCH, CPUE, delimiter=" ")
    .replace(" ", "  ")
    .replace("\n2", "\n 2"),
    "roles above fleets": text_of(",Catch,,\nYear,Trawl,Line,CPUE", YEARS, TRAWL, LINE, CPUE),
    "fleets above roles": text_of(",Trawl,Line,\nYear,Catch,Catch,CPUE", YEARS, TRAWL, LINE, CPUE),
    "long, with columns that never vary": text_of(
        "run,season,year,what,x",
        [1] * 24,
        [1] * 24,
        TWICE,
        stacked("catch", "cpue"),
        joined(CATCH, CPUE),
    ),
    **{
        f"a stock also typed as {name!r}": text_of(
            f"stockname,{HEAD}", ["Red hake"] * 5 + [name] * 7, YEARS, CATCH, CPUE
        )
        for name in ("Red  hake", "Red\u202fhake", "Red ha\u00adke", "RED-HAKE")
    },
    "one stock's name on its first row": text_of(
        f"Stock,{HEAD}", ["A"] + [""] * 11, YEARS, CATCH, CPUE
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_stock(layout, tmp_path):
    assert_stock(opened(tmp_path, LAYOUTS[layout]))


def test_a_row_of_units_scales_and_is_kept(tmp_path):
    dataset = opened(tmp_path, text_of(f"{HEAD},cv\n-,kt,kg/h,%", YEARS, CATCH, CPUE, CV * 100))
    assert_stock(dataset, cpue=CPUE, cv=CV)
    assert dataset.units == {"catch": "kt", "cpue": "kg/h"}


def test_a_row_for_each_fleet_and_year(tmp_path):
    columns = (
        TWICE,
        stacked("trawl", "line"),
        joined(TRAWL, LINE),
        joined(CPUE, SURVEY),
        joined(CV, CV * 2),
    )
    lines = text_of("year,gear,catch,cpue,cv", *columns).splitlines()
    dataset, later = (
        opened(tmp_path, "\n".join(lines[:13] + lines[15:])),
        np.where(ROWS > 2, 1, np.nan),
    )
    indices = {
        "cpue_trawl": CPUE,
        "cv_trawl": CV,
        "cpue_line": SURVEY * later,
        "cv_line": CV * 2 * later,
    }
    assert_stock(dataset, TRAWL + LINE * (ROWS > 2), **indices)
    assert "'catch line' has no row in 2001, 2002" in " ".join(dataset.notes)


def test_a_catch_that_is_written_on_each_index_s_row_is_counted_once(tmp_path):
    columns = TWICE, stacked("a", "b"), joined(CATCH, CATCH), joined(CPUE, SURVEY)
    dataset = opened(tmp_path, text_of("year,survey,catch,cpue", *columns))
    assert_stock(dataset, cpue_a=CPUE, cpue_b=SURVEY)
    text = text_of("year,fleet,catch,cpue", *columns)
    with pytest.raises(zoo.InputError, match="are the same in every year"):
        opened(tmp_path, text)
    dataset = opened(tmp_path, text, columns={"catch b": "catch"})
    assert_stock(dataset, 2 * CATCH, cpue_a=CPUE, cpue_b=SURVEY)


def test_areas_are_added_or_kept_apart_only_when_the_user_says_which(tmp_path):
    columns = TWICE, stacked("n", "s"), joined(TRAWL, LINE), joined(CPUE, SURVEY)
    text = text_of("year,area,catch,cpue", *columns)
    with pytest.raises(zoo.InputError, match='"area=series" or --columns "area=stock"'):
        opened(tmp_path, text)
    assert_stock(opened(tmp_path, text, columns={"area": "series"}), cpue_n=CPUE, cpue_s=SURVEY)
    assert_stock(opened(tmp_path, text, columns={"area": "stock"}, stock="n"), TRAWL)


def test_spict_s_several_indices_and_its_own_text_format(tmp_path):
    header = "timeC,obsC,stdevfacC,timeI1,obsI1,timeI2,obsI2"
    columns = YEARS, CATCH, CV, YEARS + 0.25, CPUE, YEARS[::-1] + 0.9, SURVEY[::-1]
    assert_stock(opened(tmp_path, text_of(header, *columns)), cpue_1=CPUE, cpue_2=SURVEY)
    columns = (
        joined(YEARS, YEARS + 0.5),
        joined(YEARS + 1, YEARS + 0.5),
        stacked(1, 2),
        joined(CATCH, CPUE),
    )
    assert_stock(opened(tmp_path, text_of("time_start,time_end,fleet,obs", *columns)), cpue_2=CPUE)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "2013,,2\n",
        text_of("timeC,obsC,timeI,obsI", [*YEARS, ""], [*CATCH, ""], [*YEARS, 2013.1], [*CPUE, 2]),
        text_of(
            "year,series,value",
            [*TWICE, 2013],
            [*stacked("catch", "cpue"), "cpue"],
            [*CATCH, *CPUE, 2],
        ),
    ],
    ids=["wide", "spict", "long"],
)
def test_an_index_may_follow_the_last_catch_by_one_year(text, tmp_path):
    assert_stock(opened(tmp_path, text), [*CATCH, np.nan], [*YEARS, 2013], cpue=[*CPUE, 2])


@pytest.mark.parametrize(
    "text",
    [PLAIN + "2013,,\n", PLAIN + "2013,,2\n2014,,2\n", PLAIN.replace("2004,1234", "2004,NA")],
    ids=["no index", "two years", "within"],
)
def test_a_catch_missing_anywhere_else_is_refused_without_advice_to_write_zero(text, tmp_path):
    with pytest.raises(zoo.InputError, match=r"column 'catch': the catch is missing\D*$"):
        opened(tmp_path, text)


def test_a_separator_inside_a_number_is_not_taken_for_row_names_or_a_note(tmp_path):
    for text in (
        text_of(HEAD, YEARS, np.ones(12), TRAWL.clip(0, 999), CPUE),
        PLAIN.replace("2004,1234,1.87", "2004,1,234,"),
        PLAIN.replace("2004,1234,1.87", "2004,1,234,NA"),
    ):
        with pytest.raises(zoo.InputError, match="has 4 cells, and the header has 3"):
            opened(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("延縄", "shift_jis"),
        ("拖網", "big5"),
        ("저인망", "euc_kr"),
        ("τράτα", "cp1253"),
        ("włok", "cp1250"),
        ("pêche", "mac_roman"),
        ("pêche", "cp850"),
    ],
)
def test_a_name_in_an_unknown_encoding_is_refused_until_it_is_named(name, encoding, tmp_path):
    content = PLAIN.replace("cpue", f"cpue_{name}").encode(encoding)
    with pytest.raises(zoo.InputError, match="UTF-8"):
        opened(tmp_path, content)
    with pytest.raises(zoo.InputError, match="UTF-8"):
        opened(tmp_path, content.replace(b"cpue_", b""))
    assert list(opened(tmp_path, content, encoding=encoding).series.indices) == [name]


@pytest.mark.parametrize("name", ["São_Tomé", "observação", "Île d\u2019Yeu", "Færøerne", "Ría ñ"])
def test_a_western_name_needs_no_encoding(name, tmp_path):
    content = PLAIN.replace("cpue", f"cpue_{name}").encode("cp1252")
    assert list(opened(tmp_path, content).series.indices) == [name]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, columns in sheets.items():
        page = book.create_sheet(title)
        page.append(list(columns))
        for row in zip(*columns.values(), strict=True):
            page.append([float(value) for value in row])
    for page in book:
        for cell in page["D"]:
            cell.number_format = "0%"
    book.save(path)
    return path


def test_a_sheet_is_chosen_by_name_or_number_and_a_percent_is_scaled_once(tmp_path):
    old = {"year": YEARS, "catch": TRAWL, "cpue": CPUE}
    path = workbook(tmp_path / "a.xlsx", Old=old, New=old | {"catch": CATCH, "CV (%)": CV})
    with pytest.raises(zoo.InputError, match=r"\('Old', 'New'\); choose one with --sheet"):
        open_data(path)
    assert_stock(open_data(path, sheet="new"), cpue=CPUE, cv=CV)
    assert_stock(open_data(path, sheet="2"), TRAWL)
    with pytest.raises(zoo.InputError, match="Did you mean 'New'"):
        open_data(path, sheet="Neww")


CATCH_TABLE, CPUE_TABLE = (
    {"Yr": YEARS, "a": TRAWL, "b": LINE},
    {"Yr": YEARS, "a": CPUE, "b": SURVEY},
)
SE_TABLE = {"Yr": YEARS, "b_se": CV * 2, "a_se": CV}
INDICES = {"cpue_a": CPUE, "cv_a": CV, "cpue_b": SURVEY, "cv_b": CV * 2}


def save(folder, names, tables=(CATCH_TABLE, CPUE_TABLE, SE_TABLE)):
    for name, table in zip(names.split(), tables, strict=False):
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=name.endswith("R"))


@pytest.mark.parametrize(
    "names",
    [
        "catchswos cpueswos seswos",
        "SWO_Catch SWO_CPUE SWO_SE",
        "catch cpue cpue_se",
        "catch2020 cpue_v2 se1",
        "catchR cpueR seR",
    ],
)
def test_jabba_s_tables_are_found_among_other_files(names, tmp_path):
    save(tmp_path, names)
    save(tmp_path, "sensitivity results selex", [{"Year": YEARS, "x": CV}] * 3)
    (tmp_path / "catch_plot.png").write_bytes(b"\x89PNG\0")
    (tmp_path / "Settings.txt").write_text("$N\n[1] 12\n")
    assert_stock(open_data(tmp_path), **INDICES)


def test_jabba_s_tables_as_the_sheets_of_a_workbook(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Catch=CATCH_TABLE, CPUE=CPUE_TABLE, SE=SE_TABLE)
    assert_stock(open_data(path), **INDICES)


def test_jabba_s_columns_are_named_with_their_table(tmp_path):
    save(tmp_path, "catch cpue se")
    with pytest.raises(zoo.InputError, match='write "catch:b" or "cpue:b"'):
        open_data(tmp_path, columns={"b": "ignore"})
    assert_stock(open_data(tmp_path, columns={"cpue:b": "ignore"}), cpue_a=CPUE, cv_a=CV)


def test_jabba_s_errors_are_not_paired_by_position_against_their_names(tmp_path):
    save(tmp_path, "catch cpue se", [CATCH_TABLE, CPUE_TABLE, {"Yr": YEARS, "b": CV, "c": CV}])
    with pytest.raises(zoo.InputError, match="'c' names no index"):
        open_data(tmp_path)


def test_two_assessments_in_one_folder_are_two_stocks(tmp_path):
    save(tmp_path, "catchA cpueA seA")
    save(tmp_path, "catchB cpueB")
    stocks = open_stocks(tmp_path)
    assert stocks.names == ["A", "B"]
    assert_stock(stocks.open("A"), **INDICES)
    assert_stock(stocks.open("B"), cpue_a=CPUE, cpue_b=SURVEY)


@pytest.mark.parametrize("header", ["stockcode", "assessment", "name"])
def test_a_stock_is_found_in_any_column_that_names_it(header, tmp_path):
    columns = stacked("A1", "B2"), TWICE, joined(TRAWL, CATCH), joined(SURVEY, CPUE)
    assert_stock(opened(tmp_path, text_of(f"{header},{HEAD}", *columns), stock="b2"))


def test_a_bad_stock_does_not_spoil_the_others(tmp_path):
    rows = [f"{name},{line}" for line in LINES for name in ("hake", "sole", "cod")]
    text = "\n".join([f"stock,{HEAD}", *rows]).replace("sole,2004,1234", "sole,2004,1,234")
    (tmp_path / "all.csv").write_text(text.replace("cod,2003,987", "cod,2003,many"))
    stocks = open_stocks(tmp_path / "all.csv")
    assert stocks.names == ["hake", "sole", "cod"]
    assert_stock(stocks.open("HAKE"))
    for name, message in [("sole", "line 12: has 5 cells"), ("cod", "'many'"), (None, "--stock")]:
        with pytest.raises(zoo.InputError, match=message):
            stocks.open(name)


@pytest.mark.parametrize("name", ["", "Catch_3.csv", "ID_7.csv"])
def test_cmsy_s_pair_gives_each_stock_its_years_and_ranges(name, tmp_path):
    index = np.where(YEARS == 2005, 0, CPUE)
    columns = stacked("B", "A"), TWICE, joined(CATCH, CATCH), joined(CPUE, index)
    (tmp_path / "Catch_3.csv").write_text(text_of("Stock,yr,ct,bt", *columns))
    (tmp_path / "ID_7.csv").write_text(
        "Name,Stock,StartYear,EndYear,Resilience,r.low,r.hi,stb.low,stb.hi\n"
        '"Merluza, ría",A,2003,2011,Very low,0.02,0.1,NA,NA\n'
        "again,A,2001,2012,High,,,,\n",
        "latin-1",
    )
    stocks = open_stocks(tmp_path / name)
    dataset, used = stocks.open("A"), slice(2, -1)
    assert stocks.names == ["A", "B"]
    assert_stock(dataset, CATCH[used], YEARS[used], cpue=np.where(index, index, np.nan)[used])
    assert vars(dataset.hints) == {
        "resilience": "very low",
        "r_range": (0.02, 0.1),
        "depletion_range": None,
    }
    with pytest.raises(zoo.InputError, match=r"ID_7\.csv: has no row for the stock 'B'"):
        stocks.open("B")


@pytest.mark.needs("european-stocks")
def test_every_european_stock_of_the_catalogue_can_be_read():
    stocks = open_stocks("european-stocks")
    lengths = [len(stocks.open(name).series.years) for name in stocks.names]
    assert (len(lengths), min(lengths), max(lengths)) == (124, 12, 66)
