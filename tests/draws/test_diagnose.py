import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.report import pages
from zoo.benchmarks.error_rates import synthetic
from zoo.draws.naming import canonical_name
from zoo.draws.reading import read_source


def draws(seed):
    return synthetic(np.random.default_rng(seed), 3, 3000)


def write_table(path, values, names=("K", "B[1]", "B[2]")):
    index = pd.MultiIndex.from_product(map(range, values.shape[1:]), names=["chain", "draw"])
    pd.DataFrame(values.reshape(len(names), -1).T, index, names).sample(
        frac=1, random_state=1
    ).to_csv(path)
    return path


def write_cmdstan(folder, values):
    folder.mkdir()
    for chain in range(4):
        rows = [f"-1,0,{k},{a},{b}" for k, a, b in values[:, chain].T]
        head = [
            "# num_warmup = 2",
            "# save_warmup = true",
            "lp__,divergent__,K,B.1,B.2",
            *["0,1,99,99,99"] * 2,
            "# Adaptation terminated",
        ]
        (folder / f"out_{chain + 1}.csv").write_text("\n".join([*head, *rows, "# Elapsed Time"]))
    return folder


def write_coda(folder, values):
    folder.mkdir()
    (folder / "CODAindex.txt").write_text("capacity 1 1000\nB[1] 1001 2000\nB[2] 2001 3000\n")
    for chain in range(4):
        np.savetxt(
            folder / f"CODAchain{chain + 1}.txt",
            np.c_[np.tile(range(1000), 3), values[:, chain].ravel()],
        )
    return folder


def write_netcdf(path, values):
    dims = ("chain", "draw")
    posterior = {
        "K": (dims, values[0]),
        "B": (("year", *dims), values[1:]),
        "extra": (dims, -values[0]),
    }
    xr.DataTree.from_dict({"posterior": xr.Dataset(posterior, {"year": [1990, 1991]})}).to_netcdf(
        path
    )
    return path


def test_four_formats_are_read_matched_and_compared_with_no_sampler_loaded(tmp_path):
    shifted = draws(4) + np.array([0, 0, 0.4])[:, None, None]
    sources = [
        write_netcdf(tmp_path / "arviz.nc", draws(1)),
        write_table(tmp_path / "nimble.csv", draws(2)),
        write_cmdstan(tmp_path / "cmdstan", draws(3)),
        write_coda(tmp_path / "old jags", shifted),
    ]
    out = tmp_path / "out"
    arguments = [
        "diagnose",
        *map(str, sources),
        "--out",
        str(out),
        "--rename",
        "capacity=K",
        "--strict",
    ]
    # ArviZ 1 brings in JAX itself, and leaves an unloaded stand-in under the name numpyro.
    samplers = {"numpyro.infer", "pymc", "nutpie", "stanli", "cmdstanpy", "zoo.samplers.jax_setup"}
    code = (
        f"import sys, zoo.cli; status = zoo.cli.main({arguments!r})\n"
        f"assert not {samplers!r} & set(sys.modules); sys.exit(status)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 3 and "Only arviz has extra" in done.stdout, done.stderr
    result = zoo.load(out)
    assert set(result.fits["scenario"]) == {"external"} and set(result.fits["status"]) == {
        "converged"
    }
    means = result.summary[result.summary["variable"] == "B[1991]"]["mean"]
    assert list(means) == pytest.approx(
        [each[2].mean() for each in (draws(1), draws(2), draws(3), shifted)]
    )
    for pair in result.agreement.itertuples():
        assert pair.verdict == ("disagree" if pair.backend_b == "old jags" else "agree")
        assert pair.verdict == "agree" or pair.worst_variable == "B[1991]"
    assert "disagreement" in result.figures
    assert list(result.draws("external", "nimble")["K"]) == pytest.approx(draws(2)[0].ravel())


def test_spellings_of_a_name_match():
    assert {canonical_name(name) for name in ("B.1", "B.1.", "B[1]", "B(1)", " B[ 1 ]")} == {"B[1]"}
    assert canonical_name("x.1.2") == canonical_name("x[1, 2]") == "x[1,2]"
    assert canonical_name("sigma.proc") == "sigma.proc"


TABLE = "chain,draw,K\n1,1,0.5\n1,2,0.6\n2,1,0.7\n2,2,0.8\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.6", "x", "line 3, column 'K': 'x' is not a number"),
        ("1,2,0.6", "#N/A,2,0.6", "line 3, column 'chain': the value is missing"),
        ("0.6", "", "line 3, column 'K': the value is missing"),
        ("chain", "n", "the column 'chain' is missing"),
        ("1,2,0.6", "1,2", "line 3: has 2 cells, and line 2 has 3"),
        ("1,2,", "1,1,", "line 3: this chain and draw are repeated"),
        ("2,2,0.8\n", "", "the chains differ in length"),
    ],
)
def test_a_bad_table_is_refused(old, new, message, tmp_path):
    (tmp_path / "d.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(zoo.InputError, match=message):
        read_source(tmp_path / "d.csv")


def test_a_frozen_chain_a_single_chain_and_infinite_draws_do_not_converge(tmp_path):
    frozen, infinite = draws(1), draws(2)
    frozen[1, 0], infinite[0, 0, 5] = 0.0, np.inf
    cases = {
        "frozen": frozen,
        "single": draws(3)[:, :1],
        "infinite": infinite,
        "constant": 0 * draws(4),
    }
    paths = [write_table(tmp_path / f"{name}.csv", values) for name, values in cases.items()]
    result = zoo.diagnose(*paths, out=tmp_path / "out")
    assert set(result.fits["status"]) == {"not converged"}
    assert set(result.agreement["verdict"]) == {"undecided"}


def test_a_variable_with_a_nan_is_named_in_the_fits_message_and_the_notes(tmp_path):
    result = zoo.diagnose(Path(__file__).parent / "cases/cmdstan-nan", out=tmp_path / "out")
    assert list(result.summary["variable"]) == ["K", "r"]
    assert list(result.fits[["status", "message"]].iloc[0]) == ["converged", "not judged: MSY"]
    page = pages.text_of((tmp_path / "out/report.html").read_text("utf-8"))
    assert "some draws are not numbers: MSY" in page
