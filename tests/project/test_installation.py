"""The package, installed away from the checkout. Its dependencies are this environment's."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, run_zoo
from zoo.config.tomlfile import shipped_names


def run(*command, **options):
    subprocess.run([str(part) for part in command], check=True, capture_output=True, **options)


@pytest.mark.parametrize("route", ["wheel", pytest.param("git", marks=pytest.mark.needs("git"))])
@pytest.mark.slow
def test_an_installed_copy_runs_and_finds_what_is_shipped(route, tmp_path):
    source, site, pip = tmp_path / "source", tmp_path / "site", [sys.executable, "-m", "pip"]
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "__pycache__"))
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
            run("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", "--no-deps", "--no-build-isolation", "--target", site, package)

    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from zoo import places; print(places.shipped('comparisons'))"
    assert str(site) in subprocess.check_output([sys.executable, "-c", where], text=True, **options)
    listed = run_zoo("list", **options).stdout
    assert all(name in listed for name in shipped_names("comparisons") + shipped_names("studies"))
    done = run_zoo("compare", "--backends", "stan", "--strict", **options)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "results" / "simulated-stock-schaefer" / "report.html").exists()
