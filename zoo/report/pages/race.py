"""The page of a race, which opens with the sampler to use for each problem."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from zoo.report.document import Marked, Section
from zoo.report.figures import race as figures
from zoo.report.figures.canvas import COLOURS, DASHES, MARKERS, nth_style
from zoo.report.wording import counted, listed, number, signed

SPEED, THRIFT = "ess_per_cpu_second", "ess_per_evaluation"
TONES = {"accurate": "good", "biased": "bad", "undecided": "unsure"}
DASH = number(None)


def recommendations(race: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table: for each problem, what to use and why."""
    rows = []
    for problem, cells in race.groupby("problem", sort=False):
        cells = cells.assign(name=_names(cells)).sort_values(SPEED, ascending=False)
        best, behind = (
            cells[cells["standing"].isin(each)] for each in (["leads", "level"], ["behind"])
        )
        if best.empty:
            why = "no sampler converged in most of its runs without a bias"
        elif len(best) > 1:
            why = "no lead among these is beyond its error"
            why = "one seed can show no lead" if cells["seeds"].max() == 1 else why
        elif behind.empty:
            why = "no other could be ranked"
        else:
            ratio = best[SPEED].iloc[0] / behind[SPEED].iloc[0]
            why = (
                f"{number(ratio, 2)} times the ESS per second of {behind['name'].iloc[0]}, the next"
            )
        lost = [
            f"{cell.name} ({cell.seeds - cell.converged} of {cell.seeds})"
            for cell in best[best["converged"] < best["seeds"]].itertuples()
        ]
        why += f"; some runs did not converge: {listed(lost)}" if lost else ""
        if unsure := list(best.loc[best["accuracy"] != "accurate", "name"]):
            why += f"; not shown to be accurate: {listed(unsure)}"
        biased = cells.loc[cells["accuracy"] == "biased", "name"]
        rows.append([str(problem), " or ".join(best["name"]) or "none", why, ", ".join(biased)])
    return ["problem", "use", "why", "biased"], rows


