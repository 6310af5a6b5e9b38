"""The pages of calibrations and benchmarks."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from zoo import files
from zoo.analysis.diagnostics import uniformity
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import PALE, Panels, nth_style, shade
from zoo.report.figures.official import against_official
from zoo.report.figures.race import efficiency
from zoo.report.wording import as_text, counted, listed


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
    page.table(
        f"A p-value covers all quantities together, and one under {uniformity.LEVEL} fails."
        " coverage_80 is the share of true values inside 80% intervals.",
        *as_text(verdicts),
    )
    backends = list(dict.fromkeys(verdicts["backend"]))
    for scenario, own in ranks.dropna(subset="rank").groupby("scenario", sort=False):
        page.part(str(scenario), files.stem(str(scenario))).figure(
            "ranks",
            partial(_rank_ecdfs, own, backends),
            "The ECDF of the ranks, less the uniform's. The band holds for all ranks and panels"
            " at once.",
        )
    return page


def _rank_ecdfs(ranks: pd.DataFrame, backends: list[str]) -> Panels:
    styles = {name: nth_style(place, name) for place, name in enumerate(backends)}
    names, uniform = list(dict.fromkeys(ranks["quantity"])), uniformity.EXPECTED
    legend = [*(each.handle() for each in styles.values()), shade("simultaneous 99% band")]
    panels = Panels(names, 4, 1.2, legend, gap=0.55, xlabel="fractional rank")
    for axes, (_, own) in zip(panels.axes, ranks.groupby("quantity", sort=False), strict=True):
        by_backend = own.groupby("backend", sort=False)["rank"]
        lower, upper = uniformity.band(int(by_backend.size().min()), uniformity.LEVEL / len(names))
        axes.fill_between(uniform, lower - uniform, upper - uniform, color=PALE, linewidth=0)
        for backend, each in by_backend:
            gaps = uniformity.ecdf(each.to_numpy()) - uniform
            axes.plot(uniform, gaps, **styles[str(backend)].line, linewidth=1)
    return panels


def benchmark_page(
    tables: Mapping[str, pd.DataFrame],
    captions: Mapping[str, str],
    runs: pd.DataFrame | None,
    stocks: Mapping[str, pd.DataFrame] | None = None,
) -> Section:
    page = Section("Benchmark")
    for name, table in tables.items():
        section = page.part(name.capitalize())
        section.table(captions[name], *as_text(table))
        if name == "sampling" and runs is not None:
            label = "ESS per processor second"
            drawing = partial(efficiency, runs, table, "ess_per_cpu_second", label)
            section.figure("speed", drawing, f"The smallest bulk {label}, for each seed.")
        if name == "official" and stocks:
            caption = "Each stock's F/Fmsy. On the diagonal, zoo and the official figure agree."
            section.figure("official", partial(against_official, stocks), caption)
    return page
