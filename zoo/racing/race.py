"""A whole race: problems, by parameterisations, by samplers, by seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from zoo.comparison.building import require_installed
from zoo.config.comparison import Request
from zoo.config.tomlfile import Table
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers
from zoo.racing import accuracy, export
from zoo.racing.problems import Problem, read_problems
from zoo.racing.reference import Reference
from zoo.racing.reference_runs import references_for
from zoo.racing.runs import Run, RunJournal, runs_of
from zoo.racing.standings import TABLES, tables_of
from zoo.report.pages.race import race_page
from zoo.store.folder import Folder
from zoo.store.saved import write_tables
from zoo.studies.output import study_folder, write_page
from zoo.transform import PARAMETERISATIONS

MOST_MEGABYTES = 1500  # that a worker may hold between runs


@dataclass(frozen=True)
class Race:
    """A checked request for a race."""

    name: str
    problems: list[Problem]
    forms: list[str]  # none, if each problem is to keep its own
    seeds: int
    retries: bool

    @property
    def time_limit(self) -> float | None:
        return self.problems[0].sampling.get("time_limit")


def read_race(
    request: Request, seeds: int, forms: Sequence[str] | None = None, retries: bool = False
) -> Race:
    """The race that is asked for, or an InputError."""
    table = Table({"seeds": seeds} | ({} if forms is None else {"parameterisations": list(forms)}))
    table.within("seeds", int, 1, 10_000)
    forms = table.choices("parameterisations", "parameterisation", PARAMETERISATIONS, ())
    return Race(*read_problems(request), forms, seeds, retries)


def run_race(
    race: Race,
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
    skip_references: bool = False,
    export_to: str | Path | None = None,
) -> dict[str, pd.DataFrame]:
    """Run a race into the folder `out`, write its report, and return its tables."""
    for problem in race.problems:
        require_installed(problem.samplers, problem.sampling)
    if export_to:
        export.check_free(Path(export_to), force)
    data = dict.fromkeys(each.data.name for each in race.problems)
    for note in dict.fromkeys(note for each in race.problems for note in each.data.notes):
        progress.say(f"note: {note}")
    settings = {"race": race.name, "data": ", ".join(data), "seeds": race.seeds}
    settings |= {"retries": "allowed" if race.retries else "none", **race.problems[0].sampling}
    identity = {"race": race.name}  # the journal keeps every run, so samplers may come and go
    with Pool(most_megabytes=MOST_MEGABYTES) as pool:
        workers = Workers(scheduler, race.time_limit, pool, retry_lost=True)
        with study_folder(
            out, "race", settings, TABLES, force, identity, [RunJournal.FILE]
        ) as folder:
            unhurried = None if skip_references else Workers(scheduler, None, pool, retry_lost=True)
            references = references_for(race.problems, unhurried, progress, bool(export_to))
            for name, each in references.items():
                if each.why_none:
                    progress.say(
                        f"{name} has no reference, so no accuracy is judged: {each.why_none}"
                    )
            if export_to:
                export.write(race.problems, Path(export_to), progress)
            tables = run_all(race, references, folder, workers, progress)
            write_tables(folder, tables)
            write_page(folder, race_page(race.name, tables, accuracy.TOLERANCE))
    return tables


def run_all(
    race: Race,
    references: Mapping[str, Reference],
    folder: Folder,
    workers: Workers,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    """Make the runs that the folder lacks, and return the race's tables."""
    runs: dict[str, Run] = {}
    for each in race.problems:
        runs |= runs_of(each, references[each.name], race.forms, race.seeds, race.retries)
    journal = RunJournal(folder, len(runs), workers, progress)
    results = journal.run({mark: run.work for mark, run in runs.items()})
    return tables_of([run.identity | results[mark][0] for mark, run in runs.items()], references)
