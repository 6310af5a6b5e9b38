"""Whether a fit's draws cover the modes that the search found."""

from collections.abc import Sequence

import numpy as np

from zoo.analysis.warnings.caveats import OTHER_MODE, Caveat, rounded
from zoo.fitting.starts.modes import REAL_SHARE, Mode, nearest
from zoo.fitting.starts.points import from_natural, with_zero_latents
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.space import Space
from zoo.spec.statements import Array, Spec
from zoo.transform import parameterise

FAULT = "the posterior has another mode, and the chains do not move between them"
MISSED = 0.1  # a mode with less than this part of its due share of the draws was missed
STUCK = 0.98  # of a chain's draws, in one mode
NAMED = 3  # parameters, to tell two places apart


def other_mode(model: Spec, modes: Sequence[Mode], draws: Values, mixed: bool) -> Caveat | None:
    """A warning if the draws, as (chain, draw, entry), do not cover the modes in proportion.

    `mixed` is whether R-hat and ESS passed. Chains that started in different modes and mixed have
    found their proportions for themselves.
    """
    if len(modes) < 2:
        return None
    space = Space(parameterise(model, "guided"))
    given = {name: draws[name] for name in model.kept if name in draws}
    points = from_natural(space.spec, evaluate(model.pruned(), given), latents=False)
    owners = nearest([mode.shape for mode in modes], points)
    by_chain = (owners[..., None] == np.arange(len(modes))).mean(axis=1)
    drawn = by_chain.mean(axis=0)
    main = int(drawn.argmax())
    for place, mode in enumerate(modes):
        weighed = mode.well_weighed and modes[main].well_weighed and mode.share >= REAL_SHARE
        missed = weighed and drawn[place] < MISSED * mode.share
        apart = not mixed and (by_chain[:, [main, place]].max(axis=0) > STUCK).all()
        if place != main and (missed or apart):
            return Caveat(OTHER_MODE, _message(space, model, modes[main], mode))
    return None


def _message(space: Space, model: Spec, main: Mode, other: Mode) -> str:
    rng = np.random.default_rng(0)
    one, two = (
        space.values(with_zero_latents(space, np.vstack([s.mean, s.draw(100, rng)])))
        for s in (main.shape, other.shape)
    )
    apart = {
        (name, entry): distance
        for name in model.kept
        if name in model.parameter_names or name.removesuffix("_sq") in model.parameter_names
        for entry, distance in enumerate(_distance(one[name], two[name]))
    }
    named = sorted(apart, key=lambda key: -apart[key])[:NAMED]

    def place(values: Values, mode: Mode) -> str:
        texts = []
        for name, entry in named:
            axis = model.refs[name].axis
            label = f"{name}[{axis.labels[entry]}]" if axis else name
            texts.append(f"{label} = {rounded(values[name][0, entry])}")
        weighed = main.well_weighed and other.well_weighed
        return ", ".join(texts) + (f" (about {mode.share:.0%} of the mass)" if weighed else "")

    return (
        f"The posterior has separate modes, at {place(one, main)} and at {place(two, other)}."
        " The draws do not cover them in proportion, so no estimate here can be quoted. Give a"
        " prior that rules one out if you can defend it, or fit each as its own scenario, with"
        " bounds on that prior."
    )


def _distance(one: Array, two: Array) -> Array:
    """Between the first rows, in units of the spread of the others."""
    spread = sum(np.ptp(np.nanquantile(each, [0.25, 0.75], axis=0), axis=0) for each in (one, two))
    return np.asarray(abs(one[0] - two[0]) / np.maximum(spread, 1e-300))
