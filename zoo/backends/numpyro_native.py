"""NumPyro as it comes: `MCMC(NUTS(model))`, with its own starts and adaptation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from numpyro.infer import MCMC, NUTS, init_to_median, init_to_uniform

from zoo.backends.jax_program import outputs
from zoo.backends.native import with_remedy
from zoo.backends.numpyro_chain import ENGINE, tree_depth
from zoo.backends.task import Draws, Stopwatch, Task, run_source

STATISTICS = {
    "potential_energy": "lp",
    "accept_prob": "acceptance_rate",
    "adapt_state.step_size": "step_size",
    "num_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}
COMPILING = ("jaxpr_to_mlir_module_duration", "backend_compile_duration")

_compile_seconds: list[float] = []  # MCMC.run compiles as it goes, and only JAX can time that


def _note(event: str, duration_secs: float, **_: object) -> None:
    if event.endswith(COMPILING):
        _compile_seconds.append(duration_secs)


jax.monitoring.register_event_duration_secs_listener(_note)


def _in_turn(chain: Callable[..., Any]) -> Callable[..., Any]:
    """As NumPyro's "sequential", which would compile the model again for each chain."""
    return partial(jax.lax.map, chain)


def sample(task: Task) -> Draws:
    settings, program = task.settings, task.program

    def run(from_medians: bool) -> Draws:
        watch = Stopwatch()
        _compile_seconds.clear()
        kernel = NUTS(
            run_source(program.text)["model"],
            target_accept_prob=settings.target_accept,
            max_tree_depth=settings.max_depth,
            init_strategy=init_to_median if from_medians else init_to_uniform,
        )
        mcmc = MCMC(
            kernel,
            num_warmup=settings.warmup * settings.thin,
            num_samples=settings.draws * settings.thin,
            thinning=settings.thin,
            num_chains=settings.chains,
            chain_method=_in_turn,
            postprocess_fn=lambda unconstrained: unconstrained,
            progress_bar=False,
        )
        task.progress(0)
        key = jax.random.PRNGKey(settings.chain_seeds()[0])
        mcmc.run(key, program.structure | program.numbers, extra_fields=tuple(STATISTICS))
        fields, drawn = mcmc.get_extra_fields(True), mcmc.get_samples(True)
        stats = {name: np.asarray(fields[own]) for own, name in STATISTICS.items()}
        stats |= {"lp": -stats["lp"], "tree_depth": tree_depth(stats["n_steps"])}
        parts = [site.flattened(np.asarray(drawn[site.name])) for site in program.sites]
        results = outputs(program, np.concatenate(parts, axis=-1))
        build_seconds = sum(_compile_seconds)
        return Draws(ENGINE, *results, stats, build_seconds, watch.lap() - build_seconds)

    return with_remedy(run, RuntimeError, "init_to_median")
