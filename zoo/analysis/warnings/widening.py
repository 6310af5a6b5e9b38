"""A wider prior with the same centre, written as a comparison file has it."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from zoo.spec.evaluate import arguments, evaluate
from zoo.spec.expr import names_in
from zoo.spec.roles import has_status
from zoo.spec.statements import Let, Parameter, Process, Spec

WIDE_SD, WIDEST_SD = 1.0, 3.0  # on the log scale
LEAST_DEPLETION = 0.1
LARGEST_DEPLETION = 2  # a start above this is a biomass, and no share of an unfished one
LEVELS = (0.1, 0.5, 0.9)


def free_depletion(reaching: float = 1.0) -> dict[str, Any]:
    """A flat prior on a first depletion, up to an unfished stock and well below `reaching`."""
    lower = LEAST_DEPLETION if reaching > 2 * LEAST_DEPLETION else LEAST_DEPLETION / 10
    return {"dist": "uniform", "lower": lower, "upper": 1}


def start_parameters(model: Spec) -> list[str]:
    """The parameters, fixed or not, that a stock's process starts from."""
    processes = model.of(Process) if has_status(model.reported) else []
    read = _through_lets(model, names_in(*(start for each in processes for start in each.starts)))
    return [name for name in model.prior_keys if name in read]


def depletion_parameters(model: Spec) -> list[str]:
    """Those that say how depleted it starts: unlike its size, they play no part in its steps."""
    steps = names_in(*(step for each in model.of(Process) for step in each.steps))
    inside = (expr for each in model.of(Process) for line in each.body for expr in line.exprs)
    later = _through_lets(model, steps | names_in(*inside))
    return [name for name in start_parameters(model) if name not in later]


def _through_lets(model: Spec, read: set[str]) -> set[str]:
    for each in reversed(model.of(Let)):
        if each.ref.name in read:
            read = read | names_in(each.value)
    return read


def wider_prior(
    model: Spec, name: str, entry: int = 0, reaching: float | None = None
) -> dict[str, dict[str, Any]]:
    """By its key, a prior at least twice as wide for one entry of a parameter, fixed or not.

    It keeps the centre, since the data must not choose their own prior, and has `reaching` within
    about one sd. Empty where no line of a comparison file could say that.
    """
    if not (points := _prior_points(model, name)):
        return {}
    key, axis = model.prior_keys[name], model.refs[name].axis
    if axis and (own := f"{key}[{axis.labels[entry]}]") in model.parameter_names:
        key = own
    elif any(each != points[entry] for each in points):
        return {}
    low, centre, high = points[entry]
    reaching = centre if reaching is None else reaching
    if name in depletion_parameters(model) and centre <= LARGEST_DEPLETION:
        return {key: free_depletion(min(low, reaching))}
    span = 2 * ndtri(LEVELS[-1])
    is_signed = any(each.ref.name == name and each.domain[0] < 0 for each in model.of(Parameter))
    if low > 0 and reaching > 0 and not is_signed:
        sd = math.log(high / low) / span
        sigma = min(max(WIDE_SD, 2 * sd, abs(math.log(reaching / centre))), max(WIDEST_SD, 2 * sd))
        prior = {"dist": "lognormal", "median": _short(centre, 3), "sigma": _short(sigma, 2)}
    elif sd := max(2 * (high - low) / span, abs(reaching - centre)):
        prior = {"dist": "normal", "mean": _short(centre, 3), "sd": _short(sd, 2)}
    else:
        return {}
    is_variance = name.endswith("_sq") and not key.endswith("_sq")
    return {key: prior | ({"on": "variance"} if is_variance else {})}


def _prior_points(model: Spec, name: str) -> list[tuple[float, ...]]:
    """Each entry's prior at `LEVELS`. Empty if it has none, or one that rests on an unknown."""
    if name not in model.prior_keys:
        return []
    if name in model.data:
        return [(value,) * len(LEVELS) for value in model.data[name].ravel().tolist()]
    for each in model.of(Parameter):
        if each.ref.name == name and each.prior and not names_in(*each.prior.args) & model.random:
            args = arguments(each.prior, each.ref.axes, evaluate(model.constants(), {}))
            with np.errstate(all="ignore"):
                table = np.array(
                    [np.ones(each.size) * each.prior.quantile(p, args) for p in LEVELS]
                )
            return [tuple(row) for row in table.T.tolist()] if np.isfinite(table).all() else []
    return []


def _short(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
