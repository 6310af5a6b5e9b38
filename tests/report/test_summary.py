"""summary.html: what it says, what it must not say, and that it prints on two pages."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from tests.report import pages
from zoo.analysis import grades
from zoo.analysis.advice.levels import CatchLevel, Rule
from zoo.analysis.catches import Catches
from zoo.analysis.checklist.outcomes import KINDS, Check
from zoo.analysis.checks.predictive import Predictions
from zoo.analysis.diagnostics import summary
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import Checks, Fit, Results, Scenario
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.caveats import Caveat
from zoo.report.document import Picture
from zoo.report.figures import summary as figures
from zoo.report.pages.summary import build_summary
from zoo.report.summary_record import summaries
from zoo.spec.axes import Axis

YEARS, AHEAD, DRAWS = tuple(range(1991, 2021)), tuple(range(2021, 2033)), 400
LEVELS = [CatchLevel(500.0, 0.5), CatchLevel(1500.0, 1.5)]


def fit(name="a", end=1.5, levels=LEVELS, indices=("survey",), warnings=(), **fields):
    """B/Bmsy runs from 2 to `end`. Under the nth option, a share (n + 1) / 10 is overfished."""
    rng, axis = np.random.default_rng(1), Axis("year", "", YEARS, years=YEARS)
    size = np.linspace(2, end, len(YEARS)) * rng.lognormal(0, 0.05, (1, DRAWS, 1))
    posterior = {"B_Bmsy": Variable(size, axis), "F_Fmsy": Variable(1 / size, axis)}
    posterior["MSY"] = Variable(np.full((1, DRAWS, 1), 1234.0))
    place, years = (each.ravel() for each in np.meshgrid(range(len(levels)), AHEAD, indexing="ij"))
    cells = Axis("cell", "", tuple(range(place.size)), "c", tuple(years), tuple(map(str, place)))
    low = np.arange(DRAWS)[None, :, None] < DRAWS * (place + 1) / 10
    ahead = {"B_Bmsy": np.where(low, 0.5, 2), "F_Fmsy": 0.5 + 0 * low, "catch": 700 + 0.0 * low}
    projection = {name: Variable(each, cells) for name, each in ahead.items()}
    projection["B_Bmsy_after"] = Variable(ahead["B_Bmsy"][..., :: len(AHEAD)])
    expected = np.tile(np.log(size[0, 0]), len(indices))
    seen, bands = expected + 0.1 * (-1) ** np.arange(expected.size), [expected.tolist()] * 3
    series = np.repeat(indices, len(YEARS)).tolist()
    record = Predictions([*YEARS] * len(indices), series, "log_I", "the index", seen, bands, bands)
    fields = {
        "method": "importance",
        "diagnosis": Diagnosis(min_ess_bulk=DRAWS, prior_score=0),
    } | fields
    return Fit(
        name,
        "some-sampler",
        summary=summary.of_resample(posterior, DRAWS),
        groups={"posterior": posterior} | ({"projection": projection} if levels else {}),
        checks=Checks([record]),
        warnings=[Caveat(kind, "") for kind in warnings],
        **fields,
    )


def results(*fits, levels=LEVELS, title="Cod", **special):
    common = {"levels": levels, "catches": Catches(list(YEARS), [1000.0] * len(YEARS))}
    scenarios = [Scenario(f.scenario, "m", **common, **special.get(f.scenario, {})) for f in fits]
    return Results(
        title, {"name": title, "credit": title, "units": {"catch": "t"}}, scenarios, [*fits]
    )


@pytest.fixture
def read(monkeypatch):
    """The page's text, with no time spent on its figures."""
    monkeypatch.setattr(Picture, "png", b"")
    return lambda found: " ".join(pages.text_of(build_summary(found)).split())


def test_a_sound_status_is_a_finding_with_its_catch_options(read):
    text = read(results(fit()))
    assert "In 2020 the stock was probably not overfished" in text and "\u201csound\u201d" in text
    assert "1.50 \u00d7 BMSY" in text and "0.67 \u00d7 FMSY" in text and "MSY: 1,230 t" in text
    assert "50% of the last catch 700 0% &lt;1% &lt;1% 10% 10% 90%" in text
    assert "150% of the last catch 700 0% &lt;1% &lt;1% 20% 20% 80%" in text
    assert "from 2021 to 2032" in text and "Some checks were not made" in text


def test_a_real_run_s_summary_names_no_sampler_and_no_diagnostic(default_run):
    text = pages.text_of((default_run.folder / "summary.html").read_text("utf-8")).lower()
    assert "catch in 2000" in text and text.count("the computation was checked") == 1
    jargon = r"\b(stan|pymc|numpyro|nuts|r-hat|ess|diverg\w*|chains?|posterior|draws|sampler|nan)\b"
    assert re.findall(jargon, text) == []


@pytest.mark.parametrize(
    "fault", [{"warnings": ["collapse"]}, {"diagnosis": Diagnosis(["R-hat is 2 for K"])}]
)
def test_a_status_not_to_be_quoted_is_neither_worded_nor_drawn(read, fault):
    found = results(fit(**fault))
    text, (record,) = read(found), summaries(found)
    assert "\u201cdo not quote\u201d" in text and "None are given" in text
    assert not re.search(r"%|probably|overfish|MSY|R-hat", text)
    assert record.history is record.sustainable is record.observed[0].expected is None


