"""The Python interface: what the commands do, with DataFrames in and out.

Every function raises `zoo.InputError` for bad input. The examples run on simulated data.
"""

import html
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from zoo import files
from zoo.analysis.results import Fit, Results
from zoo.analysis.tables import all_tables
from zoo.analysis.variables import flatten
from zoo.backends import options
from zoo.comparison import rendering
from zoo.comparison.run import run_comparison
from zoo.config.comparison import Comparison, Request, read_comparison
from zoo.config.models import find_model
from zoo.config.shown_data import shown_data
from zoo.config.tomlfile import Table
from zoo.errors import InputError, unknown
from zoo.execution.progress import Progress
from zoo.fitting.posterior import Posterior as Posterior
from zoo.fitting.samples import Samples as Samples
from zoo.report.paper.export import PRINT_PNG, Paper
from zoo.report.paper.figure import Figure as Figure
from zoo.report.verdicts import answers
from zoo.store import saved
from zoo.studies.verify import verify_comparison

if TYPE_CHECKING:
    from zoo.report.document import Section
    from zoo.report.figures.canvas import Panels

Source = str | Path | Mapping[str, Any] | None
Data: TypeAlias = str | Path | pd.DataFrame | None
ModelName = str | Callable[..., Any] | None
Backends = Sequence[str | Callable[..., Any]] | Callable[..., Any] | None


class Result:
    """A finished run, as `compare`, `diagnose` and `load` return it.

    It prints as its verdicts. Each table is a DataFrame, with the columns of the CSV file of the
    same name that docs/report.md describes.

    Attributes:
        folder: The output folder, which holds the tables, the draws, report.html and summary.html.
        fits: A row for each scenario and backend, with its status, diagnostics and times.
        summary: A row for each variable of each fit, with its mean, sd and quantiles.
        agreement: A row for each pair of fits of one posterior, with the verdict on them.
        criteria: Each fit's information criteria and marginal likelihood.
        kobe2: The projected risks, for each catch level or rule and each year.
        catch_options: Each level's or rule's catch and status in the first year of advice.
        weights: The scenarios' weights in each model average.
        warnings: The warnings of every fit.
        status: A row for each scenario and stock, with its last status and the grade of that.
        sensitivity: The status under each refit, and with each prior weakened.
        checks: A row for each check of each scenario, passed, failed or not run.

    Example:
        >>> import zoo
        >>> stock = zoo.read_data("simulated-stock").query("year >= 2010")
        >>> result = zoo.compare(data=stock, backends=["stan"], chains=2, draws=500, quiet=True)
        >>> result.draws("schaefer", "stan")[["chain", "draw", "MSY"]].shape
        (1000, 3)
        >>> result.figures["schaefer.kobe"].path.name
        'schaefer.kobe.png'
    """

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
        self.status: pd.DataFrame = tables["status"]
        self.sensitivity: pd.DataFrame = tables["sensitivity"]
        self.checks: pd.DataFrame = tables["checks"]

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The report's figures by name, such as "schaefer.kobe" or "schaefer.densities"."""
        paths = sorted(self.folder.glob("figures/*.png"))
        return {
            path.stem: Figure(path, partial(self._draw, path.name))
            for path in paths
            if not path.name.endswith(PRINT_PNG)
        }

    def traces(
        self, scenario: str, variables: str | Sequence[str], backends: Sequence[str] | None = None
    ) -> Figure:
        """A figure of these variables' traces. Nothing is written until it is saved.

        Args:
            scenario: The scenario's name, as in `fits`.
            variables: Names as in `summary`, such as "K" or "B[1990]".
            backends: Whose chains to draw. The default is all that have chains.
        """
        from zoo.report.figures.canvas import Theme
        from zoo.report.figures.chains import traces
        from zoo.report.sections.chains import checked_traces

        own = [fit for fit in self._results.fits if fit.scenario == scenario]
        if not own:
            raise InputError(unknown("scenario", scenario, self.fits["scenario"].unique()))
        if backends:
            own = [self._fit(scenario, backend) for backend in _names(backends)]
        fits = [fit for fit in own if fit.has_chains]
        names = checked_traces(fits, variables or "")
        return Figure(None, partial(traces, fits, names, Theme.of(self._results)))

    @cached_property
    def _page(self) -> "Section":
        from zoo.report.pages.comparison import lay_out

        return lay_out(self._results)

    def _draw(self, file: str) -> "Panels | None":
        return next((each.drawing() for each in self._page.pictures() if each.file == file), None)

    def draws(self, scenario: str, backend: str) -> pd.DataFrame:
        """One fit's draws, with the columns chain and draw, and one for each variable.

        Args:
            scenario: The scenario's name, as in `fits`.
            backend: The backend's name, as in `fits`.
        """
        names, values = flatten(self._fit(scenario, backend).posterior)
        index = pd.MultiIndex.from_product(map(range, values.shape[1:]), names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(names), -1).T, index, names).reset_index()

    def to_arviz(self, scenario: str, backend: str) -> Any:
        """One fit as ArviZ takes it: its posterior, statistics, log-likelihood, data and prior.

        That is an `InferenceData` under ArviZ 0, and an `xarray.DataTree` under ArviZ 1.

        Args:
            scenario: The scenario's name, as in `fits`.
            backend: The backend's name, as in `fits`.
        """
        import arviz

        from zoo.store.netcdf import as_tree

        tree = as_tree(self._fit(scenario, backend).groups)
        return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree

    def _fit(self, scenario: str, backend: str) -> Fit:
        fits = {
            f"{fit.scenario} / {fit.backend}": fit for fit in self._results.fits if fit.posterior
        }
        if (label := f"{scenario} / {backend}") not in fits:
            raise InputError(unknown("fit", label, fits))
        return fits[label]

    def __repr__(self) -> str:
        lines = [
            line
            for each in answers(self._results)
            for line in (f"{each.question} {each.verdict}", *each.lines)
        ]
        return "\n".join([*lines, saved.where_it_is(self.folder)])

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
        if self.fits.empty:
            return paragraphs
        return paragraphs + str(
            self.fits[columns].to_html(index=False, float_format="{:.4g}".format)
        )


