"""The commands that make many fits."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from zoo.analysis.results import CONVERGED, FAILED
from zoo.cli.fitting import STRICT_FAILURE, out_of, request_of, sampling_of
from zoo.cli.terminal import print_table
from zoo.config.comparison import read_comparison
from zoo.config.models import find_model
from zoo.errors import printable
from zoo.execution.progress import Progress
from zoo.report.wording import as_text, counted, listed
from zoo.spec.roles import STATUS
from zoo.store.saved import REPORT

REPLICATES = 100


def _show(table: pd.DataFrame, out: Path) -> None:
    print_table(*as_text(table))
    print(f"The report is {out / REPORT}")


def survey(args: Namespace) -> int:
    """`zoo survey`: fit every stock, and print a row for each."""
    from zoo.config.survey import read_survey
    from zoo.studies.survey import survey as run

    asked = read_survey(args.comparison, replace(request_of(args), source=None), args.stocks)
    out = out_of(args, asked.name)
    with Progress() as progress:
        table = run(asked, out, args.scheduler, args.force, progress)
    shown = ["stock", "scenario", "backend", "status", *STATUS, "grade", "warnings"]
    print_table(*as_text(table[shown]))
    counts = table["status"].value_counts()
    tally = listed([f"{count} {status}" for status, count in counts.items()])
    print(f"Of {counted(len(table), 'fit')}: {tally}.")
    print(f"Each grade's reasons and next step are in {out / 'status.csv'}")
    print(f"The report is {out / REPORT}")
    if FAILED in counts:
        return 1
    return STRICT_FAILURE if args.strict and (table["status"] != CONVERGED).any() else 0


def simulate(args: Namespace) -> int:
    """`zoo simulate`: run a simulation study, and print its performance."""
    from zoo.studies.simulate import simulate as run

    out = out_of(args, Path(args.study).stem)
    overrides = {"replicates": args.replicates, "backends": args.backends, **sampling_of(args)}
    overrides |= {"operating": args.operating, "estimation": args.estimation}
    with Progress() as progress:
        table = run(args.study, overrides, out, args.scheduler, args.force, progress)
    short = {"median_relative_error": "MRE", "median_absolute_relative_error": "MARE"}
    short |= {"mcse_relative_error": "mcse_MRE", "mcse_absolute_relative_error": "mcse_MARE"}
    _show(table.rename(columns=short), out)
    return int(table["failed"].any())


def calibrate(args: Namespace) -> int:
    """`zoo calibrate`: print the verdicts, and return 1 unless all pass and no fit failed."""
    from zoo.studies.calibrate import calibrate as run

    comparison = read_comparison(request_of(args))
    out = out_of(args, f"{comparison.name}-calibration")
    generator = args.simulate_from and find_model(args.simulate_from)
    count = REPLICATES if args.replicates is None else args.replicates
    with Progress() as progress:
        table = run(comparison, count, generator, out, args.scheduler, args.force, progress)
    _show(table, out)
    return int((table["verdict"] != "pass").any() or table["failed"].any())


def race(args: Namespace) -> int:
    """`zoo race`: print each cell and what to use, and return 1 if a run failed."""
    from zoo.racing.race import read_race, run_race
    from zoo.report.pages.race import in_brief, recommendations

    asked = read_race(request_of(args), args.seeds, args.parameterisations, args.retries)
    out = out_of(args, f"{asked.name}-race")
    with Progress() as progress:
        tables = run_race(
            asked, out, args.scheduler, args.force, progress, args.skip_references, args.export
        )
    print_table(*in_brief(tables["race"]))
    print_table(*recommendations(tables["race"]))
    print(f"The report is {out / REPORT}")
    return int(tables["race"][FAILED].any())


def audit(args: Namespace) -> int:
    """`zoo audit`: print what is found. Return 0 for the same posterior, 1 for another, or 2."""
    from zoo.auditing.audit import ANOTHER, SAME
    from zoo.auditing.run import run_audit

    comparison = read_comparison(request_of(args))
    out = out_of(args, f"{comparison.name}-audit")
    found = run_audit(args.program, comparison, args.program_data, args.rename, out, args.force)
    for line in (f"{found.verdict.capitalize()}.", *found.lines, *found.notes):
        print(printable(line))
    print(f"The report is {out / REPORT}")
    return {SAME: 0, ANOTHER: 1}.get(found.verdict, 2)


def bench(args: Namespace) -> int:
    """`zoo bench`: run the benchmarks, and print their tables."""
    from zoo.benchmarks.bench import CAPTIONS
    from zoo.benchmarks.bench import bench as run

    out = out_of(args, "-".join(["bench", *args.parts]))
    count = REPLICATES if args.replicates is None else args.replicates
    with Progress() as progress:
        tables = run(
            args.parts,
            args.comparison,
            args.backends,
            args.seeds,
            count,
            out,
            args.force,
            progress,
            args.baseline,
            args.sample,
        )
    for name, table in tables.items():
        print(CAPTIONS[name])
        print_table(*as_text(table))
    print(f"The report is {out / REPORT}")
    return 0
