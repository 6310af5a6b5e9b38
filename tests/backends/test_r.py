"""R as the backends run it, and what is said when a part of it is missing."""

import sys

import numpy as np
import psutil
import pytest

import zoo
from zoo.backends.r.installation import RPackage
from zoo.backends.r.session import RError, Session
from zoo.samplers.cost import Meter

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these use a POSIX shell")
needs_r = pytest.mark.needs("Rscript")


@pytest.mark.parametrize(
    ("prints", "expected"),
    [
        (None, "R is not installed.*r-project.org"),
        ("", "Rscript does not run"),
        ("r=4.4", r'has no package nimble. Run in it: install.packages\("nimble"\)'),
        ("r=4.4\npackage=1.4\nwanted=g++\ncompiler=", r"cannot find g\+\+. Install g\+\+"),
    ],
)
def test_what_is_missing_is_told_apart_before_any_fit(prints, expected, tmp_path, monkeypatch):
    if prints is not None:
        (tmp_path / "Rscript").write_text(f"#!/bin/sh\necho '{prints}'\n")
        (tmp_path / "Rscript").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(zoo.InputError, match=expected):
        zoo.compare(backends=["nimble"], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@needs_r
def test_a_real_r_is_asked_for_its_package():
    assert RPackage("stats").find().package == RPackage("stats").find().r != ""
    assert "has no package no.such" in RPackage("no.such").missing({})


@needs_r
def test_arrays_keep_their_shape_and_r_its_variables():
    x = np.append(np.random.default_rng(0).normal(size=22), [np.inf, np.nan]).reshape(2, 3, 4)
    with Session() as r:
        assert r.run('tell(name, "!")', {"d": {"x": x}, "name": 'a"\\b'}).told == ['a"\\b!']
        given = r.run('give("x", d$x); give("one", d$x[2, 1, 3])').given
    np.testing.assert_allclose(given["x"], x, rtol=1e-15)
    assert given["one"] == pytest.approx([x[1, 0, 2]]) and not r.folder.exists()


@needs_r
@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('cat(rep("chatter\\n", 99)); stop("no\\n  way")', "^no way$"),
        ('system("echo a.cpp:3: error: bad >&2"); stop("no library")', "^no library a.cpp:3: err"),
        (
            'stop("no library\\ng++ -O2\\n/usr/a.h:3: error: bad\\nend")',
            "^no library a.h:3: error: bad$",
        ),
        ('stop(strrep("x", 900))', r"^x{200}\.\.\.$"),
        ("quit()", "R ended"),
    ],
)
def test_an_error_is_short(code, expected):
    with pytest.raises(RError, match=expected):
        Session().run(code)


@needs_r
def test_an_interruption_ends_r_and_what_it_started():
    family = []

    def interrupt(text):
        family.extend([child := psutil.Process(int(text)), child.parent()])
        raise KeyboardInterrupt

    r = Session()
    with pytest.raises(KeyboardInterrupt):
        r.run("system('echo @zoo told $$; exec sleep 60')", listen=interrupt)
    running = psutil.wait_procs(family, timeout=0.5)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in running) and not r.is_open


@needs_r
def test_what_a_running_r_spends_on_building_is_booked_as_that():
    spin = "end <- proc.time()[[1]] + {}; while (proc.time()[[1]] < end) for (i in 1:1e4) i"
    meter = Meter()
    with Session() as r:
        with meter.building(running_children=True):
            r.run(spin.format(0.5))
        r.run(spin.format(0.1))
        assert meter.built.cpu_seconds > 0.5 > meter.sampled.cpu_seconds > 0.08
