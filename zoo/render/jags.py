"""Render a spec as a JAGS model. `bugs.py` does most of the work."""

from zoo.render.bugs import BugsPrinter, BugsWriter, in_order
from zoo.render.printer import ATOM, At, Printed
from zoo.render.program import Program
from zoo.render.writer import Page
from zoo.spec.distributions import Distribution, normal
from zoo.spec.expr import Call, Expr, Ref
from zoo.spec.functions import log
from zoo.spec.statements import Observation, Parameter, Spec

RESERVED = frozenset("for in model data var if T I t n deviance".split())
# The zeros trick needs a positive rate; this cancels from every acceptance ratio.
CEILING = 10_000
PSEUDO_PRIOR_SD = 10.0


def render_jags(spec: Spec) -> Program:
    return JagsWriter(spec, Page("#", "  "), JagsPrinter).write()


class JagsPrinter(BugsPrinter):
    """Writes one entry of an expression in JAGS, where a bare name is a whole array."""

    target = "JAGS"
    functions = {  # noqa: RUF012
        **BugsPrinter.functions,
        "lgamma": "loggam({0})",
        "where": "ifelse({0} > {1}, {2}, {3})",
        "sum_by": "inprod({0}, {i} == {position})",
    }

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        is_whole = all(each is None for each in positions)
        return super().entry(ref, [] if is_whole else [each or "" for each in positions])


class JagsWriter(BugsWriter):
    reserved = RESERVED

    def write(self) -> Program:
        self.page.comment(self.title)
        with self.page.block("model {", "}"):
            for each in self.under_comments():
                self.statement(each)
        return self.program()

    def arguments(self, law: Distribution, at: At) -> list[str]:
        match law.family, law.args:
            case "normal", (mean, sd):
                return [self.show(mean, at), self.precision(sd, at)]
            case "lognormal", (median, sigma):
                return [self.show(log(median), at), self.precision(sigma, at)]
            case "student_t", (df, centre, scale):
                return [self.show(centre, at), self.precision(scale, at), self.show(df, at)]
        return [self.show(arg, at) for arg in in_order(law)]

    def precision(self, sd: Expr, at: At) -> str:
        if isinstance(sd, Call) and sd.op == "sqrt":
            return self.show(1 / sd.args[0], at)
        return f"1 / {self.show(sd, at, ATOM)}^2"

    def truncated(self, density: str, cuts: str) -> str:
        return f"{density} T({cuts})"

    def flat(self, parameter: Parameter) -> None:
        """JAGS has no flat prior, so a normal one is given and taken back."""
        ref = parameter.ref
        self.draw(ref, normal(0, PSEUDO_PRIOR_SD), parameter.about)
        self.add_to_density(f"{ref.name}_flat", (ref / PSEUDO_PRIOR_SD) ** 2 / 2, "makes it flat")

    def pointwise(self, observation: Observation, value: Ref) -> None:
        def code(at: At) -> str:
            family, args = self.law(observation.law, at)
            term = self.show(Ref(self.log_lik[observation.name], value.axis), at)
            return f"{term} <- logdensity.{family}({self.show(value, at)}, {args})"

        self.line(value.axes, code)

    def add_to_density(self, name: str, term: Expr, about: str) -> None:
        """The zeros trick: a Poisson count of 0 has the log density -rate."""
        zeros, show = self.zeros(name, term.axis), self.show
        self.line(
            term.axes, lambda at: f"{show(zeros, at)} ~ dpois({show(CEILING - term, at)})", about
        )
