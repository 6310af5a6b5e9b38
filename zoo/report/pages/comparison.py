"""The report: the answers first, and then the evidence for them."""

from collections.abc import Callable, Iterator

import numpy as np

from zoo.analysis.results import Results
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import Theme
from zoo.report.figures.fonts import missing_font_note
from zoo.report.notation import Notation
from zoo.report.sections import criteria, overview, scenario
from zoo.report.sections.priors import add_prior_grid
from zoo.report.sections.side_by_side import add_side_by_side
from zoo.report.sections.timing import add_timing
from zoo.report.verdicts import answers

MANY_FITS = 15  # beyond which the tables of verdicts start folded


def build_report(
    results: Results, draw: Callable[[Section], None] | None = None
) -> tuple[str, dict[str, bytes]]:
    """The page, and its figures by file name. `draw` may get those drawn sooner."""
    page = lay_out(results)
    if draw:
        draw(page)
    subtitle = f"Data: {results.data['name']}. {results.data['credit']}"
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    return page.html(subtitle, f"Made with {versions}."), page.figures()


@np.errstate(all="ignore")
def lay_out(results: Results) -> Section:
    """The page with its text and tables. No figure is drawn yet."""
    notation = Notation.of(results)
    page, theme = Section(results.title), Theme.of(results)
    for answer in answers(results):
        page.answer(answer.question, Marked(answer.verdict, answer.tone), answer.lines)
    scenarios = [each for each in results.scenarios if not each.is_check]
    if note := missing_font_note(_drawn_names(results)):
        page.text(note)
    overview.add_checks(page, results)
    differs = any(pair.agreement.difference for pair in results.pairs)
    folded = len(results.fits) > MANY_FITS and not differs
    verdicts = page.part("Convergence" + " and agreement" * bool(results.pairs), folded=folded)
    overview.add_verdict_tables(verdicts, results, theme)
    if len(scenarios) == 1:
        scenario.add_scenario(page, results, scenarios[0], theme)
    elif finished := [each for each in scenarios if results.finished(each)]:
        together = page.part("Scenarios side by side")
        add_side_by_side(together, results, finished, theme)
        add_prior_grid(together, results, finished, notation)
        criteria.add_comparison(page.part("Which model predicts best"), results, finished)
    _columns(page.part("How the data were read", folded=True), results)
    add_timing(page.part("Timing"), results, theme)
    for each in scenarios if len(scenarios) > 1 else ():
        scenario.add_scenario(
            page.part(each.name, folded=not each.average_of), results, each, theme
        )
    return page


def _columns(section: Section, results: Results) -> None:
    rows = results.data.get("columns", [])
    caption = "Each column of the data, and what it was read as."
    section.table(caption, ["column", "role"], rows, "columns")


def _drawn_names(results: Results) -> Iterator[str]:
    yield from (each.name for each in results.scenarios)
    yield from results.backends
    yield from results.data.get("units", {}).values()
    yield from (role for _, role in results.data.get("columns", []) if "left out" not in role)
    yield from (name for fit in results.fits if fit.posterior for name in fit.summary["variable"])
