"""Checksums of everything that made a fit. It is reused only while they stay the same."""

from collections.abc import Callable
from typing import Any

from zoo import files
from zoo.backends.records import Sampler
from zoo.config.user_code import text_of
from zoo.fitting.job import Job
from zoo.store.versions import own_code, versions


def of_job(job: Job, function: Callable[..., Any]) -> str:
    """The fingerprint of one fit. `function` is the one that wrote the job's model."""
    projected = job.extras.projection_models
    variants = [*(each.model for each in projected), *filter(None, [job.extras.ahead])]
    return files.digest(
        job.scenario,
        job.program.text,
        job.program.data,
        [each.fingerprint() for each in (job.model, *variants)],
        [repr(each.levels) for each in projected],
        job.settings,
        job.extras.interval,
        job.extras.catches,
        job.extras.stock_catches,
        of_setup(function, job.sampler, job.sampling),
    )


def of_setup(function: Callable[..., Any], sampler: Sampler, sampling: dict[str, Any]) -> str:
    """A checksum of the code and the settings that turn a model into a fit."""
    chosen = sorted(item for item in sampling.items() if item[0] not in ("time_limit", "seed"))
    return files.digest(
        text_of(function),
        own_code(),
        versions(),
        sampler.name,
        sampler.identity,
        [each.identity() for each in sampler.requires],
        chosen,
        sampling.get("seed", 1),
    )
