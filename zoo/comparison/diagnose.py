"""`zoo diagnose`: the same verdicts, tables and report, for draws that were made elsewhere."""

import hashlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from scipy.special import softmax

from zoo import files
from zoo.analysis.criteria import information
from zoo.analysis.diagnostics import convergence, summary
from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.variables import Variable, Variables, flatten
from zoo.draws.naming import align_numbering, as_variables, canonical_name, label_of, renamed
from zoo.draws.reading import read_columns, set_aside_missing, sort_columns
from zoo.draws.source import Source, listed
from zoo.draws.weights import distinct_draws, resample
from zoo.errors import InputError, unknown
from zoo.execution.progress import Progress
from zoo.report.wording import counted
from zoo.spec.statements import Array, Chart
from zoo.store import saved
from zoo.store.folder import opened
from zoo.store.versions import versions

SCENARIO = "external"
MOST_CHARTS = 6
LEAST_EFFICIENCY = 0.5  # independent draws have a bulk ESS near their number


def diagnose(
    paths: Sequence[Path],
    out: Path,
    names: Mapping[str, str],
    force: bool,
    progress: Progress,
    independent: Collection[str] = (),
) -> Results:
    """Judge and compare the draws at `paths`, and write the output folder.

    `names` renames variables, and `independent` names the sources that are not Markov chains.
    """
    labels = list(map(label_of, paths))
    for place, label in enumerate(labels):
        if label.casefold() in map(str.casefold, labels[:place]):
            raise InputError(f"{paths[place]}: another source is also named {label!r}; rename one")
        if paths[place].resolve().is_relative_to((out / "draws").resolve()):
            raise InputError(
                f"{paths[place]}: lies in the output folder; choose another with --out"
            )
    if not paths:
        raise InputError("give at least one source of draws")
    declared = {name if name in labels else label_of(Path(name)) for name in independent}
    for name in sorted(declared - set(labels)):
        raise InputError(f"independent: {unknown('source', name, labels)}")
    places = dict(zip(labels, paths, strict=True))
    sources = {label: read_columns(path, label in declared) for label, path in places.items()}
    _rename(sources, names)  # first, as a new name may say that a column holds weights, or does not
    for label, source in sources.items():
        sort_columns(source, places[label])
    align_numbering(sources)
    fits = [_fit(label, source) for label, source in sources.items()]
    notes = [f"In {label}: {note}." for label, source in sources.items() for note in source.notes]
    series = dict.fromkeys(
        n for fit in fits for n, v in fit.posterior.items() if v.axis and v.axis.years
    )
    charts = [Chart(name, (name,)) for name in series][:MOST_CHARTS]
    scenario = Scenario(SCENARIO, stem=SCENARIO, charts=charts, notes=notes)
    checksum = hashlib.sha256(
        b"".join(d.tobytes() for s in sources.values() for d in s.columns.values())
    ).hexdigest()
    data = {"name": f"draws from {', '.join(labels)}", "credit": "", "sha256": checksum}
    results = Results("Draws made elsewhere", data, [scenario], fits, versions=versions())
    manifest = {
        "kind": "diagnosis",
        "identity": files.digest([str(path.resolve()) for path in paths]),
        "title": results.title,
        "data": data,
        "settings": {"names": dict(names), "independent": sorted(declared)},
        "versions": results.versions,
        "scenarios": [asdict(scenario)],
        "fits": [
            {"scenario": SCENARIO, "backend": fit.backend, "method": fit.method} for fit in fits
        ],
    }
    with opened(out, force) as folder:
        owned = [name for label in labels for name in saved.fit_files(scenario, label)]
        folder.begin(manifest, owned, later=saved.PUBLISHED)
        for fit in fits:
            saved.save_fit(folder, scenario, fit)
        progress.say("drawing the report")
        saved.publish(folder, results)
    return results


def _rename(sources: Mapping[str, Source], names: Mapping[str, str]) -> None:
    """Rename variables in place. An old name written SOURCE:NAME applies to that source alone."""
    mappings: dict[str, dict[str, str]] = {label: {} for label in sources}
    for written, new in names.items():
        label, _, rest = written.partition(":")
        labels, old = (
            ([label], canonical_name(rest))
            if label in sources
            else (list(sources), canonical_name(written))
        )
        known = dict.fromkeys(
            part for each in labels for n in sources[each].columns for part in (n.split("[")[0], n)
        )
        if old not in known:
            raise InputError(
                f"rename: {unknown('variable', old, [name for name in known if '[' not in name])}"
            )
        for each in labels:
            mappings[each][old] = canonical_name(new)
    for label, source in sources.items():
        source.columns = renamed(source.columns, mappings[label], label)


