import re

import pytest

from tests.helpers import ROOT
from tests.report import pages
from zoo.report import glossary
from zoo.report.document import Section


def linked(html):
    return re.findall(r'class="term" href="#term-([^"]*)"', html)


def test_the_manual_s_glossary_is_current():
    assert (ROOT / "docs" / "glossary.md").read_text("utf-8") == glossary.as_markdown(), "make docs"


def test_a_term_is_linked_once_in_a_section_and_explained_only_if_it_is_used():
    page = Section("")
    page.part("One").text("The prior is wide. A prior predictive check shows the prior.")
    page.part("Two").table("Priors", ["R-hat"], [["B/Bmsy"], ["Bmsy"]])
    html = page.html("")
    assert linked(html) == ["prior", "predictive-check", "prior", "r-hat", "b-bmsy", "bmsy"]
    assert set(re.findall(r'id="term-([^"]*)"', html)) == set(linked(html))


@pytest.mark.parametrize(
    "text", ["set `prior = 1`", "prior-conflict", "my_prior", "draws/a.nc", "index.csv", "'mode'"]
)
def test_a_key_or_a_file_s_name_is_no_term(text):
    assert linked(glossary.Links()(text)) == []


def test_links_leave_the_text_as_it_was():
    html = glossary.Links()("<b>median</b> of B_Bmsy & `cv`")
    assert pages.text_of(html) == "&lt;b&gt;median&lt;/b&gt; of B/BMSY &amp; cv"


def test_a_real_report_explains_its_jargon(default_run):
    html = (default_run.folder / "report.html").read_text("utf-8")
    wanted = "r-hat ess divergence e-bfmi posterior prior msy kobe-plot runs-test process-error"
    assert set(wanted.split()) <= set(linked(html)) == set(re.findall(r'id="term-([^"]*)"', html))
