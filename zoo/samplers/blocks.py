"""The blocks of Metropolis: which coordinates move together, and the shape of their proposals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo.samplers.mass_matrix import within_chains
from zoo.spec.space import Space
from zoo.spec.statements import Array, Parameter, Spec

LARGEST_BLOCK = 8  # of those that are found, and not declared
LEAST_CORRELATION = 0.25
FIRST_SCALE = 1.8  # over the root of a block's size
FIRST_COVARIANCE_WEIGHT = 20  # draws for each unknown, that the first covariance counts as


@dataclass
class Block:
    """Coordinates that one Metropolis proposal moves together."""

    places: list[int]  # that it moves
    root: Array  # a factor of the proposal's covariance, with a row for each place
    name: str = ""


def group(correlation: Array, latent: Array) -> list[list[int]]:
    """Blocks of coordinates: the most correlated join first, and lone states are packed."""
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
    points = within_chains(history)
    covariance = points.T @ points / len(points) + 1e-12 * np.eye(len(latent))
    shrink = len(latent) / (len(latent) + 10 * len(points))
    covariance = (1 - shrink) * covariance + shrink * np.diag(np.diag(covariance))
    sds, precision = np.sqrt(np.diag(covariance)), np.linalg.inv(covariance)
    return [
        Block(
            places,
            FIRST_SCALE
            / len(places) ** 0.5
            * np.linalg.cholesky(np.linalg.inv(precision[np.ix_(places, places)])),
        )
        for places in group(covariance / np.outer(sds, sds), latent)
    ]


def declared(spec: Spec) -> dict[str, list[int]]:
    """The places of each block that the model names. A parameter in none has its own."""
    parameters, found = spec.of(Parameter), dict[str, list[int]]()
    for each, slot in zip(parameters, Space(spec).slots, strict=True):
        places = range(slot.place.start, slot.place.stop)
        found.setdefault(each.block or slot.name, []).extend(places)
    return found if any(each.block for each in parameters) else {}


def declared_blocks(
    places: dict[str, list[int]], covariance: Array, history: Sequence[Array] = ()
) -> list[Block]:
    """The proposals for the blocks that a model names.

    Each block carries the earlier ones along their regression on it. So the blocks are
    uncorrelated, and a ridge between two of them slows neither.
    """
    if history:
        points, weight = (
            within_chains(np.hstack(history)),
            FIRST_COVARIANCE_WEIGHT * len(covariance),
        )
        covariance = (points.T @ points + weight * covariance) / (len(points) + weight)
    order = [place for own in reversed(places.values()) for place in own]
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    return [
        Block(order, FIRST_SCALE / len(own) ** 0.5 * root[:, np.isin(order, own)], name)
        for name, own in places.items()
    ]
