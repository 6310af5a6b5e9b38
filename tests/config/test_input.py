import pytest

import zoo
from tests.helpers import jobs, stock
from zoo.cli import main
from zoo.config.tomlfile import read_table, shipped_names
from zoo.data import catalogue
from zoo.places import shipped

GOOD = """title = "A test"
data = "stock.csv"
backends = ["stan"]
[sampling]
chains = 2
[priors]
K = { dist = "lognormal", median = 100000, sigma = 0.7 }
[[scenarios]]
name = "first"
model = "fox"
[[scenarios]]
name = "second"
model = "schaefer"
fixed_cv = 0.1
"""
K = '{ dist = "lognormal", median = 100000, sigma = 0.7 }'
LAST = "fixed_cv = 0.1"


@pytest.fixture
def path(tmp_path):
    stock().to_csv(tmp_path / "stock.csv", index=False)
    return tmp_path / "c.toml"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title", "titel", "line 1, titel: unknown key 'titel'. Did you mean 'title'?"),
        ("chains", "chain", "line 5, sampling.chain: unknown key 'chain'. Did you mean 'chains'?"),
        ("= 2", "= 0", "line 5, sampling.chains: must be from 1"),
        ("= 2", '= "2"', "line 5, sampling.chains: expected a whole number"),
        ('"stan"', '"stna"', "line 3, backends: unknown backend 'stna'. Did you mean 'stan'?"),
        ('"stan"', '"sir"', "sir cannot fit the scenario 'first': process error"),
        ('"fox"', '"fax"', "line 10, scenarios[1].model: unknown model 'fax'. Did you mean 'fox'?"),
        ('"fox"', '"mhi"', "needs data with the columns year, quarter"),
        ('model = "fox"', 'modle = "fox"', "Did you mean 'model'?"),
        ("stock.csv", "none.csv", "line 2, data: "),
        ("second", "FIRST", "line 12, scenarios[2].name: another scenario"),
        (
            "fixed_cv",
            "fixedcv",
            "line 14, scenarios[2].fixedcv: unknown key 'fixedcv'. Did you mean 'fixed_cv'?",
        ),
        ("0.1", "-0.1", "line 14, scenarios[2].fixed_cv: cannot be negative"),
        (LAST, 'process_error = "white"', "process_error: 'white' is not one of"),
        (LAST, 'process_error = "none"\ninitial_error = true', "initial_error needs process error"),
        (LAST, "start = 1900", "scenarios[2].start: 1900 is outside"),
        (LAST, 'indices = ["x"]', "unknown index 'x'"),
        (LAST, "priors = { z = 2 }", "scenarios[2].priors.z: unknown parameter 'z'"),
        (LAST, "priors = { q = 1, qK = 1 }", "on q or on qK, not on both"),
        (LAST, "status_priors = [{ quantity = 'B' }]", "years is missing"),
        (LAST, "start = 1990\n[averaging]", "fitted to different observations"),
        (LAST, "[averaging]\nweights = 'akaike'", "need laplace"),
        (LAST, "[projection]\ncatches = [-1]", "none of them negative"),
        (LAST, "[checks]\npeels = 14", "checks.peels: with 13 peeled"),
        ("K =", "Kk =", "line 7, priors.Kk: unknown parameter 'Kk'. Did you mean 'K'?"),
        ("0.7", "-1", "line 7, priors.K: lognormal: sigma must be above 0"),
        (
            "0.7",
            "0.7, lower = 9, upper = 3",
            "priors.K: lognormal: lower (9) must be below upper (3)",
        ),
        ("0.7", "0.7, upper = 3", "almost no mass"),
        ("0.7", "0.7, on = 'variance'", "only a standard deviation"),
        ("median", "mean", "priors.K.mean: unknown key"),
        (K, "-5", "line 7, priors.K: a fixed value must be above 0"),
        (K, "{ dist = 'uniform', lower = -5, upper = 5 }", "the bound -5 is impossible"),
        (K, "{ dist = 'loguniform', lower = 0, upper = 5 }", "lower must be above 0"),
        (K, "{ dist = 'normal', mean = -50, sd = 1 }", "almost no mass"),
        ("[priors]", "[priors", "is not valid TOML"),
    ],
)
def test_bad_input_exits_2_with_its_place_before_anything_is_written(
    old, new, message, path, capsys
):
    path.write_text(GOOD.replace(old, new))
    assert main(["compare", str(path), "--out", str(path.parent / "out")]) == 2
    said = capsys.readouterr().err
    assert "c.toml" in said and message in said
    assert not (path.parent / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_comparison_saved_on_windows(encoding, path):
    text = GOOD.replace("first", "première").replace("stock.csv", "tables\\new.csv")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (path.parent / "tables").mkdir()
    (path.parent / "stock.csv").rename(path.parent / "tables" / "new.csv")
    assert [job.scenario for job in jobs(path)] == ["première", "second"]


def test_a_windows_path_may_stand_in_an_inline_table(path):
    path.write_text(r'data = { catch = "tables\new.csv", cpue = "tables\index.csv" }')
    values = read_table(path, ("catch", "cpue")).values
    assert values == {"data": {"catch": "tables/new.csv", "cpue": "tables/index.csv"}}


def test_a_shared_prior_serves_only_the_scenarios_that_have_its_parameter(path):
    path.write_text(GOOD.replace("[priors]", "[priors]\nz = 2"))
    assert all("z" not in job.program.data for job in jobs(path))


def test_an_error_in_a_user_s_spec_is_given_by_its_line(tmp_path):
    (tmp_path / "own.py").write_text("def mine(m, stock):\n    m.let('a', 1)\n    return b\n")
    with pytest.raises(zoo.InputError, match=r"own\.py, line 3: NameError"):
        zoo.program(f"{tmp_path}/own.py:mine", "stan")
    with pytest.raises(zoo.InputError, match="Did you mean 'mine'"):
        zoo.program(f"{tmp_path}/own.py:mien", "stan")


@pytest.mark.parametrize("backend", ["metropolis", "laplace", "jags", "sir"])
@pytest.mark.needs("mhi-yellowfin")
def test_a_backend_that_cannot_run_a_model_says_so_at_the_start(backend):
    with pytest.raises(zoo.InputError, match=f"{backend} cannot fit"):
        jobs("mhi-yellowfin", [backend])


def test_a_missing_jags_says_how_to_get_it(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(zoo.InputError, match="apt install jags"):
        zoo.compare(backends=["jags"])


@pytest.mark.needs(*catalogue.entries())
@pytest.mark.parametrize("name", shipped_names("comparisons"))
@pytest.mark.slow
def test_every_shipped_comparison_plans(name):
    scenarios = read_table(shipped("comparisons") / f"{name}.toml").values["scenarios"]
    assert len(jobs(name)) == len(scenarios)


def test_scenarios_that_an_override_leaves_with_one_name_are_explained():
    source = {"data": stock(), "scenarios": [{"model": "schaefer"}, {"model": "fox"}]}
    with pytest.raises(zoo.InputError, match="no name takes that of the model it runs"):
        zoo.compare(source, model="fox")
