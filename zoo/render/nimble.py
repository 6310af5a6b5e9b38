"""Render a spec as an R script for NIMBLE. `bugs.py` writes most of the model.

NIMBLE works out every node that depends on a proposal. So the model has only what the density
needs, and an R function derives the rest from each draw that is kept.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from zoo.render.bugs import BugsPrinter, BugsWriter, in_order
from zoo.render.lowering import lower
from zoo.render.printer import ATOM, REARRANGING, WHOLE, At, Printed
from zoo.render.program import Program
from zoo.render.writer import Page
from zoo.spec.axes import Axes, Axis
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Element, Expr, Ref, rewrite, walk
from zoo.spec.functions import named
from zoo.spec.likelihood import Pointwise
from zoo.spec.rewriting import rewritten
from zoo.spec.statements import (
    Data,
    Density,
    Let,
    Observation,
    Parameter,
    Positions,
    Scan,
    Spec,
    Statement,
)

WARMUP, DRAWS, THIN = 100, 1000, 200  # kept iterations, and iterations for each
LONGEST_LOOP = 96  # characters, of one that is written on a single line
# R's words, then C++'s, then the members of NIMBLE's model classes, then the script's own.
RESERVED = frozenset(
    """if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA T I pi
    alignas alignof and and_eq asm auto bitand bitor bool case catch char class compl concept const
    constexpr continue decltype default delete do double enum explicit export extern false float
    friend goto inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq
    private protected public register requires return short signed sizeof static struct switch
    template this throw true try typedef typeid typename union unsigned using virtual void volatile
    xor xor_eq errno stdin stdout stderr linux unix PI NAN INFINITY EOF
    model name nodes vars graph values copy show field calculate simulate check initialize
    isData modelDef origData origInits nimbleProject
    t n if_else sum_in dpenalty rpenalty""".split()
)
# The arguments that must be named, since BUGS takes others in their places.
KEYWORDS = {
    "normal": ("", "sd"),
    "lognormal": ("", "sdlog"),
    "gamma": ("", "rate"),
    "student_t": ("df", "mu", "sigma"),
    "exponential": ("rate",),
    "negative_binomial": ("prob", "size"),
    "binomial": ("prob", "size"),
}
OUTSIDE_MODEL = {"t": "t_nonstandard", "negbin": "nbinom", "bin": "binom"}  # R's own names
NOT_BY_VECTORS = ("maximum", "minimum", "where", "logaddexp")
HELPERS = {
    "if_else": """
# The model language has no ifelse().
if_else <- nimbleFunction(run = function(margin = double(0), yes = double(0), no = double(0)) {
  returnType(double(0))
  if (margin > 0) return(yes) else return(no)
})""",
    "sum_in": """
# The sum of the entries that belong to one group.
sum_in <- nimbleFunction(run = function(x = double(1), groups = double(1), group = double(0)) {
  returnType(double(0))
  total <- 0
  for (i in 1:length(x)) if (groups[i] == group) total <- total + x[i]
  return(total)
})""",
    "dpenalty": """
# A dummy observation with this distribution adds `term` to the log density.
dpenalty <- nimbleFunction(run = function(x = double(0), term = double(0), log = integer(0)) {
  returnType(double(0))
  if (log) return(term) else return(exp(term))
})
rpenalty <- nimbleFunction(run = function(n = integer(0), term = double(0)) {
  returnType(double(0))
  return(0)
})""",
}
RUNNING = f"""
# One chain, with a matrix for each quantity and a row for each draw.
run_chain <- function(mcmc, data, inits, seed, warmup = {WARMUP}, draws = {DRAWS}, thin = {THIN}) {{
  samples <- runMCMC(mcmc, niter = (warmup + draws) * thin, nburnin = warmup * thin, thin = thin,
                     inits = inits, setSeed = seed, progressBar = FALSE)
  columns <- split(seq_len(ncol(samples)), sub("\\\\[.*", "", colnames(samples)))
  samples <- unname(samples)
  rows <- lapply(1:draws, function(i) derive(lapply(columns, function(j) samples[i, j]), data))
  sapply(names(rows[[1]]), simplify = FALSE, function(name) {{
    do.call(rbind, lapply(rows, function(row) c(row[[name]])))
  }})
}}

