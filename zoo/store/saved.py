"""Results in an output folder: saving fits as they finish, reading them back, and publishing."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from zoo import files
from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.tables import TABLES, all_tables
from zoo.errors import InputError
from zoo.store import records
from zoo.store.earlier import recover_catches
from zoo.store.folder import MANIFEST, Folder, opened
from zoo.store.versions import made_with

if TYPE_CHECKING:
    from zoo.report.document import Section
    from zoo.report.paper.export import Paper

REPORT, SUMMARY = "report.html", "summary.html"
PUBLISHED = [*(f"{name}.csv" for name in TABLES), REPORT, SUMMARY]


def fit_files(scenario: Scenario, backend: str) -> list[str]:
    """The names of a fit's draws and record. The record, written last, marks it as finished."""
    stem = f"{scenario.stem}.{files.stem(backend)}"
    return [f"draws/{stem}.nc", f"fits/{stem}.json"]


def remove_fit(folder: Folder, scenario: Scenario, backend: str) -> None:
    """Delete a fit's files, its record first."""
    for name in reversed(fit_files(scenario, backend)):
        folder.remove(name)


def save_fit(folder: Folder, scenario: Scenario, fit: Fit) -> None:
    """Write a fit's draws and record, in place of any earlier ones."""
    from zoo.store import netcdf

    draws, record = fit_files(scenario, fit.backend)
    remove_fit(folder, scenario, fit.backend)
    if not fit.failure:
        with files.replacing(folder.file(draws)) as partial:
            netcdf.save(partial, fit.groups)
    files.write(folder.file(record), files.to_json(records.from_fit(fit)))


def load_fit(
    folder: Folder, scenario: Scenario, backend: str, fingerprint: str | None = None
) -> Fit | None:
    """A saved fit with its draws, or None if it never finished or has another fingerprint.

    Raises InputError if it is damaged.
    """
    draws, record = (folder.file(name) for name in fit_files(scenario, backend))
    if not record.exists():
        return None
    reading = record
    try:
        fit = records.to_fit(json.loads(record.read_text("utf-8")))
        if fingerprint and fit.fingerprint not in ("", fingerprint):  # a failure has none
            return None
        if not fit.failure:
            from zoo.store import netcdf

            fit.groups = netcdf.load(reading := draws)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{reading}: is missing or damaged ({type(error).__name__}); run the comparison again"
        ) from None
    return fit


def load_results(folder: Folder) -> Results:
    """All that a comparison's folder holds. A fit that is not there counts as failed."""
    manifest = folder.manifest
    try:
        scenarios = {each["name"]: records.to_scenario(each) for each in manifest["scenarios"]}
        fits = [
            load_fit(folder, scenarios[each["scenario"]], each["backend"], each.get("fingerprint"))
            or Fit(
                each["scenario"], each["backend"], each["method"], failure="it has not been run yet"
            )
            for each in manifest["fits"]
        ]
        paths = {
            name: folder.file(name)
            for each in scenarios.values()
            for name in each.programs.values()
        }
        programs = {name: path.read_text("utf-8") for name, path in paths.items() if path.exists()}
        recover_catches(folder, list(scenarios.values()), fits)
        return Results(
            manifest["title"], manifest["data"], list(scenarios.values()), fits,
            programs, made_with(manifest), manifest.get("weights", []), manifest.get("traces", []),
        )  # fmt: skip
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{folder.path / MANIFEST}: is damaged ({type(error).__name__}: {error})"
        ) from None


def publish(
    folder: Folder, results: Results, draw: "Callable[[Section], None] | None" = None
) -> None:
    """Write the tables, and then the figures, the report and its summary."""
    from zoo.report.pages.comparison import build_report
    from zoo.report.pages.summary import build_summary

    write_tables(folder, all_tables(results))
    write_report(folder, *build_report(results, draw))
    if summary := build_summary(results):
        folder.write_all({SUMMARY: summary})


def where_it_is(path: Path) -> str:
    """The lines with which a run ends: where its report is, or else its tables."""
    if not (path / REPORT).exists():
        return f"The tables are in {path}"
    summary = f"The two-page summary is {path / SUMMARY}\n" * (path / SUMMARY).exists()
    return f"{summary}The report is {path / REPORT}"


def write_tables(folder: Folder, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write each table as NAME.csv."""
    folder.write_all({f"{name}.csv": files.to_csv(table) for name, table in tables.items()})


def write_report(folder: Folder, html: str, figures: Mapping[str, bytes]) -> None:
    """Write the figures, and then the page that shows them."""
    folder.write_all({**{f"figures/{name}": png for name, png in figures.items()}, REPORT: html})


def redraw(path: Path, paper: "Paper | None" = None, traces: str | Sequence[str] = ()) -> Results:
    """Make the tables and the report again from the saved fits, and any files for a paper.

    `traces` are the variables whose chains to draw, in place of zoo's choice.
    """
    from zoo.report.pages.comparison import lay_out
    from zoo.report.sections.chains import checked_traces

    load_manifest(path)
    with opened(path) as folder:
        results = load_results(folder)
        results.traces = checked_traces(results.fits, traces)
        publish(folder, results)
        if results.traces != folder.manifest.get("traces", []):
            folder.manifest["traces"] = results.traces
            folder.save_manifest()
        if paper and paper.is_wanted:
            folder.replace_all(paper.pattern, paper.files(lay_out(results)))
    return results


def load_manifest(path: Path) -> Folder:
    """The folder of a comparison or a diagnosis, unlocked and so for reading only."""
    if not path.is_dir():
        raise InputError(f"{path}: there is no such folder")
    if "fits" not in (folder := Folder(path)).manifest:
        if folder.manifest.get("kind", "comparison") != "comparison":
            raise InputError(
                f"{path}: holds no saved fits; its own command draws its report again. Only the"
                " folders of zoo compare and zoo diagnose can be redrawn, or written for a paper"
            )
        raise InputError(f"{path}: has no readable {MANIFEST} from zoo compare or zoo diagnose")
    return folder
