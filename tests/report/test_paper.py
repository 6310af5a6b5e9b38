"""Figures and tables for a paper, and the choice of traces."""

import io
import json
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import docx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import zoo
from tests.helpers import ROOT
from zoo.analysis.results import AttemptRecord, Fit, Results
from zoo.cli import main
from zoo.report.document import Marked, Section, Table
from zoo.report.figures.canvas import Panels, Theme, nth_style
from zoo.report.paper import latex, tables
from zoo.report.paper.export import Paper
from zoo.report.paper.sheet import Sheet
from zoo.store import saved

STORED = ROOT / "tests" / "stored" / "release-0.1"
NAME = r"[a] 5% $x^2$ & #1_b {c} ~ \input{d} <e> --f é"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "comparison", tmp_path / "out")


@pytest.fixture(scope="module")
def result():
    return zoo.load(STORED / "comparison")


def faults(figure):
    """Whatever text is too small, runs over the edge, or lies on other text."""
    renderer, boxes, draw = FigureCanvasAgg(figure).get_renderer(), {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer).padded(-1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda *given: (draw(*given), record(*given)))
        figure.draw(renderer)
    return [
        *(text for text in boxes if text.get_fontsize() < 7),
        *(t for t, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4),
        *((a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])),
    ]


def crowded(count):
    titles = [
        f"Longline_CPUE_standardised_north_of_the_equator over Bmsy, {n}" for n in range(count)
    ]
    legend = [nth_style(n, f"Scenario with a long name, number {n}").handle() for n in range(5)]
    panels = Panels(titles, 3, 1.5, legend, xlabel="year", ylabel="a long label " * 4)
    for axes in panels.axes:
        axes.plot([1234.25, 1234.75], [0, 1])
    return panels


@pytest.mark.parametrize(("width", "columns"), [(60, 1), (85, 2), (170, 3)])
def test_panels_are_laid_out_for_the_width_and_go_on_when_a_page_is_full(width, columns):
    sheet, titles = Sheet.of(lambda: crowded(7)), []
    for _ in sheet.pages(width):
        shown = [axes for axes in sheet.figure.axes if axes.get_visible()]
        titles += ["".join(axes.get_title().split()) for axes in shown]
        wide, high = sheet.figure.get_size_inches() * 25.4
        assert wide == pytest.approx(width) and high <= 215 and faults(sheet.figure) == []
        assert len({round(axes.get_position().x0, 2) for axes in shown}) == min(columns, len(shown))
    assert [title[-1] for title in titles] == list("0123456")
    assert all("north_of_the_equator" in title for title in titles)


def test_the_check_of_text_finds_a_figure_that_was_merely_shrunk():
    figure = crowded(3).figure
    figure.set_figwidth(85 / 25.4)
    assert faults(figure)


def test_changes_to_the_matplotlib_figure_are_saved_at_any_width_as_text(result, tmp_path):
    traces = result.traces("schaefer", "K,r")
    traces.figure.axes[0].set_title("My own title")
    traces.figure.axes[1].set_xlabel("my own label")
    traces.savefig(tmp_path / "a.svg", width=85)
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72, abs=0.01)
    texts = {each.text for each in root.iter("{http://www.w3.org/2000/svg}text")}
    assert {"My own title", "my own label", "r: stan (not converged)"} <= texts
    assert faults(traces.figure) == []
    traces.figure.savefig(tmp_path / "a.pdf")
    content = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content
    with pytest.raises(zoo.InputError, match="unknown format 'pfd'"):
        traces.savefig(tmp_path / "a.pfd")


def test_traces_are_the_draws_against_their_iterations(result):
    fit = result._fit("schaefer", "stan")
    thinned = replace(fit, attempts=[AttemptRecord({"thin": 7})])
    found = zoo.Result(replace(result._results, fits=[thinned]), result.folder)
    year = result.summary["variable"][result.summary["variable"].str.startswith("B[")].iloc[2]
    (axes,) = found.traces("schaefer", [year]).figure.axes
    last = result.draws("schaefer", "stan").query("chain == chain.max()")
    expected = np.column_stack([7 * (last["draw"] + 1), last[year]])
    assert axes.collections[0].get_segments()[-1] == pytest.approx(expected)
    assert axes.get_xlabel() == "iteration"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--figures pfd", "figures: unknown format 'pfd'. Did you mean 'pdf'"),
        ("--tables word", "Known: latex, docx"),
        ("--figures pdf --width 3.5", "from 60 to 300 millimetres, and not 3.5"),
        ("--figures pdf --width nan", "not nan"),
        ("--width 85", "name a format"),
        ("--traces k,r", "Did you mean 'K'"),
        ("--traces B[1066]", "there is no B[1066], only B["),
        ("--traces B,B_Bmsy,F_Fmsy,depletion", "at most 24"),
    ],
)
def test_a_bad_value_is_refused_before_anything_is_written(flags, words, folder, capsys):
    assert main(["report", str(folder), *flags.split()]) == 2
    assert words in capsys.readouterr().err and not (folder / "report.html").exists()


