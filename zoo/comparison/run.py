"""`zoo compare`: make each fit that the output folder lacks, and then its tables and report."""

import contextlib
import json
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from zoo import files
from zoo.analysis.results import Fit, Results
from zoo.analysis.tables import all_tables
from zoo.comparison import fingerprints
from zoo.comparison.average import all_weights, average
from zoo.comparison.building import require_installed
from zoo.comparison.drawing import shared_drawing
from zoo.comparison.plan import Plan, make_plan
from zoo.comparison.preload import load_samplers, warm_pool
from zoo.comparison.remedies import advised
from zoo.config.comparison import Comparison
from zoo.errors import InputError
from zoo.execution.journal import Journal
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.assessment import assess
from zoo.render import r
from zoo.store import records, saved
from zoo.store.folder import PRIOR_ONLY, Folder, opened
from zoo.store.versions import made_with, versions


def run_comparison(
    comparison: Comparison,
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
    pool: Pool | None = None,
    report: bool = True,
) -> Results:
    """Fit a comparison into the folder `out`, and return all that the folder then holds.

    A caller that has more to import can start the `pool` first, so that the two overlap.
    """
    if not (scheduler or pool):
        with warm_pool() as pool:
            return run_comparison(comparison, out, scheduler, force, progress, pool, report)
    workers = Workers(scheduler, comparison.sampling.get("time_limit"), pool)
    if pool:
        load_samplers(pool, comparison.samplers)
        require_installed(comparison.samplers, comparison.sampling)
    plan = make_plan(comparison)
    names = [*(each.name for each in plan.scenarios), *comparison.data.series.to_frame()]
    names += plan.scenarios[0].stock_catches
    notes = [*comparison.data.notes, *plan.config_warnings, _font_note(names)]
    for note in filter(None, [*notes, *_time_notes(comparison)]):
        progress.say(f"note: {note}")
    programs = _programs(plan)
    manifest = _manifest(comparison, plan)
    entries = [(plan.scenario(each["scenario"]), each["backend"]) for each in manifest["fits"]]
    fit_files = [name for entry in entries for name in saved.fit_files(*entry)]
    averages, seed = entries[len(plan.jobs) :], comparison.sampling.get("seed", 1)

    with opened(out, force) as folder:
        # Old tables and averages go at once: beside new fits, they would mislead if this run stops.
        loses_nothing = _loses_nothing(folder, manifest)
        folder.begin(manifest, [*fit_files, *programs], saved.PUBLISHED, loses_nothing)
        for entry in averages:
            saved.remove_fit(folder, *entry)
        folder.write_all(programs)
        fits = FitJournal(folder, comparison, plan, workers, progress).fit_all()
        if any(fit.program for fit in fits):
            folder.write_all(programs := _programs(_as_run(plan, fits)))
        weights = [row for s in plan.scenarios if s.average_of for row in all_weights(s, fits)]
        for scenario, backend in averages:
            fits.append(average(scenario, backend, fits, weights, seed))
            saved.save_fit(folder, scenario, fits[-1])
        for listed, fit in zip(folder.manifest["fits"], fits, strict=True):
            listed |= {"engine": fit.engine, "attempts": records.from_attempts(fit.attempts)}
        folder.manifest["weights"] = weights
        folder.save_manifest()
        software = made_with(folder.manifest)
        results = Results(
            comparison.title, manifest["data"], plan.scenarios, fits, programs, software, weights
        )
        if not report:
            saved.write_tables(folder, all_tables(results))
            return results
        progress.say("drawing the report")
        with shared_drawing(results, pool) as draw:
            saved.publish(folder, results, draw)
    return results


