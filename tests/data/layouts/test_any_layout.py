"""A random stock, in a random layout among random decoys, is never read as another stock."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.data.layouts.test_layouts import LAYOUTS
from zoo.data.sources import open_data

FLEETS = ["trawl", "Lower_bay", "LL2", "seine", "São_Tomé", "north", "Upper_lake", "延縄"]
SPELLINGS = {
    "year": ["year", "Yr", "Fishing year", "Año", "ANNEE"],
    "catch": ["catch_{}", "{} landings", "Catch {} (t)", "capturas.{}", "catch_{}_tonnes"],
    "total": ["catch", "Total catch", "catch_everything", "captures totales (t)", "catch_total_t"],
    "index": ["cpue_{}", "{} CPUE", "index.{}", "CPUE {} (kg/h)", "cpue_{}_kg_per_tow"],
    "cv": ["cv_{}", "{} CV", "cpue_{}_cv", "se_log_{}", "CV {} (%)"],
}


def walk(rng, size, level, decimals):
    trend = np.cumsum(rng.normal(0, 0.1, size)) + rng.normal(0, 0.2, size)
    return (level * np.exp(trend)).round(decimals)


def random_stock(rng):
    """The stock, and its columns under random headers, with decoys among them."""
    size = rng.integers(8, 30)
    truth = {"year": rng.integers(1950, 2000) + np.arange(size)}
    fleets = {
        name: walk(rng, size, 10 ** rng.uniform(1.5, 4), rng.integers(2))
        for name in rng.choice(FLEETS, rng.integers(1, 4), replace=False)
    }
    catch = truth["catch"] = sum(fleets.values())
    groups = [{rng.choice(SPELLINGS["catch"]).format(name): own} for name, own in fleets.items()]
    decoys = [
        {rng.choice(["catch_numbers", "Catch (n)", "nombre captures"]): (catch * 31.7).round()},
        {rng.choice(["effort_index", "Effort (days)", "price index"]): walk(rng, size, 90, 1)},
        {"mean_length": walk(rng, size, 40, 1), "sd_length": walk(rng, size, 0.4, 2)},
        {rng.choice(["cv_catch", "landings CV"]): np.full(size, 0.1)},
        {rng.choice(["index", "row_index", "X"]): np.arange(size) + rng.integers(2)},
    ]
    if len(fleets) > 1:
        decoys.append({rng.choice(SPELLINGS["total"]): catch})
    for name in rng.choice(FLEETS, rng.integers(1, 4), replace=False):
        index = walk(rng, size, 10 ** rng.uniform(0, 3), 3)
        index[rng.choice(size, size // 4)] = np.nan
        cv = rng.uniform(0.1, 0.4, size).round(2) + 0 * index
        header, error = (rng.choice(SPELLINGS[role]).format(name) for role in ("index", "cv"))
        groups.append({header: index})
        truth[f"cpue_{name}"] = index
        if rng.random() < 0.5:
            truth[f"cv_{name}"], groups[-1][error] = cv, cv * (100 if "%" in error else 1)
        ends = [("lo", "hi"), ("lcl", "ucl"), ("q05", "q95")][rng.integers(3)]
        bounds = zip(ends, (index * np.exp(-2 * cv), index * np.exp(2 * cv)), strict=True)
        decoys.append({f"cpue_{name}_{end}": values.round(3) for end, values in bounds})
        decoys.append({rng.choice(["log_cpue_", "cpue_tr_"]) + name: np.log(index).round(3)})
    groups += [decoy for decoy in decoys if rng.random() < 0.4]
    columns = {k: v for place in rng.permutation(len(groups)) for k, v in groups[place].items()}
    year = pd.Index(truth["year"], name=rng.choice(SPELLINGS["year"]))
    return pd.DataFrame(truth), pd.DataFrame(columns, year)


def random_tables(rng):
    """The stock, and its separate tables, whose columns are named for fleets, among decoys."""
    size = rng.integers(8, 30)
    years = rng.integers(1950, 2000) + np.arange(size)

    def counts():
        return rng.integers(20, 400, size)

    unit = rng.choice(["", " (t)"])
    names = rng.choice(FLEETS, rng.integers(1, 4), replace=False)
    catch = {name + unit: walk(rng, size, 10 ** rng.uniform(1.5, 4), 1) for name in names}
    truth = {"year": years, "catch": sum(catch.values())}
    decoys = {
        rng.choice(["vessels", "No. of boats", "n_trips", "Effort (days)"]): counts(),
        rng.choice(["TAC", "Quota (t)", "price", "Value (EUR)"]): walk(rng, size, 900, 0),
        rng.choice(["cv", "catch_cv"]): np.full(size, 0.1),
        rng.choice(["Total", "Total catch", "Catch"]): truth["catch"],
    }
    catch |= {header: values for header, values in decoys.items() if rng.random() < 0.4}
    cpue, se = {}, {}
    for name in rng.choice(FLEETS, rng.integers(1, 4), replace=False):
        truth[f"cpue_{name}"] = cpue[name] = walk(rng, size, 10 ** rng.uniform(0, 3), 2)
        if rng.random() < 0.6:
            truth[f"cv_{name}"] = rng.uniform(0.1, 0.4, size).round(2)
            (se if rng.random() < 0.7 else cpue)[f"{name}_cv"] = truth[f"cv_{name}"]
    decoys = {
        rng.choice(["hauls", "records", "Sample size", "n_sets", "nobs"]): counts(),
        rng.choice(["sst", "Mean depth", "latitude", "Recruitment index"]): walk(rng, size, 14, 1),
        rng.choice(["effort", "Catch (t)", "% positive"]): walk(rng, size, 30, 1),
    }
    cpue |= {header: values for header, values in decoys.items() if rng.random() < 0.4}
    year = pd.Index(years, name=rng.choice(SPELLINGS["year"]))
    return pd.DataFrame(truth), {
        name: pd.DataFrame(table, year)[rng.permutation(list(table))]
        for name, table in dict(catch=catch, cpue=cpue, se=se).items()
        if table
    }


def across(rng, table):
    """The table with its years across, above rows that are not by year."""
    rows = {
        "Natural mortality": [0.2],
        "Size at first capture": [24.5],
        "CV Steepness": [0.15],
        "Index Reference": [1.3],
        "Vuln Index 1": [0.1, 0.6, 1, 1],
        "CAA 1999": [0, 12, 31, 8, 2],
    }
    others = [
        pd.DataFrame([values], [label], table.index[: len(values)])
        for label, values in rows.items()
        if rng.random() < 0.4
    ]
    return pd.concat([table.T, *others])


def in_one_file(rng, folder):
    truth, table = random_stock(rng)
    return truth, saved(rng, table, folder / "stock.csv")


def in_separate_tables(rng, folder):
    truth, tables = random_tables(rng)
    for name, table in tables.items():
        saved(rng, table, folder / f"{name}.csv")
    return truth, folder


def saved(rng, table, path):
    if rng.random() < 0.3:
        table = table.rename(lambda year: f"{year}/{(year + 1) % 100:02}")
    delimiter, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
    options = dict(sep=delimiter, decimal=decimal, float_format="%.10g", lineterminator="\n")
    options["na_rep"] = rng.choice(["", "NA"])
    long = table.melt(var_name="series", ignore_index=False).dropna().reset_index()
    layouts = [
        lambda: table.to_csv(**options),
        lambda: table[::-1].reset_index().to_csv(index_label=False, **options),
        lambda: table.reset_index().to_csv(**options),
        lambda: long.sample(frac=1, random_state=1).to_csv(index=False, **options),
        lambda: across(rng, table).to_csv(**options),
    ]
    if table.shape[1] == 1:  # one series is no long table
        del layouts[3]
    text = rng.choice(["", "Catch by year, made up\n\n"]) + layouts[rng.integers(len(layouts))]()
    path.write_text(text, rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("written", [in_one_file, in_separate_tables])
def test_a_random_stock_comes_back_or_is_seldom_refused(written, tmp_path, seeds=range(150)):
    refusals = []
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        truth, path = written(np.random.default_rng(seed), folder)
        try:
            found = zoo.read_data(path)
        except zoo.InputError as error:
            assert str(folder) in str(error) and "--" in str(error), seed
            refusals.append(str(error))
        else:
            pd.testing.assert_frame_equal(
                found, truth, check_dtype=False, check_like=True, obj=f"seed {seed}"
            )
    assert len(refusals) <= len(seeds) / 50, refusals


PIECES = [*',;\t "\n\0-./#%()=', "\xff", "NA", "1e99", "2001", "0", "year", "cv", "total", "stock"]
PIECES += ["quarter", "effort", "series", "value", "timeI", "log", "catch", "index", "²"]


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.lists(
        st.tuples(
            st.integers(0, 50) | st.integers(0, 400), st.integers(0, 9), st.sampled_from(PIECES)
        ),
        max_size=4,
    ),
)
def test_a_damaged_layout_gives_sound_data_or_a_clear_error(tmp_path_factory, layout, edits):
    content = LAYOUTS[layout] if isinstance(LAYOUTS[layout], bytes) else LAYOUTS[layout].encode()
    for place, length, piece in edits:
        content = content[:place] + piece.encode("latin-1") + content[place + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content)
    try:
        stock = open_data(path).series
    except zoo.InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert (np.diff(stock.years) == 1).all() and (stock.known_catch >= 0).all()
        assert not any((index <= 0).any() for index in stock.indices.values())
        assert all(np.isfinite(cv).all() for cv in stock.cvs.values())


@pytest.mark.slow
def test_a_table_of_many_stocks_has_a_limit_too(tmp_path):
    (tmp_path / "all.csv").write_text("stock,year,catch,cpue\n" + "a,1,1,1\n" * 100_001)
    with pytest.raises(zoo.InputError, match="limit of 100000 rows"):
        open_data(tmp_path / "all.csv")
