"""LaTeX: a model's equations, which are the same in every parameterisation."""

import math
import re
from dataclasses import dataclass

from zoo.render.printer import ATOM, POWER, PRODUCT, SUM, Printed, Printer, named_parts
from zoo.spec.distributions import Distribution, normal
from zoo.spec.expr import Call, Const, Expr, Named, Ref, common_axis, names_in
from zoo.spec.statements import Data, Density, Let, Parameter, Process, Spec

GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi"
    " psi omega".split()
)
FAMILIES = {"half_normal": "HalfNormal", "inv_gamma": "InvGamma", "loguniform": "LogUniform"}
TEXT_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


@dataclass(frozen=True)
class Equation:
    left: str
    relation: str
    right: str
    about: str = ""


def symbol(name: str, index: str = "") -> str:
    """tau to its letter, Bmsy to B with a subscript, log_I to the log of I."""
    if name.startswith("log_"):
        return rf"\log {symbol(name[4:], index)}"
    if name.endswith("^2"):
        return f"{symbol(name[:-2], index)}^2"
    if ratio := re.fullmatch(r"\((\w+)/(\w+)\)", name):
        stem, below = f"({symbol(ratio[1])}/{symbol(ratio[2])})", []
    else:
        parts = re.fullmatch(r"([A-Za-z])(msy|\d+)(?:_(\w+))?", name)
        stem, *below = [part for part in parts.groups() if part] if parts else name.split("_")
        if stem not in GREEK and len(stem.rstrip("'")) > 1:
            stem, below = r"\mathrm{" + name.replace("_", r"\_") + "}", []
        stem = f"\\{stem}" if stem in GREEK else stem
    subscripts = [rf"\mathrm{{{part}}}" for part in below] + [index] * bool(index)
    return f"{stem}_{{{','.join(subscripts)}}}" if subscripts else stem


def figure(value: float) -> str:
    if math.isinf(value):
        return "-" * (value < 0) + r"\infty"
    digits, _, exponent = f"{value:.7g}".partition("e")
    if not exponent:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(exponent)}}}"


class LatexPrinter(Printer):
    target = "LaTeX"
    functions = {  # noqa: RUF012
        "exp": r"\exp\left({0}\right)",
        "log": r"\log\left({0}\right)",
        "sqrt": r"\sqrt{{{0}}}",
        "square": "{{{a0}}}^2",
        "pow": "{{{a0}}}^{{{1}}}",
        "logistic": r"\mathrm{{logit}}^{{-1}}\left({0}\right)",
        "maximum": r"\max\left({0},\ {1}\right)",
    }

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def visit(self, expr: Expr, at: str) -> Printed:
        match expr:
            case Const(value):
                return figure(value), ATOM if value >= 0 and "^" not in figure(value) else SUM
            case Ref() | Named():
                name = expr.symbol or expr.name
                plain = not name.startswith("log_") and not name.endswith("^2")
                return symbol(name, at if expr.axis else ""), ATOM if plain else POWER
            case Call("mul", (left, right)):
                gap = r" \cdot " if isinstance(right, Const) else r"\, "
                return self(left, at, PRODUCT) + gap + self(right, at, PRODUCT), PRODUCT
            case Call("div", (top, bottom)):
                return rf"\frac{{{self(top, at)}}}{{{self(bottom, at)}}}", POWER
            case Call(op, (vector, *_)) if whole := self.over_axis(expr, op, vector, at):
                return whole
        return super().visit(expr, at)

    def over_axis(self, call: Call, op: str, vector: Expr, at: str) -> Printed | None:
        letter = vector.axis.letter if vector.axis else ""
        position = call.lookup.into.letter if call.lookup else ""
        match op:
            case "gather":
                return self.visit(vector, f"{position}({at})")
            case "first" | "last" if vector.axis:
                return self.visit(vector, "1" if op == "first" else vector.axis.size_name)
            case "sum" | "sum_by":
                which = f"{letter}:\\, {position}({letter}) = {at}" if position else letter
                return rf"\sum_{{{which}}} {self(vector, letter, PRODUCT)}", SUM
            case "mean":
                return rf"\mathrm{{mean}}_{{{letter}}}\left({self(vector, letter)}\right)", ATOM
            case "prepend":
                rest = call.args[1]
                if isinstance(rest, Call) and vector == Call("first", rest.args):
                    return self.visit(rest, rf"\max({at} - 1, 1)")
                earlier = self(rest, f"{at} - 1")
                return rf"\left({earlier} \text{{, at first }} {self(vector)}\right)", ATOM
        return None

    def law(self, law: Distribution, at: str) -> str:
        name = FAMILIES.get(law.family, law.family.capitalize())
        args = r",\ ".join(self(arg, at) for arg in law.args)
        cut = rf"\ \text{{on}}\ ({figure(law.bounds[0])}, {figure(law.bounds[1])})"
        return rf"\mathrm{{{name}}}\left({args}\right)" + cut * law.is_truncated


