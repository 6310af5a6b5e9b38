import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.draws import layouts
from zoo.analysis.diagnostics import convergence, summary
from zoo.draws.naming import align_numbering, as_variables
from zoo.draws.reading import read_source, set_aside_missing
from zoo.draws.source import Source

CASES = Path(__file__).parent / "cases"
ROUNDS = int(os.environ.get("ZOO_FUZZ_ROUNDS", 10))
# The first few seeds run every time, and the rest with the slow tests.
SEEDS = [
    pytest.param(range(2), id="few"),
    pytest.param(range(2, ROUNDS), id="more", marks=pytest.mark.slow),
]


def faults(source):
    variables = as_variables(source.columns)
    return convergence.of_chains(variables, summary.of_chains(variables), source.stats).faults


@pytest.mark.parametrize(
    ("case", "noted"),
    [
        ("row-counter/draws.csv", "count of the rows: X"),
        ("coda-with-inits", "inits1.txt"),
        ("jags-pd", "no one chain's: pD"),
        ("csv-per-chain", "chain4.csv"),
        ("ggmcmc-long/draws.csv", ""),
        ("ggmcmc-long", ""),
        ("cmdstan-nan", ""),
        ("cmdstan-profile", "profile.csv"),
        ("cmdstan-diagnostic", "diagnostic_4.csv"),
    ],
)
def test_each_layout_gives_the_same_converged_draws(case, noted):
    source = read_source(CASES / case)
    assert set_aside_missing(source) == (["MSY"] if case == "cmdstan-nan" else [])
    assert {name: each.shape for name, each in source.columns.items()} == dict.fromkeys(
        "Kr", (4, 200)
    )
    assert [each.mean() for each in source.columns.values()] == pytest.approx([5042, 0.355], 2e-3)
    assert noted in " ".join(source.notes) and not faults(source)


def test_identical_chains_have_not_converged():
    assert "copies of one chain" in faults(read_source(CASES / "identical-chains"))[0]


def test_matrices_counted_from_zero_and_from_one_are_matched():
    sources = {path.stem: read_source(path) for path in (CASES / "matrix-from-zero").iterdir()}
    align_numbering(sources)
    np.testing.assert_equal(sources["from-zero"].columns, sources["from-one"].columns)
    assert sources["from-zero"].notes == ["x[0,0] to x[1,1] are taken as x[1,1] to x[2,2]"]


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        ("x[0,a] x[1,a]", "x[1990,a] x[1991,a]", "x[1990,a] x[1991,a]"),
        ("x[0,0,0] x[0,1,0]", "x[1,2,1] x[1,1,1]", "x[1,1,1] x[1,2,1]"),
        ("x[0,0] x[0,1]", "x[1,1] x[2,1]", "x[0,0] x[0,1]"),
        ("q[1] q[2]", "q[japan] q[korea]", "q[1] q[2]"),
    ],
)
def test_only_numbered_dimensions_of_one_shape_are_matched(own, other, expected):
    sources = {n: Source("", dict.fromkeys(n.split(), np.zeros((2, 2)))) for n in (own, other)}
    align_numbering(sources)
    assert list(sources[own].columns) == expected.split()


def written(writer, seed, tmp_path):
    rng, folder = np.random.default_rng(seed), tmp_path / str(seed)
    folder.mkdir()
    draws = layouts.made_up(rng)
    return draws, writer(draws, folder, rng), rng


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("writer", layouts.WRITERS)
def test_random_draws_come_back_from_a_random_layout_among_decoys(writer, seeds, tmp_path):
    for seed in seeds:
        draws, path, _ = written(writer, seed, tmp_path)
        columns = read_source(path).columns
        assert sorted(columns) == sorted(draws), path
        for name in draws:
            np.testing.assert_allclose(columns[name], draws[name], err_msg=str(path))


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("writer", layouts.WRITERS)
def test_a_damaged_file_gives_draws_or_an_error_that_names_it(writer, seeds, tmp_path):
    pieces = [b"", b",", b";", b'"', b"\n", b"#", b"[", b" ", b"nan", b"-inf", b"\xff", b"9" * 30]
    for seed in seeds:
        _, path, rng = written(writer, seed, tmp_path)
        for _ in range(3):
            file = layouts.pick(rng, *sorted(path.iterdir())) if path.is_dir() else path
            content = file.read_bytes()
            start = int(len(content) * rng.random() ** 4)
            end = start + layouts.pick(rng, 0, 1, 2, 6, 6, len(content))
            file.write_bytes(content[:start] + layouts.pick(rng, *pieces) + content[end:])
            try:
                shapes = {each.shape for each in read_source(path).columns.values()}
            except zoo.InputError as error:
                assert str(path) in str(error)
            else:
                assert len(shapes) == 1


def cut(text):
    return "".join(text.splitlines(keepends=True)[:150])


