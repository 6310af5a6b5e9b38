"""`zoo.Posterior`: a model with its data and priors, as the functions that a sampler needs."""

import copy
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zoo.backends import TARGETS
from zoo.backends.numpyro import TARGET as JAX_TARGET
from zoo.backends.pymc import TARGET as PYMC_TARGET
from zoo.errors import InputError, unknown
from zoo.fitting.starts.points import choose_start
from zoo.render.program import Program
from zoo.samplers.cost import Meter
from zoo.samplers.task import Start, run_source
from zoo.spec.error import SpecError
from zoo.spec.evaluate import evaluate
from zoo.spec.operations import shaped
from zoo.spec.space import Space
from zoo.spec.statements import Array, Spec

LARGEST_BATCH = 256  # points in one compiled call


class Posterior:
    """A model with its data and priors, as `zoo.posterior` gives it and a sampler is given it.

    A point `x` is a vector of `size` unconstrained numbers, and the density includes the Jacobian
    of that change of variables. The first use of a density sets JAX to double precision.

    Attributes:
        size: The number of unknowns.
        names: The name of each. One that is bounded is on a log or logit scale in `x`.
        evaluations: At how many points `log_density` and `value_and_grad` have been called.

    Example:
        >>> import zoo
        >>> posterior = zoo.posterior(priors={"r": 0.3})
        >>> x = posterior.starts(chains=1, seed=1)[0]
        >>> value, gradient = posterior.value_and_grad(x)
        >>> gradient.shape == (posterior.size,), posterior.evaluations
        (True, 1)
        >>> "r" in posterior.names, bool(posterior.constrain(x)["MSY"] > 0)
        (False, True)
    """

    def __init__(self, model: Spec, spec: Spec, meter: Meter | None = None) -> None:
        self._model, self._space, self._meter = model, Space(spec), meter or Meter()
        self._compiled: dict[tuple[bool, int], Callable[[Array], Any]] = {}
        self._start: Start | None = None
        self._is_counted = True  # until a density is handed out whose calls cannot be seen
        self.size, self.evaluations = self._space.size, 0
        axes = {slot.name: spec.refs[slot.name].axis for slot in self._space.slots}
        self.names = [
            f"{name}[{label}]" if axis else name
            for name, axis in axes.items()
            for label in (axis.labels[-axis.size :] if axis else [""])  # a step is named by its end
        ]

    def __repr__(self) -> str:
        form = self._space.spec.parameterisation
        return f"<Posterior of {self._model.name}, {form}, with {self.size} unknowns>"

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code stays behind. Calls in another process cannot be counted in this one."""
        self._is_counted = False
        return {"model": self._model, "spec": self._space.spec}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Posterior.__init__(self, **state)

    def log_density(self, x: ArrayLike) -> Any:
        """The log posterior density, up to a constant. It is -inf where there is none.

        Args:
            x: One point, or many as (..., size), which is much quicker than one at a time.
        """
        return self._at(x, with_gradient=False)[0]

    def value_and_grad(self, x: ArrayLike) -> tuple[Any, Array]:
        """The log density and its gradient.

        Args:
            x: One point, or many as (..., size).
        """
        value, gradient = self._at(x, with_gradient=True)
        return value, gradient

    def constrain(self, x: ArrayLike) -> dict[str, Array]:
        """The model's reported quantities by name, such as K, MSY and B_Bmsy.

        Args:
            x: One point, or many as (..., size). Their leading dimensions come first in each value.
        """
        points, refs = self._points(x), self._model.refs
        values = evaluate(self._model.pruned().constants(), {}) | self._space.values(points)
        found = {}
        for name in self._model.reported:
            whole = np.broadcast_to(values[name], (*points.shape[:-1], values[name].shape[-1]))
            found[name] = shaped(whole, refs[name].axes).copy()
        return found

    def starts(self, chains: int = 4, seed: int = 1) -> Array:
        """Points to start from, as (chains, size): spread over the posterior, and over its modes.

        Args:
            chains: How many.
            seed: The same seed gives the same points.
        """
        self._start = self._find_start(chains, seed)
        return self._start.points.copy()

    @property
    def covariance(self) -> Array:
        """zoo's rough covariance matrix of `x`, for a first mass matrix or proposal."""
        self._start = self._start or self._find_start(4, 1)
        return self._start.matrix.copy()

    @property
    def jax_log_density(self) -> Callable[[Any], Any]:
        """The log density as a JAX function of one point, to be differentiated and compiled."""
        self._is_counted = False
        return self._traceable

    def pymc_model(self) -> Any:
        """A new `pymc.Model` of this posterior."""
        self._is_counted = False
        with self._meter.building():
            program = self._program(PYMC_TARGET.name)
            return run_source(program.text)["build"](program.data)

    def numpyro_model(self) -> Callable[[], None]:
        """The NumPyro model, which holds its data and so takes no argument."""
        self._is_counted, program = False, self._density.program
        return partial(run_source(program.text)["model"], program.structure | program.numbers)

    def program(self, target: str) -> str:
        """The text of the program in a language, in the same coordinates as `x`.

        Args:
            target: One of stan, pymc, numpyro, jags and nimble.
        """
        self._is_counted = False
        return self._program(target).text

    def data(self, target: str) -> dict[str, Any]:
        """The data that `program(target)` takes, as plain numbers and lists.

        Args:
            target: As for `program`.
        """
        return copy.deepcopy(dict(self._program(target).data))

    def _find_start(self, chains: int, seed: int) -> Start:
        return choose_start(self._model, self._space.spec, chains, np.random.default_rng(seed))[0]

    def _program(self, target: str) -> Program:
        if target not in TARGETS:
            raise InputError(unknown("target", target, TARGETS))
        try:
            return TARGETS[target].render(self._space.spec)
        except SpecError as error:
            raise InputError(f"{self._model.name}: {error}") from None

    @cached_property
    def _density(self) -> Any:
        assert JAX_TARGET.density
        with self._meter.building():
            return JAX_TARGET.density(self._program(JAX_TARGET.name))

    @cached_property
    def _traceable(self) -> Callable[[Any], Any]:
        from numpyro.handlers import block

        density, data = self._density, self._density.program.numbers

        def log_density(x: Any) -> Any:
            with block():  # or a NumPyro model that calls it would count each term again
                return density.log_density(x, data)

        return log_density

    def _points(self, x: ArrayLike) -> Array:
        points = np.asarray(x, float)
        if points.shape[-1:] != (self.size,):
            raise ValueError(f"a point has {self.size} numbers, but x has the shape {points.shape}")
        return points

    def _at(self, x: ArrayLike, with_gradient: bool) -> tuple[Any, Array]:
        points = self._points(x)
        flat = points.reshape(-1, self.size)
        self.evaluations += len(flat)
        # A few sizes of batch serve any number of points, so little is compiled.
        batch = min(1 << (len(flat) - 1).bit_length(), LARGEST_BATCH)
        function = self._function(with_gradient, batch)
        if points.ndim == 1:
            rows = np.array(function(flat)[0])
        else:
            batches = np.resize(flat, (max(-(-len(flat) // batch), 1), batch, self.size))
            rows = np.concatenate([function(each) for each in batches])[: len(flat)]
            rows = rows.reshape(*points.shape[:-1], rows.shape[-1])
        return (float(rows[0]) if points.ndim == 1 else rows[..., 0]), rows[..., 1:]

    def _function(self, with_gradient: bool, batch: int) -> Callable[[Array], Array]:
        if (with_gradient, batch) not in self._compiled:
            with self._meter.building():
                self._compiled[with_gradient, batch] = self._density.rows(with_gradient, batch)
        return self._compiled[with_gradient, batch]
