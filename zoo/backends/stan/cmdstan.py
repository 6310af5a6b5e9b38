"""Stan through cmdstanpy and an installed CmdStan."""

import inspect
import tempfile
from dataclasses import replace

import cmdstanpy
import numpy as np
from filelock import FileLock

from zoo import files, places
from zoo.backends.draw_table import DrawTable
from zoo.backends.stan import installation
from zoo.render.program import Program
from zoo.samplers.task import Evaluation, Task
from zoo.samplers.warmup import Stage
from zoo.spec.space import constrain
from zoo.spec.statements import Array

FULL_PRECISION = 18
TAKES_INV_METRIC = "inv_metric" in inspect.signature(cmdstanpy.CmdStanModel.sample).parameters


class CannotCompile(RuntimeError):
    """CmdStan is installed, but did not build the program."""


def build(program: Program) -> cmdstanpy.CmdStanModel:
    """The executable, compiled once for each text and CmdStan however many runs ask at once."""
    folder = places.cache("cmdstan") / files.digest(cmdstanpy.cmdstan_path(), program.text)[:24]
    folder.mkdir(parents=True, exist_ok=True)
    source, finished = folder / "program.stan", folder / "finished"
    with FileLock(folder / "lock"):
        if not finished.exists():
            source.write_text(program.text, encoding="utf-8")
        model = cmdstanpy.CmdStanModel(stan_file=source, force_compile=not finished.exists())
        finished.touch()
    return model


class CmdStan:
    """A Stan program, compiled by CmdStan."""

    def __init__(self, program: Program) -> None:
        self.name = f"Stan, compiled by CmdStan {installation.find().version}, in Stan's NUTS"
        self._program = program
        try:
            self._model = build(program)
        except (OSError, RuntimeError, ValueError) as error:
            said = " ".join(str(error).split())[-300:]
            raise CannotCompile(f"CmdStan could not compile the program: {said}") from None

    def run(self, task: Task, stage: Stage) -> DrawTable:
        options: dict[str, object] = {"adapt_engaged": False}
        if stage.adapt:  # with no window for the metric, all of the warm-up tunes the step size
            options = {"adapt_init_phase": 0, "adapt_metric_window": 0}
            options |= {"adapt_step_size": stage.adapt, "adapt_delta": stage.target}
        if TAKES_INV_METRIC:
            options |= {"metric": "dense_e" if task.dense else "diag_e", "inv_metric": stage.metric}
        else:  # cmdstanpy before 1.3
            options["metric"] = {"inv_metric": stage.metric.tolist()}
        return self._nuts(
            task,
            inits=[self._parameters(start) for start in stage.starts],
            seed=stage.seed,
            iter_warmup=stage.adapt,
            iter_sampling=max(stage.draws, 2),  # cmdstanpy 2.0 fails on one after a saved warm-up
            step_size=stage.step_size,
            **options,
        )

    def run_native(self, task: Task) -> DrawTable:
        settings, inits = task.settings, None
        seed = settings.chain_seeds()[0]
        if task.other_starts:
            with tempfile.TemporaryDirectory() as folder:
                paths = self._model.pathfinder(self._program.data, seed=seed, output_dir=folder)
                inits = paths.create_inits(seed=seed, chains=settings.chains)
        return self._nuts(
            task,
            inits=inits,
            seed=seed,
            iter_warmup=settings.warmup,
            iter_sampling=settings.draws,
            adapt_delta=settings.target_accept,
        )

    def evaluate(self, points: Array) -> Evaluation:
        program, inits = self._program, [self._parameters(point) for point in points]
        rows = np.array([
            self._model.log_prob(each, program.data, sig_figs=FULL_PRECISION).iloc[0]
            for each in inits
        ])  # fmt: skip
        table = self._sample(
            chains=len(inits), inits=inits, iter_sampling=1, fixed_param=True, adapt_engaged=False
        )
        outputs = replace(table, rows=table.rows[:, 0]).results(program)
        return Evaluation(self.name, rows[:, 0], rows[:, 1:], *outputs, drops_constants=True)

    def _parameters(self, point: Array) -> dict[str, object]:
        program = self._program
        values = [(slot, constrain(point[slot.place], slot.bounds)[0]) for slot in program.slots]
        return {program.outputs[s.name]: v.reshape(s.shape).tolist() for s, v in values}

    def _nuts(self, task: Task, **options: object) -> DrawTable:
        return self._sample(
            chains=task.settings.chains,
            parallel_chains=task.threads,
            max_treedepth=task.settings.max_depth,
            save_warmup=bool(options["iter_warmup"]),
            **options,
        )

    def _sample(self, **options: object) -> DrawTable:
        warm = bool(options.get("save_warmup"))
        with tempfile.TemporaryDirectory() as folder:
            fit = self._model.sample(
                self._program.data,
                sig_figs=FULL_PRECISION,
                output_dir=folder,
                show_progress=False,
                **options,  # type: ignore[arg-type]
            )
            return DrawTable(fit.column_names, np.swapaxes(fit.draws(inc_warmup=warm), 0, 1))
