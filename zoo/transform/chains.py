"""A centred process as a law that can be drawn from, for the libraries that predict."""

from dataclasses import replace

from zoo.spec.compound_laws import fat_tailed_normal
from zoo.spec.distributions import Distribution, normal
from zoo.spec.expr import ONE, ZERO, Expr, Ref, fill
from zoo.spec.functions import sqrt
from zoo.spec.noise import Noise
from zoo.spec.statements import Chain, Parameter, Process, Statement
from zoo.transform.centred import write_centred
from zoo.transform.draft import Draft
from zoo.transform.noncentred import write_errors, write_recursion


def write_chain(out: Draft, process: Process, noise: Noise) -> None:
    """The centred form, whose sampled states know the other ways to write their law."""
    with out.apart() as density:
        write_centred(out, process, noise)
    sampled = tuple(each.ref for each in density if isinstance(each, Parameter))
    with out.apart() as from_errors:
        write_recursion(out, process, write_errors(out, process, noise))
    with out.apart() as stepwise:
        _write_stepwise(out, process, noise, sampled)
    chain = Chain(process, sampled, tuple(density), tuple(from_errors), tuple(stepwise))
    for each in density:
        out.add(replace(each, chain=chain) if isinstance(each, Parameter) else each)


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
