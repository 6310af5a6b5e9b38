"""What is not a variable: flags of divergence, weights and the log-likelihood, in many forms."""

import gc
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import zoo
from zoo.draws.naming import canonical_name
from zoo.draws.reading import read_source
from zoo.store import netcdf, saved

CASES = Path(__file__).parent / "cases"
SHAPE = (4, 500)


@pytest.fixture
def diagnose(tmp_path, monkeypatch):
    """The fits of `zoo diagnose`, with no report drawn."""
    monkeypatch.setattr(saved, "publish", lambda folder, results: None)
    monkeypatch.setattr("zoo.api.Result", lambda results, folder: results.fits)
    return lambda *paths, **options: zoo.diagnose(
        *paths, out=tmp_path / "out", force=True, **options
    )


def normal(seed=0, *more):
    return np.random.default_rng(seed).normal(size=(*SHAPE, *more))


def table(folder, columns, chains=True):
    own = {"chain": np.repeat(range(SHAPE[0]), SHAPE[1])} if chains else {}
    cells = own | {name: np.ravel(each) for name, each in columns.items()}
    pd.DataFrame(cells).to_csv(folder / "draws.csv", index=False, float_format="%.6g")
    return folder / "draws.csv"


def arviz(folder, **groups):
    def dataset(arrays):
        return xr.Dataset(
            {n: (("chain", "draw", f"{n}_dim")[: a.ndim], a) for n, a in arrays.items()}
        )

    groups = {"posterior": {"x": normal()}} | groups
    tree = xr.DataTree.from_dict({name: dataset(each) for name, each in groups.items()})
    tree.to_netcdf(folder / "draws.nc")
    return folder / "draws.nc"


def test_the_stored_cases(diagnose):
    names = ["two-steps.nc", "flag-name.nc", "weighted.csv", "joined-loglik.nc", "bracket-name.csv"]
    steps, flag, weighted, joined, bracket = diagnose(*(CASES / name for name in names))
    assert (steps.status, steps.diagnosis.divergences) == ("not converged", 23)
    assert (flag.status, flag.diagnosis.divergences) == ("not converged", 31)
    assert list(weighted.summary["variable"]) == ["MSY"] and weighted.diagnosis.max_r_hat is None
    assert weighted.summary["mean"][0] == pytest.approx(552.0, abs=0.05)
    assert weighted.diagnosis.pareto_k is not None
    assert joined.criteria["waic"].value == pytest.approx(28.97, abs=0.005)
    assert list(bracket.summary["variable"]) == ["growth", "bio[0]", "bio[1]"]


FLAG, OTHER = normal(1) > 2.5, normal(2) > 2.5
NONE = np.zeros(SHAPE, bool)