class FitJournal(Journal[Fit]):
    """A comparison's fits, each saved as its draws and its record."""

    def __init__(
        self,
        folder: Folder,
        comparison: Comparison,
        plan: Plan,
        workers: Workers,
        progress: Progress,
    ) -> None:
        super().__init__(folder, len(plan.jobs), workers, progress)
        marks = (each["fingerprint"] for each in folder.manifest["fits"])
        self._comparison = comparison
        self._plan, self._jobs = plan, dict(zip(marks, plan.jobs, strict=False))

    def fit_all(self) -> list[Fit]:
        """A fit for each of the plan's jobs, in order. The slow ones start first."""
        jobs = sorted(self._jobs.items(), key=lambda item: not item[1].sampler.slow)
        fits = self.run({mark: partial(WorkItem, job.label, assess, job) for mark, job in jobs})
        return [fits[mark] for mark in self._jobs]

    def load(self, fingerprint: str) -> Fit | None:
        job = self._jobs[fingerprint]
        which = self.folder, self._plan.scenario(job.scenario), job.sampler.name
        with contextlib.suppress(InputError):  # a damaged fit is run again
            if (fit := saved.load_fit(*which, fingerprint)) and fit.fingerprint:
                return fit
        saved.remove_fit(*which)
        return None

    def save(self, fingerprint: str, outcome: Fit | Failure) -> Fit:
        job = self._jobs[fingerprint]
        if isinstance(outcome, Failure):
            fit = Fit(job.scenario, job.sampler.name, job.sampler.method, failure=outcome.cause)
        else:
            fit = replace(advised(outcome, self._comparison), fingerprint=fingerprint)
        saved.save_fit(self.folder, self._plan.scenario(job.scenario), fit)
        return fit

    def describe(self, result: Fit) -> str:
        return ": ".join(filter(None, [result.status, result.message]))


def _time_notes(comparison: Comparison) -> list[str]:
    """A note for each scenario that is to run, and whose file says how long it takes."""
    return [
        f"the scenario {each.name!r} can take {each.expected_minutes} minutes or more of one core,"
        " with its file's backends and settings"
        for each in comparison.recipes
        if each.expected_minutes and each.name in comparison.backends
    ]


def _font_note(names: list[str]) -> str:
    """A note if no installed font can draw these names, and otherwise an empty string."""
    if "".join(names).isascii():
        return ""
    from zoo.report.figures.fonts import missing_font_note  # Matplotlib is slow to load

    return missing_font_note(names)


def _programs(plan: Plan) -> dict[str, str]:
    """The programs and their data, by file name. Each scenario is given its programs' names."""
    contents = {}
    for scenario in plan.scenarios:
        for job in plan.jobs:
            if job.scenario == scenario.name and (extension := job.sampler.target.extension):
                stem = f"programs/{scenario.stem}.{job.sampler.name}"
                name = stem if extension == job.sampler.name else f"{stem}.{extension}"
                scenario.programs[job.sampler.name] = name
                contents[name] = job.program.text
                contents[f"{stem}.json"] = files.to_json(dict(job.program.data))
                if job.sampler.target.data_in_r:
                    contents[f"{stem}.data.R"] = r.dump(job.program.data)
    return contents


def _as_run(plan: Plan, fits: list[Fit]) -> Plan:
    """The plan with the program that made each job's draws, which a retry may have revised."""
    jobs = [
        replace(job, program=replace(job.program, text=ran.text, data=json.loads(ran.data)))
        if (ran := fit.program)
        else job
        for job, fit in zip(plan.jobs, fits, strict=True)
    ]
    return replace(plan, jobs=jobs)


def _manifest(comparison: Comparison, plan: Plan) -> dict[str, Any]:
    """The contents of manifest.json. Its `fits` are the plan's jobs, and then the averages."""
    functions = {recipe.name: recipe.model.function for recipe in comparison.recipes}
    functions |= {s.name: functions[s.peel_of or s.refit_of] for s in plan.scenarios if s.is_check}
    fits = [
        {
            "scenario": job.scenario,
            "backend": job.sampler.name,
            "method": job.sampler.method,
            "fingerprint": fingerprints.of_job(job, functions[job.scenario]),
        }
        for job in plan.jobs
    ]
    for scenario in (each for each in plan.scenarios if each.average_of):
        with_draws = [
            (job.scenario, job.sampler.name) for job in plan.jobs if job.sampler.has_draws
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


def _loses_nothing(folder: Folder, manifest: dict[str, Any]) -> bool:
    """Whether a run with this manifest would keep every fit that the folder holds."""
    old, kept = folder.manifest, {each["fingerprint"] for each in manifest["fits"]}
    if old.get("kind") != "comparison":
        return old.get("kind") == PRIOR_ONLY
    has_draws = any((folder.path / "draws").glob("*.nc"))
    return not has_draws or all(each["fingerprint"] in kept for each in old["fits"])
