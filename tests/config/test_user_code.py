"""A user's model may import what lies beside it."""

import pytest

from tests.helpers import comparison, jobs
from zoo.comparison import fingerprints
from zoo.config.models import find_model
from zoo.errors import InputError

MODEL = """
from zoo.spec import *
{top}

def mine(m, stock):
    {inner}
    y = m.data("y", [0.5], m.axis("point", "N", [1]))
    m.observe(y, normal(m.parameter("mu", lognormal(1, 1)), SD))
"""


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return f"{folder / 'model.py'}:mine"


def fingerprint(reference):
    return fingerprints.of_job(jobs(comparison(reference))[0], find_model(reference).function)


@pytest.mark.parametrize(
    ("top", "inner", "beside"),
    [
        ("from shared import SD", "", {}),
        ("", "from shared import SD", {}),
        ("import middle; SD = middle.SD", "", {"middle.py": "from shared import *"}),
        (
            "from kit import SD",
            "",
            {"kit/__init__.py": "from .part import SD", "kit/part.py": "from shared import SD"},
        ),
        ("from kit import part; SD = part.SD", "", {"kit/part.py": "from shared import SD"}),
    ],
)
def test_a_change_in_a_module_beside_it_makes_its_fits_stale(top, inner, beside, tmp_path):
    files = {"model.py": MODEL.format(top=top, inner=inner), **beside}
    first = written(tmp_path / "a", files | {"shared.py": "SD = 0.25"})
    other = written(tmp_path / "b", files | {"shared.py": "SD = 0.75"})
    assert ["0.25" in jobs(comparison(each))[0].program.text for each in (first, other)] == [1, 0]
    before = fingerprint(first)
    assert fingerprint(first) == before
    (tmp_path / "a/shared.py").write_text("SD = 0.35")  # the same size, and within the same second
    assert fingerprint(first) != before and "0.35" in jobs(comparison(first))[0].program.text


@pytest.mark.parametrize("fault", ["\nSD = 1 / 0", "\nSD = ("])
def test_a_fault_in_a_module_beside_it_is_placed_there(fault, tmp_path):
    model = MODEL.format(top="from shared import SD", inner="")
    with pytest.raises(InputError, match=r"shared.py, line 2: (ZeroDivision|Syntax)Error"):
        find_model(written(tmp_path, {"model.py": model, "shared.py": fault}))


@pytest.mark.parametrize("future", ["from __future__ import annotations", ""])
@pytest.mark.parametrize(
    "kind", ["GearCatches", "'GearCatches'", "G", "gears.GearCatches", "G | None"]
)
def test_an_annotation_names_the_kind_of_data_however_it_is_written(future, kind, tmp_path):
    imports = "from zoo.data import gears\nfrom zoo.data.gears import GearCatches, GearCatches as G"
    text = f"{future}\n{imports}\ndef mine(m, data: {kind}): pass"
    assert find_model(written(tmp_path, {"model.py": text})).kind.series.__name__ == "GearCatches"
