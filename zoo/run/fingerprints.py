"""Checksums of everything that made a fit. It is reused only while they stay the same."""

import inspect
from collections.abc import Callable
from typing import Any

from zoo import files
from zoo.backends import Backend
from zoo.render import RENDERERS
from zoo.run.job import Job
from zoo.spec.statements import Spec
from zoo.store.versions import own_code, versions
from zoo.transform import parameterise


def of_job(job: Job, function: Callable[..., Any]) -> str:
    """`function` is the one that wrote the job's model."""
    relatives = [*(each.model for each in job.extras.futures), *filter(None, [job.extras.ahead])]
    return files.digest(
        job.scenario,
        job.program.text,
        job.program.data,
        [of_model(each) for each in (job.model, *relatives)],
        [repr(each.level) for each in job.extras.futures],
        job.settings,
        job.extras.interval,
        job.extras.catches,
        of_means(function, job.backend, job.sampling),
    )


def of_model(model: Spec) -> str:
    """Its equations, data, labels and words."""
    program = RENDERERS["stan"](parameterise(model, "centred"))
    labels = [axis.labels for axis in model.axes]
    return files.digest(program.text, program.data, labels, model.reported, model.charts)


def of_means(function: Callable[..., Any], backend: Backend, sampling: dict[str, Any]) -> str:
    """The code and the settings that turn a model into a fit."""
    chosen = sorted(item for item in sampling.items() if item[0] not in ("time_limit", "seed"))
    return files.digest(
        _source(function),
        own_code(),
        versions(),
        backend.name,
        backend.installation(),
        chosen,
        sampling.get("seed", 1),
    )


def _source(function: Callable[..., Any]) -> str:
    """Empty for one typed at a prompt. What it does shows in its model all the same."""
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return ""