def equations(model: Spec) -> list[Equation]:
    show, found = LatexPrinter(str), []
    statements = model.pruned().statements
    used = names_in(*(expr for each in statements for expr in each.exprs))
    for each in statements:
        axis = common_axis(each.ref) if isinstance(each, Data | Let | Parameter) else None
        at = axis.letter if axis else ""
        if isinstance(each, Data) and axis is None and each.ref.name in used:
            found.append(Equation(show(each.ref), "=", figure(each.values.item()), each.about))
        elif isinstance(each, Parameter) and each.prior:
            found.append(
                Equation(show(each.ref, at), r"\sim", show.law(each.prior, at), each.about)
            )
        elif isinstance(each, Let):
            found.append(Equation(show(each.ref, at), "=", show(each.value, at), each.about))
        elif isinstance(each, Process):
            found += _process(each, show)
        elif isinstance(each, Density) and each.law:
            at = each.value.axis.letter if each.value.axis else ""
            found.append(
                Equation(show(each.value, at), r"\sim", show.law(each.law, at), each.about)
            )
    # A part that a step names may be reported too, and is stated once, where it is described.
    return list({(each.left, each.right): each for each in found}.values())


def _process(process: Process, show: LatexPrinter) -> list[Equation]:
    t, noise = process.axis.letter, process.noise
    several = len(process.states) > 1
    errors = [
        Ref(f"e{n}" if several else "e", process.axis) for n, _ in enumerate(process.states, 1)
    ]
    found = [
        Equation(
            show(state, "1"),
            "=",
            show(start + error if process.initial_error else start, "1"),
            process.about,
        )
        for state, start, error in zip(process.states, process.starts, errors, strict=True)
    ]
    found += [Equation(show(p, t), "=", show(p.value, t)) for p in named_parts(process.steps)]
    for state, step, error in zip(process.states, process.steps, errors, strict=True):
        shock = f" + {show(error, f'{t}+1')}" if noise else ""
        found.append(Equation(show(state, f"{t}+1"), "=", show(step, t) + shock))
    for error, sd in zip(errors, noise.sds if noise else (), strict=False):
        assert noise is not None
        law, about = show.law(normal(0, sd), t), "process error"
        if noise.autocorrelation is not None:
            mean = rf"{show(noise.autocorrelation)}\, {show(error, f'{t}-1')}"
            law = rf"\mathrm{{Normal}}\left({mean},\ {show(sd, t)}\right)"
            about = "process error, stationary from its start"
        elif noise.fat_share is not None:
            fat = rf"\mathrm{{t}}_3\left(0,\ {show(sd, t)}\right)"
            law += rf"\ \text{{or, with chance}}\ {show(noise.fat_share, t)},\ {fat}"
        found.append(Equation(show(error, t), r"\sim", law, about))
    if noise and noise.correlation is not None:
        pair = rf"\mathrm{{cor}}({show(errors[0], t)}, {show(errors[1], t)})"
        found.append(Equation(pair, "=", show(noise.correlation, t)))
    return found


def render_latex(model: Spec) -> str:
    def text(about: str) -> str:
        escaped = re.sub(r"[\\~^&%$#_{}]", lambda m: TEXT_ESCAPES.get(m[0], "\\" + m[0]), about)
        return rf" && \text{{{' '.join(escaped.split())}}}" if about else ""

    rows = [f"  {e.left} &{e.relation} {e.right}{text(e.about)}" for e in equations(model)]
    note = "% Normal takes a mean and an sd; Lognormal, a median and the sd of the log."
    return note + "\n\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}\n"
