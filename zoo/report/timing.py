"""How long each backend took."""

import numpy as np

from zoo.analysis.results import Results
from zoo.report.canvas import PALE, Looks, Panels
from zoo.report.document import Section
from zoo.report.wording import fixed, number, percent, shortened


def timing(section: Section, results: Results, looks: Looks) -> None:
    fits = [fit for fit in results.fits if fit.sample_seconds is not None]
    by_backend = {fit.backend: [f for f in fits if f.backend == fit.backend] for fit in fits}
    if not fits:
        return
    names = [shortened(name, 12) for name in by_backend]
    panels = Panels(
        ["seconds to build (pale) and to sample", "smallest bulk ESS per second"],
        2,
        0.2 + 0.22 * len(names),
        left=0.9,
        gap=1.0,
    )
    rows = []
    for place, own in enumerate(by_backend.values()):
        build, sample, rate = (
            float(np.median([getattr(f, key) or np.nan for f in own]))
            for key in ("build_seconds", "sample_seconds", "ess_per_second")
        )
        build, colour = np.nan_to_num(build), looks(own[0]).colour
        panels.axes[0].barh(
            [place] * 2, [build, sample], left=[0, build], color=[PALE, colour], height=0.6
        )
        panels.axes[1].barh(place, np.nan_to_num(rate), color=colour, height=0.6)
        rows.append(
            [own[0].backend, own[0].engine, fixed(build, 1), fixed(sample, 1), number(rate)]
        )
    for axes in panels.axes:
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
    medians = " Figures are medians over the scenarios." * (len(fits) > len(by_backend))
    caption = (
        "Sampling includes warm-up and every attempt. Building is slow the first time, and cached"
        f" afterwards.{medians}"
    )
    section.table(
        caption, ["backend", "engine", "building (s)", "sampling (s)", "ESS per second"], rows
    )
    section.figure(
        "timing", panels, "Time taken, and effective draws per second of sampling, by backend."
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