class _PriorResult(Result):
    """What the priors imply. Nothing was fitted, so only `summary` has rows."""

    def __init__(self, comparison: Comparison, folder: Path, force: bool) -> None:
        from zoo.report.pages.prior_only import in_words, prior_page
        from zoo.studies.prior_only import prior_only, summary_of

        found = prior_only(comparison, folder, force)
        super().__init__(Results(comparison.title, {}, [], []), folder)
        self.summary = summary_of(found)
        self._page = prior_page(comparison.title, found, comparison.interval)
        notes = [*comparison.data.notes, *(note for each in found for note in each.config_warnings)]
        self._lines = [f"note: {note}" for note in dict.fromkeys(notes)]
        self._lines += [" ".join([f"{each.scenario}:", *in_words(each)]) for each in found]

    def __repr__(self) -> str:
        end = f"Nothing was fitted. The report is {self.folder / saved.REPORT}"
        return "\n".join([*self._lines, end])


def _names(names: Any) -> Any:
    """A list, from one or from text with commas, or from a sampler's function."""
    if callable(names):
        return [names]
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else names


@contextmanager
def _folder(out: str | Path | None, name: str, is_returned: bool = False) -> Iterator[Path]:
    """`out`, or else a temporary folder, which is kept only if the caller comes to know of it."""
    if out is not None:
        yield Path(out)
        return
    folder, keep = Path(tempfile.mkdtemp(prefix=f"zoo-{files.stem(name)}-")), False
    try:
        yield folder
        keep = is_returned
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)


