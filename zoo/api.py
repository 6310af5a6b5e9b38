"""The Python interface: what the commands do, with DataFrames in and out."""

import html
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from zoo import files
from zoo.analysis.results import Results
from zoo.analysis.tables import all_tables
from zoo.analysis.variables import flatten
from zoo.config.comparison import Request, read_comparison
from zoo.config.models import find_model
from zoo.data.sources import open_stocks
from zoo.errors import InputError, unknown
from zoo.report.verdicts import answers
from zoo.run import rendering
from zoo.run.fits import run_comparison
from zoo.run.progress import Progress
from zoo.store import saved
from zoo.studies.verify import verify_comparison

Source = str | Path | Mapping[str, Any] | None
Data: TypeAlias = str | Path | pd.DataFrame | None
ModelName = str | Callable[..., Any] | None


@dataclass(frozen=True)
class Figure:
    """A figure's file, which a notebook shows as the picture."""

    path: Path

    def _repr_png_(self) -> bytes:
        return self.path.read_bytes()


class Result:
    """A finished run. Its tables are those of the CSV files in `folder`."""

    def __init__(self, results: Results, folder: Path) -> None:
        self._results, self.folder = results, folder
        tables = all_tables(results)
        self.fits: pd.DataFrame = tables["fits"]
        self.summary: pd.DataFrame = tables["summary"]
        self.agreement: pd.DataFrame = tables["agreement"]
        self.criteria: pd.DataFrame = tables["criteria"]
        self.kobe2: pd.DataFrame = tables["kobe2"]
        self.catch_options: pd.DataFrame = tables["catch_options"]
        self.weights: pd.DataFrame = tables["weights"]
        self.warnings: pd.DataFrame = tables["warnings"]

    @cached_property
    def figures(self) -> dict[str, Figure]:
        return {path.stem: Figure(path) for path in sorted(self.folder.glob("figures/*.png"))}

    def draws(self, scenario: str, backend: str) -> pd.DataFrame:
        """One fit's draws: the columns chain and draw, and one for each variable."""
        fits = {
            f"{fit.scenario} / {fit.backend}": fit for fit in self._results.fits if fit.posterior
        }
        if (label := f"{scenario} / {backend}") not in fits:
            raise InputError(unknown("fit", label, fits))
        names, values = flatten(fits[label].posterior)
        index = pd.MultiIndex.from_product(map(range, values.shape[1:]), names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(names), -1).T, index, names).reset_index()

    def __repr__(self) -> str:
        lines = [
            line
            for each in answers(self._results)
            for line in (f"{each.question} {each.verdict}", *each.lines)
        ]
        return "\n".join([*lines, f"The report is {self.folder / saved.REPORT}"])

    def _repr_html_(self) -> str:
        paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in repr(self).split("\n"))
        columns = [
            "scenario",
            "backend",
            "status",
            "max_r_hat",
            "min_ess_bulk",
            "divergences",
            "sample_seconds",
        ]
        return paragraphs + str(
            self.fits[columns].to_html(index=False, float_format="{:.4g}".format)
        )


def _names(names: str | Sequence[str] | None) -> Sequence[str] | None:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else names


def _folder(out: str | Path | None, name: str) -> Path:
    return Path(tempfile.mkdtemp(prefix=f"zoo-{files.stem(name)}-")) if out is None else Path(out)


def compare(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    model: ModelName = None,
    backends: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> Result:
    """Fit every scenario with every backend, as `zoo compare` does.

    `comparison` is a shipped name, a TOML file, or a dict with a TOML file's keys. `sampling`
    takes the keys of its [sampling] table. With no `out`, results go to a new temporary folder.
    """
    request = Request(
        comparison, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stock_priors=stock_priors,
    )  # fmt: skip
    read = read_comparison(request)
    folder = _folder(out, read.name)
    with Progress(quiet) as progress:
        return Result(run_comparison(read, folder, scheduler, force, progress), folder)


def survey(
    source: Source | Data,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    model: ModelName = None,
    backends: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    stocks: Sequence[str] | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Fit every stock of a table, as `zoo survey` does, and return the table of survey.csv.

    `source` is data that hold many stocks, or a comparison whose data do.
    """
    from zoo.config.survey import read_survey
    from zoo.studies.survey import survey as run

    request = Request(
        None, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stock_priors=stock_priors,
    )  # fmt: skip
    asked = read_survey(source, request, _names(stocks))
    with Progress(quiet) as progress:
        return run(asked, _folder(out, asked.name), scheduler, force, progress)


def verify(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
    model: ModelName = None,
    backends: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Check that all renderings define the same density: a row for each check, with `passed`."""
    request = Request(
        comparison, data, model, scenarios=_names(scenarios),
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
    )  # fmt: skip
    read = read_comparison(request)
    with Progress(quiet) as progress:
        return verify_comparison(read, _names(backends), progress)


def diagnose(
    *sources: str | Path,
    out: str | Path | None = None,
    rename: Mapping[str, str] | None = None,
    force: bool = False,
) -> Result:
    """Judge and compare draws made elsewhere, with one file or folder for each sampler."""
    from zoo.run.diagnose import diagnose as run

    folder = _folder(out, "external")
    return Result(
        run([Path(each) for each in sources], folder, rename or {}, force, Progress(quiet=True)),
        folder,
    )


def load(folder: str | Path, *, redraw: bool = False) -> Result:
    """Open an output folder. With `redraw`, make its tables and report again."""
    path = Path(folder)
    return Result(
        saved.redraw(path) if redraw else saved.load_results(saved.load_manifest(path)), path
    )


def program(
    model: ModelName,
    to: str,
    *,
    parameterisation: str = "auto",
    data: Data = None,
    data_out: str | Path | None = None,
) -> str:
    """A model as "stan", "pymc", "numpyro", "jags" or "latex", as `zoo render` prints it."""
    path = None if data_out is None else Path(data_out)
    return rendering.render(Request(data=data, model=model), to, parameterisation, path)


def read_data(
    source: str | Path | pd.DataFrame,
    *,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Data as they are understood, as a tidy table. `columns` gives headers their roles."""
    stocks = open_stocks(source, decimal=decimal, columns=columns, sheet=sheet, encoding=encoding)
    return stocks.open(None if stock is None else str(stock)).series.to_frame()


def simulate(
    study: str | Path | Mapping[str, Any],
    *,
    replicates: int | None = None,
    operating: Sequence[str] | None = None,
    estimation: Sequence[str] | None = None,
    backends: Sequence[str] | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Run a simulation study, as `zoo simulate` does, and return its table of performance."""
    from zoo.studies.simulate import simulate as run

    overrides = {"replicates": replicates, "backends": _names(backends), **sampling}
    overrides |= {"operating": _names(operating), "estimation": _names(estimation)}
    with Progress(quiet) as progress:
        return run(study, overrides, _folder(out, "study"), scheduler, force, progress)


def calibrate(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
    model: ModelName = None,
    backends: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    replicates: int = 100,
    simulate_from: ModelName = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Simulation-based calibration, as `zoo calibrate` does, with a verdict in each row."""
    from zoo.studies.calibrate import calibrate as run

    request = Request(
        comparison, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
    )  # fmt: skip
    read = read_comparison(request)
    generator = None if simulate_from is None else find_model(simulate_from)
    with Progress(quiet) as progress:
        return run(read, replicates, generator, _folder(out, read.name), scheduler, force, progress)
