"""The non-centred form: standardised errors are sampled, and the states follow from them."""

from dataclasses import replace

from zoo.spec.distributions import Noise, fat_tailed_normal, normal
from zoo.spec.expr import Expr
from zoo.spec.functions import first, sqrt
from zoo.spec.statements import Process, Scan
from zoo.transform.draft import Draft


def write_errors(out: Draft, process: Process, noise: Noise, flat: bool = False) -> list[Expr]:
    """Declare the standardised errors, with no law if `flat`, and return what they stand for."""
    names, time, share = process.state_names, process.axis, noise.fat_share
    prior = (
        normal(0, 1) if share is None else fat_tailed_normal(0, 1, process.at_noisy_times(share))
    )
    about = "what {} is made from" if flat else "standardised errors of {}"
    standard: list[Expr] = [
        out.latent(f"{name}_z", process.random_axis, None if flat else prior, about.format(name))
        for name in names
    ]
    sds = [process.at_noisy_times(sd) for sd in noise.sds]
    if noise.correlation is not None:
        rho = noise.correlation
        standard[1] = rho * standard[0] + sqrt(1 - rho**2) * standard[1]
    if noise.autocorrelation is not None:
        error = out.ref(f"{names[0]}_error", process.random_axis)
        start = first(process.at_noisy_times(noise.stationary_sd), time) * first(standard[0], time)
        earlier, shock = out.element(error, 0, time), out.element(sds[0] * standard[0], 1, time)
        step, times = (
            noise.autocorrelation * earlier + shock,
            time if process.initial_error else time.steps,
        )
        out.loop(Scan((error,), (start,), (step,), times, about="autocorrelated process error"))
        return [error]
    return [
        out.let(f"{name}_error", sd * each, "process error")
        for name, sd, each in zip(names, sds, standard, strict=True)
    ]


def write_recursion(out: Draft, process: Process, errors: list[Expr] | None) -> None:
    """Step the states forwards, adding the errors if there are any."""
    if errors is None:
        out.add_deterministic([process])
        return
    scan, time = out.unrecorded(out.as_loop(process)), process.axis
    starts, steps = list(scan.starts), list(scan.steps)
    for place, error in enumerate(errors):
        steps[place] += out.element(error, int(process.initial_error), time)
        if process.initial_error:
            starts[place] += first(error, time)
    out.loop(replace(scan, starts=tuple(starts), steps=tuple(steps)))
    out.add_deterministic(
        process.body
    )  # the last time has a value to record, but no error to step on with
