"""How long each backend took."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from zoo.analysis.results import Fit, Results
from zoo.report.canvas import PALE, Looks, Panels
from zoo.report.document import Section
from zoo.report.wording import fixed, number, percent, shortened


@dataclass(frozen=True)
class Times:
    """A backend's medians over its fits."""

    fit: Fit
    build: float
    sample: float
    rate: float

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> "Times":
        def median(key: str) -> float:
            known = [figure for fit in fits if (figure := getattr(fit, key)) is not None]
            return float(np.median(known)) if known else np.nan

        build = float(np.nan_to_num(median("build_seconds")))
        return cls(fits[0], build, median("sample_seconds"), median("ess_per_second"))


def timing(section: Section, results: Results, looks: Looks) -> None:
    fits = [fit for fit in results.fits if fit.sample_seconds is not None]
    backends = dict.fromkeys(fit.backend for fit in fits)
    times = [Times.of([fit for fit in fits if fit.backend == name]) for name in backends]
    if not fits:
        return
    medians = " Figures are medians over the scenarios." if len(fits) > len(times) else ""
    section.table(
        "Sampling includes warm-up and every attempt. Building is slow the first time, and cached"
        f" afterwards.{medians}",
        ["backend", "engine", "building (s)", "sampling (s)", "ESS per second"],
        [
            [
                each.fit.backend,
                each.fit.engine,
                fixed(each.build, 1),
                fixed(each.sample, 1),
                "none: no ESS" if np.isnan(each.rate) else number(each.rate),
            ]
            for each in times
        ],
    )
    section.figure(
        "timing",
        partial(_bars, times, looks),
        "Time taken, and effective draws per second of sampling, by backend.",
    )
    for fit in fits:
        if "acceptance" in fit.details:
            blocks = [[block, percent(rate)] for block, rate in fit.details["acceptance"].items()]
            part = section.part(
                f"Acceptance by block: {fit.backend} on {fit.scenario}", folded=True
            )
            part.table(
                "The share of proposals accepted after warm-up.", ["block", "accepted"], blocks
            )


def _bars(times: Sequence[Times], looks: Looks) -> Panels:
    titles = ["seconds to build (pale) and to sample", "smallest bulk ESS per second"]
    panels = Panels(titles, 2, 0.2 + 0.22 * len(times), left=1.1, gap=1.2)
    for place, each in enumerate(times):
        colour, seconds = looks(each.fit).colour, [each.build, each.sample]
        panels.axes[0].barh([place] * 2, seconds, 0.6, [0, each.build], color=[PALE, colour])
        panels.axes[1].barh(place, np.nan_to_num(each.rate), 0.6, color=colour)
    for axes in panels.axes:
        axes.set_yticks(range(len(times)), [shortened(each.fit.backend, 15) for each in times])
        axes.invert_yaxis()
    return panels
