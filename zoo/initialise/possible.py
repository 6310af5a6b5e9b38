"""Whether a model's priors allow its data at all, found before any sampling."""

import numpy as np

from zoo.initialise.starts import prior_points, with_zero_latents
from zoo.spec.expr import SpecError
from zoo.spec.space import Space
from zoo.spec.statements import Spec
from zoo.transform import parameterise


def why_impossible(model: Spec) -> str:
    """Empty for a model that can be fitted."""
    try:
        space = Space(parameterise(model))
    except SpecError as error:
        return str(error)
    points = (
        np.zeros((1, 0))
        if space.latent.all()
        else prior_points(model, space.spec, np.random.default_rng(0))
    )
    for part in np.array_split(points, min(len(points), 8)):
        if np.isfinite(space.log_density(with_zero_latents(space, part))).any():
            return ""
    return "the data are impossible under these priors; is every observation error fixed at 0?"
