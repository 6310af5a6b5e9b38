import pytest

from tests.report import pages
from zoo.report import layout
from zoo.report.document import Section
from zoo.report.figures.canvas import Panels, nth_style
from zoo.report.mathml import mathml
from zoo.report.notation import Notation, as_html, as_mathtext, symbol
from zoo.report.wording import fixed, in_full, interval, signed


def test_a_wide_table_is_cut_into_parts_that_repeat_its_keys_and_lose_nothing():
    header = ["year", "backend", *(f"option_{n}" for n in range(30))]
    rows = [[year, backend, *["0.5"] * 30] for year in "12" for backend in "ab"]
    parts = [columns for columns, _ in layout.parts(header, rows)]
    assert len(parts) > 2 and all(each[:2] == [0, 1] for each in parts)
    assert [place for each in parts for place in each[2:]] == list(range(2, 32))


@pytest.mark.slow
@pytest.mark.needs("chromium")
def test_wide_tables_long_names_and_long_equations_fit_every_screen_and_paper():
    page, name = Section("W" * 90), "Longline_CPUE_standardised_north_of_the_equator"
    for count in (2, 4, 7, 12, 40):
        cells = [interval(1.234e8, 1.1e7, 9.9e9)] * count
        header = ["quantity", *(f"{name[: n % 50]} (not converged)" for n in range(count))]
        page.table("Estimates", header, [[name, *cells], ["word " * 40, *cells]])
    latex = r"x_t \sim \mathrm{Normal}\left(" + " + ".join([r"\frac{a_t}{b} c"] * 25) + r"\right)"
    page.equations([(mathml(latex), latex, "about " * 20)])
    page.code("Program", "x" * 400)
    with pages.browser_page() as shown:
        shown.set_content(page.html(name * 4))
        pages.unfold(shown)
        assert pages.clipped(shown) == {}
        shown.add_style_tag(content="td { white-space: nowrap; }")
        assert ("screen", 1200) in pages.clipped(shown)


def test_long_titles_and_legends_stay_inside_a_figure():
    section = Section("")
    legend = [nth_style(n, f"Scenario with a long name, number {n}").handle() for n in range(9)]
    titles = ["Biomass of the Western stock over Bmsy, by the survey of 2020"] * 4
    section.figure("a", lambda: Panels(titles, 4, 1, legend, ylabel="a long label " * 4), "")
    assert pages.cut_off(section.figures().items()) == []


def test_symbols_get_subscripts_and_all_else_stays_text():
    assert as_html("B_Bmsy < Fmsy") == "B/B<sub>MSY</sub> &lt; F<sub>MSY</sub>"
    assert as_html("set `Fmsy<1`, or myFmsy`") == "set <code>Fmsy&lt;1</code>, or myFmsy`"
    assert as_html(symbol("sigma_F[a]")) == "\u03c3<sub>F</sub>[a]"
    assert as_mathtext("P(B < Bmsy)") == r"P(B < B$_\mathrm{MSY}$)"
    assert as_mathtext("$x^$ Bmsy") is None


def test_units_go_only_to_what_is_measured_in_them():
    units = {"catch": "kt/yr", "cpue_north": "kg/hook", "cv_north": "%"}
    notation = Notation(units, has_status=True)
    labels = [notation.label(name) for name in ("K", "B[1990]", "r", "B_Bmsy[1990]")]
    assert labels == ["K (kt)", "B[1990] (kt)", "r", "B/Bmsy in 1990"]
    assert [notation.of_series("x", name) for name in ("north", "south")] == ["x (kg/hook)", "x"]
    assert Notation(units).label("K") == "K"


def test_zero_has_no_sign_and_a_quota_keeps_its_digits():
    assert [signed(x, ".0%") for x in (-0.004, 0.004, -0.02, 0.1)] == ["0%", "0%", "-2%", "+10%"]
    assert fixed(-0.01, 1) == "0.0"
    assert [in_full(x) for x in (12_450.0, 112.5, 0.0)] == ["12,450", "112.5", "0"]


def test_what_is_no_number_is_given_in_words():
    nan = float("nan")
    assert interval(2, nan, nan) == "2.00 (no standard error)"
    assert interval(nan, nan, nan).startswith("none: ") and fixed(float("inf")) == "\u221e"