@pytest.mark.parametrize(
    "columns",
    [
        *({name: FLAG} for name in ["divergent", "has_divergence", "Diverged", "numerical_error"]),
        {"divergent__": FLAG * 1.0},
        {"n_divergent__": FLAG * 1},
        {"sample_stats.diverging": FLAG},
        {"('sample_stats', 'diverging')": FLAG},
        {"is.divergent": np.where(FLAG, "T", "F")},
        {"diverging": np.where(FLAG, 1, np.where(OTHER, np.nan, 0))},
        {"diverging[0]": NONE, "diverging[1]": FLAG},
        {"sampler_0__diverging": NONE, "sampler_1__diverging": FLAG},
        {"diverging": FLAG, "is_divergent": FLAG},
        {"diverging": FLAG, "divergences": FLAG.cumsum(axis=1)},
        {"divergences": FLAG.cumsum(axis=1)},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_each_divergence_in_a_table_counts_once(columns, tmp_path):
    source = read_source(table(tmp_path, {"x": normal(), **columns}))
    assert list(source.columns) == ["x"] and source.stats["diverging"].sum() == FLAG.sum() > 0


@pytest.mark.parametrize(
    "statistics",
    [
        {"diverging": np.stack([NONE, NONE, FLAG], axis=-1)},
        {"nuts_divergence_seen": FLAG},
        {"diverging": FLAG, "divergence_draw": np.where(FLAG, 77, np.nan)},
        {"is_divergent": np.hstack([NONE, FLAG])},
        {"n_divergences": FLAG.sum(axis=1)},
    ],
    ids=["steps", "unheard of", "details", "not thinned", "totals"],
)
def test_each_divergence_in_a_netcdf_file_counts_once(statistics, tmp_path):
    source = read_source(arviz(tmp_path, sample_stats=statistics))
    assert source.stats["diverging"].sum() == FLAG.sum()


def test_an_unknown_statistic_is_named_and_a_models_own_names_are_kept(tmp_path):
    source = read_source(arviz(tmp_path, sample_stats={"blew_up": FLAG, "energy_error": normal()}))
    assert source.notes == ["not judged, as sampler statistics that zoo does not know: blew_up"]
    names = ["divergence", "energy", "depth", "weight", "w", "log_q", "lp"]
    columns = {name: np.exp(normal(seed)) for seed, name in enumerate(names)}
    source = read_source(table(tmp_path, columns))
    assert list(source.columns) == names and not source.stats and not source.is_independent
    assert "--rename weight=.weight" in " ".join(source.notes)
    source = read_source(table(tmp_path, {"log_weight": normal(), "divergent__": NONE}))
    assert list(source.columns) == ["log_weight"]


# Draws of N(0, 1.5), whose target is N(0.5, 1).
X = 1.5 * normal(3)
LOG_P, LOG_Q = stats.norm.logpdf(X, 0.5), stats.norm.logpdf(X, 0, 1.5)
WEIGHTS = np.exp(LOG_P - LOG_Q)


def is_the_target(fit):
    row = fit.summary.iloc[0]
    assert list(fit.summary["variable"]) == ["x"] and fit.diagnosis.max_r_hat is None
    assert fit.status == "converged" and fit.diagnosis.pareto_k < 0.5
    assert row["mean"] == pytest.approx(np.average(X, weights=WEIGHTS), abs=1e-4)
    assert [row["q10"], row["q90"]] == pytest.approx(stats.norm.ppf([0.1, 0.9], 0.5), abs=0.1)
    return True


@pytest.mark.parametrize(
    ("columns", "chains"),
    [
        ({"log_weights": LOG_P - LOG_Q - 900}, True),
        ({"importance_weight": WEIGHTS}, True),
        ({"weight": WEIGHTS}, False),
        ({"w": WEIGHTS / WEIGHTS.sum()}, True),
        ({".weight": WEIGHTS, ".log_weight": LOG_P - LOG_Q}, True),
        ({"lp__": LOG_P, "lp_approx__": LOG_Q}, True),
        ({"lp__": 0 * X, "log_p__": LOG_P, "log_g__": LOG_Q}, False),
    ],
    ids=lambda each: "+".join(each) if isinstance(each, dict) else "",
)
def test_weighted_draws_give_their_target(columns, chains, diagnose, tmp_path):
    assert is_the_target(*diagnose(table(tmp_path, {"x": X, **columns}, chains)))


def test_weights_are_found_in_netcdf_and_can_be_named_or_disowned(diagnose, tmp_path):
    path = arviz(tmp_path, posterior={"x": X}, sample_stats={"weights": WEIGHTS})
    assert is_the_target(*diagnose(path))
    path = table(tmp_path, {"x": X, "weight": WEIGHTS})
    assert is_the_target(*diagnose(path, rename={"weight": ".weight"}))
    (fit,) = diagnose(table(tmp_path, {"x": X, "log_weight": X}), rename={"log_weight": "size"})
    assert list(fit.summary["variable"]) == ["x", "size"] and fit.has_chains


def test_weights_do_not_excuse_a_poor_approximation_or_poor_chains(diagnose, tmp_path):
    for columns, fault in [
        ({"x": X, "log_p__": stats.norm.logpdf(X, 0, 15), "log_q__": LOG_Q}, "Pareto k"),
        ({"x": X.cumsum(axis=1), ".weight": WEIGHTS}, "not independent"),
        ({"x": X, ".weight": WEIGHTS, "divergent__": FLAG}, "divergent"),
    ]:
        (fit,) = diagnose(table(tmp_path, columns))
        assert fit.status == "not converged" and fault in fit.message


@pytest.mark.parametrize("weights", [X, 0 * X, np.where(FLAG, np.nan, WEIGHTS)])
def test_weights_that_cannot_be_are_refused(weights, tmp_path):
    with pytest.raises(zoo.InputError, match=r"draws.csv: .*the weights, \.weight, are"):
        read_source(table(tmp_path, {"x": X, ".weight": weights}))


def stan_file(folder, method):
    x, p, q = X.ravel(), LOG_P.ravel(), LOG_Q.ravel()
    columns = {
        "optimize": {"lp__": p[:1], "x": x[:1]},
        "pathfinder": {"lp_approx__": q, "lp__": p, "path__": 1, "x": x},
        "laplace": {"log_p__": p, "log_q__": q, "x": x},
        "variational": {"lp__": 0, "log_p__": [0, *p], "log_g__": [0, *q], "x": [99, *x]},
    }[method]
    (path := folder / method / "fit.csv").parent.mkdir()
    path.write_text(f"# method = {method}\n" + pd.DataFrame(columns).to_csv(index=False))
    return path


@pytest.mark.parametrize("method", ["optimize", "variational", "pathfinder", "laplace"])
def test_stans_other_methods_are_no_chain_and_may_be_declared(method, diagnose, tmp_path):
    file = stan_file(tmp_path, method)
    refusal = f"fit.csv: holds the output of Stan's method {method}, which is not a chain"
    for path in (file, file.parent):
        with pytest.raises(zoo.InputError, match=refusal):
            diagnose(path)
        if method == "optimize":
            with pytest.raises(zoo.InputError, match=f"{refusal}$"):
                diagnose(path, independent=path.stem)
        else:
            assert is_the_target(*diagnose(path, independent=path.stem))


def test_a_comment_does_not_make_a_table_stans(tmp_path):
    path = table(tmp_path, {"x": X, "lp__": LOG_P, "lp_approx__": LOG_Q}, chains=False)
    path.write_text("# exported from R\n" + path.read_text())
    np.testing.assert_allclose(read_source(path).log_weights[0], np.log(WEIGHTS).flat, atol=1e-3)


def test_one_of_stans_files_is_one_chain():
    one, every = (read_source(CASES / "cmdstan-profile" / name) for name in ("output_2.csv", ""))
    np.testing.assert_equal(one.columns, {name: each[1:2] for name, each in every.columns.items()})
    assert one.stats.keys() == every.stats.keys()


def test_draws_with_no_density_or_resampled_by_it_cannot_be_judged(diagnose, tmp_path):
    rows = np.random.default_rng(1).choice(X.size, X.size, p=WEIGHTS.ravel() / WEIGHTS.sum())
    resampled = {"x": X.flat[rows], "lp__": LOG_P.flat[rows], "lp_approx__": LOG_Q.flat[rows]}
    for columns in ({"x": X}, resampled):
        path = table(tmp_path, columns, chains=False)
        (fit,) = diagnose(path, independent=["draws"])
        assert fit.method == "approximate" and "can show whether they are right" in fit.message
        assert fit.diagnosis.max_r_hat is None and fit.diagnosis.pareto_k is None
        assert fit.summary["mean"][0] == pytest.approx(columns["x"].mean(), abs=1e-4)
    with pytest.raises(zoo.InputError, match="unknown source 'drews'"):
        diagnose(path, independent="drews")


A, B, C = (-((normal(0)[..., None] - normal(n)[0, :4]) ** 2) / 2 for n in (4, 5, 6))
ALL = np.concatenate([A, B, C], axis=-1)


@pytest.mark.parametrize(
    "parts",
    [
        {"all": ALL[..., ::-1].astype("float32"), "a": A, "b": B, "c": C},
        {"a": A, "b": B, "c": C, "total": ALL.sum(axis=-1)},
        {"a": A, "b": B, "c": C, "by_year": A + B},
        {"a": A, "b": B, "c": C, "by_series": np.stack([A, B, C], axis=2).sum(axis=-1)},
        {"all": ALL, "a_total": A.sum(axis=-1), "rest": (B + C).sum(axis=-1)},
        {"b": B, "all": ALL},
        {"all": ALL, "again": ALL.round(4)},
        {"all": np.dstack([ALL, ALL.sum(axis=-1)])},
        {"a": A, "b": B, "c": C},
    ],
    ids="+".join,
)
def test_each_observation_is_in_the_log_likelihood_once(parts, tmp_path):
    terms = read_source(arviz(tmp_path, log_likelihood=parts)).log_likelihood
    np.testing.assert_allclose(np.sort(terms), np.sort(ALL), atol=1e-4)


def test_observations_that_tie_all_count(tmp_path):
    parts = {"a": A[..., :2], "b": A[..., [0, 1, 1, 0, 2]], "c": B[..., 0], "d": B[..., 0]}
    assert read_source(arviz(tmp_path, log_likelihood=parts)).log_likelihood.shape[-1] == 9


def test_a_tables_total_is_not_a_term(tmp_path):
    columns = {f"log_lik[{n + 1}]": ALL[..., n] for n in range(12)}
    source = read_source(table(tmp_path, {"x": X, "loglik": ALL.sum(axis=-1), **columns}))
    np.testing.assert_allclose(source.log_likelihood, ALL, rtol=1e-5)


def test_arvizs_columns_take_the_names_that_its_files_give():
    written = ["('posterior', 'K')", "('posterior', 'B[0]', 1990)", "('q[0,1]', 'a', np.int64(3))"]
    assert list(map(canonical_name, written)) == ["K", "B[1990]", "q[a,3]"]


def test_odd_names_and_a_lost_status_reach_the_report(tmp_path):
    names = [
        "B[2020]/K",
        "B[1]",
        "B[1]/B[2]",
        "B_dim_0",
        "[x]",
        "y[",
        "z[]",
        ".",
        "$\\a$",
        "<b>",
        "u",
        "u[1]",
    ]
    columns = {name: normal(seed) for seed, name in enumerate(names)}
    columns |= {f"{n}[{year}]": 0.75 + X / 99 for n in ("B_Bmsy", "F_Fmsy") for year in (1, 2, 3)}
    columns |= {"F_Fmsy[1]": np.nan * X, "F_Fmsy[3]": np.where(np.median(X) < X, np.nan, 0.5)}
    result = zoo.diagnose(table(tmp_path, columns), out=tmp_path / "out")
    assert len(result.summary) == len(names) + 4 == len(zoo.load(tmp_path / "out").summary)
    page = (tmp_path / "out/report.html").read_text()
    assert "B[2020]\u2215K<" in page and "probably" not in page
    assert result.status[["p_overfishing", "grade"]].to_numpy().tolist() == [[0.5, "do not quote"]]


def test_a_damaged_netcdf_file_gives_its_error_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", (ignored := []).append)
    whole, path = (CASES / "flag-name.nc").read_bytes(), tmp_path / "damaged.nc"
    for start in (104, 152, 200):  # within the root group's header
        path.write_bytes(whole[:start] + b"\xff" * 8 + whole[start + 8 :])
        with pytest.raises(zoo.InputError, match=r"damaged\.nc: is not a readable netCDF file"):
            read_source(path)
        with pytest.raises((OSError, KeyError)):
            netcdf.load(path)
    gc.collect()
    assert not ignored
