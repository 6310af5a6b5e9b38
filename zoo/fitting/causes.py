"""Why a fit did not converge, in the model's own words, and what its user can do about it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from zoo.analysis.diagnostics.convergence import LEAST_ESS
from zoo.analysis.warnings.caveats import Remedy
from zoo.backends import DEFAULT_BACKENDS
from zoo.fitting.attempt import Attempt
from zoo.fitting.job import MOST_VALUES, Job
from zoo.fitting.retries import TARGETS
from zoo.spec.evaluate import Values, evaluate, floor_binds
from zoo.spec.expr import names_in
from zoo.spec.space import Space
from zoo.spec.statements import Array, Centring, Parameter, Process, Spec

DRAWS, MOST_MOVED = 400, 12
DEEP = 0.1  # of transitions, at the largest tree depth
MOST_ADVISED = 20  # times the usual draws; a fit that needs more has another fault
NEAR_FLOOR = 0.02  # of draws, that a move of one sd in one parameter takes to the floor
TRADED = 0.5  # the rank correlation from which two parameters are said to trade off
DEEPEST = 15  # of NUTS's trees: beyond this, one transition takes minutes
Cure = tuple[str, Remedy | None]


def cause(job: Job, attempt: Attempt) -> Cure:
    """The likeliest cause of an attempt's failure, with advice, and the settings that follow it.

    What leaves the posterior as it is comes first: the coordinates, the settings and the sampler.
    A prior is blamed only once those have been ruled out.
    """
    diagnosis = attempt.fit.diagnosis
    diverged = (diagnosis.divergences or 0) > 0
    if not (diverged or diagnosis.too_short or attempt.funnel):
        if any(fault.startswith("Geweke") for fault in diagnosis.faults):
            return (
                "nothing else is wrong, and a few sound fits in a thousand show such a drift by"
                " chance: run it with more draws, and see whether it stays"
            ), _more_draws(job, attempt, 2 * attempt.setup.settings.draws)
        return "", None
    cures = [*_coordinates(job, attempt), *_settings(job, attempt), *_sampler(job)]
    if cures:
        return ", or else ".join(text for text, _ in cures), cures[0][1]
    return _data(job.model, attempt.setup.spec, attempt.draws.values, diverged), None


def _more_draws(job: Job, attempt: Attempt, wanted: float) -> Remedy | None:
    """As many of the wanted draws as one fit may hold, if that is more than it had."""
    settings = attempt.setup.settings
    draws = min(int(wanted), MOST_VALUES // (settings.chains * settings.thin * job.values_per_draw))
    return Remedy(sampling={"draws": draws}) if draws > settings.draws else None


def _coordinates(job: Job, attempt: Attempt) -> Iterator[Cure]:
    """Advice on a form that the user chose, or on a hierarchy that the model writes as centred."""
    form, noisy = job.spec.parameterisation, [each for each in job.model.of(Process) if each.noise]
    best = job.sampler.target.form
    pooled = any(isinstance(each.coordinate, Centring) for each in job.model.of(Parameter))
    is_guided = any(each.guide for each in noisy) or (pooled and best == "guided")
    if is_guided and form != best:
        yield (
            f'the {form} form is the likeliest cause: set parameterisation = "{best}"',
            Remedy(options={"parameterisation": best}),
        )
    elif noisy and not any(each.guide for each in noisy):
        # With no guide, the guided form is the non-centred one.
        other = "noncentred" if form == "centred" else "centred"
        if form == "centred" or not attempt.funnel:
            yield (
                f'the states have no guide, so try parameterisation = "{other}"',
                Remedy(options={"parameterisation": other}),
            )
    hierarchical = [each.ref.name for each in job.model.of(Parameter) if _is_centred(job, each)]
    if hierarchical and (attempt.funnel or attempt.fit.diagnosis.divergences):
        name = hierarchical[0]
        yield (
            (
                f"non-centre {name}, whose spread is itself unknown: sample {name}_z from"
                f" normal(0, 1), and write {name} as its centre + its spread * {name}_z"
            ),
            None,
        )


def _is_centred(job: Job, parameter: Parameter) -> bool:
    """Whether a parameter's prior is a normal or a lognormal whose spread is unknown."""
    prior = parameter.prior
    is_chosen = isinstance(parameter.coordinate, Centring) and job.sampler.target.form == "guided"
    if is_chosen or not prior or prior.family not in ("normal", "lognormal"):
        return False
    return any(name in job.model.random for name in names_in(prior.args[1]))


