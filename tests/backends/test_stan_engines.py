import numpy as np
import pytest

from tests.backends.fake_cmdstan import FakeCmdStan, install
from tests.helpers import QUICK, build, comparison, fit, jobs, row, run_zoo
from zoo.backends import TARGETS
from zoo.backends.draw_table import DrawTable
from zoo.backends.stan import cmdstan, installation
from zoo.comparison.health import try_backends
from zoo.execution.progress import Progress
from zoo.fitting import retries
from zoo.fitting.fit import run_fit
from zoo.studies import verify

SETTINGS = QUICK | {"draws": 50, "thin": 2, "max_depth": 6, "target_accept": 0.93}


def live(test):
    return pytest.mark.slow(pytest.mark.engines(pytest.mark.needs("cmdstan")(test)))


@pytest.mark.parametrize("backend", ["stan", "stan-native"])
def test_cmdstan_is_asked_for_just_what_stanli_is(backend, monkeypatch, tmp_path):
    install(monkeypatch, tmp_path, model=FakeCmdStan)
    (found, ours), (other, theirs) = (
        run_fit(jobs(comparison(), [backend], **SETTINGS, stan_engine=engine)[0])
        for engine in ("auto", "stanli")
    )
    assert "CmdStan 2.37" in found.engine and "stanli" in other.engine
    last = FakeCmdStan.calls[-1]
    assert (last.iter_sampling, last.thin, last.max_treedepth) == (100, 1, 6)
    iterations = sum(each.iter_warmup + each.iter_sampling for each in FakeCmdStan.calls)
    assert iterations == 2 * (150 + 50)
    # zoo's own warm-up tunes to 0.8, and then works out the step that meets the target.
    target = 0.93 if backend == "stan-native" else 0.8
    assert [each.adapt_delta for each in FakeCmdStan.calls if each.adapt_engaged][-1] == target
    assert (last.inits is None) == (last.inv_metric is None) == (backend == "stan-native")
    assert ours.values["B"].shape == theirs.values["B"].shape == (2, 50, 17)
    assert ours.values["B"] == pytest.approx(ours.values["K"] * ours.values["depletion"])


def test_cmdstan_compiles_a_program_once(monkeypatch, tmp_path):
    install(monkeypatch, tmp_path, model=FakeCmdStan)
    (job,) = jobs(comparison())
    assert [cmdstan.build(job.program).compiled for _ in range(2)] == [True, False]


def test_a_cmdstan_that_cannot_compile_gives_way_unless_it_was_asked_for(monkeypatch, tmp_path):
    install(monkeypatch, tmp_path)
    found, _ = run_fit(jobs(comparison(), **QUICK)[0])
    assert "stanli" in found.engine and found.message.count("CmdStan could not compile") == 1
    with pytest.raises(cmdstan.CannotCompile):
        run_fit(jobs(comparison(), **QUICK, stan_engine="cmdstan")[0])


@pytest.mark.parametrize(
    ("version", "state", "advice"),
    [
        ("2.31.0", "too old", "is version 2.31"),
        ("2.37.0", "broken", "Check the C++ compiler"),
        ("", "broken", "Correct or unset CMDSTAN"),
        (None, "missing", "run: install_cmdstan"),
    ],
)
def test_doctor_tells_what_is_wrong_with_cmdstan(version, state, advice, monkeypatch, tmp_path):
    install(monkeypatch, tmp_path, version)
    if version is None:
        monkeypatch.delenv("CMDSTAN")
        for home in ("HOME", "USERPROFILE"):
            monkeypatch.setenv(home, str(tmp_path))
    with Progress() as progress:
        rows = installation.examine(
            lambda name, options: try_backends([name], progress, options)[name]
        )
    _, found, said = rows[0]
    assert found == state and advice in said


def test_asking_for_a_cmdstan_that_is_too_old_is_refused_at_once(monkeypatch, tmp_path):
    install(monkeypatch, tmp_path, "2.31.0")
    out = tmp_path / "out"
    done = run_zoo("compare", "--data=simulated-stock", "--stan-engine=cmdstan", "--out", out)
    assert done.returncode == 2 and "CmdStan is too old" in done.stderr and not out.exists()


def test_a_matrix_is_read_by_rows():
    columns = ["lp__", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", *(f"v.{n}" for n in range(1, 12))]
    picked = DrawTable(columns, np.arange(16)).pick({"m": "m", "v": "v"})
    assert picked["m"].tolist() == [1, 3, 2, 4] and picked["v"].tolist() == list(range(5, 16))


@live
def test_a_real_cmdstan_verifies():
    case = verify.make_case("live", build(), "guided", 1)
    found = {"stan": cmdstan.CmdStan(TARGETS["stan"].render(case.spec)).evaluate(case.points)}
    assert all(error <= verify.TOLERANCE for _, _, error, _ in verify.findings(case, found))


@live
@pytest.mark.parametrize("backend", ["stan", "stan-native"])
def test_a_real_cmdstan_finds_stanlis_posterior(backend):
    real, other = (fit(comparison(), backend, stan_engine=each) for each in ("cmdstan", "stanli"))
    assert "CmdStan" in real.engine and real.status == "converged"
    ours, theirs = (row(each, "MSY") for each in (real, other))
    assert abs(ours["mean"] - theirs["mean"]) < 4 * np.hypot(ours["mcse_mean"], theirs["mcse_mean"])


@live
def test_a_real_cmdstan_starts_from_pathfinder(monkeypatch):
    monkeypatch.setattr(retries, "is_stranded", lambda draws: True)
    found, draws = run_fit(jobs(comparison(), ["stan-native"], **QUICK, stan_engine="cmdstan")[0])
    assert "Pathfinder's starts" in found.message and np.ptp(draws.stats["lp"], axis=1).all()
