"""The commands that fit, check or report."""

from argparse import Namespace
from pathlib import Path

from zoo import files
from zoo.analysis.grades import SOUND, graded_in
from zoo.analysis.results import CONVERGED, FAILED, Results
from zoo.cli.inspecting import reading_of
from zoo.cli.starting import prior_only
from zoo.cli.terminal import print_notes, print_table
from zoo.config.comparison import Request, read_comparison
from zoo.config.sampling import sampling_keys
from zoo.errors import InputError, printable
from zoo.execution.progress import Progress
from zoo.report.notation import Notation
from zoo.report.verdicts import answers
from zoo.report.wording import fixed, listed, number, whole
from zoo.store import saved

STRICT_FAILURE = 3


def sampling_of(args: Namespace) -> dict[str, float | str]:
    """The keys of [sampling] that flags have set."""
    given = {key: getattr(args, key, None) for key in sampling_keys()}
    return {key: value for key, value in given.items() if value is not None}


def request_of(args: Namespace) -> Request:
    """The comparison that the flags ask for."""
    return Request(
        args.comparison,
        args.data,
        args.model,
        args.backends,
        args.scenarios,
        sampling_of(args),
        **reading_of(args),
        stocks=args.stocks,
        stock_priors=args.stock_priors,
        priors=getattr(args, "priors", None),
        options=getattr(args, "options", None),
        command_line=True,
    )


def out_of(args: Namespace, name: str) -> Path:
    """The output folder: `--out`, or else one of this name under results/."""
    return Path("results", files.stem(name)) if args.out is None else Path(args.out)


def compare(args: Namespace) -> int:
    """`zoo compare`: fit a comparison, and print its verdicts."""
    from zoo.comparison.run import run_comparison

    comparison = read_comparison(request_of(args))
    if args.prior_only:
        return prior_only(comparison, out_of(args, f"{comparison.name}-priors"), args.force)
    out = out_of(args, comparison.name)
    print_notes(comparison.data.remarks)  # the run itself gives those that become warnings
    with Progress() as progress:
        results = run_comparison(
            comparison, out, args.scheduler, args.force, progress, args.pool, args.report
        )
    return _conclude(results, out, args.strict)


def diagnose(args: Namespace) -> int:
    """`zoo diagnose`: judge draws made elsewhere."""
    from zoo.comparison.diagnose import diagnose as run

    pairs = [text.partition("=")[::2] for text in args.rename]
    if not all(old and new for old, new in pairs):
        raise InputError("--rename: write OLD=NEW, as in P=depletion")
    out = out_of(args, "external")
    paths = [Path(each) for each in args.sources]
    results = run(paths, out, dict(pairs), args.force, Progress(), args.independent)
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
    """`zoo report`: redraw a folder's tables and report, and write any files for a paper."""
    from zoo.report.paper.export import Paper

    folder, paper = Path(args.folder), Paper.checked(args.figures, args.width, args.tables)
    traces = () if args.traces is None else args.traces
    _conclude(saved.redraw(folder, paper, traces), folder, strict=False)
    for line in paper.where_it_is(folder):
        print(line)
    return 0


def _conclude(results: Results, out: Path, strict: bool) -> int:
    """Print a run's fits, pairs and verdicts, and return its exit status."""
    rows = [
        [
            fit.scenario,
            fit.backend,
            fit.status,
            fixed(fit.diagnosis.max_r_hat, 3),
            whole(fit.diagnosis.min_ess_bulk),
            whole(fit.diagnosis.min_ess_tail),
            fixed(fit.diagnosis.divergences),
            fixed(fit.sample_seconds, 1),
            fit.engine,
        ]
        for fit in results.fits
    ]
    header = "scenario,backend,status,R-hat,bulk ESS,tail ESS,divergent,seconds,engine"
    print_table(header.split(","), rows)
    rows = []
    for pair in results.pairs:
        names, found = f"{pair.a.backend}, {pair.b.backend}", pair.agreement
        scenarios = ", ".join(dict.fromkeys([pair.a.scenario, pair.b.scenario]))
        differs = found.verdict == "undecided" and found.difference
        verdict = "undecided (draws differ)" if differs else found.verdict
        rows.append([scenarios, names, verdict, number(found.p_value, 2)])
    print_table(["scenario", "pair", "verdict", "p-value"], rows)
    for answer in answers(results):
        print(printable("\n  ".join([f"{answer.question} {answer.verdict}", *answer.lines])))
    _print_catch_options(results)
    print(f"\n{saved.where_it_is(out)}")
    if any(fit.status == FAILED for fit in results.fits):
        return 1
    sound = all(fit.status == CONVERGED for fit in results.fits) and all(
        p.agreement.verdict == "agree" for p in results.pairs
    )
    return STRICT_FAILURE if strict and not sound else 0


def _print_catch_options(results: Results) -> None:
    """Print the catch options of each average or, with none, of each projected scenario."""
    from zoo.report.catch_options import catch_options  # which brings in Matplotlib

    projected = [each for each in results.scenarios if each.levels and results.finished(each)]
    for scenario in [each for each in projected if each.average_of] or projected:
        grades = {each.status.stock: each.grade for each in graded_in(results, scenario)}
        for stock in scenario.projected_stocks:
            fit = results.main_fit(scenario).for_stock(stock, scenario.levels)
            if options := catch_options(scenario.for_stock(stock), fit, Notation.of(results)):
                caption, header, rows = options
                print(printable(f"\n{scenario.name}: {caption}"))
                if grades.get(stock, SOUND) != SOUND:
                    print(f'They rest on a status that is graded "{grades[stock]}".')
                print_table(header, rows)


def verify(args: Namespace) -> int:
    """`zoo verify`: print each program's errors, and return 1 if any check fails."""
    from zoo.studies.verify import TOLERANCE, verify_comparison

    with Progress() as progress:
        table = verify_comparison(read_comparison(request_of(args)), args.backends, progress)
    keys, checks = ["scenario", "parameterisation", "backend"], list(dict.fromkeys(table["check"]))
    rows = []
    for key, group in table.groupby(keys, sort=False):
        errors = dict(zip(group["check"], group["error"], strict=True))
        cells = [f"{errors[check]:.0e}" if check in errors else "-" for check in checks]
        rows.append([*key, *cells, "ok" if group["passed"].all() else "DIFFERS"])
    print_table([*keys, *checks, ""], rows)
    engines = table.loc[table["engine"] != "", ["backend", "engine"]].drop_duplicates()
    print_table(["backend", "engine"], engines.to_numpy().tolist())
    for row in table[~table["passed"]].itertuples():
        where = f" ({row.worst})" if row.worst else ""
        program = f"{row.scenario}, {row.parameterisation}, {row.backend}"
        print(printable(f"{program}: fails the check '{row.check}'{where}"))
    if table["passed"].all():
        print(f"All {len(table)} checks pass: every relative error is within {TOLERANCE:g}.")
    return int(not table["passed"].all())
