"""All of a guided model's latent coordinates, made together from standard normal ones.

A filter treats each state by itself, and none follows errors through a loop that has no noise. What
is left is near enough Gaussian, given the parameters. Its principal directions hardly move with
them, so those are held as data, and only the centre and the width along each are curves in the
parameters. The map is linear given those, and its Jacobian is the product of the widths.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.spec.axes import Axis, Lookup, shape_of
from zoo.spec.distributions import REAL
from zoo.spec.expr import Expr
from zoo.spec.functions import dot, exp, total
from zoo.spec.statements import Array, Let, Parameter, Positions, Spec, Statement
from zoo.transform.draft import Draft

REACH = 3.0  # in sds of the parameters: beyond this, the curves level off
COMMENT = """\
Change of variables, which leaves the posterior as it is. The latent errors are a sum of
fixed directions, each with a centre and a width that were fitted to the parameters."""


@dataclass(frozen=True, eq=False)
class Whitening(Statement):
    """A hint for a whole model, from `zoo.fitting.guides.whitening`. It defines nothing.

    The scores are `offset + mixing @ terms`, nearly standard normal. `centre` has a row for each
    direction, and columns for 1, the scores, and the `pairs` of levelled scores. `log_width` has
    levelled scores throughout.
    """

    terms: tuple[Expr, ...]
    offset: Array
    mixing: Array
    pairs: Array  # (2, pair): the places of the scores that are multiplied
    directions: Array  # (coordinate, direction)
    centre: Array
    log_width: Array


def levelled(scores: Any) -> Any:
    return scores / (1 + (scores / REACH) ** 2) ** 0.5


def mixed(spec: Spec) -> list[Parameter]:
    """The sampled quantities of a guided spec that a whitening makes."""
    return [each for each in spec.of(Parameter) if each.latent and each.bounds == REAL]


def whitened(spec: Spec, hint: Whitening) -> Spec:
    """The same posterior, with one vector sampled in place of the latent coordinates."""
    out, made = Draft(spec), mixed(spec)
    direction = out.axis("direction", len(hint.directions), "j")
    rows = np.split(hint.directions, np.cumsum([each.size for each in made]))
    for each in spec.statements:
        if each not in made:
            out.statements.append(each)
            continue
        assert isinstance(each, Parameter)
        if each is made[0]:
            amounts = _write_amounts(out, hint, direction)
        axes = (*each.ref.axes, direction)
        basis = out.data(f"{each.ref.name}_directions", rows[made.index(each)], axes)
        with out.aside(COMMENT):
            out.add(Let(each.ref, dot(basis, amounts, direction), about=each.about))
        if each.prior:
            out.density(f"{each.ref.name}_prior", each.ref, each.prior, "process", "")
    return replace(spec, statements=tuple(out.statements))


def _write_amounts(out: Draft, hint: Whitening, direction: Axis) -> Expr:
    """Write how far the errors lie along each direction."""
    count = len(hint.offset)
    score, pair = out.axis("score", count, "k"), out.axis("pair", hint.pairs.shape[1], "l")
    sizes = [int(np.prod(shape_of(term.axes))) for term in hint.terms]
    scores: Expr = out.data("score_offset", hint.offset, (score,))
    for term, part in zip(hint.terms, np.split(hint.mixing, np.cumsum(sizes), 1), strict=False):
        weights = out.data("score_weights", part, (score, *term.axes))
        scores += dot(weights, term, term.axes) if term.axes else weights * term
    sides = [Lookup(out.ref(name, None).name, pair, score) for name in ("one_score", "other_score")]
    for side, places in zip(sides, hint.pairs, strict=True):
        out.add(Positions(side, places, about="for the change of variables only"))
    centre, log_width = (
        [
            out.data(f"{name}_level", table[:, 0], (direction,)),
            out.data(f"{name}_slopes", table[:, 1 : 1 + count], (direction, score)),
            out.data(f"{name}_bends", table[:, 1 + count :], (direction, pair)),
        ]
        for name, table in (("centre", hint.centre), ("width", hint.log_width))
    )
    determinant = out.data("log_determinant", np.linalg.slogdet(hint.directions)[1])
    w = out.latent("errors_w", direction, None, "what the latent errors are made from")
    with out.aside(COMMENT):
        scores = out.let("scores", scores, "the parameters, standardised")
        level = out.let("levelled", levelled(scores))
        products = out.let("products", level[sides[0]] * level[sides[1]])

        def curve(name: str, table: list[Any], along: Expr) -> Expr:
            straight, bent = dot(table[1], along, score), dot(table[2], products, pair)
            return out.let(name, table[0] + straight + bent)

        middle, width = curve("centre", centre, scores), curve("log_width", log_width, level)
        about = f"Jacobian of the change from {w.name} to the latent errors"
        out.density("errors_jacobian", total(width) + determinant, None, "jacobian", about)
        return out.let("amounts", middle + exp(width) * w)