def in_brief(race: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table of the cells that fits a terminal."""
    header = ["problem", "parameterisation", "backend", "accuracy", "standing"]
    return [*header, "converged", "ESS per second"], [
        [
            *cell[header],
            f"{cell['converged']} of {cell['seeds']}",
            _with_error(cell[SPEED], cell[f"{SPEED}_se"]),
        ]
        for _, cell in race.iterrows()
    ]


def _names(cells: pd.DataFrame) -> "pd.Series[str]":
    """Each cell's backend, with its parameterisation where the problem had several."""
    if cells["parameterisation"].nunique() == 1:
        return cells["backend"]
    return cells["backend"] + " (" + cells["parameterisation"] + ")"


def race_page(name: str, tables: Mapping[str, pd.DataFrame], tolerance: float) -> Section:
    """The page for the tables of `zoo race`. An accurate cell's errors are under `tolerance`."""
    race, references = tables["race"], tables["references"].set_index("problem")
    page = Section(f"Race: {name}")
    lines = [
        "Samplers are ranked by effective draws per processor second, with starts and warm-up paid"
        " for and compiling left out. One that is biased, is an approximation, or converged in at"
        " most half of its runs is not ranked."
    ]
    lines += [
        f"{problem} has no reference, so no accuracy is judged there: {why}."
        for problem, why in references["why_none"].items()
        if why
    ]
    page.answer("Which sampler should I use?", _headline(race), lines)
    page.table("A lead is called only if it is beyond its error.", *recommendations(race))
    _add_figures(page, tables, tolerance)
    for problem, cells in race.groupby("problem", sort=False):
        _add_problem(page.part(str(problem)), cells, references.loc[problem], tolerance)
    return page


def _headline(race: pd.DataFrame) -> Marked:
    problems = race["problem"].nunique()
    leaders = race.loc[race["standing"] == "leads", "backend"].value_counts()
    level = race.loc[race["standing"] == "level", "problem"].nunique()
    if problems == 1 and len(leaders):
        return Marked(f"Use {recommendations(race)[1][0][1]}.", "good")
    if problems == 1:
        return Marked(*(("No lead is clear.", "unsure") if level else ("None of these.", "bad")))
    parts = [f"{backend} leads on {count}" for backend, count in leaders.items()]
    parts += [f"no lead is clear on {level}"] * (level > 0)
    unsolved = problems - level - leaders.sum()
    parts += [f"no sampler can be ranked on {unsolved}"] * int(unsolved > 0)
    tone = "good" if leaders.sum() == problems else "bad" if unsolved == problems else "unsure"
    return Marked(f"Of {counted(problems, 'problem')}, {listed(parts, len(parts))}.", tone)


def _add_figures(page: Section, tables: Mapping[str, pd.DataFrame], tolerance: float) -> None:
    race, styles = tables["race"], {}
    for place, backend in enumerate(dict.fromkeys(race["backend"])):
        turn = place + place // len(COLOURS)  # so that no two of many backends look alike
        marks = {"dashes": DASHES[turn % len(DASHES)], "marker": MARKERS[turn % len(MARKERS)]}
        styles[backend] = replace(nth_style(place, backend), **marks)
    section = page.part("Error against cost")
    for name, cost, label, note in (
        ("seconds", "cpu_seconds", "processor seconds", ""),
        ("evaluations", "evaluations", "evaluations", " A sampler that counts none is left out."),
    ):
        section.figure(
            f"error-by-{name}",
            partial(figures.error_against, tables["curves"], cost, label, styles, tolerance),
            f"One run's worst standardised error against {label}, as the median over seeds. The"
            " marker is the whole run, and the line estimates the cost of stopping sooner. A sound"
            f" sampler's keeps falling. The grey line is at {tolerance}.{note}",
        )
    section = page.part("Efficiency by parameterisation")
    for name, rate, unit in (
        ("second", SPEED, "processor second"),
        ("evaluation", THRIFT, "evaluation"),
    ):
        section.figure(
            f"ess-per-{name}",
            partial(figures.efficiency, tables["runs"], race, rate, f"ESS per {unit}"),
            f"The smallest bulk ESS per {unit}, with a marker for each run. An approximation has"
            " none, and nor has a run that gave no draws.",
        )


def _with_error(value: float, error: float, digits: int = 3) -> str:
    return number(value, digits) + ("" if math.isnan(error) else f" \u00b1 {number(error, 2)}")


def _shift(error: float, se: float, unit: str) -> str:
    if not math.isfinite(error):
        return DASH
    return f"{signed(error, '.1f')}{f' ± {se:.1f}' if math.isfinite(se) else ''}{unit}"


def _add_problem(section: Section, cells: pd.DataFrame, reference: Any, tolerance: float) -> None:
    speeds, errors = [], []
    for name, (_, cell) in zip(_names(cells), cells.iterrows(), strict=True):
        tone = "good" if cell["standing"] in ("leads", "level") else ""
        speeds.append(
            [
                name,
                cell["sampled_as"] or DASH,
                Marked(cell["standing"], tone),
                f"{cell['converged']} of {cell['seeds']}",
                *(_with_error(cell[rate], cell[f"{rate}_se"]) for rate in (SPEED, THRIFT)),
                number(cell["cpu_seconds"]),
            ]
        )
        if cell["worst_variable"]:
            errors.append([name, *_errors(cell)])
    section.table(
        "ESS is the smallest bulk ESS of any variable. Each rate is the mean over the runs that"
        " converged, with its standard error. Seconds are the processor's, for one run.",
        ["backend", "form", "standing", "converged", "ESS per second", "per evaluation", "seconds"],
        speeds,
    )
    known = cells.iloc[0]
    section.table(
        f"Errors of all seeds together, with standard errors. To be accurate, each must be shown to"
        f" be under {tolerance} sd. The reference has {reference['draws']:,} draws by"
        f" {reference['backends']}{_advice_in_words(known)}.",
        ["backend", "accuracy", "worst error, in sds", "in", "MSY", "B/Bmsy", "P(overfishing)"],
        errors,
    )
    for name, why in zip(_names(cells), cells["message"], strict=True):
        if why:
            section.text(f"{name} is not ranked: {why}.")


def _errors(cell: Any) -> list[str | Marked]:
    def relative(name: str) -> str:
        per_cent = 100 / (cell[f"{name}_reference"] or math.nan)
        return _shift(cell[f"{name}_error"] * per_cent, cell[f"{name}_error_se"] * per_cent, "%")

    return [
        Marked(cell["accuracy"], TONES[cell["accuracy"]]),
        f"{cell['worst_error']:.2f} \u00b1 {cell['worst_error_se']:.2f}",
        f"{cell['worst_aspect']} of {cell['worst_variable']}",
        relative("MSY"),
        relative("B_Bmsy"),
        _shift(100 * cell["p_overfishing_error"], 100 * cell["p_overfishing_error_se"], " points"),
    ]


def _advice_in_words(cell: Any) -> str:
    names = {"MSY": "median MSY", "B_Bmsy": "last B/Bmsy", "p_overfishing": "P(overfishing)"}
    parts = [
        f"{words} is {number(value)}"
        for name, words in names.items()
        if not math.isnan(value := cell[f"{name}_reference"])
    ]
    return f", in which {listed(parts)}" if parts else ""
