"""Whether a model's priors allow its data at all, found before any sampling."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from zoo.analysis.checks.conditions import assumption_failures
from zoo.analysis.warnings.caveats import rounded
from zoo.fitting.starts.points import first_points, with_zero_latents
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values, arguments, floor_binds
from zoo.spec.roles import has_status
from zoo.spec.simulate import simulate
from zoo.spec.space import Space
from zoo.spec.statements import Array, Assumption, Parameter, Process, Spec, Statement
from zoo.transform import parameterise

FEW, MANY = 20, 2000
MOST_UNKNOWNS = 50_000  # a default run then saves 1.6 GB of draws
FARTHEST = 4.75  # normal scores: a prior is taken to allow all but a millionth of each tail


def why_impossible(model: Spec) -> str:
    """Why no values that the priors allow could have given the data. Empty if some could."""
    if (size := sum(each.size for each in model.of(Parameter))) > MOST_UNKNOWNS:
        return f"the model has {size:,} unknowns, and the limit is {MOST_UNKNOWNS:,}"
    try:
        space = Space(parameterise(model))
    except SpecError as error:
        return str(error)
    is_plain = all(each.is_plain for each in model.of(Process))
    if is_plain and has_status(model.reported) and (cause := _catch_too_large(model.pruned())):
        return cause
    if cause := _never_holds(model):
        return cause
    points, rng = np.zeros((1, 0)), np.random.default_rng(0)
    if not space.latent.all():
        points = first_points(model, space.spec, rng)
    for part in np.array_split(points, min(len(points), 8)):
        if np.isfinite(space.log_density(with_zero_latents(space, part))).any():
            return ""
    return "the data are impossible under these priors; is every observation error fixed at 0?"


def _catch_too_large(model: Spec) -> str:
    """Process errors can sustain a stock that would collapse without them, so with those the catch
    is too large only if one year's would empty the stock at its largest."""
    rng = np.random.default_rng(0)
    noisy = any(each.noise for each in model.of(Process))
    steady = replace(model, statements=tuple(map(_without_noise, model.statements)))
    if _survives(steady, simulate(steady, rng, FEW), noisy).any():
        return ""
    usual = simulate(steady, rng, MANY)
    widest = _widest(steady, usual, rng)
    if _survives(steady, simulate(steady, rng, MANY, widest), noisy).any():
        return ""
    name = _scale_of(steady, usual)
    if not name:
        return ""
    largest = float(np.max(widest.get(name, usual[name])))
    name = model.prior_keys[name]
    return (
        f"no allowed {name} could have yielded this catch: its prior goes no higher than"
        f" {rounded(largest)}, and the catch would take the whole stock. Check the units:"
        f" {name} must be in those of the catch (kt against t, perhaps)"
    )


def _widest(model: Spec, usual: Values, rng: np.random.Generator) -> Values:
    """As many draws as `usual` has, from far out in the priors. Errors are left as they come."""
    widest = {}
    for each in model.of(Parameter):
        if each.prior and not each.latent:
            scores = np.clip(
                3 * rng.standard_normal(usual[each.ref.name].shape), -FARTHEST, FARTHEST
            )
            args = arguments(each.prior, each.ref.axes, usual)
            widest[each.ref.name] = each.prior.quantile(ndtr(scores), args)
    return widest


def _never_holds(model: Spec) -> str:
    """An assumption of the model's that fails all over its priors."""
    if not (failing := model.of(Assumption)):
        return ""
    rng = np.random.default_rng(0)
    for count in (FEW, MANY):
        values = simulate(model, rng, count)
        values = simulate(model, rng, count, _widest(model, values, rng)) if count > FEW else values
        failed = assumption_failures(model, {name: values[name] for name in model.kept})
        if not (failing := [each for each in failing if failed[each].all()]):
            return ""
    return f"wherever the priors allow, {failing[0].about}"


def _without_noise(statement: Statement) -> Statement:
    if isinstance(statement, Process):
        return replace(statement, noise=None, initial_error=False)
    return statement


def _survives(steady: Spec, values: Values, at_largest: bool) -> Array:
    if at_largest:
        states = [name for each in steady.of(Process) for name in each.state_names]
        values = values | {
            name: np.broadcast_to(np.fmax.reduce(values[name], -1)[..., None], values[name].shape)
            for name in states
        }
    binds = floor_binds(steady, values)
    return np.array(True) if binds is None else ~binds


def _scale_of(steady: Spec, usual: Values) -> str:
    """The parameter that best keeps the stock off its floor by being a billion times as large."""
    drawn = {each.ref.name: usual[each.ref.name] for each in steady.of(Parameter)}
    shares = {"": 0.5}
    for name in (name for name in steady.prior_keys if name in usual):
        larger = {name: 1e9 * usual[name]}
        values = simulate(steady.with_data(larger), np.random.default_rng(0), MANY, drawn | larger)
        shares[name] = float(_survives(steady, values, False).mean())
    return max(shares, key=lambda name: shares[name])
