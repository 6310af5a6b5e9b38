"""Expressions and log densities in TMB's C++, one entry at a time."""

import math
from dataclasses import replace

from zoo.render.printer import ATOM, INFIX, PRODUCT, At, IndexedPrinter, Printed, number
from zoo.spec.axes import Axis
from zoo.spec.distributions import Distribution
from zoo.spec.expr import ZERO, Call, Const, Expr, Ref
from zoo.spec.formulas import log_density
from zoo.spec.functions import log, sqrt

RESERVED = frozenset(
    # C++'s words, those that a template uses, and the macros that TMB's headers bring.
    """alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl
    concept const consteval constexpr constinit const_cast continue decltype default delete do
    double dynamic_cast else enum explicit export extern false float for friend goto if inline int
    long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected
    public register reinterpret_cast requires return short signed sizeof static static_assert
    static_cast struct switch template this thread_local throw true try typedef typeid typename
    typeof union unsigned using virtual void volatile wchar_t while xor xor_eq

    Type vector array exp log sqrt pow invlogit lgamma dnorm dgamma dbeta dt pnorm pgamma pbeta
    atan logspace_add
    larger smaller nll with_priors CppAD tmbutils asVector asSEXP getListElement isDouble
    isNumericScalar SEXP

    ADREPORT ASSERT CHAR CONS Calloc DOMAIN EDOM EINVAL EIO EOF EPERM ERANGE ETIME FALSE F_OK Free
    HUGE INFINITY ISNA ISNAN M_E M_PI NAN NCHAR NDEBUG NLEVELS NULL NZERO OVERFLOW PARAMETER PI
    PLOSS REPORT R_Inf R_NaN R_OK SIMULATE SING TLOSS TRUE UNDERFLOW W_OK X_OK assert errno length
    linux major minor stderr stdin stdout unix""".split()
)
# TMB records the arithmetic once, so an `if` on an unknown would keep its first branch for ever.
HELPERS = {
    "maximum": "template <class Type>\n"
    "Type larger(Type a, Type b) { return CppAD::CondExpGt(a, b, a, b); }",
    "minimum": "template <class Type>\n"
    "Type smaller(Type a, Type b) { return CppAD::CondExpGt(a, b, b, a); }",
}


