"""A guide that is read off the model: its own observations, linearised about a rough path.

A state's own data weigh on it with the gradient of their log density, and the sums of the rows of
its Gauss-Newton matrix. Those are exact where each point reads one entry. Earlier processes stand
at their true values, and later ones on their paths.
"""

from collections.abc import Sequence
from functools import partial

from zoo.spec.derivatives import pulled_back
from zoo.spec.expr import ZERO, Call, Const, Expr, Named, Ref, fill, names_in, rewrite, unfilled
from zoo.spec.functions import maximum, named
from zoo.spec.statements import Density, DerivedGuide, Let, Process, Spec
from zoo.transform.draft import Draft
from zoo.transform.guided import SEEN_THROUGH, Pulls, slope, substituted
from zoo.transform.readings import Reading, readings

LONGEST = 400  # nodes in a reading's precision; a longer one would cost more than it saves
LEAST = 1e-30  # of what a guide takes the log of, or a root


def as_derived(out: Draft, model: Spec, process: Process, guide: DerivedGuide) -> Pulls | None:
    """What the observations say of a process's states. None if none of them can be linearised."""
    view = _View(model, process)
    if not view.readings:
        return None

    def rough(paths: Sequence[Expr | None]) -> dict[str, Expr]:
        written = zip(process.state_names, paths, strict=True)
        return view.paths | {name: path for name, path in written if path is not None}

    def gradient(name: str, x: Ref, weights: list[Expr], paths: Sequence[Expr | None]) -> Expr:
        pairs = zip(view.readings, weights, strict=True)
        found = sum((pulled_back(each.of, weight, x, SEEN_THROUGH) for each, weight in pairs), ZERO)
        return out.let(name, substituted(found, rough(paths)), suffix="_on_path")

    def row_sums(x: Ref, other: Ref, paths: Sequence[Expr | None]) -> Expr:
        weights = [each.precision * slope(each.of, other) for each in view.readings]
        return gradient("row_sums", x, weights, paths)

    def own(x: Ref, paths: Sequence[Expr | None]) -> tuple[Expr, Expr]:
        if unfilled(rows := row_sums(x, x, paths)) == ZERO:
            return ZERO, ZERO
        J = out.let("own_J", maximum(rows, 0), "what each time's own data say")
        score = gradient("score", x, [each.score for each in view.readings], paths)
        return J, out.let("own_k", fill(score + J * rough(paths)[x.name], x.axes))

    across = partial(row_sums, process.states[0], process.states[-1])
    return Pulls(own, guide.each_path, view.steps, guide.lowest, across)


def is_read(model: Spec, process: Process) -> bool:
    """Whether any observation of a process's states can be linearised."""
    return bool(_View(model, process).readings)


class _View:
    """The rest of a model as a process sees it: formulas in states and in what came before."""

    def __init__(self, model: Spec, process: Process) -> None:
        place = model.statements.index(process)
        before, after = model.statements[:place], model.statements[place:]
        self._known = {name for each in before for name in each.defines}
        self._formulas: dict[str, Expr] = {}
        self.paths: dict[str, Expr] = {}
        for each in after:
            if isinstance(each, Process) and isinstance(each.guide, DerivedGuide):
                paths = zip(each.state_names, each.guide.each_path, strict=True)
                self.paths |= {name: named("path", path) for name, path in paths}
            for let in each.body if isinstance(each, Process) and each.noise else [each]:
                if isinstance(let, Let):
                    self._formulas[let.ref.name] = named(let.ref.name, self._written(let.value))
        self._known.update(self.paths)
        steps = map(self._written, process.steps)
        self.steps = [_finite(step) if names_in(step) <= self._known else None for step in steps]
        self.readings = [
            Reading(*map(_finite, parts))
            for each in after
            if isinstance(each, Density)
            for reading in readings(each, self._resting_on(process))
            if reading.precision.nodes <= LONGEST
            for parts in [[self._written(part) for part in vars(reading).values()]]
            if names_in(*parts) <= self._known
        ]

    def _written(self, expr: Expr) -> Expr:
        return substituted(expr, self._formulas)

    def _resting_on(self, process: Process) -> set[str]:
        states = set(process.state_names)
        return states | {name for name, each in self._formulas.items() if states & names_in(each)}


def _finite(expr: Expr) -> Expr:
    """The same where it is defined. A path may go where states cannot, and the map must exist."""

    def rule(node: Expr) -> Expr:
        if isinstance(node, Call) and node.op in ("log", "sqrt", "pow"):
            base, *power = node.args
            is_whole = any(isinstance(each, Const) and each.value.is_integer() for each in power)
            if base.unknown and not (is_whole or _is_positive(base)):
                return node.on(maximum(base, LEAST), *power)
        return node

    return rewrite(expr, rule)


def _is_positive(expr: Expr) -> bool:
    match expr:
        case Const(value):
            return value > 0
        case Named(_, value):
            return _is_positive(value)
        case Call("exp" | "logistic"):
            return True
        case Call("maximum", args):
            return any(map(_is_positive, args))
    return False
