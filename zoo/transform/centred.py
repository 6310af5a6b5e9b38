"""The centred form: the states themselves are sampled."""

from zoo.spec.compound_laws import fat_tailed_normal
from zoo.spec.distributions import normal
from zoo.spec.expr import Expr, Ref
from zoo.spec.functions import first, head, prepend, sqrt, tail
from zoo.spec.noise import Noise
from zoo.spec.statements import Let, Parameter, Process
from zoo.transform.draft import Draft


def at_random(process: Process, value: Expr) -> Expr:
    """The entries of a series at the times whose state has an error."""
    return value if process.initial_error else tail(value, process.axis)


def leading_in(process: Process, start: Expr, step: Expr) -> Expr:
    """The entries of a step that lead to those times."""
    earlier = head(step, process.axis)
    return prepend(start, earlier, process.axis) if process.initial_error else earlier


def write_centred(out: Draft, process: Process, noise: Noise) -> None:
    sampled = []
    for state, start in zip(process.states, process.starts, strict=True):
        if process.initial_error:
            sampled.append(state)
            out.add(Parameter(state, None, latent=True, about=process.about))
            continue
        later = out.ref(f"{state.name}_later", process.random_axis)
        about = f"{state.name} after its first value"
        out.add(Parameter(later, None, latent=True, origin=tail(state, process.axis), about=about))
        out.add(Let(state, prepend(start, later, process.axis), about=process.about))
        sampled.append(later)
    write_process_density(out, process, noise, sampled)


def write_process_density(
    out: Draft, process: Process, noise: Noise, sampled: list[Ref] | list[Expr]
) -> None:
    """The model's own density of the random states, whichever way they were reached."""
    names, time = process.state_names, process.axis
    out.steady(process.body)
    means = [
        leading_in(process, start, out.let(f"{name}_next", step, f"next {name}, before its error"))
        for name, start, step in zip(names, process.starts, process.steps, strict=True)
    ]
    sds = [at_random(process, sd) for sd in noise.sds]
    label, about = f"{names[0]}_process", "process error"

    if noise.autocorrelation is not None:
        error = out.let(f"{names[0]}_error", sampled[0] - means[0], about)
        stationary = normal(0, first(at_random(process, noise.stationary_sd), time))
        out.density(f"{label}_start", first(error, time), stationary, "process", "stationary start")
        law = normal(noise.autocorrelation * head(error, time), tail(sds[0], time))
        out.density(label, tail(error, time), law, "process", "autocorrelated process error")
    elif noise.fat_share is not None:
        law = fat_tailed_normal(means[0], sds[0], at_random(process, noise.fat_share))
        about = "normal steps, with a share from Student's t (3 degrees)"
        out.density(label, sampled[0], law, "process", about)
    else:
        if noise.correlation is not None:  # the second error, given the first
            means[1] += noise.correlation * sds[1] / sds[0] * (sampled[0] - means[0])
            sds[1] *= sqrt(1 - noise.correlation**2)
        for name, value, mean, sd in zip(names, sampled, means, sds, strict=True):
            out.density(f"{name}_process", value, normal(mean, sd), "process", about)
