"""The same verdicts, tables and report, for draws that were made elsewhere."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from zoo import files
from zoo.analysis import convergence, criteria, summary
from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.variables import Variable
from zoo.draws import numbering
from zoo.draws.naming import as_variables, canonical, renamed
from zoo.draws.reading import read_source, set_aside_missing
from zoo.draws.source import Source, listed
from zoo.errors import InputError, unknown
from zoo.run.progress import Progress
from zoo.spec.statements import Chart
from zoo.store import saved
from zoo.store.folder import begin_study, opened
from zoo.store.versions import versions

SCENARIO = "external"
MOST_CHARTS = 6


def diagnose(
    paths: Sequence[Path], out: Path, names: Mapping[str, str], force: bool, progress: Progress
) -> Results:
    labels = [path.resolve().name if path.is_dir() else path.stem for path in paths]
    for place, label in enumerate(labels):
        if label.casefold() in map(str.casefold, labels[:place]):
            raise InputError(f"{paths[place]}: another source is also named {label!r}; rename one")
        if paths[place].resolve().is_relative_to((out / "draws").resolve()):
            raise InputError(
                f"{paths[place]}: lies in the output folder; choose another with --out"
            )
    if not paths:
        raise InputError("give at least one source of draws")
    sources = {label: read_source(path) for label, path in zip(labels, paths, strict=True)}
    _rename(sources, names)
    numbering.align(sources)
    fits = [_fit(label, source) for label, source in sources.items()]
    notes = [f"In {label}: {note}." for label, source in sources.items() for note in source.notes]
    series = dict.fromkeys(
        n for fit in fits for n, v in fit.posterior.items() if v.axis and v.axis.years
    )
    charts = [asdict(Chart(name, (name,))) for name in series][:MOST_CHARTS]
    scenario = Scenario(SCENARIO, stem=SCENARIO, charts=charts, notes=notes)
    checksum = hashlib.sha256(
        b"".join(d.tobytes() for s in sources.values() for d in s.columns.values())
    ).hexdigest()
    data = {"name": f"draws from {', '.join(labels)}", "credit": "", "sha256": checksum}
    results = Results("Draws made elsewhere", data, [scenario], fits, versions=versions())
    manifest = {
        "title": results.title,
        "data": data,
        "settings": {"names": dict(names)},
        "versions": results.versions,
        "scenarios": [asdict(scenario)],
        "fits": [
            {"scenario": SCENARIO, "backend": fit.backend, "method": fit.method} for fit in fits
        ],
    }
    with opened(out, force) as folder:
        owned = [
            *saved.PUBLISHED,
            *(name for label in labels for name in saved.fit_files(scenario, label)),
        ]
        begin_study(
            folder,
            files.digest([str(path.resolve()) for path in paths]),
            "diagnosis",
            owned,
            manifest,
        )
        for fit in fits:
            saved.save_fit(folder, scenario, fit)
        progress.say("drawing the report")
        saved.publish(folder, results)
    return results


def _rename(sources: Mapping[str, Source], names: Mapping[str, str]) -> None:
    """A name may be written SOURCE:NAME, to apply to that source alone."""
    mappings: dict[str, dict[str, str]] = {label: {} for label in sources}
    for written, new in names.items():
        label, _, rest = written.partition(":")
        labels, old = (
            ([label], canonical(rest)) if label in sources else (list(sources), canonical(written))
        )
        known = dict.fromkeys(
            part for each in labels for n in sources[each].columns for part in (n.split("[")[0], n)
        )
        if old not in known:
            raise InputError(
                f"rename: {unknown('variable', old, [name for name in known if '[' not in name])}"
            )
        for each in labels:
            mappings[each][old] = canonical(new)
    for label, source in sources.items():
        source.columns = renamed(source.columns, mappings[label], label)


def _fit(label: str, source: Source) -> Fit:
    if missing := set_aside_missing(source):
        source.notes.append(f"set aside, as some draws are not numbers: {listed(missing)}")
    # netCDF reserves the slash, and these two names.
    safe = {
        name: re.sub(r"^(chain|draw)$", r"\1_", name).replace("/", "\u2215")
        for name in source.columns
    }
    posterior = as_variables(renamed(source.columns, safe, label))
    table = summary.of_chains(posterior)
    fit = Fit(
        SCENARIO,
        label,
        "hmc" if "diverging" in source.stats else "mcmc",
        source.kind,
        summary=table,
    )
    fit.diagnosis = convergence.of_chains(posterior, table, source.stats, source.max_depth)
    if missing:
        fit.diagnosis.remarks.append(f"not judged: {listed(missing)}")
    fit.groups = {
        "posterior": posterior,
        "sample_stats": {n: Variable(v[..., None]) for n, v in source.stats.items()},
    }
    terms = source.log_likelihood
    if terms is not None and not np.isfinite(terms).all():
        source.notes.append("the log-likelihood is not finite throughout, so it gives no criteria")
    elif terms is not None and terms.shape[-1] > 1:
        fit.criteria = {each.name: each for each in (criteria.waic(terms), criteria.loo(terms))}
        fit.groups["log_likelihood"] = as_variables(
            {f"log_lik[{n + 1}]": terms[..., n] for n in range(terms.shape[-1])}
        )
    return fit
