"""The centred form: the states themselves are sampled."""

from dataclasses import replace

from zoo.spec.distributions import Distribution, Noise, fat_tailed_normal, normal
from zoo.spec.expr import ONE, ZERO, Expr, Ref, fill
from zoo.spec.functions import first, head, prepend, sqrt, tail
from zoo.spec.statements import CentredLaw, Let, Parameter, Process, Statement
from zoo.transform.draft import Draft
from zoo.transform.noncentred import write_errors, write_recursion


def write_centred(out: Draft, process: Process, noise: Noise) -> None:
    """Write a process in the centred form, with the other ways in which targets may state it."""
    with out.collecting() as density:
        _write_states(out, process, noise)
    sampled = tuple(each.ref for each in density if isinstance(each, Parameter))
    with out.collecting() as from_errors:
        write_recursion(out, process, write_errors(out, process, noise))
    with out.collecting() as stepwise:
        _write_stepwise(out, process, noise, sampled)
    law = CentredLaw(process, sampled, tuple(density), tuple(from_errors), tuple(stepwise))
    for each in density:
        out.add(replace(each, centred=law) if isinstance(each, Parameter) else each)


def _write_stepwise(out: Draft, process: Process, noise: Noise, sampled: tuple[Ref, ...]) -> None:
    """One loop, which draws each state given the one before.

    With an initial error the first state is drawn too, so the loop carries what is expected.
    """
    scan, time, axis = out.unrecorded(out.as_loop(process)), process.axis, process.states[0].axis
    drawn = [Ref(each.name, axis) for each in sampled]
    if process.initial_error:
        carried = [out.ref(f"{state.name}_expected", axis) for state in process.states]
        means, following = list[Expr](carried), list(scan.steps)
    else:
        carried, means, following = list(process.states), list(scan.steps), list(drawn)
    starts, ahead = list(scan.starts), int(not process.initial_error)

    def now(part: Expr) -> Expr:
        return out.element(part, ahead, time)

    sds = [now(sd) for sd in noise.sds]
    laws: list[Distribution] = [normal(mean, sd) for mean, sd in zip(means, sds, strict=True)]
    if noise.fat_share is not None:
        laws = [fat_tailed_normal(means[0], sds[0], now(noise.fat_share))]
    elif noise.correlation is not None:
        rho = now(noise.correlation)
        given = rho * sds[1] / sds[0] * (drawn[0] - means[0])
        laws[1] = normal(means[1] + given, sds[1] * sqrt(1 - rho**2))
    elif noise.autocorrelation is not None:
        rho, others = now(noise.autocorrelation), starts[0].axes
        error, wider = out.ref("last_error", axis), out.ref("wider_at_first", axis)
        laws = [normal(means[0] + rho * error, wider * sds[0])]
        carried += [error, wider]
        starts += [fill(ZERO, others), fill(1 / sqrt(1 - rho**2), others)]
        following += [drawn[0] - means[0], fill(ONE, axis)]
    draws: list[Statement] = [
        Parameter(ref, law, latent=True) for ref, law in zip(drawn, laws, strict=True)
    ]
    out.loop(
        replace(
            scan,
            states=tuple(carried),
            starts=tuple(starts),
            body=(*draws, *scan.body) if process.initial_error else (*scan.body, *draws),
            steps=tuple(following),
            recorded=process.states if process.initial_error else (),
        )
    )


def _leading_in(process: Process, start: Expr, step: Expr) -> Expr:
    """The entries of a step that lead to the states that have an error."""
    earlier = head(step, process.axis)
    return prepend(start, earlier, process.axis) if process.initial_error else earlier


def _write_states(out: Draft, process: Process, noise: Noise) -> None:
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
    """Write the model's own density of the random states, whichever way they were reached."""
    names, time = process.state_names, process.axis
    out.add_deterministic(process.body)
    means = [
        _leading_in(process, start, out.let(f"{name}_next", step, f"next {name}, before its error"))
        for name, start, step in zip(names, process.starts, process.steps, strict=True)
    ]
    sds = [process.at_noisy_times(sd) for sd in noise.sds]
    label, about = f"{names[0]}_process", "process error"

    if noise.autocorrelation is not None:
        error = out.let(f"{names[0]}_error", sampled[0] - means[0], about)
        stationary = normal(0, first(process.at_noisy_times(noise.stationary_sd), time))
        out.density(f"{label}_start", first(error, time), stationary, "process", "stationary start")
        law = normal(noise.autocorrelation * head(error, time), tail(sds[0], time))
        out.density(label, tail(error, time), law, "process", "autocorrelated process error")
    elif noise.fat_share is not None:
        law = fat_tailed_normal(means[0], sds[0], process.at_noisy_times(noise.fat_share))
        about = "normal steps, with a share from Student's t (3 degrees)"
        out.density(label, sampled[0], law, "process", about)
    else:
        if noise.correlation is not None:  # the second error, given the first
            means[1] += noise.correlation * sds[1] / sds[0] * (sampled[0] - means[0])
            sds[1] *= sqrt(1 - noise.correlation**2)
        for name, value, mean, sd in zip(names, sampled, means, sds, strict=True):
            out.density(f"{name}_process", value, normal(mean, sd), "process", about)