class TmbPrinter(IndexedPrinter):
    """Writes one entry of an expression. Positions count from 0, and sums have their own lines."""

    target = "TMB"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "pow({0}, 2)",
        "pow": "pow({0}, {1})",
        "logistic": "invlogit({0})",
        "lgamma": "lgamma({0})",
        "logaddexp": "logspace_add({0}, {1})",
        "normal_cdf": "pnorm({0})",
        "atan": "atan({0})",
        "maximum": "larger({0}, {1})",
        "minimum": "smaller({0}, {1})",
        "where": "({0} > {1} ? {2} : {3})",
    }

    def typed(self, expr: Expr, at: At) -> str:
        """The expression as a function's argument, where a plain number must be a `Type`."""
        text = self(expr, at)
        return f"Type({text})" if self._is_number(expr) else text

    def _is_number(self, expr: Expr) -> bool:
        """Whether it is written as a plain number, as is any entry of one that is repeated."""
        if isinstance(expr, Call) and not expr.operation.elementwise and expr.op != "prepend":
            return self._is_number(expr.args[0])
        return isinstance(expr, Const)

    def operand(self, arg: Expr, call: Call, at: At, within: int) -> str:
        is_arithmetic = call.op in INFIX and not all(map(self._is_number, call.args))
        if self._is_number(arg) and not is_arithmetic:
            return self.typed(arg, at)
        return self(arg, at, within)

    def visit(self, expr: Expr, at: At) -> Printed:
        match expr:
            case Call("neg", (operand,)):
                text = self.operand(operand, expr, at, PRODUCT)
                return f"-{self.bracket(text) if text.startswith('-') else text}", PRODUCT
            case Call("pow", (base, Const(power))) if power.is_integer() and abs(power) < 100:
                # As a whole number, or the derivative would take the log of the base.
                return f"pow({self.typed(base, at)}, {number(power)})", ATOM
            case Call("where", args) if args[0].unknown or args[1].unknown:
                return f"CppAD::CondExpGt({', '.join(self.typed(a, at) for a in args)})", ATOM
        return super().visit(expr, at)

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        name = self.name(ref.name)
        return (f"{name}({', '.join(map(str, positions))})" if positions else name), ATOM

    def position(self, lookup: str, into: Axis, at: str) -> str:
        return f"{self.name(lookup)}({at})"

    def last(self, axis: Axis) -> str:
        """The position of an axis's last entry."""
        return self.size(axis.steps)

    def along_axes(self, call: Call, at: At) -> Printed:
        along = call.along[0]
        if call.op == "prepend":
            start, here = self.typed(call.args[0], at), at[along.name]
            rest = self.typed(call.args[1], {**at, along.name: f"{here} - 1"})
            return f"({here} == 0 ? {start} : {rest})", ATOM
        places = {"first": "0", "last": self.last(along), "pick": str(call.position)}
        if call.op in places:
            return self.visit(call.args[0], {**at, along.name: places[call.op]})
        return super().along_axes(call, at)

    def log_density(self, law: Distribution, value: Expr, at: At) -> str:
        """A family's log density with all its constants, less the log of any truncated mass."""
        text = self._untruncated(law, value, at)
        return f"{text} - log({self._mass(law, at)})" if law.is_truncated else text

    def _untruncated(self, law: Distribution, x: Expr, at: At) -> str:
        def call(name: str, *args: Expr) -> str:
            return f"{name}({', '.join(self.typed(arg, at) for arg in args)}, true)"

        match law.family, law.args:
            case "lognormal", (median, sigma):
                return f"{call('dnorm', log(x), log(median), sigma)} - {self(log(x), at, ATOM)}"
            case "half_normal", (sd,):
                above = f"{call('dnorm', x, ZERO, sd)} + log(2.0)"
                return f"CppAD::CondExpLt({self.typed(x, at)}, Type(0), Type(-INFINITY), {above})"
            case "uniform", (lower, upper):
                return self.typed(-log(upper - lower), at)
            case "loguniform", (lower, upper):
                return self(-log(x) - log(log(upper / lower)), at)
            case "gamma", (shape, rate):
                return call("dgamma", x, shape, 1 / rate)
            case "inv_gamma", (shape, scale):
                return f"{call('dgamma', 1 / x, shape, 1 / scale)} - 2 * {self(log(x), at)}"
            case "student_t", (df, centre, scale):
                return f"{call('dt', (x - centre) / scale, df)} - log({self.typed(scale, at)})"
            case "normal" | "beta", args:
                return call("dnorm" if law.family == "normal" else "dbeta", x, *args)
            case "pointwise", (terms,):
                return self.typed(terms, at)
        return self.typed(log_density(replace(law, lower=-math.inf, upper=math.inf), x), at)

    def _mass(self, law: Distribution, at: At) -> str:
        numbers = [arg.value for arg in law.args if isinstance(arg, Const)]
        if len(numbers) == len(law.args):
            return f"Type({float(law.mass(numbers))!r})"
        (lower, upper), (least, most) = law.bounds, law.support
        below = self._probability(law, Const(upper), at) if upper < most else "1"
        return f"{below} - {self._probability(law, Const(lower), at)}" if lower > least else below

    def _probability(self, law: Distribution, x: Expr, at: At) -> str:
        def call(name: str, *args: Expr) -> str:
            return f"{name}({', '.join(self.typed(arg, at) for arg in args)})"

        match law.family, law.args:
            case "lognormal", (median, sigma):
                return call("pnorm", log(x), log(median), sigma)
            case "half_normal", (sd,):
                return f"(2 * {call('pnorm', x, ZERO, sd)} - 1)"
            case "gamma", (shape, rate):
                return call("pgamma", x, shape, 1 / rate)
            case "inv_gamma", (shape, scale):
                return f"(1 - {call('pgamma', 1 / x, shape, 1 / scale)})"
            case "student_t", (df, centre, scale):  # TMB has no pt
                z = (x - centre) / scale
                return call("pbeta", (1 + z / sqrt(df + z**2)) / 2, df / 2, df / 2)
            case "cauchy", (centre, scale):
                return f"(0.5 + {call('atan', (x - centre) / scale)} / M_PI)"
            case "half_cauchy", (scale,):
                return f"(2 * {call('atan', x / scale)} / M_PI)"
            case "exponential", (rate,):
                return f"(1 - {call('exp', -rate * x)})"
        return call({"normal": "pnorm", "beta": "pbeta"}[law.family], x, *law.args)
