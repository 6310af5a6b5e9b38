"""Fit the Gaussian shape that a guided model's latent coordinates still have, given its parameters.

For each of some rough draws of the parameters, Gauss-Newton finds the coordinates' mode and
precision. One set of directions makes all those precisions nearly diagonal. The mode and the width
along each direction are then regressed on the parameters.
"""

from dataclasses import replace

import numpy as np

from zoo.fitting.guides.newton import Modes, Solver
from zoo.fitting.guides.rough import regressors, rough_draws, term_of
from zoo.spec.evaluate import join, value_of
from zoo.spec.expr import Call, walk
from zoo.spec.space import Space
from zoo.spec.statements import Array, Parameter, Process, Spec
from zoo.transform import parameterise
from zoo.transform.whitened import Whitening, levelled

MOST_ERRORS, MOST_TERMS, MOST_PAIRED = 400, 60, 9
MOST_WORK = 3e8  # operations on one entry, in one step of Gauss-Newton for all draws
RIDGE_STRAIGHT, RIDGE_BENT = 1e-3, 1.0


def is_affordable(model: Spec) -> bool:
    """Whether a model has errors to whiten, and their modes can be found in a few seconds."""
    errors = sum(each.size for each in model.of(Parameter) if each.latent)
    errors += sum(len(p.states) * p.random_axis.size for p in model.of(Process) if p.noise)
    terms = sum(each.size for each in regressors(model))
    if not (0 < errors <= MOST_ERRORS and 0 < terms <= MOST_TERMS):
        return False
    nodes = (node for each in model.needed_by() for expr in each.exprs for node in walk(expr))
    work = sum(node.axis.size if node.axis else 1 for node in nodes if isinstance(node, Call))
    return work * errors * _draws(terms, True) <= MOST_WORK


def _draws(terms: int, bent: bool) -> int:
    return 2 * (terms + bent * len(_pairs(terms).T)) + 12


def _pairs(terms: int) -> Array:
    return np.array(np.triu_indices(terms) if terms <= MOST_PAIRED else np.diag_indices(terms))


def rough_modes(model: Spec, rounds: int, rng: np.random.Generator) -> Modes:
    """Modes at draws of the parameters. Each round draws under a whitening from the one before."""
    solver, current = Solver(parameterise(model, "guided")), model
    count = sum(each.size for each in regressors(model))
    for left in reversed(range(rounds)):
        space = Space(parameterise(current, "guided"))
        modes = solver.modes(
            space.values(rough_draws(current, space, _draws(count, not left), rng))
        )
        if left:
            current = whitened_by(model, modes, bent=False)
    return solver.means(modes, rng)


def whitened_by(model: Spec, modes: Modes, bent: bool = True) -> Spec:
    """The model with a whitening that is fitted to these modes of its guided form."""
    terms, values = tuple(map(term_of, regressors(model))), modes.space.values(modes.points)
    design = join(*(value_of(term, values) for term in terms))
    hint = _regressed(design, modes.points[:, modes.moving], modes.precisions, bent)
    return replace(model, statements=(*model.statements, replace(hint, terms=terms)))


def _regressed(design: Array, modes: Array, precisions: Array, bent: bool) -> Whitening:
    directions = _directions(precisions)
    log_widths = -np.log(((precisions @ directions) * directions).sum(axis=1)) / 2
    centres = np.linalg.solve(directions, modes.T).T

    spread = design.std(axis=0) + 1e-9
    standard = (design - design.mean(axis=0)) / spread
    sizes, axes = np.linalg.eigh(standard.T @ standard / len(design))
    mixing = axes / np.sqrt(np.maximum(sizes, 1e-6)) @ axes.T / spread
    offset, pairs = -mixing @ design.mean(axis=0), _pairs(design.shape[1])
    scores = offset + design @ mixing.T
    products = levelled(scores)[:, pairs].prod(axis=1) * bent
    ridge = np.r_[0, [RIDGE_STRAIGHT] * len(offset), [RIDGE_BENT] * pairs.shape[1]]

    def fitted(along: Array, target: Array) -> Array:
        columns = join(np.ones(1), along, products)
        return np.linalg.solve(columns.T @ columns + np.diag(ridge), columns.T @ target).T

    centre, log_width = fitted(scores, centres), fitted(levelled(scores), log_widths)
    return Whitening((), offset, mixing, pairs, directions, centre, log_width)


def _directions(precisions: Array) -> Array:
    """Those that make the mean precision the identity, and its main variation diagonal."""
    shares = precisions / np.trace(precisions, axis1=1, axis2=2)[:, None, None]
    root = np.linalg.inv(np.linalg.cholesky(shares.mean(axis=0))).T
    changes = root.T @ precisions @ root
    changes /= np.median(np.trace(changes, axis1=1, axis2=2)) / len(root)
    flat = (changes - changes.mean(axis=0)).reshape(len(changes), -1)
    main = np.linalg.eigh(flat @ flat.T)[1][:, -1] @ flat
    return np.asarray(root @ np.linalg.eigh(main.reshape(root.shape))[1])
