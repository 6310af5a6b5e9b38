"""`--rename`: one of zoo's quantities, as a name or a simple function of a program's own."""

import ast
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from zoo.errors import InputError, unknown
from zoo.spec.statements import Array

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "abs": np.abs,
    "square": np.square,
    "inv": np.reciprocal,
    "inv_sqrt": lambda x: 1 / np.sqrt(x),
    "inv_logit": expit,
}
OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}
LONGEST = 500


@dataclass(frozen=True)
class Formula:
    """Arithmetic on a program's quantities. Its tree is walked here, and is never run."""

    text: str
    tree: ast.expr

    @classmethod
    def of_name(cls, name: str) -> "Formula":
        return cls(name, ast.Name(name))

    @property
    def names(self) -> list[str]:
        nodes = list(ast.walk(self.tree))
        called = [each.func for each in nodes if isinstance(each, ast.Call)]
        return [each.id for each in nodes if isinstance(each, ast.Name) and each not in called]

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """Its value as (point, entry), from theirs."""
        try:
            return self._value(self.tree, values)
        except ValueError:
            raise InputError(f"--rename: the arrays in {self.text} differ in length") from None

    def _value(self, node: ast.expr, values: Mapping[str, Array]) -> Array:
        match node:
            case ast.Name(name):
                return np.asarray(values[name], float)
            case ast.Constant(int() | float() as number):
                return np.full((1, 1), float(number))
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return OPERATORS[type(op)](self._value(left, values), self._value(right, values))
            case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
                return OPERATORS[type(op)](self._value(operand, values))
            case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
                return FUNCTIONS[name](self._value(argument, values))
            case ast.List([_, *_] as items):
                parts = [self._value(each, values) for each in items]
                count = max(map(len, parts))
                return np.hstack([np.broadcast_to(p, (count, p.shape[1])) for p in parts])
        raise InputError(
            f"--rename: cannot work out {ast.unparse(node)}. Use names, numbers, + - * / ^,"
            f" a list such as [q1, q2], and {', '.join(FUNCTIONS)}"
        )


def parse_renames(given: Iterable[str] | Mapping[str, str] | None) -> list[tuple[Formula, Formula]]:
    """The two sides of each rename."""
    if isinstance(given, Mapping):
        given = [f"{left}={right}" for left, right in given.items()]
    pairs = []
    for text in [given] if isinstance(given, str) else given or ():
        left, _, right = text.partition("=")
        pairs.append((_parsed(left.strip(), text), _parsed(right.strip(), text)))
    return pairs


def _parsed(side: str, text: str) -> Formula:
    if side.isidentifier():  # even a word that Python keeps, such as lambda
        return Formula.of_name(side)
    try:
        tree = ast.parse(side.replace("^", "**") if len(side) < LONGEST else "", mode="eval")
    except (SyntaxError, ValueError):
        forms = "OLD=NEW, as in P=depletion, or NEW=FORMULA, as in sigma=sqrt(sigma2)"
        raise InputError(f"--rename {text}: expected {forms}") from None
    formula = Formula(side, tree.body)
    with np.errstate(all="ignore"):
        formula(dict.fromkeys(formula.names, np.ones((1, 1))))  # so that it is refused now
    return formula


def formulas(
    renames: list[tuple[Formula, Formula]],
    ours: Collection[str],
    theirs: Collection[str],
    data: Collection[str],
    inner: Collection[str],
) -> dict[str, Formula]:
    """By zoo's name, how the program gives each shared quantity. `inner` ones need a rename."""
    known, found = [*theirs, *data], dict[str, Formula]()
    for left, right in renames:
        where = f"--rename {left.text}={right.text}"
        ways = [(new.text, old) for new, old in ((right, left), (left, right)) if new.text in ours]
        if not ways:
            new = right if isinstance(right.tree, ast.Name) else left
            raise InputError(f"{where}: in zoo's model, {unknown('quantity', new.text, ours)}")
        name, formula = next((way for way in ways if set(way[1].names) <= set(known)), ways[0])
        for each in formula.names:
            if each not in known:
                raise InputError(f"{where}: in the program, {unknown('quantity', each, theirs)}")
        if found.setdefault(name, formula) is not formula:
            raise InputError(f"{where}: {name} is given twice")
    taken = {each.text for each in found.values()}  # a name that was given away
    same = {name: Formula.of_name(name) for name in theirs if name not in {*taken, *inner}}
    return {name: (same | found)[name] for name in ours if name in same or name in found}


def numbers_in(data: Mapping[str, Any]) -> dict[str, Array]:
    """Those of a program's data that a formula can use, each as (1, entry)."""
    found = {}
    for name, value in data.items():
        try:
            found[name] = np.asarray(value, float).reshape(1, -1)
        except (TypeError, ValueError):
            continue
    return found
