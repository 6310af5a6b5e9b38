import os
import shutil
import subprocess
from functools import cache

import pytest
from hypothesis import settings

from zoo.data import catalogue
from zoo.errors import InputError

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def lacking_r_package(name):
    loaded = subprocess.run(["Rscript", "-e", f"library({name})"], capture_output=True)
    return f"the R package {name} is not installed" if loaded.returncode else ""


@cache
def lacking(thing):
    if thing.startswith("R:"):
        return lacking("Rscript") or lacking_r_package(thing.removeprefix("R:"))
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