@pytest.mark.parametrize(
    ("case", "file", "change", "message"),
    [
        ("jags-pd", "CODAchain3.txt", cut, "CODAchain3.txt: has 150 rows"),
        ("jags-pd", "CODAchain3.txt", lambda text: "", "CODAchain3.txt: holds no draws"),
        ("jags-pd", "CODAindex.txt", lambda text: "K 1 400", "start again within K"),
        ("csv-per-chain", "chain2.csv", str.swapcase, "chain2.csv: is named like the chains"),
        ("csv-per-chain", "chain2.csv", lambda text: "K,r", "chain2.csv: is named like the chains"),
        ("csv-per-chain", "chain2.csv", cut, "chain2.csv has 149"),
        ("csv-per-chain", "chain2.csv", lambda text: "K,s" + text[3:], "differ in r, s"),
        ("cmdstan-profile", "output_2.csv", lambda text: cut(text)[:-12], "line 150: has 8 cells"),
        ("cmdstan-profile", "output_2.csv", lambda t: t.replace("demo", "b"), "several models"),
    ],
)
def test_a_damaged_chain_is_refused_and_not_left_alone(case, file, change, message, tmp_path):
    folder = shutil.copytree(CASES / case, tmp_path / case)
    (folder / file).write_text(change((folder / file).read_text()))
    with pytest.raises(zoo.InputError, match=message):
        read_source(folder)


def test_pd_is_told_from_the_chains_of_a_single_variable(tmp_path):
    folder = shutil.copytree(CASES / "jags-pd", tmp_path / "run")
    (folder / "CODAindex.txt").write_text("K 1 200\n")
    for path in folder.glob("CODAchain[1-4].txt"):
        path.write_text("\n".join(path.read_text().splitlines()[:200]))
    (draws,) = read_source(folder).columns.values()
    assert draws.shape == (4, 200) and draws.min() > 1000


def test_a_variable_monitored_late_limits_the_iterations(tmp_path):
    (tmp_path / "index").write_text("a 1 4\nb 5 6\n")
    (tmp_path / "one").write_text("1 .1\n2 .2\n3 .3\n4 .4\n3 7\n4 8\n")
    np.testing.assert_equal(read_source(tmp_path).columns, {"a": [[0.3, 0.4]], "b": [[7, 8]]})


def test_a_samplers_statistics_are_not_variables(tmp_path):
    (tmp_path / "turing.csv").write_text(
        "iteration,chain,K,step_size,hamiltonian_energy,numerical_error,is_accept\n"
        "1,1,0.5,0.1,3.5,false,true\n2,1,0.7,0.1,3.9,true,true\n"
    )
    source = read_source(tmp_path / "turing.csv")
    assert list(source.columns) == ["K"] and source.stats["diverging"].sum() == 1


def saved_cells(folder, delimiter, first, second):
    """Two variables' cells as a table, or with no delimiter as CODA."""
    if not delimiter:
        (folder / "index").write_text("K 1 2\nr 3 4\n")
        (folder / "one").write_text("1 {}\n2 {}\n1 {}\n2 {}\n".format(*first, *second))
        return folder
    rows = [("chain", "draw", "K", "r"), *zip("11", "12", first, second, strict=True)]
    (folder / "draws.csv").write_text("".join(delimiter.join(row) + "\n" for row in rows))
    return folder / "draws.csv"


@pytest.mark.parametrize("delimiter", [";", "\t", ""])
@pytest.mark.parametrize(
    ("cells", "rates", "expected"),
    [
        (["6.388", "987"], ["0,25", "0,5"], [6388, 987]),
        (["6.388,5", "1.200.000"], ["2,5e-01", "5,0e-01"], [6388.5, 1.2e6]),
        (["6,388", "987.5"], ["0.25", "0.5"], [6388, 987.5]),
        (["6.388", "5.100"], ["0.250", "0.500"], [6.388, 5.1]),
        (["6,388", "5,100"], ["0,250", "0,500"], [6.388, 5.1]),
    ],
)
def test_the_other_numbers_tell_thousands_from_decimals(
    delimiter, cells, rates, expected, tmp_path
):
    columns = read_source(saved_cells(tmp_path, delimiter, cells, rates)).columns
    np.testing.assert_equal(columns, {"K": [expected], "r": [[0.25, 0.5]]})


@pytest.mark.parametrize(
    ("delimiter", "cells", "rates", "message"),
    [
        (";", ["6.388", "5.100"], ["1", "0"], "line 2: '6.388' could be 6.388 or 6388"),
        ("\t", ["6,388", "5,100"], ["1", "0"], "line 2: '6,388' could be 6.388 or 6388"),
        ("\t", ["987", "6.388"], ["1", "0"], "line 3: '6.388' could be"),
        ("", ["987", "6.388"], ["1", "0"], "line 2: '6.388' could be"),
        (";", ["6.39", "5.1"], ["2,5e-01", "5,0e-01"], "'2,5e-01' is not a number"),
        ("", ["6.39", "5.1"], ["0,25", "0,5"], "line 3: expected an iteration and a value"),
    ],
)
def test_a_number_with_two_readings_is_refused(delimiter, cells, rates, message, tmp_path):
    with pytest.raises(zoo.InputError, match=message):
        read_source(saved_cells(tmp_path, delimiter, cells, rates))
