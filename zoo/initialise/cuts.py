"""The weights that make a `Cut` exact: its curves must sum to -log Z(subject).

They are first found by Laplace's approximation, and then corrected from a fit's draws. Whatever
they are, the other unknowns given the subject have their exact posterior. So all of the error
shows in the subject's own draws, which should follow its prior.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtr, softmax

from zoo.initialise.climbing import climb
from zoo.initialise.peaks import ROUNDS, Peak, covariance_at, in_batches, widths
from zoo.initialise.starts import peaks_of
from zoo.spec.conditions import Cut
from zoo.spec.evaluate import log_terms, value_of
from zoo.spec.space import Space, constrain, unconstrain
from zoo.spec.statements import Array, Parameter, Process, Spec
from zoo.transform import parameterise

NODE_SCORES = np.linspace(-3, 3, 9)
HELD = 1e-9  # a climber's scale along the subject, which so stays where it is
PRIOR_POINTS = 2000
RIDGE = 1e-4


class CutFitter:
    def __init__(self, model: Spec) -> None:
        self._model, (self.cut,) = model, model.of(Cut)
        (self._parameter,) = (each for each in model.of(Parameter) if each.ref == self.cut.subject)
        assert self._parameter.prior is not None
        self._prior = self._parameter.prior
        self._args = [value_of(arg, {}) for arg in self._prior.args]

    def first_weights(self, rng: np.random.Generator) -> Array:
        """Left at 0 for a model with a noisy process, whose mode says little."""
        if any(each.noise for each in self._model.of(Process)):
            return self._model.data[self.cut.weights]
        nodes = self._prior.quantile(ndtr(NODE_SCORES), self._args)
        free = unconstrain(nodes, self._prior.bounds)
        log_prior = log_terms(self._parameter, {self.cut.subject.name: nodes[:, None]})[:, 0]
        log_z = self._log_masses(free, rng) - log_prior - constrain(free, self._prior.bounds)[1]
        sound = np.isfinite(log_z)
        design = np.column_stack([self._curves(nodes), np.ones(len(nodes))])
        return np.asarray(np.linalg.lstsq(design[sound], -log_z[sound])[0][:-1])

    def _log_masses(self, free: Array, rng: np.random.Generator) -> Array:
        """Of the joint density, with the subject held at each of these values."""
        space = Space(parameterise(self._model, "centred"))
        density, peak = in_batches(space.log_density), peaks_of(self._model, space.spec, rng)[0]
        place = next(s.place.start for s in space.slots if s.name == self.cut.subject.name)
        slope = peak.covariance[place] / peak.covariance[place, place]
        starts = peak.point + np.outer(free - peak.point[place], slope)
        if space.size == 1:
            return density(starts)
        scale = np.where(np.arange(space.size) == place, HELD, widths(density, peak.point))
        masses = []
        for held, point, height in zip(free, *climb(density, starts, scale, ROUNDS), strict=True):
            rest = np.delete(point, place)
            spread = covariance_at(lambda at, x=held: density(np.insert(at, place, x, -1)), rest)  # type: ignore[misc]
            masses.append(Peak(rest, height, spread).log_mass)
        return np.array(masses)

    def corrected(self, weights: Array, draws: Array) -> Array:
        """Those under which the draws, reweighted, would match the prior's mean of every curve."""
        levels = (np.arange(PRIOR_POINTS) + 0.5) / PRIOR_POINTS
        wanted = self._curves(self._prior.quantile(levels, self._args)).mean(axis=0)
        gaps = self._curves(draws.ravel()) - wanted

        def loss(change: Array) -> tuple[float, Array]:
            value = logsumexp(gaps @ change) + RIDGE * change @ change
            return float(value), softmax(gaps @ change) @ gaps + 2 * RIDGE * change

        return np.asarray(weights + minimize(loss, np.zeros(len(weights)), jac=True).x)

    def distance(self, draws: Array) -> float:
        """Kolmogorov's, between the subject's draws and its prior."""
        shares = np.sort(self._prior.probability(draws.ravel(), self._args))
        above = np.arange(1, len(shares) + 1) / len(shares) - shares
        return float(max(above.max(), 1 / len(shares) - above.min()))

    def _curves(self, subject: Array) -> Array:
        """As (value, curve)."""
        values = self._model.data
        units = np.eye(values[self.cut.weights].size)
        values |= {self.cut.weights: units, self.cut.subject.name: subject[:, None, None]}
        return value_of(self.cut.value, values)[..., 0]
