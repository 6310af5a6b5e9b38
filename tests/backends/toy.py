"""A whole backend, made by the steps of docs/architecture.md.

Its language lists the priors of a model with no loop, and its sampler is a random walk.
"""

from dataclasses import replace

import numpy as np

from zoo.backends.records import Option, Sampler, Target
from zoo.backends.requirements import Packages
from zoo.render.program import without_text
from zoo.samplers.task import Draws, each_chain
from zoo.spec.error import SpecError
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space
from zoo.spec.statements import Parameter, Recursion


def render(spec):
    if spec.of(Recursion):
        raise SpecError("the toy language has no loops")
    lines = [f"{each.ref.name} ~ {each.prior.family}\n" for each in spec.of(Parameter)]
    return replace(without_text(spec), text="".join(lines))


def sample(task):
    space, settings = Space(task.spec), task.settings
    length = {"long": 2.4, "short": 0.001}[task.options["toy_step"]]
    root = length * np.linalg.cholesky(task.covariance)

    def chain(seed, point):
        rng, points, height = np.random.default_rng(seed), [], space.log_density(point)
        for _ in range(settings.warmup + settings.draws):
            tried = point + root @ rng.standard_normal(len(point))
            if np.log(rng.random()) < (found := space.log_density(tried)) - height:
                point, height = tried, found
            points.append(point)
        return {"points": np.array(points[settings.warmup :])}

    walked = each_chain(chain, settings.chain_seeds(), task.starts, 1, task.progress)
    values = space.values(walked["points"])
    outputs = {name: values[name] for name in task.program.outputs}
    return Draws("toy 1.0", outputs, log_likelihood(task.spec, values), {})


SAMPLERS = (
    Sampler(
        "toy",
        "a random walk",
        Target("toy", "txt", render),
        sample,
        "mcmc",
        requires=(Packages(("numpy",)),),
        defaults={"draws": 1500},
        options=(Option("toy_step", ("long", "short"), "the length of the toy's steps"),),
    ),
)
