"""What a sampler is given, a `Task`, and what it returns, `Draws`."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from zoo.render.program import Program
from zoo.samplers.cost import Meter
from zoo.spec.statements import Array, Spec

if TYPE_CHECKING:
    from zoo.samplers.density import Density

# Above this many unknowns, warm-up has too few draws to estimate a dense mass matrix from.
DENSE_METRIC_LIMIT = 150
SQUARE_LIMIT = 1000  # unknowns, above which no matrix of all their pairs is ever made

Gradient = Callable[[Array], tuple[float, Array]]  # from a point to its log density and gradient


@dataclass(frozen=True)
class Settings:
    """The length of a run, and the tuning of NUTS.

    `warmup` and `draws` count kept iterations: a chain makes `thin` times as many. Only a sampler
    that thins itself is ever given a `thin` other than 1.
    """

    chains: int = 4
    warmup: int = 350
    draws: int = 1000
    seed: int = 1
    thin: int = 1
    target_accept: float = 0.85
    max_depth: int = 10

    def chain_seeds(self) -> list[int]:
        return [int(n) >> 1 for n in np.random.SeedSequence(self.seed).generate_state(self.chains)]


class Start(NamedTuple):
    """Where the chains begin, in unconstrained coordinates, and the posterior's rough shape."""

    points: Array  # one row for each chain
    covariance: Array  # a matrix, or just its diagonal

    @property
    def variances(self) -> Array:
        return self.covariance if self.covariance.ndim == 1 else np.diag(self.covariance)

    @property
    def matrix(self) -> Array:
        return self.covariance if self.covariance.ndim == 2 else np.diag(self.covariance)


@dataclass(frozen=True)
class Task:
    """All that a sampler needs for one run."""

    spec: Spec  # the model, in the sampler's coordinates
    program: Program
    settings: Settings
    start: Start | None = None  # None for a sampler that finds its own
    options: Mapping[str, str] = field(default_factory=dict)  # the sampler's own
    load_density: "Callable[[Program], Density] | None" = None
    cores: int = 1
    progress: Callable[[float], None] = lambda share: None
    longest_step: float = math.inf  # of NUTS after warm-up, where a retry knows better
    other_starts: bool = False  # the sampler's own starts have failed, so it must try its others
    meter: Meter = field(default_factory=Meter)  # is told what is building, and what was evaluated
    model: Spec | None = None  # before it was parameterised
    avoids_divergences: bool = False  # NUTS may take a shorter step than its target needs

    @cached_property
    def density(self) -> "Density":
        """The program as JAX functions."""
        if self.load_density is None:
            raise NotImplementedError("this language gives no density that JAX can trace")
        return self.load_density(self.program)

    @property
    def starts(self) -> Array:
        assert self.start, "a sampler that finds its own starts is given none"
        return self.start.points

    @property
    def covariance(self) -> Array:
        assert self.start, "a sampler that finds its own starts is given no covariance"
        return self.start.matrix

    @property
    def dense(self) -> bool:
        return self.program.size <= DENSE_METRIC_LIMIT

    @property
    def metric(self) -> Array:
        """The first inverse mass matrix of NUTS: the covariance, or its diagonal if it is large."""
        assert self.start, "a sampler that finds its own starts is given no metric"
        return self.start.matrix if self.dense else self.start.variances

    @property
    def threads(self) -> int:
        return min(self.cores, self.settings.chains)


@dataclass(frozen=True)
class Optimum:
    """What an optimiser found beside its estimate."""

    standard_errors: dict[str, Array]
    faults: list[str]
    boundaries: list[str] = field(default_factory=list)  # in words: the estimates that lie on one
    log_density: float | None = None  # at a joint mode
    log_likelihood: float | None = None  # at a maximum, with the states integrated out
    parameters: int | None = None  # how many that likelihood was maximised over


@dataclass(frozen=True)
class Approximation:
    """What is known of a distribution that stands for the posterior, such as a variational one."""

    log_ratios: Array | None = None  # the posterior's density over its own, at each of its draws


@dataclass(frozen=True)
class Draws:
    """What a sampler returns. A point estimate is one chain of one draw.

    Values have the shape (chain, draw, entry), and the sampler's statistics (chain, draw).
    """

    engine: str  # what ran, with its versions
    values: dict[str, Array]
    log_likelihood: dict[str, Array]
    stats: dict[str, Array]
    optimum: Optimum | None = None
    cores: int = 1  # that it used
    took_starts: bool = True  # False if it was offered zoo's starts, and did without them
    log_weights: Array | None = None  # of all the proposals, where the draws were resampled
    weights_give_evidence: bool = False  # they are the density over a normalised proposal's
    worth: float = 1.0  # of each of those beside an independent one, before it is weighed
    approximation: Approximation | None = None  # where the draws are independent ones from that
    unthinned: dict[str, Array] | None = None  # the statistics, before any draw was dropped
    acceptance: dict[str, float] | None = None  # of each Metropolis block
    node_samplers: dict[str, list[str]] | None = None  # the nodes that each sampler updated
    share_kept: float | None = None  # of draws that lay within the model's thresholds
    end: Start | None = None  # from which another run in the same coordinates can carry on
    diverged_in_trial: Array | None = None  # unconstrained points, from the end of warm-up
    remarks: list[str] = field(default_factory=list)  # for the fit's message
    spec: Spec | None = None  # whose coordinates were sampled; a sampler need not say

    @property
    def has_chains(self) -> bool:
        return not (self.optimum or self.approximation) and self.log_weights is None

    @property
    def transitions(self) -> dict[str, Array]:
        """The statistics of every iteration after warm-up, whether its draw was kept or not."""
        return self.unthinned or self.stats

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of chains, and of draws in each."""
        return next(iter(self.values.values())).shape[:2]


class CannotStart(RuntimeError):
    """A sampler found no point of its own from which to start."""


@dataclass(frozen=True)
class Evaluation:
    """A program's own numbers at some points, with a row for each point."""

    engine: str
    log_density: Array
    gradient: Array | None  # None from a language that has none
    values: Mapping[str, Array]
    log_likelihood: Mapping[str, Array]
    drops_constants: bool = False


def each_chain(
    run: Callable[[int, Array], dict[str, Array]],
    seeds: list[int],
    starts: Array,
    threads: int,
    progress: Callable[[float], None],
) -> dict[str, Array]:
    """Run chains side by side, and stack the arrays that they return.

    `run` is given a chain's seed and start, so results do not depend on the number of cores.
    """
    chains: list[dict[str, Array]] = []
    progress(0)
    with ThreadPoolExecutor(threads) as pool:
        for chain in pool.map(run, seeds, starts):
            chains.append(chain)
            progress(len(chains) / len(starts))
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}


def repeating(gradient: Gradient, count: int) -> Gradient:
    """For timing: the same gradient, computed `count` times."""
    return lambda point: [gradient(point) for _ in range(count)][-1]


def run_source(text: str) -> dict[str, Any]:
    """Run a rendered Python program as a module, and return its names."""
    names: dict[str, Any] = {"__name__": "rendered"}
    exec(compile(text, "<rendered program>", "exec"), names)
    return names
