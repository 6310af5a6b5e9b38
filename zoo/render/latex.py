"""LaTeX: a model's equations, which are the same in every parameterisation."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from zoo.render.lowering import without_simulators
from zoo.render.printer import ATOM, POWER, PRODUCT, SUM, At, IndexedPrinter, Printed
from zoo.spec.axes import Axis
from zoo.spec.distributions import Bounded, Distribution, Multinomial, normal
from zoo.spec.expr import Call, Const, Element, Expr, Named, Ref, names_in, unfilled, walk
from zoo.spec.likelihood import Pointwise
from zoo.spec.roles import SYMBOLS
from zoo.spec.statements import (
    Array,
    Data,
    Density,
    Let,
    Parameter,
    Positions,
    Process,
    Spec,
    Statement,
)

GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi"
    " psi omega".split()
)
FAMILIES = {"loguniform": "LogUniform"}  # where the name is not its words, capitalised
HEADS = ("cv", "sd", "error", "catch")  # a name that ends in one of these is written as that
ENTRY = re.compile(r"(?P<vector>\w+?)(?P<marked>_entry)?(?P<number>[1-9]\d*)(?P<squared>_sq)?")
TEXT_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


@dataclass(frozen=True)
class Equation:
    left: str
    relation: str
    right: str
    about: str = ""


def symbol(name: str, index: str = "") -> str:
    """A name in LaTeX: tau as its letter, Bmsy as B with a subscript, log_I as the log of I."""
    if name.endswith("'") and len(name.rstrip("'")) > 1:
        return f"{{{symbol(name[:-1], index)}}}'"
    if name.startswith("log_"):
        return rf"\log {symbol(name[4:], index)}"
    if name.endswith("^2"):
        return f"{symbol(name[:-2], index)}^2"
    if name in SYMBOLS:
        name = f"({SYMBOLS[name]})"
    if ratio := re.fullmatch(r"\((\w+)/(\w+)\)", name):
        stem, below = f"({symbol(ratio[1])}/{symbol(ratio[2])})", []
    else:
        parts = re.fullmatch(r"([A-Za-z])(msy|\d+)(?:_(\w+))?", name)
        stem, *below = [part for part in parts.groups() if part] if parts else name.split("_")
        if stem not in GREEK and len(stem.rstrip("'")) > 1:
            if below and below[-1] in HEADS:
                stem, below = below[-1], [stem, *below[:-1]]
            stem = rf"\mathrm{{{stem}}}"
        stem = f"\\{stem}" if stem in GREEK else stem
    subscripts = [rf"\mathrm{{{part}}}" for part in below if part] + [index] * bool(index)
    return f"{stem}_{{{','.join(subscripts)}}}" if subscripts else stem


def figure(value: float) -> str:
    if math.isinf(value):
        return "-" * (value < 0) + r"\infty"
    digits, _, exponent = f"{value:.7g}".partition("e")
    if not exponent:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(exponent)}}}"


class LatexPrinter(IndexedPrinter):
    """Writes one entry of an expression in LaTeX.

    In `functions`, {over} is the letters that an operation runs over.
    """

    target = "LaTeX"
    functions = {  # noqa: RUF012
        "exp": r"\exp\left({0}\right)",
        "log": r"\log\left({0}\right)",
        "sqrt": r"\sqrt{{{0}}}",
        "square": "{{{a0}}}^2",
        "pow": "{{{a0}}}^{{{1}}}",
        "logistic": r"\mathrm{{logit}}^{{-1}}\left({0}\right)",
        "lgamma": r"\log\Gamma\left({0}\right)",
        "logaddexp": r"\log\left(\exp\left({0}\right) + \exp\left({1}\right)\right)",
        "normal_cdf": r"\Phi\left({0}\right)",
        "atan": r"\arctan\left({0}\right)",
        "maximum": r"\max\left({0},\ {1}\right)",
        "minimum": r"\min\left({0},\ {1}\right)",
        "where": r"\left({2} \text{{ if }} {0} > {1} \text{{, else }} {3}\right)",
        "sum": r"\sum_{{{over}}} {a0}",
        "mean": r"\mathrm{{mean}}_{{{over}}}\left({0}\right)",
        "dot": r"\sum_{{{over}}} {a0}\, {a1}",
        "cumulative": r"\sum_{{{over} \le {now}}} {a0}",
        "sum_by": r"\sum_{{{over}:\, {into}({over}) = {now}}} {a0}",
        "prepend": r"\left({1} \text{{, at first }} {0}\right)",
    }

    def __init__(self, axes: Sequence[Axis] = ()) -> None:
        super().__init__(str)
        self.letters: dict[str, str] = {}
        self.data: Mapping[str, Array] = {}
        self.entries: Mapping[str, str] = {}  # for a scalar that is one entry of a vector
        self.rivals: Mapping[str, str] = {}  # a subscript for a second lookup between two axes
        for axis in axes:
            choices = (axis.letter, *filter(str.isalpha, axis.name.lower()), *"jklmuvwxyz")
            free = (c for c in choices if c.isascii() and c not in self.letters.values())
            self.letters[axis.name] = next(free, axis.letter)

    def everywhere(self, expr: Expr) -> At:
        return {axis.name: self.letters[axis.name] for axis in expr.axes}

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def size(self, axis: Axis) -> str:
        return symbol(axis.size_name)

    def position(self, lookup: str, into: Axis, at: str) -> str:
        return f"{self.letters[into.name]}{self.rivals.get(lookup, '')}({at})"

    def read(self, value: Ref | Element | Named, at: At) -> Printed:
        assert not isinstance(value, Element)
        name = value.symbol or value.name
        plain = not name.startswith("log_") and not name.endswith("^2")
        written = symbol(name, ",".join(at[a.name] for a in value.axes))
        return self.entries.get(value.name, written), ATOM if plain else POWER

    def visit(self, expr: Expr, at: At) -> Printed:
        match expr:
            case Const(value):
                return figure(value), ATOM if value >= 0 and "^" not in figure(value) else SUM
            case Named():
                return self.read(expr, at)
            case Call("mul", (left, right)):
                gap = r" \cdot " if isinstance(right, Const) else r"\, "
                return self(left, at, PRODUCT) + gap + self(right, at, PRODUCT), PRODUCT
            case Call("div", (top, bottom)):
                return rf"\frac{{{self(top, at)}}}{{{self(bottom, at)}}}", POWER
            case Call("pick", (whole,), (along,)):
                label = _text(str(along.labels[expr.position]))
                return self.visit(whole, {**at, along.name: label})
        return super().visit(expr, at)

    def combined(self, call: Call, at: At) -> Printed:
        along = call.along[0].name
        if call.op == "prepend":
            start, rest = call.args
            if isinstance(rest, Call) and start == Call("first", rest.args[:1], call.along):
                return self.visit(rest, {**at, along: rf"\max({at[along]} - 1, 1)"})
            return self.function(call, {**at, along: f"{at[along]} - 1"})
        own = {a.name: self.letters[a.name] + ("'" if a.name in at else "") for a in call.along}
        made = call.lookups[0].into if call.lookups else call.along[0]
        assert made is not None
        more = dict(over=",".join(own.values()), now=at.get(made.name, ""))
        text, _ = self.function(call, {**at, **own}, into=self.letters[made.name], **more)
        return text, ATOM if call.op == "mean" else SUM

    def law(self, law: Distribution, at: At) -> str:
        if isinstance(law, Bounded):
            return self.bounded(law, at)
        name = FAMILIES.get(law.family, law.family.title().replace("_", ""))
        args = r",\ ".join(self(arg, at) for arg in law.args)
        text = rf"\mathrm{{{name}}}\left({args}\right)"
        if isinstance(law, Multinomial):
            return rf"{text}\ \text{{over}}\ {self.letters[law.categories.name]}"
        cut = rf"\ \text{{on}}\ ({figure(law.bounds[0])}, {figure(law.bounds[1])})"
        return text + cut if law.is_truncated else text

    def bounded(self, law: Bounded, at: At) -> str:
        ends = [figure(end) for end in law.bounds]
        for place, (side, tighter) in enumerate((("lower", "max"), ("upper", "min"))):
            if side in law.limits:
                limit = self(law.limits[side], at)
                both = rf"\{tighter}\left({limit},\ {ends[place]}\right)"
                ends[place] = both if math.isfinite(law.bounds[place]) else limit
        between = rf"\left({ends[0]},\ {ends[1]}\right)"
        if not (inner := law.inner):
            return rf"\mathrm{{Uniform}}{between}"
        whole = self.law(replace(inner, lower=-math.inf, upper=math.inf), at)
        how = "renormalised" if law.renormalised else "not renormalised"
        return rf"{whole}\ \text{{on}}\ {between},\ \text{{{how}}}"


def equations(model: Spec) -> list[Equation]:
    entries, model = _entries(model), without_simulators(model).pruned()
    used = names_in(*(expr for each in model.statements for expr in each.exprs))
    shown = [s for s in model.statements if not isinstance(s, Data) or s.ref.name in used]
    show = LatexPrinter(model.axes)
    show.data, show.entries, show.rivals = model.data, entries, _rivals(model)
    found = (
        replace(each, about=_in_words(each.about))
        for each in _equations(shown, show)
        if each.left != each.right
    )
    # A part that a step names may be reported too, and is stated once, where it is described.
    return list({(each.left, each.right): each for each in found}.values())


def _entries(model: Spec) -> dict[str, str]:
    """The symbol of each scalar that stands for one entry of a vector: q_entry1 is q, labelled."""
    found = {}
    for name, ref in model.refs.items():
        parts = None if ref.axis else ENTRY.fullmatch(name)
        if not parts or (vector := model.refs.get(parts["vector"])) is None or not vector.axis:
            continue
        place, data = int(parts["number"]) - 1, model.data
        is_copy = {name, vector.name} <= set(data) and data[name].item() in data[vector.name][
            place:
        ][:1]
        if place < vector.axis.size and (parts["marked"] or is_copy):
            label = _text(str(vector.axis.labels[place]))
            found[name] = symbol(vector.name + "^2" * bool(parts["squared"]), label)
    return found


def _rivals(model: Spec) -> dict[str, str]:
    """A subscript for each lookup that would otherwise be written as an earlier one is."""
    found, seen = {}, set[tuple[object, ...]]()
    for each in model.of(Positions):
        lookup = each.lookup
        if (way := (lookup.over, lookup.into, each.values.tobytes())) not in seen:
            if any(way[:2] == other[:2] for other in seen):
                found[lookup.name] = rf"_{{\mathrm{{{lookup.name.rpartition('_')[2]}}}}}"
            seen.add(way)
    return found


def _by_entry(each: Let | Parameter, data: Mapping[str, Array]) -> Sequence[Expr | Distribution]:
    """Each entry of a vector that was stacked from scalars, or whose entries have their own priors.

    Empty for any other.
    """
    if len(each.ref.axes) != 1:
        return []
    size = each.ref.axes[0].size
    if isinstance(each, Let):
        parts = [_marked(term, data, place) for place, term in enumerate(_terms(each.value))]
        return [part[0] for part in parts] if len(parts) == size and all(parts) else []
    if not (law := each.prior):
        return []
    names = [arg.name for arg in law.args if isinstance(arg, Ref) and arg.axes == each.ref.axes]
    if sum(name in data and name.startswith(f"{each.ref.name}_") for name in names) < len(law.args):
        return []
    return [replace(law, args=tuple(Const(data[n][at]) for n in names)) for at in range(size)]


def _terms(expr: Expr) -> list[Expr]:
    if isinstance(expr, Call) and expr.op == "add":
        return [term for arg in expr.args for term in _terms(arg)]
    return [expr]


def _marked(term: Expr, data: Mapping[str, Array], place: int) -> list[Expr]:
    """The scalar that a term puts at `place`, if it is that times a vector with a single 1."""
    match term:
        case Call("mul", (Ref(name), entry)) if name in data and not unfilled(entry).axes:
            if data[name].tolist() == [n == place for n in range(data[name].size)]:
                return [unfilled(entry)]
    return []


def _in_words(about: str) -> str:
    """A description with no name from a program in it: log_I as log I, and p_local as p local."""
    return re.sub(r"(?<=[A-Za-z])_(?=[A-Za-z])", " ", about)


def _equations(statements: Sequence[Statement], show: LatexPrinter) -> Iterator[Equation]:
    """The statements as equations, less the derivatives that the language wrote."""

    def stated(left: Expr, right: Expr | Distribution, about: str, label: str = "") -> Equation:
        at = {left.axes[0].name: _text(label)} if label else show.everywhere(left)
        if isinstance(right, Distribution):
            return Equation(show(left, at), r"\sim", show.law(right, at), about)
        return Equation(show(left, at), "=", show(right, at), about)

    for each in (statement for statement in statements if not statement.aside):
        if isinstance(each, Process):
            yield from _process(each, show)
            continue
        yield from _parts(each.exprs, show)
        if isinstance(each, Let | Parameter) and (entries := _by_entry(each, show.data)):
            for label, entry in zip(each.ref.axes[0].labels, entries, strict=True):
                yield stated(each.ref, entry, each.about, str(label))
        elif isinstance(each, Data) and each.ref.axis is None:
            yield stated(each.ref, Const(each.values.item()), each.about)
        elif isinstance(each, Parameter) and each.prior:
            yield stated(each.ref, each.prior, each.about)
        elif isinstance(each, Let):
            yield stated(each.ref, each.value, each.about)
        elif isinstance(each, Density) and isinstance(each.law, Pointwise):
            at = show.everywhere(each.value)
            left = rf"\log p\left({show(each.value, at)}\right)"
            yield Equation(left, "=", show(each.law.args[0], at), each.about)
        elif isinstance(each, Density) and each.law:
            yield stated(each.value, each.law, each.about)


def _parts(exprs: Sequence[Expr], show: LatexPrinter) -> Iterator[Equation]:
    for part in (node for expr in exprs for node in walk(expr) if isinstance(node, Named)):
        at = show.everywhere(part)
        yield Equation(show(part, at), "=", show(part.value, at))


def _process(process: Process, show: LatexPrinter) -> Iterator[Equation]:
    t, count = show.letters[process.axis.name], len(process.states) - process.derived
    states = process.states[:count]
    errors = [Ref(f"e{n}" if count > 1 else "e", state.axis) for n, state in enumerate(states, 1)]

    def at(state: Ref, time: str) -> At:
        return {**show.everywhere(state), process.axis.name: time}

    yield from _parts(process.starts, show)
    for state, start, error in zip(states, process.starts, errors, strict=False):
        opening = unfilled(start + error if process.initial_error else start)
        yield Equation(
            show(state, at(state, "1")), "=", show(opening, at(state, "1")), process.about
        )
    yield from _equations(process.body, show)
    yield from _parts(process.steps, show)
    for state, step, error in zip(states, process.steps, errors, strict=False):
        following = at(state, f"{t}+1")
        shock = f" + {show(error, following)}" if process.noise else ""
        yield Equation(show(state, following), "=", show(step, at(state, t)) + shock)
    if not (noise := process.noise):
        return
    now = at(states[0], t)
    for error, sd in zip(errors, noise.sds, strict=True):
        law, about = show.law(normal(0, sd), now), "process error"
        if noise.autocorrelation is not None:
            earlier = show(error, at(error, f"{t}-1"))
            mean = rf"{show(noise.autocorrelation, now, PRODUCT)}\, {earlier}"
            law = rf"\mathrm{{Normal}}\left({mean},\ {show(sd, now)}\right)"
            about = "process error, stationary from its start"
        elif noise.fat_share is not None:
            fat = rf"\mathrm{{t}}_3\left(0,\ {show(sd, now)}\right)"
            law += rf"\ \text{{or, with chance}}\ {show(noise.fat_share, now)},\ {fat}"
        yield Equation(show(error, now), r"\sim", law, about)
    if noise.correlation is not None:
        pair = rf"\mathrm{{cor}}({show(errors[0], now)}, {show(errors[1], now)})"
        yield Equation(pair, "=", show(noise.correlation, now))


def _text(words: str) -> str:
    escaped = re.sub(r"[\\~^&%$#_{}]", lambda m: TEXT_ESCAPES.get(m[0], "\\" + m[0]), words)
    return rf"\text{{{' '.join(escaped.split())}}}"


def render_latex(model: Spec) -> str:
    rows = [
        f"  {e.left} &{e.relation} {e.right}" + (f" && {_text(e.about)}" if e.about else "")
        for e in equations(model)
    ]
    note = "% Normal takes a mean and an sd; Lognormal, a median and the sd of the log."
    return note + "\n\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}\n"
