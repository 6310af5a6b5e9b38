"""The program that the page lists beside a backend is the one that made its draws."""

import json
from dataclasses import replace

import pytest

import zoo
from tests import fakes
from tests.helpers import comparison, registered
from zoo.backends import TARGETS
from zoo.report.document import Section
from zoo.report.sections.programs import add_programs
from zoo.store import saved

RAN = []


def diverging_at_first(task):
    """Many divergences, on which the next attempt fits its coordinates to these draws."""
    RAN.append(task.program)
    draws = fakes.sample(task)
    ones = 1 + 0 * draws.stats["lp"]
    stats = {"diverging": (ones > 0) & (len(RAN) == 1), "step_size": ones, "n_steps": 7 * ones}
    return replace(draws, stats=draws.stats | stats)


def listed(folder):
    results, section = saved.load_results(saved.load_manifest(folder)), Section("")
    add_programs(section, results, results.scenarios[0])
    *texts, code = (block for _, block in section.blocks)
    return " ".join(texts), code


@pytest.mark.usefixtures("no_workers")
def test_a_retry_s_program_is_kept_and_an_older_folder_says_that_it_was_not(tmp_path):
    sampler = replace(
        fakes.FAKES[0], name="twice", target=TARGETS["stan"], run=diverging_at_first, method="hmc"
    )
    source = comparison(parameterisation="guided")
    with registered(sampler):
        for _ in ("fit", "resume"):
            zoo.compare(source, backends=["twice"], out=tmp_path, report=False, quiet=True)
            first, last = RAN
            assert first.text != last.text
            assert (tmp_path / "programs/schaefer.twice.stan").read_text("utf-8") == last.text
            data = json.loads((tmp_path / "programs/schaefer.twice.json").read_text("utf-8"))
            assert data == json.loads(json.dumps(dict(last.data)))
    said, code = listed(tmp_path)
    assert code["text"] == last.text and "twice ran" in code["title"] and "a retry's" in said

    record = json.loads((file := tmp_path / "fits/schaefer.twice.json").read_text("utf-8"))
    del record["details"]["program"]
    file.write_text(json.dumps(record))
    said, code = listed(tmp_path)
    assert "began with" in code["title"] and "not from the program below" in said
