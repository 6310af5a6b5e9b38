"""The manual's examples. `sh` and `python` blocks run; slow `console` blocks are parsed."""

import re
import shlex

import pytest

from tests.helpers import ROOT
from zoo.backends import options
from zoo.cli import main
from zoo.cli.parser import FLAGS, make_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "reports" / "README.md"]


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(code):
    lines = (line for line in code.splitlines() if line.startswith("zoo "))
    return [shlex.split(line.partition(" > ")[0], comments=True)[1:] for line in lines]


def name(page):
    return f"{page.parent.name}/{page.name}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_s_commands_parse_and_its_links_lead_somewhere(page):
    for _, _, code in blocks(page):
        assert all(make_parser().parse_args(command).run for command in commands(code))
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"sh", "python"} & {b[0] for b in blocks(page)}], ids=name
)
def test_a_page_s_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, code in blocks(page):
        if file:
            (tmp_path / file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        for command in commands(code) if language == "sh" else ():
            assert main(command) == 0, command


def test_the_reference_has_every_flag():
    reference = (ROOT / "docs" / "commands.md").read_text("utf-8")
    flags = [*FLAGS, *(key.replace("_", "-") for key in options())]
    assert [flag for flag in flags if f"--{flag}" not in reference] == []
