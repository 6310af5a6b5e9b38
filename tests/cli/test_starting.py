import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import gears, jobs, stock, two_indices
from zoo.cli import main
from zoo.spec.space import Space
from zoo.transform import parameterise


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("table", "model"),
    [
        (stock(), "pella-tomlinson"),
        (two_indices().rename(columns={"cpue_b": 'cpue_b "x" \\ #1'}), "schaefer"),
        (gears(), None),
    ],
)
def test_a_first_file_has_the_defaults_density_from_any_folder(table, model, tmp_path):
    table.to_csv(name := "my 'stock'.csv", index=False)
    flags = ["--model", model] if model else []
    assert main(["init", name, "--out", "work/c.toml", *flags]) == 0
    assert "r" in tomllib.loads((tmp_path / "work/c.toml").read_text())["priors"]
    default = {"data": table, "scenarios": [{"model": model or "mhi"}]}
    written, plain = (
        Space(parameterise(jobs(source)[0].model, "noncentred"))
        for source in (tmp_path / "work/c.toml", default)
    )
    points = 0.3 * np.random.default_rng(1).standard_normal((5, plain.latent.size))
    assert written.log_density(points) == pytest.approx(plain.log_density(points), rel=1e-5)


def test_a_first_file_s_suggestions_can_be_switched_on_and_it_overwrites_nothing(tmp_path, capsys):
    assert main(["init", "simulated-stock"]) == 0
    path = tmp_path / "simulated-stock.toml"
    lines = [line for line in path.read_text().splitlines() if not line.startswith("r = ")]
    settings = [line.removeprefix("# ") for line in lines]
    on = [
        new if new[:1] == "[" or new.split()[1:2] == ["="] else old
        for old, new in zip(lines, settings, strict=False)
    ]
    path.write_text(edited := "\n".join(on))
    (job,) = jobs(path)
    assert job.model.settings["resilience"] == "medium" and len(job.extras.projection_models) == 6
    assert main(["init", "simulated-stock"]) == 2 and path.read_text() == edited
    assert "simulated-stock.toml: exists" in capsys.readouterr().err


def test_priors_alone_give_their_closed_forms(tmp_path, capsys):
    catch = np.array([0, 0, 500, 0, 0])
    pd.DataFrame({"year": range(2000, 2005), "catch": catch, "cpue": 1.0}).to_csv(
        "d.csv", index=False
    )
    (tmp_path / "c.toml").write_text(
        'data = "d.csv"\n[[scenarios]]\nmodel = "schaefer"\nprocess_error = "none"\n'
        'priors = { K = { dist = "lognormal", median = 800, sigma = 0.6 } }'
    )
    assert main(["compare", "c.toml", "--prior-only", "--out", "out"]) == 0
    found = pd.read_csv("out/summary.csv").set_index("variable")
    # The stock is at K when its one catch is taken, so it collapses if 0.999 K is less than that.
    share = stats.lognorm(0.6, scale=800).cdf(500 / 0.999)
    assert found.loc["collapsed", "mean"] == pytest.approx(share, abs=0.02)
    msy = stats.lognorm(np.hypot(0.6, 0.5), scale=800 * 0.25 / 4).ppf([0.1, 0.5, 0.9])
    assert list(found.loc["MSY", ["q10", "median", "q90"]]) == pytest.approx(msy, rel=0.06)
    assert "the stock collapses" in capsys.readouterr().out
    assert (tmp_path / "out/figures/schaefer.paths.png").exists()
    assert not (tmp_path / "out/draws").exists()