def test_a_doubtful_status_carries_its_reason_to_the_catch_options(read):
    text = read(results(fit(warnings=["start-depletion"])))
    assert "Taken at face value" in text and grades.REASONS["start-depletion"].text in text
    assert "These rest on the doubtful estimates" in text and "do not cover the faults" in text


def test_each_check_is_a_question_with_the_answer_of_its_worst_subject(read):
    found = results(fit())
    found.checks = lambda scenario: [
        Check("runs-test", "north", passed=True),
        Check("runs-test", "south", passed=False),
        Check("mohns-rho", "B_Bmsy", passed=True),
        Check("mohns-rho", "F_Fmsy", passed=False, counts=True),
        Check("mase"),
    ]
    text = read(found)
    assert "below them? Unclear fails for south, perhaps by chance" in text
    assert "are added? No fails for fishing pressure" in text and "s? Not checked" in text
    found.checks = lambda scenario: [Check("mase")]
    assert "None of the usual checks" in read(found) and "No check found" not in read(found)


def test_the_first_scenario_is_shown_though_another_has_a_better_grade(read):
    text = read(results(fit("a", warnings=["collapse"]), fit("b"), fit("c", warnings=["collapse"])))
    assert "\u201ca\u201d, the first of 3" in text and "is unknown" in text
    assert "b sound &lt;1% &lt;1%" in text and "c do not quote \u2013 \u2013" in text


def test_an_average_is_shown_and_the_scenario_least_like_it_is_not_left_out(read):
    fits = [*(fit(name) for name in "abcde"), fit("low", 0.5), fit("mix")]
    text = read(results(*fits, mix={"average_of": ["a", "b"]}))
    assert "\u201cmix\u201d, an average of 2" in text and "1 other scenario gives another" in text
    assert "low sound &gt;99% &gt;99%" in text and "The full report has 2 more" in text


def test_what_cannot_be_given_has_a_reason_in_its_place(read):
    assert "None were worked out" in read(results(fit(levels=[]), levels=[]))
    best = read(results(fit(method="optimum")))
    assert "single best fit cannot show" in best and "Chance" not in best
    assert "The computation failed" in read(results(Fit("a", "x", "hmc", failure="no memory")))
    bare = fit()
    del bare.posterior["F_Fmsy"]
    assert "This model gives no status" in read(results(bare))


def test_the_years_on_a_kobe_plot_do_not_overlap_and_each_is_at_its_own_point():
    (record,) = summaries(results(fit(end=0.4)))
    (axes,) = figures.kobe_with_years(record.history).axes
    at = {each.get_text(): each.xy[0] for each in axes.texts}
    assert {"1991", "2000", "2020"} <= set(at)
    assert [at["1991"], at["2020"]] == pytest.approx([2, 0.4], rel=0.02)
    centres = [axes.transData.transform(t.xy) * 72 / figures.DPI + t.xyann for t in axes.texts]
    gaps = np.abs(np.array(centres)[:, None] - centres)
    assert ((gaps[..., 0] < 22) & (gaps[..., 1] < 9)).sum() == len(centres)


def crowded(*faults):
    """More of everything than there is room for, with long names that try to be markup."""
    name = "<b>WWW Western and Central North Pacific </b>" * 6
    rules = [CatchLevel(rule=Rule(f"{n}{name}", 1)) for n in range(8)]
    levels = [CatchLevel(1e8 * n, n / 7) for n in range(1, 15)] + rules
    levels = [replace(each, interim=(1e8,) * 4) for each in levels]
    doubts = [kind for kind, each in grades.REASONS.items() if each.grade == grades.DOUBTFUL]
    indices = [f"{n}{name}" for n in range(20)]
    fits = [
        fit(f"{n}{name}", 0.3 + n, levels, indices, [*faults, *doubts, "projection"])
        for n in range(7)
    ]
    found = results(*fits, levels=levels, title=name)
    found.data |= {"notes": ["a guess"], "units": {"catch": name}}
    failed = [Check(kind, each, 1, False) for kind in KINDS for each in indices]
    found.checks = lambda scenario: failed
    return found


@pytest.mark.slow
@pytest.mark.needs("chromium", "pdfinfo")
@pytest.mark.parametrize("faults", [[], ["collapse"]])
def test_the_most_crowded_summary_prints_whole_on_two_pages(faults, tmp_path):
    with pages.browser_page() as page:
        page.set_content(build_summary(crowded(*faults)))
        assert page.locator(".options tbody tr").count() == (0 if faults else 9)
        for paper in ("A4", "Letter"):
            page.pdf(path=tmp_path / "summary.pdf", format=paper)
            about = subprocess.check_output(["pdfinfo", tmp_path / "summary.pdf"], text=True)
            assert re.search(r"Pages: +2\n", about)
        page.emulate_media(media="print")
        assert "<b>WWW" in page.inner_text("h1")
        overflow = (
            "all => all.map(e => [e.scrollHeight - e.clientHeight, e.scrollWidth - e.clientWidth])"
        )
        assert np.max(page.eval_on_selector_all(".sheet, .kobe", overflow)) <= 1
        scale = "all => all.map(e => e.clientHeight / e.naturalHeight)"
        assert min(page.eval_on_selector_all("img", scale)) * figures.DPI / 96 > 0.65
