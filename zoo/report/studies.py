"""The pages of calibrations and benchmarks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis import uniformity
from zoo.report.canvas import PALE, Panels, look, shade, styled, use_log
from zoo.report.document import Marked, Section
from zoo.report.wording import as_text, counted, listed


def _add_table(section: Section, caption: str, table: pd.DataFrame) -> None:
    section.table(caption, *as_text(table))


def calibration_page(title: str, verdicts: pd.DataFrame, ranks: pd.DataFrame) -> Section:
    page = Section(f"Calibration: {title}")
    bad = [
        f"{row.backend} on {row.scenario} ({row.verdict}, worst in {row.worst_quantity})"
        for row in verdicts.itertuples()
        if row.verdict != "pass"
    ]
    answer = (
        Marked(f"Not for {listed(bad)}.", "bad")
        if bad
        else Marked("Yes: the ranks are consistent with uniform.", "good")
    )
    fits = counted(int(verdicts["replicates"].sum()), "fit")
    line = (
        f"Of {fits} to simulated data, {verdicts['not_converged'].sum()} did not converge, and"
        f" their ranks are included; {verdicts['failed'].sum()} failed."
    )
    page.answer("Do true values rank uniformly among the posterior's draws?", answer, [line])
    _add_table(
        page,
        f"A p-value covers all quantities together, and one under {uniformity.LEVEL} fails."
        " coverage_80 is the share of true values inside 80% intervals.",
        verdicts,
    )
    styles = {
        name: look(place, name) for place, name in enumerate(dict.fromkeys(verdicts["backend"]))
    }
    with styled():
        for scenario, group in ranks.dropna(subset="rank").groupby("scenario", sort=False):
            names = list(dict.fromkeys(group["quantity"]))
            legend = [*(each.handle() for each in styles.values()), shade("simultaneous 99% band")]
            panels = Panels(names, 4, 1.2, legend, gap=0.55, xlabel="fractional rank")
            for axes, (_, own) in zip(
                panels.axes, group.groupby("quantity", sort=False), strict=True
            ):
                band = uniformity.band(
                    int(own.groupby("backend").size().min()), uniformity.LEVEL / len(names)
                )
                axes.fill_between(
                    uniformity.EXPECTED,
                    *(np.array(band) - uniformity.EXPECTED),
                    color=PALE,
                    linewidth=0,
                )
                for backend, each in own.groupby("backend", sort=False):
                    axes.plot(
                        uniformity.EXPECTED,
                        uniformity.ecdf(each["rank"].to_numpy()) - uniformity.EXPECTED,
                        **styles[backend].line,
                        linewidth=1,
                    )
            caption = (
                "The ECDF of the ranks, less the uniform's. The band holds for all ranks and panels"
                " at once."
            )
            page.part(str(scenario), files.stem(str(scenario))).figure("ranks", panels, caption)
    return page


def benchmark_page(
    tables: Mapping[str, pd.DataFrame], captions: Mapping[str, str], runs: pd.DataFrame | None
) -> Section:
    page = Section("Benchmark")
    for name, table in tables.items():
        _add_table(section := page.part(name.capitalize()), captions[name], table)
        if name == "sampling" and runs is not None and runs["ess_per_second"].notna().any():
            with styled():
                section.figure(
                    "speed",
                    _speeds(runs),
                    "Smallest bulk ESS per second on one core, with a marker for each seed.",
                )
    return page


def _speeds(runs: pd.DataFrame) -> Panels:
    groups = runs.groupby("backend", sort=False)["ess_per_second"]
    panels = Panels(["smallest bulk ESS per second"], 1, 0.3 * len(groups), left=1.0)
    (axes,) = panels.axes
    for place, (backend, rates) in enumerate(groups):
        style = look(place, str(backend))
        axes.plot(
            rates,
            [place] * len(rates),
            marker=style.marker,
            color=style.colour,
            markersize=6,
            fillstyle="none",
        )
    use_log(axes, "x", runs["ess_per_second"].min(), runs["ess_per_second"].max())
    axes.set_yticks(range(len(groups)), list(dict.fromkeys(runs["backend"])))
    axes.set_ylim(len(groups) - 0.5, -0.5)
    return panels
