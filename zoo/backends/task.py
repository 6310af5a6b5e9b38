"""What goes into a backend, and what comes out."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from zoo.render.program import Program
from zoo.spec.statements import Array, Spec

# Above this many unknowns, warm-up has too few draws to estimate a dense metric from.
DENSE_METRIC_LIMIT = 150
MOST_REUSED = 8  # programs that a process keeps built
LARGEST_SE = 30.0  # on the log scale; beyond it, a Hessian is singular in all but rounding


@dataclass(frozen=True)
class Settings:
    """`warmup` and `draws` count kept iterations: a chain makes `thin` times as many."""

    chains: int = 4
    warmup: int = 250
    draws: int = 1000
    seed: int = 1
    thin: int = 1
    target_accept: float = 0.9
    max_depth: int = 10
    stan_engine: str = "auto"

    def chain_seeds(self) -> list[int]:
        return [int(n) >> 1 for n in np.random.SeedSequence(self.seed).generate_state(self.chains)]


@dataclass(frozen=True)
class Task:
    spec: Spec
    program: Program
    starts: Array  # unconstrained, one row for each chain
    spread: Array  # a rough covariance of the posterior, in the same coordinates
    settings: Settings
    cores: int = 1
    progress: Callable[[float], None] = lambda share: None
    longest_step: float = math.inf  # of NUTS after warm-up, where a retry knows better

    @property
    def dense(self) -> bool:
        return len(self.spread) <= DENSE_METRIC_LIMIT

    @property
    def metric(self) -> Array:
        return self.spread if self.dense else np.diag(self.spread)

    @property
    def threads(self) -> int:
        return min(self.cores, self.settings.chains)


@dataclass(frozen=True)
class Resume:
    """What a run learnt, as the `starts` and `spread` of another in the same coordinates."""

    starts: Array
    spread: Array


@dataclass
class Draws:
    """Values have the shape (chain, draw, entry), and sampler statistics (chain, draw)."""

    engine: str
    values: dict[str, Array]
    log_likelihood: dict[str, Array]
    stats: dict[str, Array]
    build_seconds: float
    sample_seconds: float
    details: dict[str, Any] = field(default_factory=dict)  # ready for JSON
    standard_errors: dict[str, Array] = field(default_factory=dict)  # of a point estimate
    log_weights: Array | None = None  # of all the proposals, where the draws were resampled
    resume: Resume | None = None
    remarks: list[str] = field(default_factory=list)  # for the fit's message
    spec: Spec | None = None  # whose coordinates were sampled, once the last attempt is known


@dataclass(frozen=True)
class Evaluation:
    """A program's own numbers at some points, with a row for each point."""

    engine: str
    log_density: Array
    gradient: Array
    values: Mapping[str, Array]
    log_likelihood: Mapping[str, Array]
    drops_constants: bool = False


Gradient = Callable[[Array], tuple[float, Array]]  # from a point to its log density and gradient
Built = TypeVar("Built")


class Runner(Protocol):
    """A backend's module."""

    def sample(self, task: Task) -> Draws: ...


class Evaluator(Protocol):
    """The module of a backend whose program can also be verified and timed."""

    def evaluate(self, program: Program, points: Array) -> Evaluation: ...

    def gradients(self, program: Program, count: int) -> Gradient:
        """The density and gradient at a point, computed `count` times over."""


def repeating(gradient: Gradient, count: int) -> Gradient:
    """For timing: the same gradient, computed `count` times."""
    return lambda point: [gradient(point) for _ in range(count)][-1]


def reusing(build: Callable[[Program], Built]) -> Callable[[Program], Built]:
    """Build once for each text and structure, so that other numbers need no new compilation."""
    built: dict[str, Built] = {}

    def load(program: Program) -> Built:
        key = repr((program.text, program.structure))
        built[key] = built.pop(key) if key in built else build(program)
        if len(built) > MOST_REUSED:
            del built[next(iter(built))]
        return built[key]

    return load


class Stopwatch:
    def __init__(self) -> None:
        self._last = time.perf_counter()

    def lap(self) -> float:
        before, self._last = self._last, time.perf_counter()
        return self._last - before


def run_source(text: str) -> dict[str, Any]:
    """Run a rendered Python program as a module, and return its names."""
    names: dict[str, Any] = {"__name__": "rendered"}
    exec(compile(text, "<rendered program>", "exec"), names)
    return names