def _fit(label: str, source: Source) -> Fit:
    """A source's draws as a fit, with its convergence verdict and any criteria."""
    if missing := set_aside_missing(source):
        source.notes.append(f"set aside, as some draws are not numbers: {listed(missing)}")
    source.columns = renamed(source.columns, {n: _storable(n) for n in source.columns}, label)
    fit = (_of_independent if source.is_independent else _of_chains)(label, source)
    if missing:
        fit.diagnosis.remarks.append(f"not judged: {listed(missing)}")
    terms = source.log_likelihood
    if terms is not None and not np.isfinite(terms).all():
        source.notes.append("the log-likelihood is not finite throughout, so it gives no criteria")
    elif terms is not None and terms.shape[-1] > 1:
        fit.criteria = {
            each.name: each for each in (information.waic(terms), information.loo(terms))
        }
        fit.groups["log_likelihood"] = as_variables(
            {f"log_lik[{n + 1}]": terms[..., n] for n in range(terms.shape[-1])}
        )
    return fit


def _storable(name: str) -> str:
    """A name that netCDF takes. It reserves the slash, the dot, and the names of dimensions."""
    name = re.sub(r"^(chain|draw|\.|.*_dim_0(?:_year)?)(?=$|\[)", r"\1_", name)
    return name.replace("/", "\u2215")


def _of_chains(label: str, source: Source) -> Fit:
    posterior = as_variables(source.columns)
    table = summary.of_chains(posterior)
    return Fit(
        SCENARIO,
        label,
        "hmc" if "diverging" in source.stats else "mcmc",
        source.kind,
        diagnosis=convergence.of_chains(posterior, table, source.stats, source.max_depth),
        summary=table,
        groups={
            "posterior": posterior,
            "sample_stats": {n: Variable(v[..., None]) for n, v in source.stats.items()},
        },
    )


@np.errstate(invalid="ignore")  # from weights that tie, and from draws that are not finite
def _of_independent(label: str, source: Source) -> Fit:
    """The fit of independent draws. Weighted ones are resampled, with their log-likelihood."""
    posterior = as_variables(source.columns)
    names, draws = flatten(posterior)
    pooled, places = draws.reshape(len(names), -1), np.arange(draws[0].size)
    if source.log_weights is None:
        method, found = "approximate", convergence.of_independent(distinct_draws(source))
        source.notes += found.remarks  # the verdict alone would flatter them
    else:
        weights = softmax(source.log_weights.ravel())
        places = resample(weights)
        method, found = (
            "importance",
            convergence.of_weights(source.log_weights.ravel(), len(places)),
        )
    _check_independence(posterior, source, found)
    if (broken := np.flatnonzero(~np.isfinite(pooled[:, places]).all(axis=1))).size:
        found.faults.append(f"{names[broken[0]]} has draws that are not finite")

    def picked(values: Array) -> Array:
        return np.asarray(values.reshape(1, -1, values.shape[-1])[:, places])

    posterior = {n: replace(v, values=picked(v.values)) for n, v in posterior.items()}
    if source.log_likelihood is not None:
        source.log_likelihood = picked(source.log_likelihood)
    table = summary.of_resample(posterior, found.min_ess_bulk or 0)
    if source.log_weights is not None:  # the means need not carry the error of resampling
        table["mean"] = pooled[:, weights > 0] @ weights[weights > 0]
    groups = {"posterior": posterior}
    return Fit(SCENARIO, label, method, source.kind, diagnosis=found, summary=table, groups=groups)


def _check_independence(posterior: Variables, source: Source, found: convergence.Diagnosis) -> None:
    """Markov chains that were given weights keep their divergences and their autocorrelation."""
    if "diverging" in source.stats:
        count = found.divergences = int(source.stats["diverging"].sum())
        found.faults += [counted(count, "divergent transition")] if count else []
    chains, draws = next(iter(source.columns.values())).shape
    if chains == 1 or not found.min_ess_bulk:  # a single list of draws may be sorted
        return
    efficiency = summary.of_chains(posterior)["ess_bulk"].min() / (chains * draws)
    if efficiency < LEAST_EFFICIENCY:
        ess = found.min_ess_bulk = found.min_ess_tail = found.min_ess_bulk * float(efficiency)
        (found.faults if ess < convergence.LEAST_ESS else found.remarks).append(
            f"the chains are not independent draws, which leaves an ESS of {int(ess)}"
        )
