"""Run a rendered NIMBLE script, through the functions that it defines."""

import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np

from zoo import files
from zoo.backends.r.session import Session
from zoo.render.bugs import sampled_nodes
from zoo.render.program import Program
from zoo.samplers.task import Draws, Evaluation, Task
from zoo.spec.axes import shape_of
from zoo.spec.statements import Array

MODEL = """
source("program.R", encoding = "UTF-8")
tell("NIMBLE ", packageVersion("nimble"), " in R ", getRversion())
model <- build_model(data)
"""
COMPILE = """
conf <- configure(model, samplers)
for (each in conf$getSamplers()) {
  for (node in model$expandNodeNames(each$target)) tell(each$name, " ", node)
}
mcmc <- compileNimble(model, mcmc = buildMCMC(conf), showCompilerOutput = TRUE)$mcmc
"""
# A fork has its own copy of the compiled model, and each run resets the samplers. So the draws do
# not depend on the number of cores.
SAMPLE = """
chains <- parallel::mclapply(seq_along(seeds), mc.cores = cores, function(n) {
  on.exit(tell("a chain ended"))
  run_chain(mcmc, data, starts[[n]], seeds[n], warmup, draws, thin)
})
for (chain in chains) {
  if (inherits(chain, "try-error")) stop(attr(chain, "condition"))
  if (is.null(chain)) stop("a chain's process ended, perhaps for want of memory")
}
for (name in names(chains[[1]])) give(name, do.call(rbind, lapply(chains, `[[`, name)))
rm(chains)
"""
EVALUATE = """
for (point in names(starts)) {
  model$setInits(starts[[point]])
  give(point, model$calculate())
  derived <- derive(sapply(monitors, function(name) c(model[[name]]), simplify = FALSE), data)
  for (name in names(derived)) give(paste(point, name), derived[[name]])
}
"""


@dataclass(frozen=True)
class Build:
    """An R session that holds a compiled MCMC."""

    key: str
    session: Session
    engine: str
    node_samplers: dict[str, list[str]]


_kept: list[Build] = []  # the last one, so that a retry or another seed need not compile again


def _load(session: Session, program: Program) -> str:
    """Make the uncompiled model, and return the engine's name."""
    session.write("program.R", program.text)
    return session.run(MODEL, {"data": program.data}).told[0]


def _build(program: Program, samplers: str) -> Build:
    session, node_samplers = Session(), defaultdict(list)
    engine = f"{_load(session, program)}, in its own samplers ({samplers})"
    for line in session.run(COMPILE, {"samplers": samplers}).told:
        sampler, node = line.split(" ", 1)
        node_samplers[sampler].append(node)
    key = files.digest(program.text, program.data, samplers)
    return Build(key, session, engine, dict(node_samplers))


def _starts(program: Program, points: Array) -> dict[str, dict[str, Array]]:
    return {str(n): sampled_nodes(program, point)[0] for n, point in enumerate(points)}


def sample(task: Task) -> Draws:
    """Draws from NIMBLE's samplers, which are compiled once for all chains."""
    settings, program, samplers = task.settings, task.program, task.options["nimble_samplers"]
    key = files.digest(program.text, program.data, samplers)
    if _kept and not (_kept[0].key == key and _kept[0].session.is_open):
        with task.meter.building(running_children=True):
            _kept.pop().session.close()
    if not _kept:
        with task.meter.building(running_children=True):
            _kept.append(_build(program, samplers))
    task.meter.count(None)  # it evaluates a few terms at a time, and never the whole density
    build, ended = _kept[0], count(1)
    cores = 1 if sys.platform == "win32" else task.threads  # where R cannot fork
    run = {name: getattr(settings, name) for name in ("warmup", "draws", "thin")}
    run |= {"seeds": settings.chain_seeds(), "starts": _starts(program, task.starts)}
    task.progress(0)
    given = build.session.run(
        SAMPLE, run | {"cores": cores}, lambda _: task.progress(next(ended) / settings.chains)
    ).given

    def by_rows(name: str, own: str) -> Array:
        """R has an array's entries by columns."""
        arrays = given[own].reshape(-1, *shape_of(task.spec.refs[name].axes), order="F")
        return arrays.reshape(settings.chains, settings.draws, -1)

    values, log_likelihood = (
        {name: by_rows(name, own) for name, own in names.items()}
        for names in (program.outputs, program.log_likelihoods)
    )
    return Draws(
        build.engine, values, log_likelihood, {}, cores=cores, node_samplers=build.node_samplers
    )


def evaluate(program: Program, points: Array, nimble_samplers: str = "") -> Evaluation:
    """The numbers of the model as R interprets it, which takes no compiling."""
    with Session() as session:
        engine = _load(session, program)
        given = session.run(EVALUATE, {"starts": _starts(program, points)}).given
    density = [given[str(n)][0] + sampled_nodes(program, p)[1] for n, p in enumerate(points)]
    values, log_likelihood = (
        {
            name: np.array([given[f"{n} {own}"].ravel() for n in range(len(points))])
            for name, own in names.items()
        }
        for names in (program.outputs, program.log_likelihoods)
    )
    return Evaluation(
        f"{engine}, uncompiled", np.array(density), None, values, log_likelihood, True
    )