def test_a_study_s_folder_is_refused():
    with pytest.raises(zoo.InputError, match="zoo compare and zoo diagnose"):
        zoo.load(STORED / "survey", figures="pdf")


def test_each_sampler_and_each_optimum_has_its_own_dashes_and_marker():
    fits = [Fit("s", name, "mcmc") for name in "abcde"] + [Fit("s", n, "optimum") for n in "fg"]
    styles = list(map(Theme.of(Results("", {}, [], fits)).style, fits))
    for feature in ("colour", "dashes", "marker"):
        assert len({getattr(style, feature) for style in styles}) == len(fits)


def big_table():
    header = ["year", "backend", *(f"catch {n} (t)" for n in range(14))]
    rows = [[str(year), NAME, *(f"{year}.{n}" for n in range(14))] for year in range(1950, 2010)]
    return header, rows


def test_a_big_table_is_cut_to_the_page_and_loses_nothing():
    header, rows = big_table()
    table = Table("t", "", header, [list(map(Marked, row)) for row in rows])
    parts = list(tables.parts(table, "Caption", 340))
    assert all(sum(part.widths) <= 340.01 and len(part.rows) <= 46 for part in parts)
    cells = [
        (row[0].text, name, cell.text)
        for part in parts
        for row in part.rows
        for name, cell in zip(part.header[1:], row[1:], strict=True)
    ]
    assert sorted(cells) == sorted((r[0], header[n], r[n]) for r in rows for n in range(1, 16))


def test_word_gets_text_subscripts_and_bold():
    page = Section("Title")
    page.table("Caption", ["name", "Bmsy (t)"], [[NAME + "\x00", Marked("12", "bad")]], "t")
    content = Paper(tables=["docx"]).files(page)["tables/tables.docx"]
    (table,) = docx.Document(io.BytesIO(content)).tables
    assert [cell.text for row in table.rows for cell in row.cells] == [
        "name", "BMSY (t)", NAME + " ", "12",
    ]  # fmt: skip
    assert [run.text for run in table.cell(0, 1).paragraphs[0].runs if run.font.subscript] == [
        "MSY"
    ]
    assert table.cell(1, 1).paragraphs[0].runs[0].bold


def compiled(folder, name):
    """The PDF's text. Nothing may stick out of its column or its page."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", f"{name}.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull.*|Float too large.*", done.stdout) == []
    return subprocess.check_output(["pdftotext", folder / f"{name}.pdf", "-"], text=True)


@pytest.mark.slow
@pytest.mark.needs("pdflatex", "pdftotext")
def test_any_text_in_a_big_table_compiles_on_a_plain_page(tmp_path):
    page = Section("")
    page.table(NAME, *big_table(), "big")
    letters = "".join(map(chr, [*range(33, 127), *range(161, 400)])) + "\u0422\u9c48"
    page.table(letters[-60:-50], ["a", "b"], [["W" * 90, "*"], ["*", letters]], "odd")
    for name, text in Paper(tables=["latex"]).files(page).items():
        (tmp_path / name.removeprefix("tables/")).write_text(text, "utf-8")
    (tmp_path / "mine.tex").write_text(
        r"\documentclass{article}\usepackage{array,booktabs}"
        r"\begin{document}\input{odd}\input{big}\end{document}"
    )
    text = "".join(compiled(tmp_path, "mine").split())
    assert all(each in text for each in (r"\input{d}<e>--f", "5%$x", "2009.13", "[U+9C48]"))


def test_a_minus_sign_is_one_and_a_hyphen_stays():
    written = latex.escaped("model-5 case-2 (-1.2 to -2e-6)").replace(r"\ensuremath{-}", "M")
    assert written == "model-5 case-2 (M1.2 to M2eM6)"


@pytest.mark.slow
@pytest.mark.needs("pdflatex", "pdftotext")
def test_a_whole_folder_is_written_for_a_column_and_its_document_compiles(folder, monkeypatch):
    found, pages = [], Sheet.pages
    monkeypatch.setattr(
        Sheet, "pages", lambda s, width: (found.extend(faults(s.figure)) for _ in pages(s, width))
    )
    with saved.opened(folder) as earlier:
        earlier.write_all({"figures/schaefer.kobe.part-2.pdf": "of an earlier width"})
    (folder / "figures" / "mine.pdf").write_text("the user's own")
    flags = "--figures pdf --width 85 --tables latex,docx --traces MSY,qK"
    assert main(["report", str(folder), *flags.split()]) == 0 and found == []
    result, text = zoo.load(folder), compiled(folder, "paper")
    pdfs = {path.stem for path in folder.glob("figures/*.pdf")}
    assert pdfs == {*result.figures, "mine"} and "qK: stan" in text and "K: stan" in text
    assert json.loads((folder / "manifest.json").read_text("utf-8"))["traces"] == ["MSY", "qK"]
    assert len(result.figures["schaefer.chains"].figure.axes) == 2
    median = result.summary.set_index("variable").loc["r", "median"]
    assert f"{median:.3f} (" in text
