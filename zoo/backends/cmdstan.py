"""Stan through cmdstanpy and an installed CmdStan."""

import hashlib
import tempfile
from typing import Any

import cmdstanpy
import numpy as np
from filelock import FileLock

from zoo import places
from zoo.backends.stan import cmdstan_version, results
from zoo.backends.task import Evaluation, Task
from zoo.backends.warmup import Stage
from zoo.render.program import Program
from zoo.spec.space import constrain
from zoo.spec.statements import Array

FULL_PRECISION = 18


def name() -> str:
    return "CmdStan " + ".".join(map(str, cmdstan_version() or ()))


def build(program: Program) -> cmdstanpy.CmdStanModel:
    """Compiled once for each text and CmdStan, however many runs ask for it at once."""
    key = hashlib.sha256(f"{cmdstanpy.cmdstan_path()}\n{program.text}".encode()).hexdigest()[:24]
    folder = places.cache("cmdstan") / key
    folder.mkdir(parents=True, exist_ok=True)
    source, finished = folder / "program.stan", folder / "finished"
    with FileLock(folder / "lock"):
        if not finished.exists():
            source.write_text(program.text, encoding="utf-8")
        model = cmdstanpy.CmdStanModel(stan_file=source, force_compile=not finished.exists())
        finished.touch()
    return model


def _parameters(program: Program, point: Array) -> dict[str, Any]:
    values = [(slot, constrain(point[slot.place], slot.bounds)[0]) for slot in program.slots]
    return {program.outputs[s.name]: v.tolist() if s.is_vector else v.item() for s, v in values}


def _sample(
    model: cmdstanpy.CmdStanModel, program: Program, starts: Array, **options: Any
) -> tuple[Any, Array]:
    """The columns' names, and the draws as (chain, draw, column)."""
    with tempfile.TemporaryDirectory() as folder:
        fit = model.sample(
            program.data,
            chains=len(starts),
            inits=[_parameters(program, start) for start in starts],
            sig_figs=FULL_PRECISION,
            output_dir=folder,
            show_progress=False,
            **options,
        )
        return fit.column_names, np.swapaxes(fit.draws(), 0, 1)


def run(model: cmdstanpy.CmdStanModel, task: Task, stage: Stage) -> tuple[Any, Array]:
    return _sample(
        model,
        task.program,
        stage.starts,
        parallel_chains=task.threads,
        seed=stage.seed,
        iter_warmup=stage.adapt,
        iter_sampling=stage.draws * stage.thin,
        thin=stage.thin,
        step_size=stage.step_size,
        **({"adapt_delta": stage.target} if stage.adapt else {"adapt_engaged": False}),
        max_treedepth=task.settings.max_depth,
        metric="dense_e" if task.dense else "diag_e",
        inv_metric=stage.metric,
    )


def evaluate(program: Program, points: Array) -> Evaluation:
    model = build(program)
    rows = np.array([
        model.log_prob(_parameters(program, point), program.data, sig_figs=FULL_PRECISION).iloc[0]
        for point in points
    ])  # fmt: skip
    columns, table = _sample(
        model, program, points, iter_sampling=1, fixed_param=True, adapt_engaged=False
    )
    outputs = results(program, columns, table[:, 0])
    return Evaluation(name(), rows[:, 0], rows[:, 1:], *outputs, drops_constants=True)
