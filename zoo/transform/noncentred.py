"""The non-centred form: standardised errors are sampled, and the states follow from them."""

from zoo.spec.distributions import normal
from zoo.spec.expr import Element, Expr
from zoo.spec.functions import first, sqrt, total
from zoo.spec.noise import Noise
from zoo.spec.statements import Process
from zoo.transform.centred import at_random, fat_tailed_density
from zoo.transform.draft import Draft


def write_errors(out: Draft, process: Process, noise: Noise) -> list[Expr]:
    """Declare the standardised errors, and return the errors that they stand for."""
    prior = normal(0, 1) if noise.fat_share is None else None
    standard: list[Expr] = [
        out.latent(f"{name}_z", process.random_axis, prior, f"standardised errors of {name}")
        for name in process.defines
    ]
    name = process.defines[0]
    sds = [at_random(process, sd) for sd in noise.sds]
    if noise.fat_share is not None:
        density = total(fat_tailed_density(standard[0], at_random(process, noise.fat_share)))
        about = "normal, with a share from Student's t (3 degrees)"
        out.density(f"{name}_process", density, None, "process", about)
    if noise.correlation is not None:
        rho = noise.correlation
        standard[1] = rho * standard[0] + sqrt(1 - rho**2) * standard[1]
    if noise.autocorrelation is not None:
        error = out.ref(f"{name}_error", process.random_axis)
        start = first(at_random(process, noise.stationary_sd)) * first(standard[0])
        step = noise.autocorrelation * Element(error, 0) + out.element(sds[0] * standard[0], 1)
        out.scan([error], [start], [step], "autocorrelated process error")
        return [error]
    return [
        out.let(f"{name}_error", sd * each, "process error")
        for name, sd, each in zip(process.defines, sds, standard, strict=True)
    ]


def write_recursion(out: Draft, process: Process, errors: list[Expr] | None) -> None:
    """Step the states forwards, adding the errors if there are any."""
    starts, steps = list(process.starts), [out.element(step) for step in process.steps]
    for place, error in enumerate(errors or ()):
        steps[place] += out.element(error, int(process.initial_error))
        if process.initial_error:
            starts[place] += first(error)
    out.scan(process.states, starts, steps, process.about)
