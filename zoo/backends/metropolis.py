"""Blocked, adaptive Metropolis-within-Gibbs, compiled with JAX.

During warm-up only, correlated coordinates are grouped into blocks (as in Turek et al. 2017),
and each block's random-walk proposal is shaped and scaled. The kept draws come from a fixed kernel.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from zoo.backends.executables import Numbers, compiled
from zoo.backends.jax_program import DENSITY, load, outputs
from zoo.backends.task import Draws, Stopwatch, Task
from zoo.spec.space import Slot
from zoo.spec.statements import Array

ENGINE = f"{DENSITY}, in zoo's blocked Metropolis"
TARGET_ACCEPTANCE = 0.4
LARGEST_BLOCK = 8
LEAST_CORRELATION = 0.25
ROUND = 25  # kept iterations between changes to the proposals


@dataclass
class Block:
    places: list[int]
    root: Array  # Cholesky factor of the proposal's covariance


def group(correlation: Array, latent: Array) -> list[list[int]]:
    """Join the most correlated coordinates first; then pack lone latent states into blocks too."""
    blocks = {place: [place] for place in range(len(latent))}
    strength = np.triu(np.abs(correlation), 1)
    pairs = np.argwhere(strength >= LEAST_CORRELATION)
    for a, b in pairs[np.argsort(-strength[tuple(pairs.T)], kind="stable")]:
        if blocks[a] is not blocks[b] and len(blocks[a]) + len(blocks[b]) <= LARGEST_BLOCK:
            joined = sorted(blocks[a] + blocks[b])
            blocks.update(dict.fromkeys(joined, joined))
    groups = [block for place, block in blocks.items() if place == block[0]]
    lone = [block[0] for block in groups if len(block) == 1 and latent[block[0]]]
    packed = [lone[start : start + LARGEST_BLOCK] for start in range(0, len(lone), LARGEST_BLOCK)]
    return [block for block in groups if block[0] not in lone] + packed


def shaped_blocks(history: Array, latent: Array) -> list[Block]:
    """Blocks whose proposals follow their covariance given all other coordinates."""
    points = (history - history.mean(axis=1, keepdims=True)).reshape(-1, history.shape[-1])
    covariance = points.T @ points / len(points) + 1e-12 * np.eye(len(latent))
    shrink = len(latent) / (len(latent) + 10 * len(points))
    covariance = (1 - shrink) * covariance + shrink * np.diag(np.diag(covariance))
    sds, precision = np.sqrt(np.diag(covariance)), np.linalg.inv(covariance)
    return [
        Block(
            places,
            1.8
            / len(places) ** 0.5
            * np.linalg.cholesky(np.linalg.inv(precision[np.ix_(places, places)])),
        )
        for places in group(covariance / np.outer(sds, sds), latent)
    ]


class Proposals(NamedTuple):
    """The blocks, padded to one shape, so that new ones need no new compilation."""

    places: Array
    roots: Array
    blocks: int


class _State(NamedTuple):
    key: jax.Array
    point: jax.Array
    density: jax.Array
    accepted: jax.Array  # a count for each block


class Target(Protocol):
    def log_density(self, point: jax.Array, data: Numbers) -> jax.Array: ...


def _round(
    target: Target, key: jax.Array, point: jax.Array, proposals: Proposals, thin: int, data: Numbers
) -> tuple[jax.Array, jax.Array]:
    """ROUND kept iterations of one chain: the points, and each block's acceptance rate."""

    def update(number: jax.Array, state: _State) -> _State:
        block = number % proposals.blocks
        key, own = jax.random.split(state.key)
        normals = jax.random.normal(own, (LARGEST_BLOCK + 2,))
        proposal = state.point.at[proposals.places[block]].add(proposals.roots[block] @ normals[2:])
        proposed = target.log_density(proposal, data)
        # Half the sum of two squared normals is exponential, as minus a uniform's log is.
        accept = proposed - state.density > -(normals[:2] ** 2).sum() / 2
        return _State(
            key,
            jnp.where(accept, proposal, state.point),
            jnp.where(accept, proposed, state.density),
            state.accepted.at[block].add(accept),
        )

    def keep(state: _State, _: None) -> tuple[_State, jax.Array]:
        state = jax.lax.fori_loop(0, proposals.blocks * thin, update, state)
        return state, state.point

    state = _State(key, point, target.log_density(point, data), jnp.zeros(len(point)))
    state, points = jax.lax.scan(keep, state, length=ROUND)
    return points, state.accepted / (ROUND * thin)


def _packed(blocks: list[Block], size: int) -> Proposals:
    places = np.zeros((size, LARGEST_BLOCK), int)
    roots = np.zeros((size, LARGEST_BLOCK, LARGEST_BLOCK))
    for number, block in enumerate(blocks):
        length = len(block.places)
        places[number, :length], roots[number, :length, :length] = block.places, block.root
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
    watch, settings, program = Stopwatch(), task.settings, task.program
    model, data, points = load(program), program.numbers, task.starts
    latent = np.concatenate(
        [np.full(s.place.stop - s.place.start, s.latent) for s in program.slots]
    )
    blocks = [Block([place], np.array([[0.2]])) for place in range(len(latent))]
    warmup, kept = (-(-count // ROUND) for count in (settings.warmup, settings.draws))
    keys = jax.random.split(
        jax.random.PRNGKey(settings.chain_seeds()[0]), (warmup + kept, settings.chains)
    )
    all_chains = jax.jit(jax.vmap(partial(_round, model), (0, 0, None, None, None)))
    example = (keys[0], points, _packed(blocks, len(latent)), 1, data)
    run = compiled(program, ("Metropolis", settings.chains), lambda: all_chains.lower(*example))
    outputs(program, points)  # compiles it
    build_seconds = watch.lap()

    history, rates = [], []
    for number, round_keys in enumerate(keys, 1):
        arguments = (round_keys, points, _packed(blocks, len(latent)), settings.thin, data)
        drawn, accepted = jax.device_get(run(*arguments))
        history.append(drawn)
        rates.append(accepted.mean(axis=0)[: len(blocks)])
        points = drawn[:, -1]
        task.progress(number / len(keys))
        if number > 2 and number in (warmup // 8, warmup // 4, warmup // 2, warmup * 3 // 4):
            blocks = shaped_blocks(np.concatenate(history[number // 3 :], axis=1), latent)
        elif number <= warmup:
            # For a normal target, acceptance is about 2 Phi(-c * scale).
            for block, rate in zip(blocks, np.clip(rates[-1], 0.01, 0.95), strict=True):
                block.root = block.root * ndtri(TARGET_ACCEPTANCE / 2) / ndtri(rate / 2)

    values, log_likelihood = outputs(
        program, np.concatenate(history[warmup:], axis=1)[:, : settings.draws]
    )
    labels = [_label(block.places, program.slots) for block in blocks]
    details = {
        "acceptance": dict(zip(labels, np.mean(rates[warmup:], axis=0).tolist(), strict=True))
    }
    return Draws(ENGINE, values, log_likelihood, {}, build_seconds, watch.lap(), details)
