"""The mass matrix of NUTS, and how it is learnt.

As in Stan, `metric` is its inverse: a covariance matrix, or the diagonal of one.
"""

import numpy as np

from zoo.spec.statements import Array

EARLIER_WEIGHT = 5  # how many draws the earlier metric counts as


def root_of(metric: Array) -> Array:
    """The factor that takes coordinates in which the metric is the identity to the model's."""
    return np.asarray(np.sqrt(metric) if metric.ndim == 1 else np.linalg.cholesky(metric))


def coloured(root: Array, white: Array) -> Array:
    """Points in the model's coordinates, from those in which the metric is the identity."""
    return white * root if root.ndim == 1 else white @ root.T


def whitened(root: Array, points: Array) -> Array:
    """The inverse of `coloured`."""
    return points / root if root.ndim == 1 else np.linalg.solve(root, points.T).T


def coloured_gradients(root: Array, white: Array) -> Array:
    """Gradients in the model's coordinates, from those in which the metric is the identity."""
    return coloured(1 / root if root.ndim == 1 else np.linalg.inv(root).T, white)


def refined(metric: Array, points: Array, gradients: Array) -> Array:
    """The metric M that solves M cov(gradients) M = cov(points), from (chain, draw, coordinate).

    It is the affine map that brings the posterior nearest to a standard normal in Fisher
    divergence (Seyboldt, Carlson and Carpenter's, in nutpie). For a normal posterior it is exact
    as soon as there are more draws than unknowns, where the covariance alone needs many times more.
    """
    root = root_of(metric)
    points, gradients = within_chains(points), within_chains(gradients)
    usable = np.isfinite(points + gradients).all(axis=1)
    points, gradients = points[usable], gradients[usable]
    if metric.ndim == 1:
        spread = ((points / root) ** 2).sum(axis=0) + EARLIER_WEIGHT
        steepness = ((gradients * root) ** 2).sum(axis=0) + EARLIER_WEIGHT
        return np.asarray(metric * np.sqrt(spread / steepness))
    spread, steepness = (
        white.T @ white + EARLIER_WEIGHT * np.eye(len(root))
        for white in (whitened(root, points), gradients @ root)
    )
    half = _power(spread, 0.5)
    factor = root @ half @ _power(half @ steepness @ half, -0.25)
    found = factor @ factor.T
    # A chain that has fallen off a cliff can leave numbers that no factorisation survives.
    sds = np.sqrt(np.diag(found))
    sound = np.isfinite(found).all() and np.linalg.eigvalsh(found / np.outer(sds, sds))[0] > 1e-12
    return np.asarray((found + found.T) / 2) if sound else metric


def within_chains(draws: Array) -> Array:
    """Each draw less its chain's mean, with the chains pooled."""
    return np.asarray(draws - draws.mean(axis=1, keepdims=True)).reshape(-1, draws.shape[-1])


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-14 * values[-1]) ** exponent @ vectors.T)
