"""A parameter that the data may not update: the weights that keep it to its prior, and their check.

A `Cut` is exact when its curves sum to -log Z(subject). Their weights are first found by Laplace's
approximation, and then corrected from a fit's draws. Whatever they are, the other unknowns given
the subject have their exact posterior. So all of the error shows in the subject's own draws.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtr, softmax

from zoo.analysis.arviz import array_stats
from zoo.analysis.results import Fit
from zoo.fitting.job import Job
from zoo.fitting.starts.bfgs import LogDensity, climb
from zoo.fitting.starts.modes import in_batches, log_mass, shape_at, widths
from zoo.fitting.starts.points import ROUNDS, joint_modes
from zoo.samplers.task import Draws
from zoo.spec.evaluate import log_terms, value_of
from zoo.spec.space import Space, constrain, unconstrain
from zoo.spec.statements import Array, Cut, Parameter, Process, Spec
from zoo.transform import parameterise

NODE_SCORES = np.linspace(-3, 3, 9)
HELD = 1e-9  # a climber's scale along the subject, which so stays where it is
MOST_CLIMBS, LEAST_GAIN = 6, 0.1  # from one start; and in log density, to be worth another
PRIOR_POINTS = 2000
RIDGE = 1e-4
KOLMOGOROV = 1.63  # over the root of the ESS: a distance that chance passes once in a hundred


def with_first_weights(job: Job) -> Job:
    """The job with its cut's weights from Laplace's approximation, or as it is if it has no cut."""
    if not job.model.of(Cut):
        return job
    fitter = CutFitter(job.model)
    weights = {fitter.cut.weights: fitter.first_weights(job.rng("cut"))}
    model, spec = job.model.with_data(weights), job.spec.with_data(weights)
    return replace(job, model=model, spec=spec, program=job.sampler.target.render(spec))


def _summits(density: LogDensity, starts: Array, scale: Array) -> tuple[Array, Array]:
    """The peak above each start, and its height.

    A climber that began on a cliff has learnt too short a step, and stops early. So each sets out
    afresh for as long as it gains.
    """
    points, heights = starts.copy(), density(starts)
    going = np.isfinite(heights)
    for _ in range(MOST_CLIMBS):
        if going.any():
            before = heights.copy()
            points[going], heights[going] = climb(density, points[going], scale, ROUNDS)
            going = heights > before + LEAST_GAIN
    return points, heights


class CutFitter:
    """Fits and checks the weights of a model's one cut."""

    def __init__(self, model: Spec) -> None:
        self._model, (self.cut,) = model, model.of(Cut)
        self.subject = self.cut.subject.name
        (self._parameter,) = (each for each in model.of(Parameter) if each.ref == self.cut.subject)
        assert self._parameter.prior is not None
        self._prior = self._parameter.prior
        self._args = [value_of(arg, {}) for arg in self._prior.args]

    def first_weights(self, rng: np.random.Generator) -> Array:
        """The weights by Laplace's approximation, or 0 where process error makes it poor."""
        if any(each.noise for each in self._model.of(Process)):
            return self._model.data[self.cut.weights]
        nodes = self._prior.quantile(ndtr(NODE_SCORES), self._args)
        free = unconstrain(nodes, self._prior.bounds)
        log_prior = log_terms(self._parameter, {self.subject: nodes[:, None]})[:, 0]
        log_z = self._log_masses(free, rng) - log_prior - constrain(free, self._prior.bounds)[1]
        sound = np.isfinite(log_z)
        design = np.column_stack([self._curves(nodes), np.ones(len(nodes))])
        return np.asarray(np.linalg.lstsq(design[sound], -log_z[sound])[0][:-1])

    def _log_masses(self, free: Array, rng: np.random.Generator) -> Array:
        """The log mass of the joint density, with the subject held at each of these values."""
        space = Space(parameterise(self._model, "centred"))
        density = in_batches(space.log_density)
        peak = joint_modes(self._model, space.spec, rng)[0].shape
        place = next(s.place.start for s in space.slots if s.name == self.subject)
        slope = peak.covariance[place] / peak.covariance[place, place]
        starts = peak.mean + np.outer(free - peak.mean[place], slope)
        if space.size == 1:
            return density(starts)
        scale = np.where(np.arange(space.size) == place, HELD, widths(density, peak.mean))
        masses = []
        for held, point, height in zip(free, *_summits(density, starts, scale), strict=True):
            rest = np.delete(point, place)
            shape = shape_at(lambda at, x=held: density(np.insert(at, place, x, -1)), rest)  # type: ignore[misc]
            masses.append(log_mass(shape, height))
        return np.array(masses)

    def corrected(self, spec: Spec, draws: Draws) -> Spec:
        """The spec with weights under which each curve would have its prior mean."""
        levels = (np.arange(PRIOR_POINTS) + 0.5) / PRIOR_POINTS
        wanted = self._curves(self._prior.quantile(levels, self._args)).mean(axis=0)
        gaps = self._curves(draws.values[self.subject].ravel()) - wanted

        def loss(change: Array) -> tuple[float, Array]:
            value = logsumexp(gaps @ change) + RIDGE * change @ change
            return float(value), softmax(gaps @ change) @ gaps + 2 * RIDGE * change

        weights = spec.data[self.cut.weights]
        change = minimize(loss, np.zeros(len(weights)), jac=True).x
        return spec.with_data({self.cut.weights: weights + change})

    def check(self, spec: Spec, draws: Draws, fit: Fit) -> bool:
        """Whether the subject's draws follow its prior, which is added to the fit's diagnosis."""
        from scipy.stats import ks_1samp  # slow to load, and few models have a cut

        name, own = self.subject, draws.values[self.subject][..., 0]
        shares = self._prior.probability(own.ravel(), self._args)
        distance = float(ks_1samp(shares, lambda share: share, method="asymp").statistic)
        fit.diagnosis.cut_distance = distance
        fit.sampler.cut_weights = {self.cut.weights: spec.data[self.cut.weights].tolist()}
        if distance <= KOLMOGOROV / np.sqrt(array_stats().ess(own)):
            fit.diagnosis.remarks.append(
                f"the cdf of {name} is within {distance:.3f} of its prior's"
            )
            return True
        fit.diagnosis.faults.append(
            f"the data still move {name}: its cdf is {distance:.3f} off its prior's"
        )
        return False

    def _curves(self, subject: Array) -> Array:
        """The cut's curves at these values of its subject, as (value, curve)."""
        values = self._model.data
        units = np.eye(values[self.cut.weights].size)
        values |= {self.cut.weights: units, self.subject: subject[:, None, None]}
        return value_of(self.cut.curves, values)[..., 0]
