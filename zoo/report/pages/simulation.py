"""The page of a simulation study."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from zoo import files
from zoo.analysis.variables import Variable
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import GREY, INK, PALE, Panels, nth_style, shade
from zoo.report.wording import listed, shortened, signed
from zoo.spec.axes import as_one, shape_of

Charts = Mapping[str, Variable]  # by title
WIDEST = 1.5  # relative error, beyond which a panel does not reach


def simulation_page(
    title: str,
    summary: pd.DataFrame,
    estimates: pd.DataFrame,
    charts: Mapping[str, Charts],
    limits: tuple[float, float],
    first_converged: int | None,
) -> Section:
    page, (low_bias, accurate) = Section(title), limits
    summary, estimates = (
        _named(each, summary["backend"].nunique() > 1) for each in (summary, estimates)
    )
    _add_answer(page, summary)
    counted = (
        f"Each cell counts its first {first_converged} converged fits, or all if it has fewer."
        if first_converged
        else "Fits that did not converge are included."
    )
    page.text(
        f"All data here are simulated. Unbiased is a median relative error within {low_bias:.0%},"
        f" and accurate a median absolute one of at most {accurate:.0%}, for every quantity."
        f" Status is that of the last year. {counted}"
    )
    for operating, own in summary.groupby("operating", sort=False):
        is_first = operating == summary["operating"].iloc[0]  # whose figure is plain errors.png
        part = page.part(f"Truth: {operating}", "" if is_first else files.stem(str(operating)))
        drawn = partial(_boxes, own, estimates[estimates["operating"] == operating], limits)
        part.figure(
            "errors",
            drawn,
            "Relative errors: medians, quartiles, and the 5% and 95% points. A median that lies"
            " beyond the panel is written at its edge.",
        )
        _add_medians(part.part("Medians and their errors", folded=True), own)
    _add_shares(page.part("The shares that converged"), summary)
    models = page.part("The operating models", "operating")
    for place, name in enumerate(dict.fromkeys(t for each in charts.values() for t in each), 1):
        panels = {operating: each[name] for operating, each in charts.items() if name in each}
        models.figure(f"chart-{place}", partial(_lines, panels), f"{name}, in the first replicate.")
    return page


def _named(table: pd.DataFrame, with_backend: bool) -> pd.DataFrame:
    name = table["estimation"]
    return table.assign(fitted=name + " (" + table["backend"] + ")" if with_backend else name)


def _add_answer(page: Section, summary: pd.DataFrame) -> None:
    sound = (
        (summary["low_bias"] & summary["accurate"])
        .groupby([summary["fitted"], summary["operating"]], sort=False)
        .all()
    )
    everywhere, wherever_tried, lines, never = [], [], [], []
    for fitted, own in sound.groupby(level=0, sort=False):
        where = [operating for (_, operating), good in own.items() if good]
        if len(where) == summary["operating"].nunique():
            everywhere.append(str(fitted))
        elif own.all():
            wherever_tried.append(str(fitted))
        elif where:
            lines.append(f"{fitted}: in {listed(where, 8)}.")
        else:
            never.append(str(fitted))
    answer = (
        Marked(f"Under every operating model: {listed(everywhere, 12)}.", "good")
        if everywhere
        else Marked("None is under every operating model.", "unsure" if sound.any() else "bad")
    )
    if wherever_tried:
        lines.append(f"Fitted to only some, and under all those: {listed(wherever_tried, 40)}.")
    if never:
        lines.append(f"Under none that they were fitted to: {listed(never, 40)}.")
    page.answer("Which assessments are unbiased and accurate?", answer, lines)


def _percent(value: float, error: float, with_sign: bool = False) -> str:
    if not np.isfinite(value):
        return "no fit"
    text = signed(100 * value, ".1f") if with_sign else f"{100 * value:.1f}"
    return text + (f" ± {100 * error:.1f}" if np.isfinite(error) else "")


def _add_medians(section: Section, summary: pd.DataFrame) -> None:
    rows = [
        [
            row.fitted,
            row.quantity,
            Marked(
                _percent(row.median_relative_error, row.mcse_relative_error, with_sign=True),
                "good" if row.low_bias else "bad",
            ),
            Marked(
                _percent(row.median_absolute_relative_error, row.mcse_absolute_relative_error),
                "good" if row.accurate else "bad",
            ),
            f"{100 * row.coverage_80:.0f}" if row.used else "no fit",
            str(row.used),
        ]
        for row in summary.itertuples()
    ]
    header = ["assessment", "quantity", "relative error", "absolute error", "80% coverage", "fits"]
    section.table("In percent, with each median's Monte Carlo standard error.", header, rows)


def _add_shares(section: Section, summary: pd.DataFrame) -> None:
    cells = {
        (row.fitted, row.operating): f"{round(row.converged * row.replicates)} of {row.replicates}"
        for row in summary.itertuples()
    }
    fitted, operating = (list(dict.fromkeys(summary[key])) for key in ("fitted", "operating"))
    rows = [
        [name, *(cells.get((name, each), "not fitted") for each in operating)] for name in fitted
    ]
    section.table("Fits that converged, of all that were tried.", ["assessment", *operating], rows)


def _boxes(summary: pd.DataFrame, estimates: pd.DataFrame, limits: Sequence[float]) -> Panels:
    fitted, quantities = (list(dict.fromkeys(summary[key])) for key in ("fitted", "quantity"))
    labels, (low_bias, accurate) = [shortened(name) for name in fitted], limits
    dashed = dict(color=GREY, linestyle="--", linewidth=0.7)
    legend = [shade(f"within {low_bias:.0%}"), Line2D([], [], label=f"±{accurate:.0%}", **dashed)]  # type: ignore[arg-type]
    left = 0.3 + 0.07 * max(map(len, labels))
    panels = Panels(
        quantities, 3, 0.3 + 0.15 * len(fitted), legend, left, 0.25, "relative error (%)"
    )
    errors = dict(list(estimates.dropna(subset="relative_error").groupby(["quantity", "fitted"])))
    for axes, quantity in zip(panels.axes, quantities, strict=True):
        reach = [-1.5 * accurate, 1.5 * accurate]
        for place, name in enumerate(fitted):
            if (quantity, name) not in errors:
                continue
            points = errors[quantity, name]["relative_error"].quantile(
                [0.05, 0.25, 0.5, 0.75, 0.95]
            )
            least, lower, median, upper, most = 100 * points
            axes.hlines(place, least, most, INK, linewidth=0.6)
            axes.barh(place, upper - lower, 0.65, lower, color=nth_style(0, "").colour, zorder=2)
            axes.vlines(median, place - 0.42, place + 0.42, INK, linewidth=1.2, zorder=3)
            if median > 100 * WIDEST:
                edge = axes.get_yaxis_transform()
                axes.text(1, place, f"+{median:.0f} ▸", ha="right", va="center", transform=edge)
            else:
                reach += [points.min(), points.max()]
        axes.axvspan(-100 * low_bias, 100 * low_bias, color=PALE, linewidth=0, zorder=0)
        for side in (-100, 100):
            axes.axvline(side * accurate, **dashed)  # type: ignore[arg-type]
        axes.set_xlim(105 * np.clip([min(reach), max(reach)], -WIDEST, WIDEST))
        axes.set_yticks(
            range(len(fitted)), labels if axes is panels.axes[0] else [""] * len(labels)
        )
        axes.set_ylim(len(fitted) - 0.4, -0.6)
    return panels


def _lines(variables: Mapping[str, Variable]) -> Panels | None:
    """Against time, or else against the last axis, with a line for each entry of the others."""
    tables = {name: _as_table(each) for name, each in variables.items() if each.axis}
    if not tables:
        return None
    series = list(dict.fromkeys(label for table in tables.values() for label in table))
    styles = {label: nth_style(place, label) for place, label in enumerate(series)}
    legend = [style.handle() for style in styles.values()] if len(series) > 1 else []
    along = str(next(iter(tables.values())).index.name)
    panels = Panels(list(tables), 3, 1.2, legend[:12], xlabel=along)
    for axes, table in zip(panels.axes, tables.values(), strict=True):
        for label, values in table.items():
            axes.plot(values.index, values, **styles[label].line)
        if all(each.min().min() >= 0 for each in tables.values()):
            axes.set_ylim(0, 1.05 * max(each.max().max() for each in tables.values()) or 1)
    return panels


def _as_table(variable: Variable) -> pd.DataFrame:
    assert variable.axis is not None
    factors = variable.axis.factors
    along = next((axis for axis in factors if axis.years), factors[-1])
    others = as_one(tuple(axis for axis in factors if axis != along))
    values = np.moveaxis(variable.values.reshape(shape_of(factors)), factors.index(along), 0)
    index = pd.Index(along.years or along.labels, name=along.name)
    return pd.DataFrame(
        values.reshape(along.size, -1), index, list(map(str, others.labels)) if others else [""]
    )
