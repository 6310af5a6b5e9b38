"""The posterior mass of a stock on its floor, which chains and the search for modes both miss.

Climbers start from prior draws that collapse, each at another time. The best peak in each period of
collapse is then weighed by importance sampling. Each state is drawn given the one before and its
own time's data, which is exact on the floor.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax

from zoo.analysis.checks.predictive import positions
from zoo.analysis.criteria.marginal import by_bridge
from zoo.analysis.warnings.collapse import REAL_SHARE, Collapse, prior_gains
from zoo.fitting.refit import MOST_UNKNOWNS, Refits
from zoo.fitting.starts.bfgs import climb
from zoo.fitting.starts.level import at_level_of_data, observing
from zoo.fitting.starts.modes import shape_at
from zoo.fitting.starts.points import POPULATION, as_points, first_points, with_zero_latents
from zoo.samplers.population import StudentT, tempered
from zoo.samplers.task import Draws
from zoo.spec.evaluate import Values, evaluate, floor_steps, log_density, log_terms
from zoo.spec.floors import FORBIDDEN, OPTION, Floor, floors
from zoo.spec.simulate import simulate
from zoo.spec.space import Space, constrain
from zoo.spec.statements import Array, Observation, Parameter, Spec
from zoo.transform import parameterise

STANDING = 3  # the period of a stock that never reaches its floor, after the three of `_edges`
MOST_PARAMETERS = 40
WIDEST, FARTHEST = 3.0, 20.0  # a very vague prior's sd and median are cut to these, unconstrained
STRETCH = 16.0
CLIMBERS, ROUNDS, LATER_ROUNDS, WEIGHINGS = 12, 15, 15, 6
MEMORY = 0.3  # of a proposal's scale, kept for the next, so that few points cannot flatten it
NEGLIGIBLE, HOPELESS = 15.0, 60.0  # below the standing stock's log mass: a peak, and a half-way one
KEPT = 200


@dataclass(frozen=True)
class Weighed:
    """The log mass of a part of the posterior, and some rough draws from it."""

    log_mass: float
    values: Values


def examine_collapse(
    model: Spec, values: Values, draws: Draws, refits: Refits, rng: np.random.Generator
) -> Collapse | None:
    """The evidence on the collapsed stock. None if the model has no floor that gives fish away.

    `values` are those of the model at the `draws`, with chains pooled.
    """
    if not (giving := _giving(model)):
        return None
    count, is_optimum = math.prod(draws.shape), draws.optimum is not None
    down = np.broadcast_to(np.isfinite(_first_on_floor(giving, values)), count)
    found = Collapse(float(down.mean()), is_optimum=is_optimum)
    if is_optimum or model.settings.get(OPTION) == FORBIDDEN:
        return found
    search = _Search(model, rng)
    collapsed, standing = _rows(values, down), _rows(values, ~down)
    if found.drawn_share >= REAL_SHARE:
        if (~down).sum() < KEPT:
            if not (rough := search.weigh(collapsed=False)):
                return found
            standing = rough.values
        return replace(found, gains=prior_gains(model, collapsed, standing))
    if not (hidden := search.weigh(collapsed=True, rival=refits.log_evidence)):
        return found
    # Either estimate errs low where it fails, so the larger raises fewer false alarms.
    log_mass = refits.log_evidence
    if hidden.log_mass > log_mass - NEGLIGIBLE and draws.spec:
        space = Space(draws.spec)
        bridged = by_bridge(space, space.unconstrain(draws.values), rng)
        log_mass = max(log_mass, bridged.value if bridged else -math.inf)
    if log_mass == -math.inf:
        return found
    gains = prior_gains(model, hidden.values, standing)
    return replace(found, log_odds=hidden.log_mass - log_mass, gains=gains)


def _rows(values: Values, rows: Array) -> Values:
    return {n: each[rows] if each.shape[:-1] == rows.shape else each for n, each in values.items()}


def _giving(model: Spec) -> list[Floor]:
    return [each for each in floors(model.pruned().statements) if each.gives]


def _first_on_floor(giving: list[Floor], values: Values) -> Array:
    """For each draw, the first time at which the stock lies on a floor that gives; or infinity."""
    first: Array = np.array(np.inf)
    for each in giving:
        times = positions(each.process.axis).years[1:]
        first = np.minimum(first, np.where(floor_steps(each, values), times, np.inf).min(axis=-1))
    return first


def _edges(model: Spec) -> Array:
    """The ends of the periods: when the first series of data begins, and when the last does."""
    places = [positions(each.points) for each in model.of(Observation)]
    starts = [min(np.array(at.years)[rows]) for at in places for rows in at.by_series().values()]
    return np.array([min(starts), max(starts), np.finfo(float).max])


class _Search:
    """Weighs a model's posterior by the period in which the stock first lies on its floor."""

    def __init__(self, model: Spec, rng: np.random.Generator) -> None:
        self._model, self._rng, self._edges = model.pruned(), rng, _edges(model)
        self._space = Space(parameterise(model, "guided", look_ahead=False))
        self._floors = _giving(model)

    def weigh(self, collapsed: bool, rival: float = -math.inf) -> Weighed | None:
        """The mass of the collapsed stock, or of the standing one.

        None if none is found within reach of the `rival` log mass, and for a large model.
        """
        size = (~self._space.latent).sum()
        if not 0 < size <= MOST_PARAMETERS or self._space.size > MOST_UNKNOWNS:
            return None
        points = first_points(self._model, self._space.spec, self._rng)
        low, high = np.quantile(points, [0.16, 0.84], axis=0)
        sds = np.where(high > low, np.minimum((high - low) / 2, WIDEST), 1)
        # A tight prior may never collapse the stock, so the draws are also taken further out.
        median, stretch = np.median(points, axis=0), STRETCH ** self._rng.random((len(points), 1))
        points = np.vstack([points, median + stretch * (points - median)])
        found: list[Weighed] = []
        for period, peak, height in self._peaks(points, sds, collapsed, rival - HOPELESS):
            if height + np.log(sds * math.sqrt(2 * math.pi)).sum() > rival - NEGLIGIBLE:
                shape = shape_at(partial(self._within, [period]), peak, sds)
                found += filter(None, [self._integrate(shape, period)])
        if not found:
            return None
        largest = max(found, key=lambda each: each.log_mass)
        return replace(largest, log_mass=float(logsumexp([each.log_mass for each in found])))

    def _peaks(
        self, points: Array, sds: Array, collapsed: bool, least: float
    ) -> Iterator[tuple[int, Array, float]]:
        """For each period: the highest point that is found in it, and its log density.

        Those below the `least` log density once the observations are fitted are given up.
        """
        periods = list(range(STANDING)) if collapsed else [STANDING]
        median, smooth = np.median(points, axis=0), observing(self._model)
        points[:, smooth] = median[smooth] = np.clip(median[smooth], -FARTHEST, FARTHEST)
        points = points[np.argsort((((points - median) / sds) ** 2).sum(axis=1))]
        heights, first, _ = self._sample(points, still=True)
        usable = np.isfinite(heights) & (np.isfinite(first) == collapsed)
        # For each time of collapse, the point that is nearest to the priors' centre.
        times, rows = np.unique(first[usable], return_index=True)
        if not times.size:
            return
        chosen = np.unique(np.linspace(0, len(rows) - 1, CLIMBERS).round().astype(int))
        values = self._sample(points[usable][rows[chosen]], still=True)[2]
        points = as_points(self._space.spec, at_level_of_data(self._model, values))
        within = partial(self._within, periods)
        points, heights = climb(within, points, sds, ROUNDS, smooth)
        own = self._period(self._sample(points, still=True)[1])
        best = [np.where(own == each, heights, -np.inf).argmax() for each in np.unique(own)]
        if not (best := [row for row in best if heights[row] > least]):
            return
        points, heights = climb(within, points[best], sds, LATER_ROUNDS)
        own = self._period(self._sample(points, still=True)[1])
        for period in np.unique(own[np.isfinite(heights)]):
            row = np.where(own == period, heights, -np.inf).argmax()
            yield period, points[row], heights[row]

    def _integrate(self, proposal: StudentT, period: int) -> Weighed | None:
        """The period's mass, by importance sampling from a proposal that is refitted each round."""
        masses = []
        for _ in range(WEIGHINGS):
            points = proposal.draw(POPULATION, self._rng)
            heights, first, values = self._sample(points, still=False)
            heights = np.where(self._period(first) == period, heights, -np.inf)
            log_weights = heights - proposal.log_density(points)
            if np.isfinite(log_weights).sum() < 2:
                return None
            masses.append(logsumexp(log_weights) - np.log(POPULATION))
            fitted = StudentT.fitted(points, tempered(log_weights)[0])
            scale = MEMORY * proposal.covariance + (1 - MEMORY) * fitted.covariance
            proposal = StudentT(fitted.mean, np.linalg.cholesky(scale))
        rows = self._rng.choice(POPULATION, KEPT, p=softmax(log_weights))
        kept = {n: v[rows] for n, v in values.items() if n in self._model.kept and v.ndim > 1}
        later = masses[WEIGHINGS // 2 :]
        return Weighed(float(logsumexp(later) - np.log(len(later))), evaluate(self._model, kept))

    def _period(self, first: Array) -> Array:
        return np.searchsorted(self._edges, first)

    def _within(self, periods: list[int], points: Array) -> Array:
        """The log density with no errors, where the stock is in one of these periods."""
        heights, first, _ = self._sample(points.reshape(-1, points.shape[-1]), still=True)
        inside = np.isin(self._period(first), periods)
        return np.where(inside, heights, -np.inf).reshape(points.shape[:-1])

    def _sample(self, points: Array, still: bool) -> tuple[Array, Array, Values]:
        """These parameters' log marginal density, the first time on the floor, and all values.

        The density is estimated from one draw of the states, without bias unless they are `still`.
        """
        space, spec, count = self._space, self._space.spec, len(points)
        whole, given, heights = with_zero_latents(space, points), {}, np.zeros(count)
        with np.errstate(all="ignore"):
            for slot, each in zip(space.slots, spec.of(Parameter), strict=True):
                free = whole[:, slot.place]
                if each.latent and each.prior is None:
                    given[slot.name] = w = free if still else self._rng.standard_normal(free.shape)
                    heights += (w**2 + np.log(2 * np.pi)).sum(axis=1) / 2
                elif still or not each.latent:
                    given[slot.name], slopes = constrain(free, slot.bounds)
                    heights += 0 if each.latent else slopes.sum(axis=1)
            # Errors that have a law are drawn from it, which then cancels.
            values = evaluate(spec, given) if still else simulate(spec, self._rng, count, given)
            heights += log_density(spec, values)
            for each in (each for each in spec.of(Parameter) if each.latent and each.prior):
                heights -= log_terms(each, values).sum(axis=-1)
        first = np.broadcast_to(_first_on_floor(self._floors, values), count)
        return np.where(np.isfinite(heights), heights, -np.inf), first, values
