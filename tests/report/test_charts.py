from itertools import product

import numpy as np
import pytest

from zoo.analysis.diagnostics import summary
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable
from zoo.report.document import Section
from zoo.report.figures.canvas import Theme
from zoo.report.sections import charts
from zoo.spec.axes import Axis
from zoo.spec.statements import Chart

YEARS = (2001, 2002, 2003)


def fit(backend, shift=0.0):
    cells = list(product(YEARS, range(30)))
    labels = tuple(f"{year},{age}" for year, age in cells)
    years, ages = tuple(float(c[0]) for c in cells), tuple(str(c[1]) for c in cells)
    axes = {
        "N": Axis("year_age", "", labels, years=years, series=ages),
        "total": Axis("year", "", YEARS, years=tuple(map(float, YEARS))),
        "selectivity": Axis("fleet_age", "", ("a,3", "a,4", "b,3", "b,4")),
    }
    rng = np.random.default_rng(1)
    posterior = {
        n: Variable(rng.normal(9 + shift, 2, (1, 2000, a.size)), a) for n, a in axes.items()
    }
    table = summary.of_resample(posterior, 2000)
    return Fit("s", backend, "importance", summary=table, groups={"posterior": posterior})


def drawn(chart, *fits):
    section = Section("")
    charts.add_chart(section, fits, chart, Theme([each.backend for each in fits]))
    (picture,) = section.pictures()
    return picture.drawing(), picture.caption


def test_the_strip_shows_a_shift_in_standard_deviations():
    panels, _ = drawn(Chart("", ("total",)), fit("a"), fit("b", shift=1))
    first, *second = (line.get_ydata() for line in panels.strips[0].lines)
    assert first == pytest.approx(0) and np.array(second) == pytest.approx(0.5, abs=0.03)


def test_an_array_gets_a_panel_for_each_series_and_says_what_is_left_out():
    panels, caption = drawn(Chart("", ("N",), against=("total",)), fit("a"))
    assert len(panels.axes) == 24 and "The first 24 of 30" in caption
    assert tuple(panels.axes[0].lines[-1].get_xdata()) == YEARS


def test_an_array_with_no_time_is_drawn_along_its_last_axis():
    panels, _ = drawn(Chart("", ("selectivity",)), fit("a"))
    assert [list(axes.lines[-1].get_xdata()) for axes in panels.axes] == [[3, 4]] * 2
