"""A race's problems, Stan programs and reference draws, in the layout of posteriordb."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from zoo import files
from zoo.backends.stan import TARGET as STAN
from zoo.errors import InputError
from zoo.execution.progress import Progress
from zoo.racing import reference
from zoo.racing.estimates import estimates
from zoo.racing.problems import Problem
from zoo.racing.reference import Reference
from zoo.render.program import Program
from zoo.spec.error import SpecError
from zoo.spec.statements import Array, needs_chains
from zoo.store.versions import versions

MARK = ".zoo-export"  # says that the folder's files are ours to replace
Contents = dict[str, Any]  # by path: text, or what is to be written as JSON


def check_free(folder: Path, force: bool) -> None:
    """Refuse a folder that holds anything but an earlier export."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and --export needs a folder")
    if folder.is_dir() and any(folder.iterdir()) and not (force or (folder / MARK).exists()):
        raise InputError(
            f"{folder}: holds files that zoo did not export. Choose another folder for --export,"
            " or write into this one with --force"
        )


def write(problems: Sequence[Problem], folder: Path, progress: Progress) -> None:
    """Export each problem that a Stan program defines, with the reference draws that are kept."""
    files.write(folder / MARK, "")
    for name, empty in (("alias/posteriors.json", "{}\n"), ("bibliography/references.bib", "")):
        if not (folder / name).exists():
            files.write(folder / name, empty)
    for problem in problems:
        try:
            if needs_chains(problem.model):
                raise SpecError("its threshold or cut is met outside the Stan program")
            program = STAN.render(STAN.parameterise(problem.model, problem.form))
        except SpecError as error:
            progress.say(f"note: {problem.name} is not exported: {error}")
            continue
        kept = reference.find(problem.tie, [reference.kept_file(problem.tie)])
        draws = reference.kept_draws(problem.tie) if kept and not kept.why_none else {}
        if not draws:
            progress.say(f"note: {problem.name} is exported with no reference draws")
        for name, content in _contents(problem, program, kept, draws).items():
            text = content if isinstance(content, str) else files.to_json(content)
            files.write(folder / name, _zipped(name, text) if name.endswith(".zip") else text)


def _zipped(path: str, text: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(Path(path).stem, text)
    return buffer.getvalue()


def _contents(
    problem: Problem, program: Program, kept: Reference | None, draws: Mapping[str, Array]
) -> Contents:
    name = files.stem(problem.name.replace(".", "\u00b7"))  # posteriordb cuts a name at its dot
    both, refs = f"{name}-{name}", problem.model.refs
    added = {"added_by": "zoo", "added_date": date.today().isoformat()}
    common = {"name": name, "title": problem.name, "keywords": ["fisheries"], "urls": []}
    common |= {"references": [], **added}
    shapes = {
        each: [factor.size for factor in axis.factors] if (axis := refs[each].axis) else []
        for each in problem.model.reported
        if each in program.outputs
    }
    contents: Contents = {
        f"posteriors/{both}.json": {
            "name": both,
            "keywords": ["fisheries"],
            "model_name": name,
            "data_name": name,
            "reference_posterior_name": both if draws else None,
            "dimensions": {
                program.outputs[each]: shape if len(shape) > 1 else int(np.prod(shape))
                for each, shape in shapes.items()
            },
            **added,
        },
        f"models/stan/{name}.stan": program.text,
        f"models/info/{name}.info.json": common
        | {
            "description": f"The {problem.model.name} model, as zoo writes it.",
            "model_implementations": {STAN.name: {"model_code": f"models/stan/{name}.stan"}},
        },
        f"data/data/{name}.json.zip": dict(program.data),
        f"data/info/{name}.info.json": common
        | {
            "description": f"{problem.data.name}. {problem.data.credit}".strip(),
            "data_file": f"data/data/{name}.json",
        },
    }
    if not (kept and draws):
        return contents
    columns = {
        program.outputs[each] + _index(cell): draws[each][..., place]
        for each, shape in shapes.items()
        for place, cell in enumerate(np.ndindex(*shape))
    }
    return contents | _reference_files(both, columns, _info(both, kept) | added)


def _index(cell: tuple[int, ...]) -> str:
    return f"[{','.join(str(each + 1) for each in cell)}]" if cell else ""


def _info(name: str, kept: Reference) -> dict[str, Any]:
    run, other = kept.runs
    thin = run["thin"]
    return {
        "name": name,
        "inference": {
            "method": f"{run['backend']}_sampling",
            "method_arguments": {
                "chains": run["chains"],
                "iter": (run["warmup"] + run["draws"]) * thin,
                "warmup": run["warmup"] * thin,
                "thin": thin,
                "control": {"adapt_delta": run["target_accept"]},
            },
        },
        "diagnostics": {
            "ndraws": run["chains"] * run["draws"],
            "nchains": run["chains"],
            "divergent_transitions": [0] * run["chains"],  # a run with any is no reference
            "expected_fraction_of_missing_information": run["bfmi"],
            "largest_r_hat": run["max_r_hat"],
            "smallest_effective_sample_size_bulk": run["min_ess_bulk"],
            "largest_abs_mean_lag1_ac": run["autocorrelation"],
        },
        "checks_made": {
            "ndraws_is_10k": run["chains"] * run["draws"] == 10_000,
            "nchains_is_gte_4": run["chains"] >= 4,
            "r_hat_below_1_01": run["max_r_hat"] <= 1.01,
            "efmi_above_0_2": min(run["bfmi"] or [0]) >= 0.2,
            "abs_mean_lag1_ac_below_0_05": run["autocorrelation"] <= 0.05,
        },
        "comments": f"Drawn by {run['engine']}. As many draws by {other['engine']} agree.",
        "versions": versions(),
    }


def _reference_files(name: str, columns: Mapping[str, Array], info: dict[str, Any]) -> Contents:
    draws = np.array(list(columns.values()))
    chains = [dict(zip(columns, each.tolist(), strict=True)) for each in draws.swapaxes(0, 1)]
    contents: Contents = {
        f"reference_posteriors/draws/draws/{name}.json.zip": chains,
        f"reference_posteriors/draws/info/{name}.info.json": info,
    }
    for statistic, power in (("mean_value", 1), ("mean_squared_value", 2)):
        table = estimates(list(columns), draws**power)
        folder = f"reference_posteriors/summary_statistics/{statistic}"
        contents[f"{folder}/info/{name}.info.json"] = info
        contents[f"{folder}/{statistic}/{name}.json"] = {
            "names": list(columns),
            statistic: table["mean"].tolist(),
            "mcse_mean": table["mcse_mean"].tolist(),
        }
    return contents
