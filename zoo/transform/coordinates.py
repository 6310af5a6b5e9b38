"""Sample a parameter in the coordinate that its model recommends, keeping its prior."""

import math

from zoo.spec.functions import exp, log, logistic, total
from zoo.spec.statements import Coordinate, Let, Parameter
from zoo.transform.writer import Writer


def write_in_coordinate(out: Writer, parameter: Parameter, hint: Coordinate) -> None:
    value, (lower, upper) = parameter.ref, parameter.bounds
    if not math.isfinite(lower):
        out.add(parameter)
        return
    # The usual map onto the bounds, shifted. Far from them, `free` is log(value * times).
    bounded = math.isfinite(upper)
    shift = log(hint.times * (upper - lower) if bounded else hint.times)
    origin = log((value - lower) / (upper - value) if bounded else value - lower) + shift
    free = out.ref(hint.name, value.axis)
    out.add(Parameter(free, None, origin=origin, about=f"sampled in place of {value.name}"))
    comment = f"Change of variables, which leaves the prior of {value.name} as it is."
    with out.aside(f"{comment}\n{hint.reason}"):
        if bounded:
            natural = lower + (upper - lower) * logistic(free - shift)
            log_slope = log((value - lower) * (upper - value) / (upper - lower))
        else:
            natural, log_slope = lower + exp(free - shift), free - shift
        out.add(Let(value, natural, about=parameter.about))
        about = f"Jacobian of the change from {free.name} to {value.name}"
        out.density(f"{value.name}_jacobian", total(log_slope), None, "prior", about)
    out.density(f"{value.name}_prior", value, parameter.prior, "prior", "")
