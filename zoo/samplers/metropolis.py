"""Blocked, adaptive Metropolis-within-Gibbs, compiled with JAX.

During warm-up only, correlated coordinates are grouped into blocks (as in Turek et al. 2017),
and each block's random-walk proposal is shaped and scaled. The kept draws come from a fixed kernel.
A model may declare its blocks. A proposal past a threshold is rejected.
"""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from zoo.samplers.blocks import LARGEST_BLOCK, Block, declared, declared_blocks, shaped_blocks
from zoo.samplers.density import Density, Numbers
from zoo.samplers.task import Draws, Task
from zoo.spec.space import Slot
from zoo.spec.statements import Array, Threshold

TARGET_ACCEPTANCE = 0.4
ROUND = 25  # kept iterations between changes to the proposals


class Proposals(NamedTuple):
    """The blocks, padded to one shape, so that new ones need no new compilation."""

    places: Array
    roots: Array
    blocks: int


class _State(NamedTuple):
    key: jax.Array
    point: jax.Array
    density: jax.Array
    past: jax.Array  # a threshold, as only a chain that started there can be
    accepted: jax.Array  # a count for each block


def _round(
    density: Density,
    skirts: Collection[str],
    key: jax.Array,
    point: jax.Array,
    proposals: Proposals,
    thin: int,
    data: Numbers,
) -> tuple[jax.Array, jax.Array]:
    """ROUND kept iterations of one chain: the points, and each block's acceptance rate."""

    def density_and_past(point: jax.Array) -> tuple[jax.Array, jax.Array]:
        """A threshold's term is below 0 only past it."""
        value, terms = density.with_terms(point, data)
        return value, jnp.asarray(sum(terms[name] for name in skirts) < 0)

    def update(number: jax.Array, state: _State) -> _State:
        block = number % proposals.blocks
        key, own = jax.random.split(state.key)
        normals = jax.random.normal(own, (proposals.roots.shape[-1] + 2,))
        proposal = state.point.at[proposals.places[block]].add(proposals.roots[block] @ normals[2:])
        proposed, past = density_and_past(proposal)
        # Half the sum of two squared normals is exponential, as minus a uniform's log is.
        accept = proposed - state.density > -(normals[:2] ** 2).sum() / 2
        accept &= state.past | ~past
        return _State(
            key,
            jnp.where(accept, proposal, state.point),
            jnp.where(accept, proposed, state.density),
            jnp.where(accept, past, state.past),
            state.accepted.at[block].add(accept),
        )

    def keep(state: _State, _: None) -> tuple[_State, jax.Array]:
        state = jax.lax.fori_loop(0, proposals.blocks * thin, update, state)
        return state, state.point

    state = _State(key, point, *density_and_past(point), jnp.zeros(len(point)))
    state, points = jax.lax.scan(keep, state, length=ROUND)
    return points, state.accepted / (ROUND * thin)


def _packed(blocks: list[Block], shape: tuple[int, int, int]) -> Proposals:
    places, roots = np.zeros(shape[:2], int), np.zeros(shape)
    for number, block in enumerate(blocks):
        length, width = block.root.shape
        places[number, :length], roots[number, :length, :width] = block.places, block.root
    return Proposals(places, roots, len(blocks))


def _label(places: list[int], slots: tuple[Slot, ...]) -> str:
    parts = []
    for slot in slots:
        entries = [
            str(p - slot.place.start + 1) for p in places if slot.place.start <= p < slot.place.stop
        ]
        if entries:
            parts.append(f"{slot.name}[{','.join(entries)}]" if slot.shape else slot.name)
    return ", ".join(parts)


def sample(task: Task) -> Draws:
    """Draws, with each block's acceptance rate after warm-up."""
    settings, program = task.settings, task.program
    data, points = program.numbers, task.starts
    latent = np.concatenate(
        [np.full(s.place.stop - s.place.start, s.latent) for s in program.slots]
    )
    blocks = [Block([place], np.array([[0.2]])) for place in range(len(latent))]
    shape = (len(latent), LARGEST_BLOCK, LARGEST_BLOCK)
    if named := declared(task.spec):
        blocks = declared_blocks(named, task.covariance)
        shape = (len(named), len(latent), max(map(len, named.values())))
    skirts = [each.name for each in task.spec.of(Threshold)]
    warmup, kept = (-(-count // ROUND) for count in (settings.warmup, settings.draws))
    with task.meter.building():
        density, key = task.density, jax.random.PRNGKey(settings.chain_seeds()[0])
        keys = np.asarray(jax.random.split(key, (warmup + kept, settings.chains)))
        all_chains = jax.vmap(partial(_round, density, skirts), (0, 0, None, None, None))
        example = (keys[0], points, _packed(blocks, shape), 1, data)
        run = density.compile(("Metropolis", settings.chains, shape, skirts), all_chains, *example)
        density.outputs(points)  # compiles it

    history, rates = [], []
    for number, round_keys in enumerate(keys, 1):
        arguments = (round_keys, points, _packed(blocks, shape), settings.thin, data)
        drawn, accepted = jax.device_get(run(*arguments))
        task.meter.count(settings.chains * (1 + ROUND * settings.thin * len(blocks)))
        history.append(drawn)
        rates.append(accepted.mean(axis=0)[: len(blocks)])
        points = drawn[:, -1]
        task.progress(number / len(keys))
        if number > 2 and number in (warmup // 8, warmup // 4, warmup // 2, warmup * 3 // 4):
            later = history[number // 3 :]
            blocks = (
                declared_blocks(named, task.covariance, later)
                if named
                else shaped_blocks(np.concatenate(later, axis=1), latent)
            )
        elif number <= warmup:
            # For a normal target, acceptance is about 2 Phi(-c * scale).
            for block, rate in zip(blocks, np.clip(rates[-1], 0.01, 0.95), strict=True):
                block.root = block.root * ndtri(TARGET_ACCEPTANCE / 2) / ndtri(rate / 2)

    results = density.outputs(np.concatenate(history[warmup:], axis=1)[:, : settings.draws])
    labels = [block.name or _label(block.places, program.slots) for block in blocks]
    acceptance = dict(zip(labels, np.mean(rates[warmup:], axis=0).tolist(), strict=True))
    engine = f"{density.engine}, in zoo's blocked Metropolis"
    return Draws(engine, *results, {}, acceptance=acceptance)
