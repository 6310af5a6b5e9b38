"""Run a sampler that is one function of a `Posterior`, and check all that it returns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from zoo.analysis.diagnostics.autocorrelation import variance_of_mean
from zoo.errors import InputError
from zoo.fitting.posterior import Posterior
from zoo.fitting.samples import RunSettings, Samples
from zoo.samplers import jax_setup
from zoo.samplers.task import Approximation, Draws, Start, Task
from zoo.spec.statements import Array, needs_chains

SPARE = 4  # weighted draws are resampled to this many times their number, which loses little
MOST_RESAMPLED = 20_000


class _Offered(Posterior):
    """A posterior whose starts zoo has already found. A sampler pays for them if it takes them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task.model or task.spec, task.spec, task.meter)
        self._task, self.took_starts = task, False

    def _find_start(self, chains: int, seed: int) -> Start:
        task = self._task
        if task.start and (chains, seed) == (task.settings.chains, task.settings.seed):
            self.took_starts = True
            return task.start
        return super()._find_start(chains, seed)

    @property
    def covariance(self) -> Array:
        settings = self._task.settings
        self._start = self._start or self._find_start(settings.chains, settings.seed)
        return super().covariance

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, tuple(self.__getstate__().values())

    def count(self, samples: Samples) -> int | None:
        """The sampler's own count if it gives one, and else ours if that saw every call."""
        if samples.evaluations is not None:
            return samples.evaluations
        return self.evaluations if self._is_counted else None


def sample(name: str, function: Callable[..., Any], task: Task) -> Draws:
    """The draws of `function(posterior, settings)`. Raises InputError if they cannot be used."""
    settings, meter = task.settings, task.meter
    with meter.building():
        density, posterior = task.density, _Offered(task)
        density.outputs(np.zeros((1, posterior.size)))  # compiles it
        getattr(function, "load", lambda: None)()  # its imports are no part of sampling
    task.progress(0)
    asked = RunSettings(settings.chains, settings.warmup, settings.draws, settings.seed)
    with jax_setup.booking_compilation(meter):
        given = function(posterior, asked)
        samples = given if isinstance(given, Samples) else Samples(given)
        try:
            points, stats = _checked(samples, asked, posterior)
        except ValueError as error:
            raise InputError(f"{name} returned {error}") from None
    meter.count(posterior.count(samples))
    draws = Draws(f"{density.engine}, in {name}", {}, {}, stats, took_starts=posterior.took_starts)
    with meter.judging():
        heights = posterior.log_density(points)
        try:
            draws, points = _by_kind(draws, samples, points, heights, settings.seed)
        except ValueError as error:
            raise InputError(f"{name} returned {error}") from None
    if needs_chains(task.spec) and not draws.has_chains:
        raise InputError(f"{name} gives no chains, which a threshold or a cut parameter needs")
    values, log_likelihood = density.outputs(points)
    return replace(draws, values=values, log_likelihood=log_likelihood)


def _numbers(given: Any, what: str) -> Array:
    try:
        if given is None or np.iscomplexobj(given):
            raise TypeError
        return np.array(given, float)
    except (TypeError, ValueError):
        kind = "None" if given is None else f"a {type(given).__name__}"
        raise ValueError(f"{kind} as its {what}, which is not an array of numbers") from None


def _is_chains(samples: Samples) -> bool:
    return not samples.independent and samples.weights is None and samples.log_weights is None


def _checked(
    samples: Samples, asked: RunSettings, posterior: Posterior
) -> tuple[Array, dict[str, Array]]:
    """The points as (chain, draw, size), and their statistics. Raises ValueError, in few words."""
    points, wanted = _numbers(samples.draws, "draws"), (asked.chains, asked.draws, posterior.size)
    shape = points.shape
    if points.ndim == 2 and not _is_chains(samples):
        points = points[None]
    is_short = _is_chains(samples) and np.less(points.shape[:2], wanted[:2][: points.ndim]).any()
    if points.ndim != 3 or points.shape[2] != posterior.size or is_short or not points.size:
        raise ValueError(f"draws of the shape {shape}, and not (chain, draw, size) = {wanted}")
    if (bad := np.argwhere(~np.isfinite(points))).size:
        chain, draw, place = bad[0]
        raise ValueError(
            f"{points[chain, draw, place]} for {posterior.names[place]}, in draw {draw + 1} of"
            f" chain {chain + 1}"
        )
    count = samples.evaluations
    if count is not None and not (np.ndim(count) == 0 and _numbers(count, "evaluations") >= 0):
        raise ValueError(f"{count!r} as its evaluations, which is not a count")
    stats = {str(n): _per_draw(each, points, n) for n, each in dict(samples.statistics).items()}
    for name in [name for name in stats if "diverg" in name.lower()]:
        stats["diverging"] = (stats.pop(name) != 0) | stats.get("diverging", False)
    return points, stats


def _per_draw(given: Any, points: Array, what: str) -> Array:
    values = _numbers(given, what)
    if values.shape != points.shape[:2] and values.shape != (points[..., 0].size,):
        raise ValueError(f"{what} of the shape {values.shape}, for draws of {points.shape[:2]}")
    return values.reshape(points.shape[:2])


def _by_kind(
    draws: Draws, samples: Samples, points: Array, heights: Array, seed: int
) -> tuple[Draws, Array]:
    """The record of chains, of an approximation or of a weighted sample, and the points to keep."""
    stats = draws.stats | {"lp": heights}
    if _is_chains(samples):
        if (outside := np.argwhere(~np.isfinite(heights))).size:
            chain, draw = outside[0] + 1
            raise ValueError(f"a point of no density, in draw {draw} of chain {chain}")
        return replace(draws, stats=stats), points
    if samples.weights is None and samples.log_weights is None:
        own = samples.log_approximation
        ratios = None if own is None else heights - _per_draw(own, points, "log_approximation")
        return replace(draws, stats=stats, approximation=Approximation(ratios)), points
    log_weights = _log_weights(samples, points)
    count = min(SPARE * log_weights.size, MOST_RESAMPLED)
    rows = np.random.default_rng(seed).choice(
        log_weights.size, count, p=softmax(log_weights).ravel()
    )
    weighted = replace(
        draws,
        stats={"lp": heights.reshape(1, -1)[:, rows]},
        unthinned=stats,
        log_weights=log_weights.ravel(),
        worth=1.0 if samples.independent else _worth(points),
    )
    return weighted, points.reshape(1, -1, points.shape[-1])[:, rows]


def _log_weights(samples: Samples, points: Array) -> Array:
    if samples.weights is None:
        logs = _per_draw(samples.log_weights, points, "log_weights")
    elif samples.log_weights is None:
        with np.errstate(all="ignore"):
            logs = np.log(_per_draw(samples.weights, points, "weights"))
    else:
        raise ValueError("both weights and log_weights")
    if not np.isfinite(logs.max()):
        raise ValueError("weights that are negative, not finite or all 0")
    return logs


def _worth(points: Array) -> float:
    """What a draw is worth beside an independent one, in the coordinate that moves most slowly."""
    by_coordinate = np.moveaxis(points, -1, 0)
    independent = by_coordinate.var(axis=(1, 2)) / points[..., 0].size
    with np.errstate(all="ignore"):
        return float(min(np.nan_to_num(independent / variance_of_mean(by_coordinate)[0]).min(), 1))
