"""Whole races, on a model whose posterior is known."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from posteriordb import PosteriorDatabase

import zoo
from tests.fakes import FAKES, in_this_process
from tests.helpers import comparison, registered, stock
from tests.racing.closed_form import MEAN, POSTERIOR_SD, SAMPLERS, SOURCE
from zoo.benchmarks import speed
from zoo.cli import main
from zoo.config.comparison import Request
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.worker import Failure
from zoo.racing import reference, reference_runs
from zoo.racing.problems import read_problems

RACERS = ["exact", "exact-twin", "wide", "approximate", "fake-broken", "mode"]


def references_by(*backends):
    return mock.patch.object(reference_runs, "REFERENCE_BACKENDS", backends)


@pytest.fixture(scope="module", autouse=True)
def samplers(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        registered(*SAMPLERS, *FAKES),
        references_by("exact", "sticky", "exact-twin"),
    ):
        patch.setenv("ZOO_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def no_report():
    with mock.patch("zoo.racing.race.write_page"), in_this_process():
        yield


@pytest.fixture(scope="module")
def raced(samplers, tmp_path_factory):
    out = tmp_path_factory.mktemp("race")
    with in_this_process():
        zoo.race(SOURCE, backends=RACERS, out=out / "out", export=out / "pdb", quiet=True)
    return out / "out"


def problem(source=SOURCE):
    return read_problems(Request(source))[1][0]


def test_the_quickest_sampler_does_not_win_if_it_is_biased(raced):
    cells = pd.read_csv(raced / "race.csv").set_index("backend")
    assert list(cells["accuracy"]) == ["accurate"] * 2 + ["biased", "accurate"] + ["undecided"] * 2
    assert cells["ess_per_cpu_second"].idxmax() == "wide"
    assert set(cells.index[cells["standing"] != "unranked"]) == {"exact", "exact-twin"}
    assert cells.loc["wide", "worst_aspect"] == "spread"
    assert cells["ess_per_evaluation"].notna().tolist() == [True, False, True, False, False, False]
    exact = cells.loc["exact"]
    assert abs(exact["MSY_error"]) < 3 * exact["MSY_error_se"] < 0.01 * exact["MSY"]
    page = (raced / "report.html").read_text()
    assert page.index(" should I use?") < page.index("<table")
    assert "wide is not ranked: it is biased" in page and len(list(raced.glob("figures/*"))) == 4


def test_a_run_that_fails_or_is_refused_is_a_row(raced):
    runs = pd.read_csv(raced / "runs.csv")
    assert list(zip(runs["backend"], runs["seed"], strict=True)) == [
        (backend, seed) for backend in RACERS for seed in (1, 2, 3)
    ]
    assert list(runs["status"][-6:]) == ["failed"] * 3 + ["refused"] * 3
    assert "the fake sampler broke" in runs["message"].iloc[-4]
    assert runs["MSY"].nunique() == 12 and set(runs["attempts"].dropna()) == {1}
    ends = pd.read_csv(raced / "curves.csv").query("share == 1")
    assert list(ends["cpu_seconds"]) == pytest.approx(list(runs["cpu_seconds"][:12]))


def test_the_reference_is_the_closed_form_and_is_thinned_until_independent(raced):
    found = reference.find(problem().tie)
    mu = found.table.loc["mu"]
    assert abs(mu["mean"] - MEAN) < 3 * mu["mcse_mean"] < 0.03 * POSTERIOR_SD
    assert abs(mu["sd"] - POSTERIOR_SD) < 3 * mu["mcse_sd"] < 0.03 * POSTERIOR_SD
    assert [run["chains"] * run["draws"] for run in found.runs] == [10_000] * 2
    assert 0.8 ** found.runs[1]["thin"] < 0.07 and found.runs[1]["autocorrelation"] < 0.05
    written = pd.read_csv(raced / "estimates.csv").set_index(["backend", "variable"])
    assert written["mean"]["reference", "mu"].item() == mu["mean"]


def test_posteriordb_opens_the_export(raced):
    database = PosteriorDatabase(raced.parent / "pdb")
    (posterior,) = database.posteriors()
    assert "log_I ~ normal(mu, 0.3)" in posterior.model.stan_code()
    assert posterior.data.values()["log_I"] == pytest.approx(np.log(stock()["cpue"].dropna()))
    draws = np.array([chain["mu"] for chain in posterior.reference_draws()])
    assert draws.shape == (4, 2500) and draws.mean() == pytest.approx(MEAN, abs=POSTERIOR_SD / 30)
    assert posterior.information["dimensions"] == {"mu": 1, "MSY": 1}
    assert posterior.reference_draws_info()["checks_made"]["ndraws_is_10k"]
    with pytest.raises(zoo.InputError, match="did not export"):
        zoo.race(SOURCE, backends=["exact"], export=raced)


@pytest.mark.usefixtures("no_report")
def test_resuming_repeats_no_run_and_no_reference(raced, tmp_path, capsys):
    first = zoo.race(SOURCE, backends=["exact"], seeds=2, out=tmp_path)
    assert zoo.race(SOURCE, backends=["exact"], seeds=2, out=tmp_path).equals(first)
    zoo.race(SOURCE, backends=["exact"], parameterisations="auto,centred", out=tmp_path)
    said = capsys.readouterr().err
    assert "2 of 6 fits are already in" in said and "reference" not in said
    assert said.count("seed 1: converged") == 2


@pytest.mark.usefixtures("no_report")
def test_a_stopped_run_is_repeated_only_under_a_longer_limit(tmp_path):
    made = []

    def run(pool, items, progress, time_limit):
        made.extend(time_limit for _ in items)
        return enumerate(Failure("it was stopped", timed_out=True) for _ in items)

    asked = {"backends": ["exact"], "seeds": 1, "out": tmp_path, "skip_references": True}
    with mock.patch.object(Pool, "run", run):
        for limit in (5, 5, 3, 9):
            cell = zoo.race(SOURCE, time_limit=limit, **asked).iloc[0]
    assert made == [5, 9] and (cell["stopped"], cell["share_converged"]) == (1, 0)


@pytest.mark.slow
def test_a_sampler_that_hangs_is_stopped(tmp_path):
    asked = {"seeds": 1, "time_limit": 1, "skip_references": True, "out": tmp_path}
    assert zoo.race(SOURCE, backends=["fake-endless"], **asked)["stopped"].item() == 1
    assert "time limit of 1 s" in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("no_report")
def test_retries_are_made_only_on_request_and_are_paid_for(raced, tmp_path):
    slow = replace(SAMPLERS[2], name="short", defaults={"draws": 300})
    with registered(slow):
        for retries in (False, True):
            zoo.race(SOURCE, backends=["short"], seeds=1, retries=retries, out=tmp_path)
            run = pd.read_csv(tmp_path / "runs.csv").iloc[0]
            assert (run["attempts"] > 1) == retries
            assert run["evaluations"] // 5000 == run["attempts"]


@pytest.mark.usefixtures("no_report", "empty_cache")
@pytest.mark.parametrize(
    ("backends", "why"),
    [
        (("exact", "wide", "exact-twin"), "exact and wide do not agree"),
        (("exact", "fake-stuck", "fake-broken"), "in fake-stuck's run, R-hat is"),
    ],
)
def test_with_no_reference_no_accuracy_is_judged(backends, why, capsys):
    with references_by(*backends):
        cell = zoo.race(SOURCE, backends=["wide"], seeds=1).iloc[0]
    assert cell["accuracy"] == "undecided" and np.isnan(cell["worst_error"])
    assert why in capsys.readouterr().err


@pytest.mark.usefixtures("no_report", "empty_cache")
def test_a_third_backend_stands_in_and_a_damaged_reference_is_made_again():
    reference.keep(reference.Reference(problem().tie), {})
    path = reference.kept_file(problem().tie)
    path.write_text(path.read_text()[:-20])
    with references_by("fake-broken", "exact", "exact-twin"):
        assert zoo.race(SOURCE, backends=["wide"], seeds=1)["accuracy"].item() == "biased"
    assert [run["backend"] for run in json.loads(path.read_text())["runs"]] == RACERS[:2]


def test_a_reference_is_tied_to_the_posterior_and_to_nothing_else():
    def tie(data=None, **scenario):
        return problem(comparison(data=data, **scenario)).tie

    def scaled(factor):
        return stock().assign(cpue=lambda table: table["cpue"] * factor)

    assert tie() == tie(scaled(1 + 4e-16)) == tie(name="other", parameterisation="centred")
    others = [tie(scaled(1 + 1e-6)), tie(end=1999), tie(fixed_cv=0.1), tie(model="fox")]
    others += [tie(priors={"r": {"dist": "lognormal", "median": 0.25, "sigma": 0.5, "upper": 2}})]
    others += [tie(priors={"r": {"dist": "lognormal", "median": 0.25, "sigma": 0.51}})]
    assert len({tie(), *others}) == 7


@pytest.mark.usefixtures("no_report")
def test_the_command_races_a_part_of_the_suite(tmp_path, capsys):
    command = ["race", "quick", "--skip-references", "--seeds", "1", "--out", str(tmp_path)]
    command += ["--draws", "50", "--scenarios", "schaefer"]
    assert main([*command, "--backends", "fake-quick,sir"]) == 0
    assert list(pd.read_csv(tmp_path / "runs.csv")["status"]) == ["not converged", "refused"]
    assert "no sampler converged" in capsys.readouterr().out
    for flags, words in (
        (["--seeds", "0"], "seeds: must be from 1"),
        (["--parameterisations", "centered"], "Did you mean 'centred'?"),
        (["--scenarios", "fnunel"], "Did you mean 'funnel'?"),
        (["--model", "fox"], "the suite has its own models"),
    ):
        assert main([*command, *flags]) == 2
        assert words in capsys.readouterr().err


@pytest.mark.usefixtures("no_report")
def test_the_benchmark_is_a_race(raced, monkeypatch):
    monkeypatch.setattr(speed, "BASELINE", "exact-twin")
    tables = speed.sampling(SOURCE, ["exact-twin", "wide", "mode"], 2, Progress(quiet=True))
    found = speed.sampling_summary(tables["race"], tables["runs"])
    assert list(found["accuracy"]) == ["accurate", "biased"]
    assert list(found["times_jags"]) == list(
        found["ess_per_cpu_second"] / found["ess_per_cpu_second"][0]
    )


@pytest.mark.slow
def test_a_race_on_a_cluster_has_the_same_draws(raced, empty_cache):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        found = zoo.race(SOURCE, backends=["wide"], scheduler=cluster.scheduler_address).iloc[0]
    here = pd.read_csv(raced / "race.csv").set_index("backend").loc["wide"]
    assert found["worst_error"] == pytest.approx(here["worst_error"])
