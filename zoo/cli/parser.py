"""The commands and their flags."""

import argparse
import tomllib
from pathlib import Path
from typing import Any

from zoo.backends import BACKENDS, TARGETS, options
from zoo.errors import InputError, printable

EXIT_STATUS = (
    "exit status: 0 done; 1 a backend failed or a check found a fault; 2 bad input; "
    "3 with --strict, a fit did not converge or a pair did not agree"
)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


class _Columns(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *given: Any, **_: object) -> None:
        from zoo.data.options import parse_columns

        args, text = given[:2]
        try:
            args.columns = (args.columns or {}) | parse_columns(text)
        except InputError as error:
            parser.error(printable(str(error)))


class _Settings(argparse.Action):
    """Gather `KEY = VALUE, ...`, as TOML has them between braces, over all uses of a flag."""

    def __call__(self, parser: argparse.ArgumentParser, *given: Any, **_: object) -> None:
        args, text = given[:2]
        try:
            (read,) = tomllib.loads(f"all = {{{text}}}").values()
        except (ValueError, RecursionError):
            cause = f"--{self.dest}: {text[:80]!r} is not TOML; write it as in {self.const}"
            parser.error(printable(cause))
        setattr(args, self.dest, (getattr(args, self.dest) or {}) | read)


def _settings(about: str, example: str) -> dict[str, Any]:
    help = f"{about}, as in {example}"
    return dict(action=_Settings, metavar="KEY=VALUE,...", const=example, help=help)


