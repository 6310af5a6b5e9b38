"""TMB's text, refusals and cache, with no R. `test_tmb_in_r.py` has TMB itself."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import build, gears, stock
from zoo import spec as z
from zoo.backends.r.installation import Found, RPackage
from zoo.backends.r.session import Reply
from zoo.backends.r.tmb import SAMPLER, model
from zoo.errors import InputError
from zoo.fitting.job import make_job
from zoo.spec.evaluate import log_terms
from zoo.spec.space import Space
from zoo.spec.statements import Density


def job(built, form="auto"):
    return make_job("a", built, form, SAMPLER, {})


def test_other_data_of_another_length_have_the_same_text():
    other = stock(1980, 2003).assign(catch=lambda table: 7 * table["catch"])
    first, second = job(build("fox")).program, job(build("fox", other), "guided").program
    assert first.text == second.text and first.data["T"] != second.data["T"]
    assert job(build("mhi", gears(16))).program.text == job(build("mhi", gears(24))).program.text


def test_the_data_start_at_the_priors_medians_with_no_process_error():
    q = {"dist": "loguniform", "lower": 1e-6, "upper": 1e-2}
    made = job(build("fox", priors={"q": q}))
    names = ["log_r", "log_K", "log_qK", "log_sigma", "log_tau", "x_later"]
    values = Space(made.spec).values(np.hstack([made.program.data[name] for name in names]))
    assert np.hstack([values[n] for n in ("r", "q", "tau")]) == pytest.approx([0.25, 1e-4, 0.07])
    (process,) = (each for each in made.spec.of(Density) if each.role == "process")
    assert log_terms(process, values) == pytest.approx(-np.log(0.07 * np.sqrt(2 * np.pi)))


def test_states_with_no_centred_form_are_integrated_out_in_another():
    m = z.Model("steady")
    year = m.axis("year", "T", [1, 2, 3])
    sd = m.parameter("tau", z.lognormal(1, 1)) * m.data("moves", [1, 0, 1], year)
    (x,) = m.process(year, 0, lambda x: x, z.independent(sd))
    m.observe(m.data("y", [0, 1, 2], year), z.normal(x, 1))
    program = job(m.finish()).program
    (errors,) = [slot.name for slot in program.slots if slot.latent]
    assert errors != "x" and f'random <- c("{errors}")' in program.text


def test_what_tmb_cannot_fit_is_refused_with_the_reason():
    with pytest.raises(InputError, match="nothing to maximise"):
        job(build("fox", priors=dict(r=0.3, K=1e5, qK=1, sigma=0.1, tau=0.1)))
    m = z.Model("deep")
    axes = [m.axis(f"a{n}", f"A{n}", [1, 2]) for n in range(8)]
    m.observe(m.data("y", np.ones([2] * 8), axes), z.normal(m.parameter("mu", z.gamma(1, 1)), 1))
    with pytest.raises(z.SpecError, match="no arrays of over 7 axes"):
        job(m.finish())


class FakeR:
    """Its compiler turns a program's text into a library by reversing it."""

    def __init__(self, folder, compiled):
        self.folder, self.compiled = Path(tempfile.mkdtemp(dir=folder)), compiled

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def run(self, code, variables=None):
        text = (self.folder / "program.R").read_text()
        self.write("source", text)
        if code.startswith("compile_template"):
            self.compiled.append(text)
            self.write("model.so", text[::-1])
        if code.startswith("dyn.load"):
            assert (self.folder / "model.so").read_text() == text[::-1]
        return Reply({}, ["model.so"])


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """Loads a text in a new R, under these versions, and says how many were compiled in all."""
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path / "cache"))
    compiled, program = [], job(build("fox")).program

    def load(text, r="4.4", tmb="1.9", compiler="14"):
        monkeypatch.setattr(RPackage, "find", lambda self: Found(r, tmb, "c++"))
        monkeypatch.setattr(model, "_version", lambda path: compiler)
        model.load(FakeR(tmp_path, compiled), replace(program, text=text))
        return len(compiled)

    return load


def test_a_template_is_compiled_once_for_each_text_and_set_of_tools(compilations):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(compilations, ["ab"] * 4)) == [1] * 4
    changes = [{"r": "4.5"}, {"tmb": "2.0"}, {"compiler": "15"}, {}]
    assert [compilations("ab", **each) for each in changes] == [2, 3, 4, 4]
    assert compilations("cd") == 5


def test_a_damaged_library_is_compiled_again(compilations, tmp_path):
    compilations("ab")
    (entry,) = (tmp_path / "cache" / "tmb").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1] + b"x")
    assert [compilations("ab"), compilations("ab")] == [2, 2]


def test_a_cache_that_cannot_be_written_stops_no_fit(compilations, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert [compilations("ab"), compilations("ab")] == [1, 2]