def _settings(job: Job, attempt: Attempt) -> Iterator[Cure]:
    """Advice on what the user has set, which no retry was allowed to change."""
    found, settings, given = attempt.fit.diagnosis, attempt.setup.settings, job.sampling
    if attempt.funnel:
        return
    if found.divergences and "target_accept" in given and settings.target_accept < TARGETS[0]:
        yield (
            (
                f"raise target_accept from {settings.target_accept:g} to {TARGETS[0]}, or leave it"
                " unset for zoo to choose"
            ),
            Remedy(sampling={"target_accept": TARGETS[0]}),
        )
    usual = replace(job, sampling={}).settings
    is_cut = (found.tree_depth_hits or 0) > DEEP * settings.chains * settings.draws * settings.thin
    if is_cut and settings.max_depth < DEEPEST:
        deeper = Remedy(sampling={"max_depth": max(settings.max_depth + 2, usual.max_depth)})
        yield f"raise max_depth from {settings.max_depth}, which cuts the trees short", deeper
    if "warmup" in given and settings.warmup < usual.warmup / 2:
        yield (
            f"raise warmup from {settings.warmup} to {usual.warmup}",
            Remedy(sampling={"warmup": usual.warmup}),
        )
    if found.too_short and "draws" in given:
        least = max(found.least_ess, 1)
        needed = settings.draws * max(2 * LEAST_ESS / least, 2)
        if needed <= MOST_ADVISED * usual.draws or settings.draws < usual.draws:
            enough = float(f"{min(needed, MOST_ADVISED * usual.draws):.1g}")
            if more := _more_draws(job, attempt, max(enough, usual.draws)):
                yield f"raise draws from {settings.draws} to {more.sampling['draws']}", more


def _sampler(job: Job) -> Iterator[Cure]:
    """Advice for a backend that is not one of those that zoo tunes."""
    if job.sampler.method != "hmc":
        yield f"run it longer, with a larger thin, or fit it with {DEFAULT_BACKENDS[0]}", None
    elif job.sampler.starts == "own":
        yield f"fit it with a backend that zoo tunes, such as {DEFAULT_BACKENDS[0]}", None


def _data(model: Spec, spec: Spec, draws: Values, diverged: bool) -> str:
    """What the data leave open, for chains that ran in the coordinates of `spec`."""
    scalars = [each for each in model.of(Parameter) if each.ref.axis is None]
    pooled = {name: each.reshape(-1, each.shape[-1]) for name, each in draws.items()}
    if not scalars or len(pooled[scalars[0].ref.name]) < DRAWS:
        return ""
    at_floor = _floor(model, spec, pooled, scalars) if diverged else ""
    return at_floor or _loosest(scalars, draws, diverged)


def _described(parameter: Parameter) -> str:
    return parameter.ref.name + (f" ({parameter.about})" if parameter.about else "")


def _floor(model: Spec, spec: Spec, pooled: Values, scalars: list[Parameter]) -> str:
    """Move each sampled parameter by its sd, and see which move takes most draws to the floor."""
    space, natural = Space(spec), model.pruned()
    points = space.unconstrain(pooled)
    points = points[np.linspace(0, len(points) - 1, DRAWS, dtype=int)]
    before, worst, after = space.values(points), NEAR_FLOOR, None
    for place, sign in product(np.flatnonzero(~space.latent)[:MOST_MOVED], (-1, 1)):
        moved = points.copy()
        moved[:, place] += sign * points[:, place].std()
        values = evaluate(natural, space.values(moved))
        if (binds := floor_binds(model, values)) is None:
            return ""
        if binds.mean() > worst:
            worst, after = binds.mean(), values
    if after is None:
        return ""
    names = [each.ref.name for each in scalars]
    shifts = np.array([(after[n] < np.median(before[n])).mean() - 0.5 for n in names])
    place = int(abs(shifts).argmax())
    side = "low" if shifts[place] > 0 else "high"
    return (
        f"the data do not rule out a collapse to the floor at {side}"
        f" values of {_described(scalars[place])}, and the sampler stumbles at that cliff: add what"
        f" you know, as a firmer prior on {names[place]}, a prior on the stock's status or a more"
        " precise index"
    )


def _loosest(scalars: list[Parameter], draws: Values, diverged: bool) -> str:
    """The scalar that moves most slowly, and any that it trades off with."""
    chains = np.array([draws[each.ref.name][..., 0] for each in scalars])
    ranks = _standard_ranks(chains.reshape(len(scalars), -1))
    by_chain = ranks.reshape(chains.shape)
    slow = int((by_chain[..., 1:] * by_chain[..., :-1]).mean(axis=(1, 2)).argmax())
    ties = abs(ranks @ ranks[slow]) / ranks.shape[1] - (np.arange(len(scalars)) == slow)
    what = f"say little about {_described(scalars[slow])}: fix it, or give it"
    if ties.max() > TRADED:
        both = " from ".join(_described(scalars[place]) for place in (slow, int(ties.argmax())))
        what = f"cannot tell {both}: fix one of them, or give it"
    longer = "" if diverged else ", or ask for more draws"
    return f"the likeliest cause is that the data {what} a firmer prior{longer}"


def _standard_ranks(rows: Array) -> Array:
    ranks = rows.argsort(axis=1).argsort(axis=1)
    return np.asarray((ranks - ranks.mean()) / ranks.std())