READING = "decimal columns sheet stock encoding"
FLAGS: dict[str, dict[str, Any]] = {
    "data": dict(metavar="FILE_OR_NAME", help="a data file, or a name from the catalogue"),
    "decimal": dict(
        choices=[".", ","], metavar="MARK", help="the data's decimal mark, where it is ambiguous"
    ),
    "columns": dict(
        action=_Columns,
        metavar="HEADER=ROLE,...",
        help="what columns hold, as in Fang=catch,LL=cpue_longline,sd=ignore",
    ),
    "sheet": dict(metavar="NAME", help="the sheet of a workbook, by name or number"),
    "stock": dict(metavar="NAME", help="the stock, in data that hold several"),
    "stocks": dict(type=_names, metavar="A,B", help="only these stocks, of data that hold many"),
    "encoding": dict(metavar="NAME", help="of text that is not Unicode, such as cp1251 or gbk"),
    "stock-priors": dict(action="store_true", help="take priors from CMSY's second file"),
    "priors": _settings(
        "priors for every scenario", "\"r = 0.3, D = { dist = 'uniform', lower = 0.1, upper = 1 }\""
    ),
    "options": _settings("other keys of every scenario", "\"start = 1990, process_error = 'ar1'\""),
    "model": dict(metavar="NAME", help="a model's name, or FILE.py:NAME"),
    "backends": dict(type=_names, metavar="A,B", help=f"{', '.join(BACKENDS)} or FILE.py:NAME"),
    "scenarios": dict(type=_names, metavar="A,B", help="only these scenarios"),
    "chains": dict(type=int, metavar="N", help="chains in each fit (default 4)"),
    "warmup": dict(type=int, metavar="N", help="warm-up iterations in each chain"),
    "draws": dict(type=int, metavar="N", help="kept draws in each chain (default 1000)"),
    "seed": dict(type=int, metavar="N", help="default 1"),
    "thin": dict(type=int, metavar="N", help="keep one iteration in this many"),
    "target-accept": dict(type=float, metavar="P", help="the acceptance rate that NUTS aims for"),
    "max-depth": dict(type=int, metavar="N", help="the deepest tree that NUTS may build"),
    "time-limit": dict(type=float, metavar="SECONDS", help="stop any fit that takes longer"),
    "replicates": dict(type=int, metavar="N", help="how many simulated data sets"),
    "seeds": dict(type=int, default=3, metavar="N", help="runs of each backend (default 3)"),
    "parameterisations": dict(
        type=_names, metavar="A,B", help="from auto, centred, noncentred and guided"
    ),
    "retries": dict(action="store_true", help="let a run try again, and pay for every attempt"),
    "skip-references": dict(
        action="store_true", help="make no reference, and use only those at hand"
    ),
    "export": dict(metavar="DIR", help="write the problems there too, in posteriordb's layout"),
    "operating": dict(type=_names, metavar="A,B", help="only these operating models"),
    "estimation": dict(type=_names, metavar="A,B", help="only these estimation models"),
    "simulate-from": dict(
        metavar="MODEL", help="simulate from this model, to test another against it"
    ),
    "out": dict(metavar="DIR", help="the output folder (default: one under results/)"),
    "force": dict(action="store_true", help="replace the results of a different run"),
    "prior-only": dict(action="store_true", help="fit nothing, and show what the priors imply"),
    "no-report": dict(dest="report", action="store_false", help="write only tables and draws"),
    "figures": dict(type=_names, metavar="A,B", help="also write the figures as pdf, svg or png"),
    "width": dict(type=float, metavar="MM", help="of those figures, in millimetres (default 170)"),
    "tables": dict(type=_names, metavar="A,B", help="also write the tables as latex or docx"),
    "traces": dict(metavar="A,B", help="the variables whose chains to draw, as in K,r,B[1990]"),
    "strict": dict(action="store_true", help="exit with 3 unless all fits converge and agree"),
    "scheduler": dict(metavar="ADDRESS", help="run on the Dask cluster at this address"),
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"zoo {version('fisheries-zoo')}")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    """The parser of every command. It sets `run` to MODULE.FUNCTION, in this package."""
    parser = argparse.ArgumentParser(
        "zoo",
        description=(
            "Fit one stock assessment in Stan, PyMC and NumPyro, and see whether they agree."
        ),
        epilog=EXIT_STATUS,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    own_flags = {
        name.replace("_", "-"): dict(choices=each.choices, help=each.about)
        for name, each in options().items()
    }
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, run: str, about: str, flags: str = "", under: Any = commands
    ) -> argparse.ArgumentParser:
        # No abbreviations: one that worked today would break when a flag is added.
        sub: argparse.ArgumentParser = under.add_parser(
            name, help=about, description=about, allow_abbrev=False
        )
        sub.set_defaults(run=run)
        for flag in flags.split():
            sub.add_argument(f"--{flag}", **(FLAGS | own_flags)[flag])
        return sub

    def takes_comparison(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "comparison",
            nargs="?",
            metavar="COMPARISON",
            help="a TOML file, or a name from `zoo list`",
        )

    choosing, sampling = (
        f"data {READING} stocks stock-priors model backends scenarios",
        f"chains warmup draws seed thin target-accept max-depth {' '.join(own_flags)} time-limit",
    )
    about = "run every backend, check convergence and agreement, and write the report"
    takes_comparison(
        command(
            "compare",
            "fitting.compare",
            about,
            f"{choosing} priors options {sampling} prior-only no-report out force strict scheduler",
        )
    )

    sub = command("init", "starting.init", "write a comparison file to edit", f"{READING} model")
    sub.add_argument("data", **FLAGS["data"])
    sub.add_argument("--out", metavar="FILE", help="the file to write (default: named as the data)")

    sub = command(
        "survey",
        "studying.survey",
        "fit every stock of a table, and write one table and one page",
        f"{choosing} priors options {sampling} out force strict scheduler",
    )
    sub.add_argument(
        "comparison",
        metavar="FILE_OR_NAME",
        help="data that hold many stocks, or a comparison of such data",
    )

    sub = command(
        "render",
        "inspecting.render",
        "print a model's program or equations",
        f"data {READING} stocks",
    )
    about = "a model's name, FILE.py:NAME, or a comparison file of one scenario"
    sub.add_argument("model", metavar="MODEL", help=about)
    sub.add_argument("--to", required=True, metavar="TARGET", help=f"{', '.join(TARGETS)} or latex")
    sub.add_argument(
        "--parameterisation",
        default="auto",
        metavar="FORM",
        help="auto, centred, noncentred or guided",
    )
    sub.add_argument(
        "--data-out",
        type=Path,
        metavar="DATA.json",
        help="write the program's data to this file, as R code if its name ends in .R",
    )

    takes_comparison(
        command(
            "verify",
            "fitting.verify",
            "check that all renderings define the same density",
            f"{choosing} seed {' '.join(own_flags)}",
        )
    )

    sub = command(
        "diagnose",
        "fitting.diagnose",
        "the same tables and report, for draws made elsewhere",
        "out force strict",
    )
    sub.add_argument(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="netCDF, CSV, or a folder of CmdStan or CODA files",
    )
    sub.add_argument(
        "--rename",
        action="append",
        default=[],
        metavar="[SOURCE:]OLD=NEW",
        help="match a variable that has another name",
    )
    sub.add_argument(
        "--independent",
        action="append",
        default=[],
        metavar="NAME",
        help="a source that holds independent draws from an approximation, and no chains",
    )

    sub = command(
        "audit",
        "studying.audit",
        "hold your own program against a model, and say where their densities differ",
        f"data {READING} stocks stock-priors model scenarios seed out force",
    )
    sub.epilog = "exit status: 0 the same posterior; 1 another; 2 cannot be matched, or bad input"
    sub.set_defaults(backends=None)
    sub.add_argument("program", metavar="PROGRAM", help="FILE.stan, or FILE.py:NAME")
    takes_comparison(sub)
    sub.add_argument(
        "--program-data", metavar="FILE.json", help="its data (default: those of zoo's own program)"
    )
    sub.add_argument(
        "--rename",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="match a quantity, as in P=depletion or 'sigma=sqrt(sigma2)'",
    )

    about = "redraw the report from saved draws, and write figures and tables for a paper"
    sub = command("report", "fitting.report", about, "figures width tables traces")
    sub.add_argument("folder", metavar="DIR")

    data = commands.add_parser(
        "data", help="show data as they are understood, or download the catalogue"
    )
    actions = data.add_subparsers(required=True, metavar="ACTION")
    sub = command("show", "inspecting.show_data", "print the data as a tidy CSV", READING, actions)
    sub.add_argument("source", metavar="FILE_OR_NAME")
    sub.add_argument("--indices", type=_names, metavar="A,B", help="only these indices")
    sub = command(
        "fetch", "inspecting.fetch_data", "download data from the catalogue", under=actions
    )
    sub.add_argument("names", nargs="*", metavar="NAME", help="default: all")

    sub = command(
        "simulate",
        "studying.simulate",
        "cross operating models with estimation models",
        f"replicates operating estimation backends {sampling} out force scheduler",
    )
    sub.add_argument(
        "study",
        nargs="?",
        default="schaefer-fox",
        metavar="STUDY",
        help="a TOML file, or a name from `zoo list`",
    )
    takes_comparison(
        command(
            "calibrate",
            "studying.calibrate",
            "simulation-based calibration",
            f"{choosing} replicates simulate-from {sampling} out force scheduler",
        )
    )
    sub = command(
        "race",
        "studying.race",
        "race samplers for speed, and for accuracy against a reference posterior",
        f"{choosing} seeds parameterisations retries skip-references export {sampling} out force"
        " scheduler",
    )
    sub.add_argument(
        "comparison",
        nargs="?",
        metavar="COMPARISON",
        help="a TOML file, a name from `zoo list`, or a part of the suite: quick, production or"
        " large (default: the whole suite)",
    )
    sub = command(
        "bench",
        "studying.bench",
        "measure speed and memory, or the verdicts' error rates",
        "backends seeds replicates out force",
    )
    sub.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help="sampling, gradients, overhead (the default three); survey, large, ages, spatial,"
        " memory; verdicts, accuracy, refits, loo, warnings, grades, official",
    )
    sub.add_argument(
        "--comparison", default="albacore-samplers", metavar="COMPARISON", help="what to time"
    )
    sub.add_argument(
        "--baseline", type=Path, metavar="DIR", help="a checkout of zoo to time side by side"
    )
    sub.add_argument(
        "--sample",
        type=int,
        default=8,
        metavar="N",
        help="stocks compared singly in the survey part (default 8)",
    )

    command("list", "listing.show_all", "the models, backends, data, comparisons and studies")
    command("doctor", "doctor.examine", "what is installed, and how to get what is not")
    return parser
