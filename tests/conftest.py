import os
import shutil
import subprocess
from functools import cache

import pytest
from hypothesis import settings

import zoo
from tests import helpers
from tests.fakes import FAKES, in_this_process
from zoo.backends.stan import installation
from zoo.data import catalogue
from zoo.errors import InputError

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """Compiled programs are kept beside the tests, and never in the user's own cache."""
    os.environ.setdefault("ZOO_CACHE_DIR", str(config.rootpath / ".pytest_cache" / "zoo"))


@pytest.fixture
def fakes():
    """The samplers of `tests/fakes.py`, registered for one test."""
    with helpers.registered(*FAKES):
        yield


@pytest.fixture
def no_workers(fakes):
    """The fake samplers, and no worker processes: for a test that is not about the pool."""
    with in_this_process():
        yield


@pytest.fixture(scope="session")
def default_run(tmp_path_factory):
    """One real comparison on the three default backends, for any test that only reads it."""
    source = helpers.comparison() | {"projection": {"years": 3}}
    return zoo.compare(source, out=tmp_path_factory.mktemp("default") / "out")


def lacking_r_package(name):
    loaded = subprocess.run(["Rscript", "-e", f"library({name})"], capture_output=True)
    return f"the R package {name} is not installed" if loaded.returncode else ""


@cache
def lacking(thing):
    if thing.startswith("R:"):
        return lacking("Rscript") or lacking_r_package(thing.removeprefix("R:"))
    if thing == "cmdstan":
        return "" if installation.find().usable else "no CmdStan is installed"
    if thing not in catalogue.entries():
        return "" if shutil.which(thing) else f"{thing} is not installed"
    try:
        catalogue.fetch(catalogue.entries()[thing])
    except InputError:
        return f"the data {thing} cannot be had; see ZOO_DATA_DIR in docs/data.md"
    return ""


def pytest_runtest_setup(item):
    for thing in (thing for mark in item.iter_markers("needs") for thing in mark.args):
        if reason := lacking(thing):
            (pytest.fail if os.environ.get("ZOO_TESTS_NEED_ALL") else pytest.skip)(reason)
