"""The main job: run every fit of a comparison that its folder does not already hold."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from zoo import files
from zoo.analysis.results import Fit, Results, Scenario
from zoo.config.comparison import Comparison
from zoo.errors import InputError
from zoo.render import EXTENSIONS
from zoo.run import fingerprints
from zoo.run.assessment import assess
from zoo.run.average import all_weights, average
from zoo.run.building import require_installed
from zoo.run.drawing import shared_drawing
from zoo.run.head_start import load_samplers, warm_pool
from zoo.run.plan import Plan, make_plan
from zoo.run.pool import Pool
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.store import saved
from zoo.store.folder import PRIOR_ONLY, Folder, different_run, opened
from zoo.store.versions import versions


def run_comparison(
    comparison: Comparison,
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
    pool: Pool | None = None,
) -> Results:
    """A caller that has more to import can start the `pool` first."""
    if not (scheduler or pool):
        with warm_pool() as pool:
            return run_comparison(comparison, out, scheduler, force, progress, pool)
    workers = Workers(scheduler, comparison.sampling.get("time_limit"), reuse=True, pool=pool)
    if pool:
        backends = [name for names in comparison.backends.values() for name in names]
        load_samplers(pool, backends)
        require_installed(backends, comparison.sampling)
    plan = make_plan(comparison)
    names = [*(each.name for each in plan.scenarios), *comparison.data.series.to_frame()]
    for note in filter(None, [*comparison.data.notes, *plan.slips, _font_note(names)]):
        progress.say(f"note: {note}")
    scenarios = {each.name: each for each in plan.scenarios}
    programs = _programs(plan)
    manifest = _manifest(comparison, plan)
    names = [
        n
        for each in manifest["fits"]
        for n in saved.fit_files(scenarios[each["scenario"]], each["backend"])
    ]

    with opened(out, force) as folder:
        if not force:
            _check_nothing_is_lost(folder, manifest)
        folder.check_free([*names, *programs, *saved.PUBLISHED])
        fits = _finished(folder, plan, manifest, progress)
        # Old tables go at once: beside new fits, they would mislead if this run were stopped.
        folder.begin(manifest, [*names, *programs])
        folder.write_all(dict(programs))
        waiting = sorted(
            (n for n in range(len(plan.jobs)) if n not in fits),
            key=lambda n: not plan.jobs[n].backend.slow,
        )
        for place in waiting:
            for name in saved.fit_files(
                scenarios[plan.jobs[place].scenario], plan.jobs[place].backend.name
            )[::-1]:
                folder.remove(name)
        calls = [Errand(plan.jobs[place].label, assess, plan.jobs[place]) for place in waiting]
        with contextlib.closing(workers.run(calls, progress)) as outcomes:
            for number, outcome in outcomes:
                place = waiting[number]
                job = plan.jobs[place]
                if isinstance(outcome, Failure):
                    outcome = Fit(
                        job.scenario, job.backend.name, job.backend.method, failure=outcome.cause
                    )
                else:
                    outcome.fingerprint = manifest["fits"][place]["fingerprint"]
                saved.save_fit(folder, scenarios[job.scenario], fits.setdefault(place, outcome))
                text = ": ".join(filter(None, [job.label, outcome.status, outcome.message]))
                progress.finish(job.label, f"[{len(fits)}/{len(plan.jobs)}] {text}")

        ordered = [fits[place] for place in range(len(plan.jobs))]
        weights = _add_averages(folder, scenarios, ordered, comparison.sampling.get("seed", 1))
        for entry, fit in zip(folder.manifest["fits"], ordered, strict=True):
            entry |= {"engine": fit.engine, "attempts": fit.attempts}
        folder.manifest["weights"] = weights
        folder.save_manifest()
        results = Results(
            comparison.title,
            manifest["data"],
            plan.scenarios,
            ordered,
            programs,
            versions(),
            weights,
        )
        progress.say("drawing the report")
        with shared_drawing(results, pool) as draw:
            saved.publish(folder, results, draw)
    return results


def _font_note(names: list[str]) -> str:
    if "".join(names).isascii():
        return ""
    from zoo.report.fonts import missing_font_note  # Matplotlib is slow to load, and can wait

    return missing_font_note(names)


def _programs(plan: Plan) -> dict[str, str]:
    """The programs and their data by file name, which each scenario is told."""
    contents = {}
    for scenario in plan.scenarios:
        for job in plan.jobs:
            if job.scenario == scenario.name and job.backend.target:
                stem = f"programs/{scenario.stem}.{job.backend.name}"
                name = scenario.programs[job.backend.name] = (
                    f"{stem}.{EXTENSIONS[job.backend.target]}".replace(".stan.stan", ".stan")
                )
                contents[name] = job.program.text
                contents[f"{stem}.json"] = files.to_json(dict(job.program.data))
    return contents


def _manifest(comparison: Comparison, plan: Plan) -> dict[str, Any]:
    functions = {recipe.name: recipe.model.function for recipe in comparison.recipes}
    functions |= {each.name: functions[each.peel_of] for each in plan.scenarios if each.peel_of}
    fits = [
        {
            "scenario": job.scenario,
            "backend": job.backend.name,
            "method": job.backend.method,
            "fingerprint": fingerprints.of_job(job, functions[job.scenario]),
        }
        for job in plan.jobs
    ]
    for scenario in (each for each in plan.scenarios if each.average_of):
        with_draws = [
            (job.scenario, job.backend.name) for job in plan.jobs if job.backend.method != "optimum"
        ]
        fits += [
            {
                "scenario": scenario.name,
                "backend": backend,
                "method": "mixture",
                "fingerprint": files.digest(scenario.settings, scenario.average_of),
            }
            for backend in dict.fromkeys(backend for _, backend in with_draws)
            if all((member, backend) in with_draws for member in scenario.average_of)
        ]
    data, settings = comparison.data, asdict(plan.jobs[0].settings)
    return {
        "kind": "comparison",
        "identity": comparison.identity,
        "title": comparison.title,
        "data": {
            "name": data.name,
            "credit": data.credit,
            "sha256": data.checksum,
            "notes": list(data.notes),
            "units": dict(data.units),
            "columns": [list(pair) for pair in data.roles],
        },
        "settings": {key: settings[key] for key in ("chains", "warmup", "draws", "seed")}
        | comparison.sampling,
        "versions": versions(),
        "scenarios": [asdict(each) for each in plan.scenarios],
        "fits": fits,
    }


def _check_nothing_is_lost(folder: Folder, manifest: dict[str, Any]) -> None:
    """Another command may add to a folder, but may not replace or drop what is there."""
    old = folder.manifest
    if not old or old.get("kind") == PRIOR_ONLY or old.get("identity") == manifest["identity"]:
        return
    kept = {each["fingerprint"] for each in manifest["fits"]}
    has_results = any((folder.path / "draws").glob("*.nc"))
    if old.get("kind") != "comparison" or (
        has_results and any(each["fingerprint"] not in kept for each in old["fits"])
    ):
        raise different_run(folder)


def _finished(
    folder: Folder, plan: Plan, manifest: dict[str, Any], progress: Progress
) -> dict[int, Fit]:
    scenarios, fits = {each.name: each for each in plan.scenarios}, {}
    for place, job in enumerate(plan.jobs if folder.manifest else []):
        with contextlib.suppress(InputError):  # a damaged fit is run again
            wanted = manifest["fits"][place]["fingerprint"]
            if fit := saved.load_fit(folder, scenarios[job.scenario], job.backend.name, wanted):
                fits[place] = fit
    if fits:
        progress.say(
            f"{len(fits)} of {len(plan.jobs)} fits are already in {folder.path}, and are kept"
        )
    return fits


def _add_averages(
    folder: Folder, scenarios: dict[str, Scenario], fits: list[Fit], seed: int
) -> list[dict[str, Any]]:
    weights = [
        row for each in scenarios.values() if each.average_of for row in all_weights(each, fits)
    ]
    for entry in folder.manifest["fits"][len(fits) :]:
        scenario = scenarios[entry["scenario"]]
        fits.append(average(scenario, entry["backend"], fits, weights, seed))
        saved.save_fit(folder, scenario, fits[-1])
    return weights
