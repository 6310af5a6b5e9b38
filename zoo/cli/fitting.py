"""The commands that fit, check or report."""

from argparse import Namespace
from pathlib import Path

from zoo import files
from zoo.analysis.results import CONVERGED, FAILED, Results
from zoo.cli.inspecting import reading_of
from zoo.cli.starting import prior_only
from zoo.cli.terminal import print_notes, print_table
from zoo.config.comparison import Request, read_comparison
from zoo.config.sampling import SAMPLING
from zoo.errors import InputError, printable
from zoo.report.notation import Notation
from zoo.report.verdicts import answers
from zoo.report.wording import fixed, listed, number
from zoo.run.progress import Progress
from zoo.store import saved

STRICT_FAILURE = 3


def sampling_of(args: Namespace) -> dict[str, float | str]:
    return {key: value for key in SAMPLING if (value := getattr(args, key, None)) is not None}


def request_of(args: Namespace) -> Request:
    return Request(
        args.comparison,
        args.data,
        args.model,
        args.backends,
        args.scenarios,
        sampling_of(args),
        **reading_of(args),
        stock_priors=args.stock_priors,
    )


def out_of(args: Namespace, name: str) -> Path:
    return Path("results", files.stem(name)) if args.out is None else Path(args.out)


def compare(args: Namespace) -> int:
    from zoo.run.fits import run_comparison

    comparison = read_comparison(request_of(args))
    if args.prior_only:
        return prior_only(comparison, out_of(args, f"{comparison.name}-priors"), args.force)
    out = out_of(args, comparison.name)
    print_notes(comparison.data.remarks)  # the run itself gives those that become warnings
    with Progress() as progress:
        results = run_comparison(comparison, out, args.scheduler, args.force, progress, args.pool)
    return _conclude(results, out, args.strict)


def diagnose(args: Namespace) -> int:
    from zoo.run.diagnose import diagnose as run

    pairs = [text.partition("=")[::2] for text in args.rename]
    if not all(old and new for old, new in pairs):
        raise InputError("--rename: write OLD=NEW, as in P=depletion")
    out = out_of(args, "external")
    results = run([Path(each) for each in args.sources], out, dict(pairs), args.force, Progress())
    for note in results.scenarios[0].notes:
        print(printable(note))
    for fit in results.fits:
        others = {
            name for other in results.fits if other is not fit for name in other.summary["variable"]
        }
        if others and (own := [name for name in fit.summary["variable"] if name not in others]):
            print(printable(f"Only {fit.backend} has {listed(own, 12)}."))
    return _conclude(results, out, args.strict)


def report(args: Namespace) -> int:
    _conclude(saved.redraw(Path(args.folder)), Path(args.folder), strict=False)
    return 0


def _conclude(results: Results, out: Path, strict: bool) -> int:
    rows = [
        [
            fit.scenario,
            fit.backend,
            fit.status,
            fixed(figure("max_r_hat"), 3),
            fixed(figure("min_ess_bulk")),
            fixed(figure("min_ess_tail")),
            fixed(figure("divergences")),
            fixed(fit.sample_seconds, 1),
            fit.engine,
        ]
        for fit in results.fits
        for figure in [fit.diagnosis.figures.get]
    ]
    print_table(
        [
            "scenario",
            "backend",
            "status",
            "R-hat",
            "bulk ESS",
            "tail ESS",
            "divergent",
            "seconds",
            "engine",
        ],
        rows,
    )
    rows = [
        [
            p.a.scenario,
            f"{p.a.backend}, {p.b.backend}",
            p.agreement.verdict,
            number(p.agreement.p_value, 2),
        ]
        for p in results.pairs
    ]
    print_table(["scenario", "pair", "verdict", "p-value"], rows)
    for answer in answers(results):
        print(printable("\n  ".join([f"{answer.question} {answer.verdict}", *answer.lines])))
    _print_catch_options(results)
    print(f"\nThe report is {out / saved.REPORT}")
    if any(fit.status == FAILED for fit in results.fits):
        return 1
    sound = all(fit.status == CONVERGED for fit in results.fits) and all(
        p.agreement.verdict == "agree" for p in results.pairs
    )
    return STRICT_FAILURE if strict and not sound else 0


def _print_catch_options(results: Results) -> None:
    """Those of the averages, where there are any."""
    from zoo.report.catch_options import catch_options  # which brings in Matplotlib

    projected = [each for each in results.scenarios if each.levels and results.finished(each)]
    for scenario in [each for each in projected if each.average_of] or projected:
        if options := catch_options(scenario, results.lead(scenario), Notation.of(results)):
            caption, header, rows = options
            print(printable(f"\n{scenario.name}: {caption}"))
            print_table(header, rows)


def verify(args: Namespace) -> int:
    from zoo.studies.verify import TOLERANCE, verify_comparison

    with Progress() as progress:
        table = verify_comparison(read_comparison(request_of(args)), args.backends, progress)
    keys, checks = ["scenario", "parameterisation", "backend"], list(dict.fromkeys(table["check"]))
    rows = []
    for key, group in table.groupby(keys, sort=False):
        errors = dict(zip(group["check"], group["error"], strict=True))
        rows.append(
            [
                *key,
                *(f"{errors[c]:.0e}" if c in errors else "-" for c in checks),
                "ok" if group["passed"].all() else "DIFFERS",
            ]
        )
    print_table([*keys, *checks, ""], rows)
    for row in table[~table["passed"]].itertuples():
        where = f" ({row.worst})" if row.worst else ""
        print(
            printable(
                f"{row.scenario}, {row.parameterisation}, {row.backend}: fails the check"
                f" '{row.check}'{where}"
            )
        )
    if table["passed"].all():
        print(f"All {len(table)} checks pass: every relative error is within {TOLERANCE:g}.")
    return int(not table["passed"].all())