if (sys.nframe() == 0) {{
  data <- new.env()
  source(c(commandArgs(trailingOnly = TRUE), "data.R")[1], local = data)
  data <- as.list(data)
  model <- build_model(data)
  conf <- configure(model)
  print(conf)
  mcmc <- compileNimble(model, mcmc = buildMCMC(conf))$mcmc
  chains <- lapply(1:4, function(seed) run_chain(mcmc, data, first_values(data), seed))
  pooled <- do.call(Map, c(rbind, chains))
  print(samplesSummary(sapply(Filter(function(draws) ncol(draws) == 1, pooled), c)))
}}"""


def render_nimble(spec: Spec) -> Program:
    return NimbleWriter(spec).write()


class NimblePrinter(BugsPrinter):
    """Writes one entry of an expression for NIMBLE, which wants the range of every whole vector."""

    target = "NIMBLE"
    functions = {  # noqa: RUF012
        **BugsPrinter.functions,
        "pow": "{a0}^{a1}",
        "lgamma": "lgamma({0})",
        "where": "if_else({0} - {a1}, {2}, {3})",
        "sum_by": "sum_in({0}, {i}, {position})",
    }

    def __init__(self, name: Callable[[str], str]) -> None:
        super().__init__(name)
        self.tails: dict[str, Ref] = {}  # by a parameter's name: the series that it continues
        self.single: set[str] = set()  # lookups of one entry, which NIMBLE takes for numbers
        self.bare = False  # R's own arithmetic on whole vectors is being written

    def span(self, axis: Axis) -> str:
        return f"1:({self.size(axis)})" if axis.shortened else f"1:{self.size(axis)}"

    def read(self, value: Ref | Element, at: At) -> Printed:
        if isinstance(value, Element):
            return super().read(value, at)
        if (series := self.tails.get(value.name)) is not None:
            (axis,) = series.axes
            place = f"{at[axis.name]} + 1" if axis.name in at else f"2:{self.size(axis)}"
            if span := re.fullmatch(r"1:(\(.*\)) \+ 1", place):  # of a cumulative sum
                place = f"2:({span[1]} + 1)"
            return self.entry(series, [place])
        if self.bare:
            return self.name(value.name), ATOM
        return super().read(value, {**{axis.name: self.span(axis) for axis in value.axes}, **at})

    def position(self, lookup: str, into: Axis, at: str) -> str:
        return self.name(lookup) if lookup in self.single else super().position(lookup, into, at)

    def combined(self, call: Call, at: At) -> Printed:
        along, first = call.along[0], call.args[0]
        if len(call.along) > 2:
            raise SpecError("NIMBLE cannot sum over more than two axes at once")
        if all(axis.size == 1 for axis in call.along):  # a number to NIMBLE, and so not summed
            only = {**at, **{axis.name: "1" for axis in call.along}}
            if call.op != "sum_by":
                return self.visit(first * call.args[1] if call.op == "dot" else first, only)
            lookup = call.lookups[0]
            assert lookup.into
            test = f"equals({self.name(lookup.name)}, {at[lookup.into.name]})"
            return f"({self(first, only, ATOM)} * {test})", ATOM
        if call.op == "sum_by":
            lookup, whole = call.lookups[0], {k: v for k, v in at.items() if k not in call.crosses}
            assert lookup.into
            positions = f"{self.name(lookup.name)}[{self.span(along)}]"
            return self.function(call, whole, i=positions, position=at[lookup.into.name])
        return super().combined(call, at)


def _inlined(spec: Spec) -> Spec:
    """The spec with each vector that only one distribution reads written there, to save nodes."""
    statements = list(spec.statements)
    nodes = (node for each in statements for expr in each.exprs for node in walk(expr))
    reads = Counter(node.name for node in nodes if isinstance(node, Ref))
    for let in reversed(spec.of(Let)):
        name, inner = let.ref.name, (node for node in walk(let.value) if isinstance(node, Call))
        is_plain = all(each.operation.elementwise or each.op in REARRANGING for each in inner)
        if reads[name] != 1 or name in spec.outputs or not (is_plain and let.ref.axis):
            continue
        for place, each in enumerate(statements):
            law = each.law if isinstance(each, Density) else None
            if law and any(_holds(arg, let.ref) for arg in law.args):
                rule = partial(_substitute, let)
                statements[place] = rewritten(each, partial(rewrite, rule=rule))
                statements.remove(let)
                break
    return replace(spec, statements=tuple(statements))


def _substitute(let: Let, node: Expr) -> Expr:
    return let.value if isinstance(node, Ref) and node.name == let.ref.name else node


def _holds(expr: Expr, ref: Ref) -> bool:
    """Whether the expression reads the vector entry by entry."""
    if isinstance(expr, Call) and (expr.operation.elementwise or expr.op in ("head", "tail")):
        return any(_holds(arg, ref) for arg in expr.args)
    return isinstance(expr, Ref) and expr.name == ref.name


def _with_logs_named(statement: Statement) -> Statement:
    """An observation with a node for the log of a single unknown, which each entry would take."""

    def rule(node: Expr) -> Expr:
        match node:
            case Call("log", (Ref(name, None) as ref,)) if ref.unknown:
                return named(f"ln_{name}", node)
        return node

    if not isinstance(statement, Observation):
        return statement
    return rewritten(statement, partial(rewrite, rule=rule))


def _is_vector_arithmetic(expr: Expr, axes: Axes) -> bool:
    """Whether R gives the same from whole vectors as it does entry by entry."""
    return all(
        node.axes in ((), axes)
        and not (isinstance(node, Call) and node.op in NOT_BY_VECTORS)
        and not (isinstance(node, Call) and not node.operation.elementwise)
        for node in walk(expr)
    )


def _words(page: Page) -> set[str]:
    return set(re.findall(r"\w+", re.sub("#.*", "", str(page))))


def _strings(names: Iterable[str]) -> list[str]:
    return [f'"{name}"' for name in names]


class NimbleWriter(BugsWriter):
    reserved = RESERVED
    show: NimblePrinter

    def __init__(self, spec: Spec) -> None:
        # R ends a statement at the end of a line, so no line is wrapped.
        super().__init__(spec, Page("#", "  ", wrap=False), NimblePrinter)
        self.observed_nodes: list[str] = []
        self.later: list[tuple[Observation, Ref]] = []
        self.show.single = {p.lookup.name for p in self.spec.of(Positions) if p.values.size == 1}
        flat = {p.ref.name for p in self.spec.of(Parameter) if p.prior is None}
        for let in self.spec.of(Let):
            match let.value:
                case Call("prepend", (_, Ref(name))) if name in flat and len(let.ref.axes) == 1:
                    self.show.tails[name] = let.ref
                    self.sampled_as[name] = (self.names(let.ref.name), "tail")
                    flat.remove(name)

    def lowered(self, spec: Spec) -> Spec:
        spec = _inlined(super().lowered(spec))
        statements = tuple(map(_with_logs_named, spec.statements))
        return lower(replace(spec, statements=statements), self.names.fresh)

    def write(self) -> Program:
        looped = [name for scan in self.spec.of(Scan) for name in scan.defines]
        series = [ref.name for ref in self.show.tails.values()]
        graph = self.spec.needed_by([*looped, *series])
        rest = [each for each in self.spec.of(Let) if each not in graph]
        model = self.model(graph)
        nodes = [ref for each in graph for ref in each.refs if ref.name not in self.show.tails]
        nodes = [ref for ref in nodes if self.names(ref.name) not in self.data]
        own = [each for each in self.spec.of(Observation) if isinstance(each.law, Pointwise)]
        nodes += [Ref(self.log_lik[each.name], each.value.axis) for each in own]
        derived, monitored = self.derived(rest, nodes)

        self.page = page = Page("#", "  ")
        page.comment(self.title)
        page.comment("Run it as `Rscript FILE.R data.R`. `zoo render --data-out` writes its data.")
        page.line("library(nimble)")
        for name, text in HELPERS.items():
            if name in _words(model) | _words(derived):
                page.verbatim(text)
        page.verbatim(f"\n{model}\n{derived}")
        self.building(_words(model), monitored)
        page.verbatim(RUNNING)
        return self.program()

    def model(self, graph: Collection[Statement]) -> Page:
        with self.page.block("code <- nimbleCode({", "})"):
            for each in self.under_comments():
                if each in graph:
                    self.statement(each)
        return self.page

    def derived(self, lets: list[Let], nodes: list[Ref]) -> tuple[Page, list[str]]:
        """The function from a draw to all that is returned, and the nodes that it reads."""
        self.page = body = Page("#", "  ", wrap=False)
        for name, series in self.show.tails.items():
            body.line(f"{self.names(name)} <- {self.names(series.name)}[-1]")
        self.show.tails = {}
        for let in lets:
            self.show.bare = _is_vector_arithmetic(let.value, let.ref.axes)
            if self.show.bare:
                body.line(f"{self.show(let.ref)} <- {self.show(let.value)}", let.about)
            else:
                self.allocate(let.ref)
                self.let(let.ref, let.value, let.about)
        self.show.bare = False
        for observation, value in self.later:
            terms = Ref(self.log_lik[observation.name], value.axis)
            code = partial(self.log_density, terms, value, observation.law)
            if all(_is_vector_arithmetic(arg, value.axes) for arg in observation.law.args):
                self.show.bare = True
                body.line(code(WHOLE))
                self.show.bare = False
            else:
                self.allocate(terms)
                self.line(value.axes, code)
        returned = [*map(self.names, self.outputs), *self.log_lik.values()]
        read = [ref for ref in nodes if self.names(ref.name) in {*_words(body), *returned}]

        page = Page("#", "  ", wrap=False)
        about = "What follows from one draw. Outside the model, it costs the samplers nothing."
        with page.block("derive <- function(draw, data) with(c(draw, data), {", "})", about):
            for ref in (ref for ref in read if len(ref.axes) > 1):
                page.line(f"dim({self.names(ref.name)}) <- {self.shape(ref.axes)}")
            page.verbatim(str(body).rstrip())
            page.verbatim(self.listing("mget(c(", _strings(returned), "))"))
        return page, [self.names(ref.name) for ref in read]

    def building(self, used: set[str], monitored: list[str]) -> None:
        page, parameters = self.page, self.spec.of(Parameter)
        # As a constant, an array of one entry would be a number, and could not be indexed.
        ones = [d.ref.name for d in self.spec.of(Data) if d.ref.axes and d.values.size == 1]
        as_data = {*self.observed_nodes, *map(self.names, ones)}
        observed = [name for name in self.data if name in used and name in as_data]
        constants = [name for name in self.data if name in used and name not in as_data]
        page.verbatim(self.listing("monitors <- c(", _strings(monitored), ")\n"))
        with page.block("build_model <- function(data) {", "}"):
            page.verbatim(self.listing("constants <- data[c(", _strings(constants), ")]"))
            page.verbatim(self.listing("observed <- data[c(", _strings(observed), ")]"))
            page.line("nimbleModel(code, constants, observed, calculate = FALSE)")
        page.gap()
        about = "NIMBLE draws each NA from its prior."
        with page.block("first_values <- function(data) with(data, {", "})", about):
            page.verbatim(self.listing("list(", map(self.first_value, parameters), ")"))
        page.gap()
        about = '`samplers` is "default", "slice", or "block" to add one for all the parameters.'
        with page.block('configure <- function(model, samplers = "default") {', "}", about):
            options = 'monitors = monitors, onlySlice = samplers == "slice", print = FALSE'
            if self.spec.of(Scan):
                page.comment("The search for conjugacy would write out the whole recursion.")
                options += ", useConjugacy = FALSE"
            page.line(f"conf <- configureMCMC(model, {options})")
            block = [each for each in parameters if not each.latent]
            if sum(each.size for each in block) > 1:
                page.verbatim(self.listing("block <- c(", _strings(map(self.node, block)), ")"))
                page.line('if (samplers == "block") conf$addSampler(block, "RW_block")')
            page.line("conf")

    def node(self, parameter: Parameter) -> str:
        name = parameter.ref.name
        return self.sampled_as[name][0] if name in self.sampled_as else self.names(name)

    def first_value(self, parameter: Parameter) -> str:
        """A flat prior cannot be drawn from, and a path that is drawn may crash the stock."""
        ref, node = parameter.ref, self.node(parameter)
        value = "NA_real_" if parameter.prior and not parameter.latent else "0"
        if self.sampled_as.get(ref.name, ("", ""))[1] == "tail":
            return f"{node} = c(NA, rep(0, {self.shape(ref.axes)}))"
        return f"{node} = {self.filled(value, ref.axes)}"

    @staticmethod
    def listing(opening: str, items: Iterable[str], closing: str) -> str:
        """A call that is wrapped only after its commas."""
        lines = [opening]
        for item in items:
            if len(lines[-1]) + len(item) > LONGEST_LOOP - 4:
                lines[-1:] = [lines[-1].rstrip(), "  "]
            lines[-1] += f"{item}, "
        return "\n".join(lines).removesuffix(", ") + closing

    def shape(self, axes: Axes) -> str:
        sizes = ", ".join(map(self.show.size, axes))
        return f"c({sizes})" if len(axes) > 1 else sizes

    def filled(self, value: str, axes: Axes) -> str:
        function = "array" if len(axes) > 1 else "rep"
        return f"{function}({value}, {self.shape(axes)})" if axes else value

    def allocate(self, ref: Ref) -> None:
        if ref.axes:
            self.page.line(f"{self.names(ref.name)} <- {self.filled('NA', ref.axes)}")

    def line(self, axes: Axes, code: Callable[[At], str], about: str = "", at: At = WHOLE) -> None:
        if all(axis.size for axis in axes):  # R would count down from 1 to 0
            super().line(axes, code, about, at)

    def within(self, openings: list[str], code: str, about: str) -> None:
        if len(" ".join([*openings, code])) + 2 * len(openings) <= LONGEST_LOOP:
            super().within(openings, code, about)
            return
        self.page.comment(about)
        with ExitStack() as loops:
            for opening in openings:
                loops.enter_context(self.page.block(opening, "}"))
            self.page.line(code)

    def let(self, ref: Ref, value: Expr, about: str = "", at: At = WHOLE) -> None:
        match value:
            case Call("prepend", (start, Ref(name)), (along,)) if self.show.tails.get(name) is ref:
                self.set(ref, {along.name: "1"}, start, start.axes, about, at)
            case _:
                super().let(ref, value, about, at)

    def arguments(self, law: Distribution, at: At) -> list[str]:
        args = in_order(law)
        keyed = zip(KEYWORDS.get(law.family, [""] * len(args)), args, strict=True)
        return [f"{key} = " * bool(key) + self.show(arg, at) for key, arg in keyed]

    def truncated(self, density: str, cuts: str) -> str:
        return f"T({density}, {cuts})"

    def flat(self, parameter: Parameter) -> None:
        ref = parameter.ref
        self.line(ref.axes, lambda at: f"{self.show(ref, at)} ~ dflat()", parameter.about)

    def zeros(self, name: str, axis: Axis | None) -> Ref:
        zeros = super().zeros(name, axis)
        self.observed_nodes.append(zeros.name)
        return zeros

    def add_to_density(self, name: str, term: Expr, about: str) -> None:
        zeros, show = self.zeros(name, term.axis), self.show
        self.line(term.axes, lambda at: f"{show(zeros, at)} ~ dpenalty({show(term, at)})", about)

    def pointwise(self, observation: Observation, value: Ref) -> None:
        self.observed_nodes.append(self.names(value.name))
        self.later.append((observation, value))

    def log_density(self, terms: Ref, value: Ref, law: Distribution, at: At) -> str:
        family, args = self.law(law, at)
        family = OUTSIDE_MODEL.get(family, family)
        return f"{self.show(terms, at)} <- d{family}({self.show(value, at)}, {args}, log = TRUE)"