def compare(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    model: ModelName = None,
    backends: Backends = None,
    scenarios: Sequence[str] | None = None,
    prior_only: bool = False,
    report: bool = True,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> Result:
    """Fit every scenario with every backend, as `zoo compare` does.

    Every other argument overrides what the comparison says.

    Args:
        comparison: A shipped name, a TOML file, or a dict with a TOML file's keys (see
            docs/comparisons.md). With none, `model` is fitted to `data`.
        data: A file, a name from the catalogue or a DataFrame. The default is simulated.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        stock_priors: Whether to take priors from the second of CMSY's pair of files.
        priors: Priors by their parameter's name, in place of the comparison's own. Each is a number
            that fixes it, a dict as in a comparison file, or a distribution of `zoo.spec`.
        options: Other keys of every scenario, such as `start` or an option of the model.
        model: The model of every scenario: a name, "FILE.py:NAME", or the function itself.
        backends: The backends to run: names, "FILE.py:NAME", or samplers' own functions (see
            docs/own-sampler.md). The default is stan, pymc and numpyro.
        scenarios: The names of the scenarios to run. The default is all.
        prior_only: Whether to fit nothing, and give what the priors imply as `summary` and
            `figures`. The other tables are then empty.
        report: Whether to draw the figures and the pages. `load(redraw=True)` adds them later.
        out: The output folder, whose finished fits are kept. The default is a new temporary one.
        scheduler: The address of a Dask cluster to run on, in place of this machine's cores.
        force: Whether to replace the results of a different run in `out`.
        quiet: Whether to hide progress.
        **sampling: Keys of the [sampling] table, such as `chains`, `draws` and `seed`.

    Returns:
        The tables, draws and figures. A fit that fails raises nothing: see `fits["status"]`.

    Example:
        >>> import zoo
        >>> result = zoo.compare(data="simulated-stock", backends=["stan"], quiet=True)
        >>> result.fits[["scenario", "backend", "status"]]
           scenario backend     status
        0  schaefer    stan  converged
        >>> msy = result.summary.set_index("variable").loc["MSY"]
        >>> print(abs(msy["mean"] - 9000) < 2 * msy["sd"])  # the true MSY is 9,000 t
        True
    """
    request = Request(
        comparison, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors, options=options,
    )  # fmt: skip
    read = read_comparison(request)
    with _folder(out, read.name, is_returned=True) as folder, Progress(quiet) as progress:
        if prior_only:
            return _PriorResult(read, folder, force)
        results = run_comparison(read, folder, scheduler, force, progress, report=report)
        return Result(results, folder)


def posterior(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    model: ModelName = None,
    scenario: str | None = None,
    parameterisation: str | None = None,
) -> Posterior:
    """A model with its data and priors as one object, with its density in NumPy and in JAX.

    Args:
        comparison, data, stock_priors, priors, model: The model and its data, as for `compare`.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        scenario: The scenario's name, if the comparison has several.
        parameterisation: The coordinates: "auto", "centred", "noncentred" or "guided". The default
            is the scenario's own.

    Returns:
        The posterior. Nothing is sampled.

    Example:
        >>> import zoo
        >>> posterior = zoo.posterior(model="schaefer", parameterisation="centred")
        >>> x = posterior.starts(chains=4, seed=1)
        >>> posterior.log_density(x).shape, posterior.constrain(x)["MSY"].shape
        ((4,), (4,))
    """
    request = Request(
        comparison, data, model, scenarios=None if scenario is None else [scenario],
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors,
    )  # fmt: skip
    return rendering.posterior_of(request, parameterisation)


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
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    model: ModelName = None,
    backends: Backends = None,
    scenarios: Sequence[str] | None = None,
    stocks: Sequence[str] | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Fit every stock of a table, as `zoo survey` does.

    Args:
        source: Data that hold many stocks, or a comparison whose data do.
        data: The data, where `source` is a comparison.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stock_priors, priors, options, model, backends, scenarios: What to fit, as for `compare`.
        stocks: The names of the stocks to fit. The default is all.
        out: The output folder, whose finished fits are kept. With none, no file is kept.
        scheduler, force, quiet, **sampling: As for `compare`.

    Returns:
        The table of survey.csv, with a row for each stock, scenario and backend. A stock that
        cannot be fitted has the status "skipped", and a message that says why.

    Example:
        >>> import pandas as pd, zoo
        >>> table = zoo.read_data("simulated-stock")
        >>> early, late = table.query("year < 2000"), table.query("year >= 2010")
        >>> stocks = pd.concat([early.assign(stock="early"), late.assign(stock="late")])
        >>> found = zoo.survey(stocks, backends=["stan"], draws=200, quiet=True)
        >>> found.dropna(subset="B_Bmsy")["stock"].tolist()
        ['early', 'late']
    """
    from zoo.config.survey import read_survey
    from zoo.studies.survey import survey as run

    request = Request(
        None, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stock_priors=stock_priors, priors=priors, options=options,
    )  # fmt: skip
    asked = read_survey(source, request, _names(stocks))
    with _folder(out, asked.name) as folder, Progress(quiet) as progress:
        return run(asked, folder, scheduler, force, progress)


def verify(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    model: ModelName = None,
    backends: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Check that each backend's program defines the model's own density, as `zoo verify` does.

    Nothing is sampled: the programs are evaluated at random points, in each parameterisation.

    Args:
        comparison, data, stock_priors, priors, model, scenarios: The models, as for `compare`.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        backends: Whose programs to check. The default is stan, pymc and numpyro.
        quiet: Whether to hide progress.
        **sampling: The `seed` of the points, and the backends' own keys of [sampling], such as
            the choice of an engine.

    Returns:
        A row for each check, with its largest relative `error`, whether it `passed`, and the
        `engine` that ran the program.

    Example:
        >>> import zoo
        >>> checks = zoo.verify(model="fox", backends=["stan"], quiet=True)
        >>> checks.groupby("check")["passed"].all().to_dict()
        {'change of variables': True, 'derived quantities': True, 'log density': True,
         'log-likelihood': True}
    """
    Table(sampling).only(["seed", *options()])
    request = Request(
        comparison, data, model, scenarios=_names(scenarios), sampling=sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors,
    )  # fmt: skip
    read = read_comparison(request)
    with Progress(quiet) as progress:
        return verify_comparison(read, _names(backends), progress)


def diagnose(
    *sources: str | Path,
    out: str | Path | None = None,
    rename: Mapping[str, str] | None = None,
    independent: str | Sequence[str] = (),
    force: bool = False,
) -> Result:
    """Judge and compare draws that were made elsewhere, as `zoo diagnose` does.

    Args:
        *sources: One for each sampler: a netCDF or CSV file, or a folder of CmdStan or CODA files.
        out: The output folder. The default is a new temporary one.
        rename: New names for variables, so that the sources match, as in `{"P": "depletion"}`.
            A key "SOURCE:OLD" renames the variable in that source alone.
        independent: The names of sources that hold independent draws from an approximation, such
            as Pathfinder's, and no Markov chains. A source's name is its file's stem.
        force: Whether to replace the results of a different run in `out`.

    Returns:
        A result in which each source is a backend.

    Example:
        >>> import numpy as np, pandas as pd, zoo
        >>> rng, chain = np.random.default_rng(1), np.repeat([1, 2, 3, 4], 1000)
        >>> for file, mean in {"mine.csv": 0, "theirs.csv": 1}.items():
        ...     draws = pd.DataFrame({"chain": chain, "x": rng.normal(mean, 1, 4000)})
        ...     draws.to_csv(file, index=False)
        >>> zoo.diagnose("mine.csv", "theirs.csv").agreement["verdict"].tolist()
        ['disagree']
    """
    from zoo.comparison.diagnose import diagnose as run

    paths = [Path(each) for each in sources]
    declared = [independent] if isinstance(independent, str) else independent
    with _folder(out, "external", is_returned=True) as folder:
        found = run(paths, folder, rename or {}, force, Progress(quiet=True), declared)
        return Result(found, folder)


def load(
    folder: str | Path,
    *,
    redraw: bool = False,
    figures: str | Sequence[str] | None = None,
    width: float | None = None,
    tables: str | Sequence[str] | None = None,
    traces: str | Sequence[str] | None = None,
) -> Result:
    """Open the output folder of a comparison or a diagnosis. Nothing is fitted.

    Args:
        folder: The folder, which this release or an earlier one wrote.
        redraw: Whether to write its tables, figures and report again, as `zoo report` does.
            Each of the following implies it.
        figures: Formats in which to write the figures for a paper: "pdf", "svg" or "png".
        width: The width of those figures, in millimetres. The default is 170.
        tables: Formats in which to write the tables for a paper: "latex" or "docx".
        traces: The variables whose chains to draw, such as "K" or "B[1990]".

    Returns:
        The result that the folder holds. A fit that never finished has the status "failed".

    Example:
        >>> import zoo
        >>> stock = zoo.read_data("simulated-stock").query("year >= 2010")
        >>> made = zoo.compare(data=stock, backends=["stan"], draws=200, out="mine", quiet=True)
        >>> zoo.load("mine").draws("schaefer", "stan").equals(made.draws("schaefer", "stan"))
        True
    """
    path, paper = Path(folder), Paper.checked(_names(figures), width, _names(tables))
    if redraw or paper.is_wanted or traces:
        return Result(saved.redraw(path, paper, traces or ()), path)
    return Result(saved.load_results(saved.load_manifest(path)), path)


def program(
    model: ModelName,
    to: str,
    *,
    parameterisation: str = "auto",
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    data_out: str | Path | None = None,
) -> str:
    """A model's program or equations, as `zoo render` prints them.

    Args:
        model: A model's name, "FILE.py:NAME", or the function itself. Or "FILE.toml", a comparison
            of one scenario, for that scenario's data, options and priors.
        to: The language: "stan", "pymc", "numpyro", "jags", "nimble" or "latex".
        parameterisation: The sampler's coordinates: "auto", "centred", "noncentred" or "guided".
        data: A file, a name from the catalogue or a DataFrame. The default is simulated.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        data_out: A file to which to write the data that the program takes: R code if its name
            ends in .R, and otherwise JSON.

    Returns:
        The text, which runs without zoo.

    Example:
        >>> import zoo
        >>> text = zoo.program("schaefer", "stan", parameterisation="centred")
        >>> "generated quantities {" in text
        True
    """
    path = None if data_out is None else Path(data_out)
    request = Request(
        data=data, model=model, stocks=_names(stocks),
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
    )  # fmt: skip
    return rendering.render(request, to, parameterisation, path)


def read_data(
    source: str | Path | pd.DataFrame,
    *,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    encoding: str | None = None,
    indices: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read data, and return them as zoo understands them, as `zoo data show` does.

    Args:
        source: A file in any format of docs/data.md, a name from the catalogue, or a DataFrame.
            Given a comparison's file or name, it reads that one's data.
        decimal: The decimal mark, "." or ",", where it is ambiguous.
        columns: The role of each header that zoo would not guess, as in `{"Fang": "catch"}`.
        sheet: The sheet of a workbook, by name or number.
        stock: The stock's name, in data that hold several.
        encoding: The encoding of text that is not Unicode, such as "cp1251".
        indices: The names of the indices to keep. The default is all.

    Returns:
        A tidy table, which any function here takes as its `data`.

    Example:
        >>> import pandas as pd, zoo
        >>> mine = pd.DataFrame({"Jahr": range(2001, 2007), "Fang": 50.0, "LL": 1.5})
        >>> zoo.read_data(mine, columns={"Jahr": "year", "Fang": "catch", "LL": "cpue"}).head(2)
           year  catch  cpue
        0  2001   50.0   1.5
        1  2002   50.0   1.5
    """
    series = shown_data(
        source, decimal=decimal, columns=columns, sheet=sheet, encoding=encoding,
        stock=None if stock is None else str(stock),
    ).series  # fmt: skip
    return (series.select(indices=_names(indices)) if indices else series).to_frame()


def simulate(
    study: str | Path | Mapping[str, Any],
    *,
    replicates: int | None = None,
    operating: Sequence[str] | None = None,
    estimation: Sequence[str] | None = None,
    backends: Backends = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Fit estimation models to data simulated from operating models, as `zoo simulate` does.

    Args:
        study: A shipped name, a TOML file, or a dict with a TOML file's keys (see docs/studies.md).
        replicates: How many data sets each operating model gives. The default is the study's.
        operating: The names of the operating models to run. The default is all.
        estimation: The names of the estimation models to run. The default is all.
        backends: The backends to run. The default is the study's, or else stan.
        out: The output folder, whose finished fits are kept. With none, no file is kept.
        scheduler, force, quiet, **sampling: As for `compare`.

    Returns:
        The table of performance.csv: each quantity's bias, error and coverage, for each operating
        model, estimation model and backend.

    Example:
        >>> import zoo
        >>> study = {
        ...     "operating": [{"model": "schaefer", "truth": {"K": 150000, "r": 0.3}}],
        ...     "estimation": [{"model": "fox"}],
        ... }
        >>> zoo.simulate(study, replicates=2, draws=200, quiet=True)[["quantity", "used"]]
          quantity  used
        0      MSY     2
        1   B_Bmsy     2
        2   F_Fmsy     2
    """
    from zoo.studies.simulate import simulate as run

    overrides = {"replicates": replicates, "backends": _names(backends), **sampling}
    overrides |= {"operating": _names(operating), "estimation": _names(estimation)}
    with _folder(out, "study") as folder, Progress(quiet) as progress:
        return run(study, overrides, folder, scheduler, force, progress)


def calibrate(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    model: ModelName = None,
    backends: Backends = None,
    scenarios: Sequence[str] | None = None,
    replicates: int = 100,
    simulate_from: ModelName = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Check a model and its sampler by simulation-based calibration, as `zoo calibrate` does.

    Each replicate draws true values from the priors and data from the model, and is then fitted.
    If all is sound, the true values' ranks among the draws are uniform.

    Args:
        comparison, data, stock_priors, priors, model, backends, scenarios: As for `compare`.
            The data give the years, the catch and the default priors.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        replicates: How many data sets to simulate: 10 or more. A few find only gross faults.
        simulate_from: Another model to draw the data from, so as to test `model` against it.
        out: The output folder, whose finished fits are kept. With none, no file is kept.
        scheduler, force, quiet, **sampling: As for `compare`.

    Returns:
        The table of calibration.csv, with a row for each scenario and backend. Its `verdict` is
        "pass", "fail", or "undecided" if too many fits failed.

    Example:
        >>> import zoo
        >>> stock = zoo.read_data("simulated-stock").query("year >= 2015")
        >>> table = zoo.calibrate(data=stock, backends=["stan"], replicates=10, quiet=True)
        >>> table[["scenario", "backend", "replicates", "failed"]]
           scenario backend  replicates  failed
        0  schaefer    stan          10       0
    """
    from zoo.studies.calibrate import calibrate as run

    request = Request(
        comparison, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors,
    )  # fmt: skip
    read = read_comparison(request)
    generator = None if simulate_from is None else find_model(simulate_from)
    with _folder(out, read.name) as folder, Progress(quiet) as progress:
        return run(read, replicates, generator, folder, scheduler, force, progress)


def audit(
    program: str | Path | Callable[..., Any],
    comparison: Source = None,
    *,
    program_data: str | Path | Mapping[str, Any] | None = None,
    rename: Sequence[str] | Mapping[str, str] | None = None,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    model: ModelName = None,
    scenarios: Sequence[str] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Hold your own program against a model by their densities, as `zoo audit` does.

    Args:
        program: "FILE.stan", "FILE.py:NAME", or a function of the data that builds a PyMC model or
            is a NumPyro one.
        comparison, data, stock_priors, priors, model: The model and its data, as for `compare`.
        program_data: The program's data, as a JSON file or a dict. The default is zoo's own.
        rename: How to match quantities, as in {"P": "depletion", "sigma": "sqrt(sigma2)"}.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        scenarios: The one scenario to take, if the comparison has several.
        seed: That of zoo's own fit, at whose draws the densities are compared.
        out: The output folder. With none, no file is kept.
        force: Whether to replace the results of another kind of run in `out`.
        quiet: Whether not to print what is found.

    Returns:
        The table of audit.csv, with a row for each matched variable. Its `attrs["verdict"]` is
        "the same posterior", "another posterior" or "cannot be matched", and `attrs["lines"]`
        says why.

    Example:
        >>> import pathlib, zoo
        >>> text = zoo.program("schaefer", "stan", parameterisation="centred")
        >>> _ = pathlib.Path("mine.stan").write_text(text.replace("log(0.25)", "log(0.3)"))
        >>> table = zoo.audit("mine.stan", model="schaefer", quiet=True)
        >>> table.attrs["verdict"], table.query("differs")["variable"].tolist()
        ('another posterior', ['r'])
    """
    from zoo.auditing.run import run_audit

    request = Request(
        comparison, data, model, None, _names(scenarios), {} if seed is None else {"seed": seed},
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors,
    )  # fmt: skip
    read = read_comparison(request)
    with _folder(out, read.name) as folder:
        found = run_audit(program, read, program_data, rename, folder, force)
    if not quiet:
        print(f"{found.verdict.capitalize()}.", *found.lines, *found.notes, sep="\n")
    return found.table


def race(
    comparison: Source = None,
    *,
    data: Data = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    encoding: str | None = None,
    stock_priors: bool = False,
    priors: Mapping[str, Any] | None = None,
    model: ModelName = None,
    backends: Backends = None,
    scenarios: Sequence[str] | None = None,
    seeds: int = 3,
    parameterisations: Sequence[str] | None = None,
    retries: bool = False,
    skip_references: bool = False,
    export: str | Path | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **sampling: float | str,
) -> pd.DataFrame:
    """Race samplers for speed, and for accuracy against a reference posterior, as `zoo race` does.

    Args:
        comparison: As for `compare`, or a part of the shipped suite: "quick", "production" or
            "large". With no comparison, model or data, it is the whole suite.
        data, stock_priors, priors, model, backends, scenarios: What to race, as for `compare`.
        decimal, columns, sheet, stock, encoding: How to read the data, as for `read_data`.
        stocks: For a model of several stocks, which of them to take. The default is all.
        seeds: How many runs each sampler makes, on each problem and in each parameterisation.
        parameterisations: Those to race in. The default is each problem's own.
        retries: Whether a run that does not converge may try again, and pay for every attempt.
        skip_references: Whether to make no reference, and use only those that are at hand.
        export: A folder to which to write the problems as well, in posteriordb's layout.
        out: The output folder, with the report and every run. With none, no file is kept.
        scheduler, force, quiet, **sampling: As for `compare`.

    Returns:
        The table of race.csv, with a row for each problem, parameterisation and backend. Its
        `accuracy` is "accurate", "biased" or "undecided".

    Example:
        >>> import zoo
        >>> table = zoo.race(scenarios=["schaefer"], backends=["stan"], seeds=2, quiet=True)
        >>> table[["problem", "backend", "accuracy"]]
            problem backend  accuracy
        0  schaefer    stan  accurate
    """
    from zoo.racing.race import read_race, run_race

    request = Request(
        comparison, data, model, _names(backends), _names(scenarios), sampling,
        decimal=decimal, columns=columns, sheet=sheet, stock=stock, encoding=encoding,
        stocks=_names(stocks), stock_priors=stock_priors, priors=priors,
    )  # fmt: skip
    asked = read_race(request, seeds, _names(parameterisations), retries)
    with _folder(out, asked.name) as folder, Progress(quiet) as progress:
        return run_race(asked, folder, scheduler, force, progress, skip_references, export)["race"]
