"""NumPyro as it comes: `MCMC(NUTS(model))`, with its own starts and adaptation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import numpyro
from numpyro.infer import MCMC, NUTS, init_to_median, init_to_uniform

from zoo.samplers import jax_setup
from zoo.samplers.task import CannotStart, Draws, Task, run_source

STATISTICS = {
    "potential_energy": "lp",
    "accept_prob": "acceptance_rate",
    "adapt_state.step_size": "step_size",
    "num_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}


class _ShowingWarmup(NUTS):  # type: ignore[misc]
    """NUTS that adapts in the first `warmup` draws, since `MCMC` hides its own warm-up's cost."""

    def __init__(self, warmup: int, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.warmup = warmup

    def init(self, rng_key: Any, num_warmup: int, *arguments: Any, **options: Any) -> Any:
        return super().init(rng_key, self.warmup, *arguments, **options)


def _in_turn(chain: Callable[..., Any]) -> Callable[..., Any]:
    """As NumPyro's "sequential", which would compile the model again for each chain."""
    return partial(jax.lax.map, chain)


def sample(task: Task) -> Draws:
    """Draws from uniform starts or, as its other starts, from the priors' medians."""
    settings, program = task.settings, task.program
    with task.meter.building():
        density = task.density
        density.outputs(np.zeros((1, program.size)))  # compiles it
    kernel = _ShowingWarmup(
        settings.warmup,
        run_source(program.text)["model"],
        target_accept_prob=settings.target_accept,
        max_tree_depth=settings.max_depth,
        init_strategy=init_to_median if task.other_starts else init_to_uniform,
    )
    mcmc = MCMC(
        kernel,
        num_warmup=0,
        num_samples=settings.warmup + settings.draws,
        num_chains=settings.chains,
        chain_method=_in_turn,
        postprocess_fn=lambda unconstrained: unconstrained,
        progress_bar=False,
    )
    task.progress(0)
    with jax_setup.booking_compilation(task.meter), numpyro.validation_enabled(False):
        key = jax.random.PRNGKey(settings.chain_seeds()[0])
        try:
            mcmc.run(key, program.structure | program.numbers, extra_fields=tuple(STATISTICS))
        except RuntimeError as error:
            raise CannotStart(str(error)) from error
        fields, drawn = jax.device_get((mcmc.get_extra_fields(True), mcmc.get_samples(True)))
    task.meter.count(fields["num_steps"].sum() + settings.chains)
    points = np.concatenate([site.flattened(drawn[site.name]) for site in program.sites], axis=-1)
    stats = {name: fields[own][:, settings.warmup :] for own, name in STATISTICS.items()}
    results = density.outputs(points[:, settings.warmup :])
    return Draws(f"{density.engine}, in NumPyro's NUTS", *results, stats | {"lp": -stats["lp"]})
