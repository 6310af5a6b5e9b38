"""A TMB program in a running R, with its template compiled or taken from the cache."""

import contextlib
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from filelock import FileLock

from zoo import files, places
from zoo.backends.r.session import Reply, Session
from zoo.backends.r.tmb import PACKAGE
from zoo.render.program import Program
from zoo.samplers import code_cache
from zoo.samplers.task import Evaluation
from zoo.spec.evaluate import Values
from zoo.spec.statements import Array


def engine() -> str:
    found = PACKAGE.find()
    return f"TMB {found.package} in R {found.r}"


def load(r: Session, program: Program) -> None:
    """Give R the program's functions and `data`, those of model.R, and the compiled template."""
    r.write("program.R", program.text)
    r.write("model.R", Path(__file__).with_suffix(".R").read_text("utf-8"))
    r.run('source("program.R"); source("model.R")', {"data": program.data})
    code = 'writeLines(c(template, deparse(compile_template)), "source"); tell(dynlib("model"))'
    library = r.folder / r.run(code).told[0]
    key = files.digest((r.folder / "source").read_bytes(), _tools(), code_cache.machine())
    path = places.cache("tmb") / key
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # fits that share a template wait for one to compile it
            (locks := places.cache("locks")).mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(locks / key))
        if (compiled := code_cache.read(path)) is None:
            r.run("compile_template(getwd())")
            code_cache.write(path, library.read_bytes())
        else:
            library.write_bytes(compiled)
    r.run('dyn.load(dynlib("model"))')


def _tools() -> tuple[object, ...]:
    """R, TMB and the compiler: where they are, and their versions."""
    found = PACKAGE.find()
    return shutil.which("Rscript"), found, _version(found.compiler)


def _version(program: str) -> bytes:
    asked = [program, "--version"]
    return subprocess.run(asked, capture_output=True, stdin=subprocess.DEVNULL, check=False).stdout


def order_of(program: Program) -> Array:
    """Where each of TMB's unknowns lies in zoo's vector. R lays arrays out column by column."""
    entries = np.arange(program.size)
    return np.concatenate([entries[s.place].reshape(s.shape).ravel("F") for s in program.slots])


def given(reply: Reply, kind: str, names: Mapping[str, str]) -> Values:
    """The "value" or the "error" of each of these quantities, by the spec's names."""
    return {name: reply.given[f"{kind} {own}"] for name, own in names.items()}


def evaluate(program: Program, points: Array) -> Evaluation:
    """The template's own numbers at these points, with its priors, and nothing integrated out."""
    order = order_of(program)
    code = 'give("cost", obj$fn(x)); give("slope", c(obj$gr(x))); give_values(x, reported)'
    with Session() as r:
        load(r, program)
        r.run("data$with_priors <- 1; random <- NULL; obj <- build(data); reported <- reporter()")
        replies = [r.run(code, {"x": point[order]}) for point in points]
    values, terms = (
        {name: np.array([given(each, "value", names)[name] for each in replies]) for name in names}
        for names in (program.outputs, program.log_likelihoods)
    )
    density = -np.concatenate([each.given["cost"] for each in replies])
    gradient = -np.array([each.given["slope"] for each in replies])[:, np.argsort(order)]
    return Evaluation(engine(), density, gradient, values, terms)
