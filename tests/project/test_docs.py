"""The manual's examples. `sh` and `python` blocks run; slow `console` blocks are parsed."""

import re
import shlex

import pytest

from tests.helpers import ROOT
from zoo.cli import main
from zoo.cli.parser import FLAGS, make_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "reports" / "README.md"]


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_page_s_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, code in blocks(page):
        commands = [
            shlex.split(line.partition(" > ")[0], comments=True)[1:]
            for line in code.splitlines()
            if line.startswith("zoo ")
        ]
        if file:
            (tmp_path / file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        for command in commands:
            assert main(command) == 0 if language == "sh" else make_parser().parse_args(command).run
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_has_every_flag():
    reference = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert [flag for flag in FLAGS if f"--{flag}" not in reference] == []
