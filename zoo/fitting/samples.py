"""What a user's sampler is given besides the posterior, and what it may return."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class RunSettings:
    """The length of one run of a sampler, and its seed."""

    chains: int
    warmup: int
    draws: int
    seed: int


@dataclass(frozen=True)
class Samples:
    """A sampler's draws, with what else it knows of them. A plain array will do if that is nothing.

    Args:
        draws: Unconstrained points after warm-up, as (chain, draw, size). Independent ones may
            also be (draw, size).
        statistics: Numbers for each draw, as (chain, draw), by name. They are saved with the draws.
            zoo judges `diverging` and `energy`, and reports `n_steps` and `step_size`.
        weights: Each draw's importance weight. The draws are then resampled by them.
        log_weights: The same, as logs.
        evaluations: At how many points the sampler evaluated the density or its gradient, warm-up
            included. Give it if the sampler uses `jax_log_density`, whose calls zoo cannot count.
        independent: Whether the draws are independent, as from a variational approximation. They
            are then never judged by R-hat.
        log_approximation: For independent draws, the approximation's own log density at each.
            zoo judges it by Pareto's k, and leaves the draws as they are.

    Example:
        >>> import numpy as np, zoo
        >>> def rough(posterior, settings):
        ...     centre = posterior.starts(50, settings.seed).mean(axis=0)
        ...     rng = np.random.default_rng(settings.seed)
        ...     draws = rng.multivariate_normal(centre, posterior.covariance, settings.draws)
        ...     return zoo.Samples(draws, independent=True)
        >>> result = zoo.compare(backends=[rough], report=False, quiet=True)
        >>> result.fits[["backend", "min_ess_bulk", "max_r_hat"]]
          backend  min_ess_bulk  max_r_hat
        0   rough        1000.0        NaN
    """

    draws: ArrayLike
    statistics: Mapping[str, ArrayLike] = field(default_factory=dict)
    _: KW_ONLY
    weights: ArrayLike | None = None
    log_weights: ArrayLike | None = None
    evaluations: int | None = None
    independent: bool = False
    log_approximation: ArrayLike | None = None
