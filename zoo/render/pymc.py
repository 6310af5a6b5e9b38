"""Render a spec as a Python file that builds a PyMC model."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from zoo.render.lowering import is_half_t, without_mixtures
from zoo.render.printer import WHOLE, At, free_axes
from zoo.render.program import Program, Site
from zoo.render.python import Loop, PythonPrinter, PythonWriter, array_functions, is_number, used_in
from zoo.spec.axes import Axes, Axis, shape_of
from zoo.spec.distributions import Distribution, FatTailed, Multinomial
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Expr, Ref, fill, names_in, unfilled, walk
from zoo.spec.functions import log, tail
from zoo.spec.statements import (
    CentredLaw,
    Density,
    Observation,
    Parameter,
    Positions,
    Spec,
    Statement,
)

FAMILIES = {
    "lognormal": ("LogNormal", "mu", "sigma"),
    "normal": ("Normal", "mu", "sigma"),
    "half_normal": ("HalfNormal", "sigma"),
    "uniform": ("Uniform", "lower", "upper"),
    "beta": ("Beta", "alpha", "beta"),
    "gamma": ("Gamma", "alpha", "beta"),
    "inv_gamma": ("InverseGamma", "alpha", "beta"),
    "student_t": ("StudentT", "nu", "mu", "sigma"),
    "cauchy": ("Cauchy", "alpha", "beta"),
    "half_cauchy": ("HalfCauchy", "beta"),
    "exponential": ("Exponential", "lam"),
    "poisson": ("Poisson", "mu"),
    "binomial": ("Binomial", "n", "p"),
}
PREDICTING = "For new data, use PyMC's own predictive sampling."
IMPORTS = """
import json
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

# PyTensor would otherwise keep a constant such as 0.5 in single precision.
pytensor.config.cast_policy = "numpy+floatX"

"""
LOGUNIFORM = '''\
def loguniform(name, lower, upper, **extent):
    """Uniform on the log scale."""

    def dist(size):
        return pt.exp(pm.Uniform.dist(np.log(lower), np.log(upper), size=size))

    def logp(value):
        return -pt.log(value) - np.log(np.log(upper / lower))

    between = pm.distributions.transforms.Interval(lower, upper)
    return pm.CustomDist(name, dist=dist, logp=logp, default_transform=between, **extent)

'''
FAT_TAILED = '''\
def fat_tailed(mean, sd, share):
    """A mixture's arguments: normal, but for a share from Student's t with 3 degrees of freedom."""
    parts = [pm.Normal.dist(mean, sd), pm.StudentT.dist(3, mu=mean, sigma=sd)]
    return pt.stack([1 - share, share], axis=-1), parts

'''
COUNTS = '''\
def counts(name, shares, observed, dims):
    """The multinomial, for counts that need not be whole."""

    def dist(shares, sizes, size):
        return pm.Multinomial.dist(pt.round(sizes).astype(int), shares, size=size).astype(float)

    def logp(value, shares, sizes):
        terms = value * pt.log(pt.where(value > 0, shares, 1.0)) - pt.gammaln(value + 1)
        return pt.gammaln(value.sum(-1) + 1) + terms.sum(-1)

    known = dict(dist=dist, logp=logp, signature="(k),()->(k)", observed=observed, dims=dims)
    return pm.CustomDist(name, shares, observed.sum(-1), **known)

'''
NEGATIVE_BINOMIAL = '''\
def negative_binomial(name, mean, phi, **known):
    """PyMC's own, with a density that keeps its digits where the size, phi, is large."""

    def dist(mean, phi, size):
        return pm.NegativeBinomial.dist(mu=mean, alpha=phi, size=size)

    def logp(k, mean, phi):
        exact = pt.gammaln(k + phi) - pt.gammaln(phi) - k * pt.log(phi)
        series = (k + phi - 0.5) * pt.log1p(k / phi) - k - k / phi / (k + phi) / 12
        ways = pt.where(phi > 1e4, series, exact) - pt.gammaln(k + 1)
        return ways + k * pt.log(mean) - (k + phi) * pt.log1p(mean / phi)

    return pm.CustomDist(name, mean, phi, dist=dist, logp=logp, **known)

'''
POINTWISE = '''\
def pointwise(name, terms, **known):
    """Data with these log densities. PyMC cannot draw new ones."""
    return pm.CustomDist(name, terms, logp=lambda value, terms: terms, **known)

'''
LOGADDEXP = '''\
def logaddexp(a, b):
    """PyTensor's own overflows until its graph is rewritten."""
    return pt.where(a > b, a, b) + pt.log1p(pt.exp(pt.where(a > b, b - a, a - b)))

'''
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file, build(json.load(file)):
        fit = pm.sample(target_accept=0.95)
    print(fit.posterior["{name}"].mean(["chain", "draw"]))"""


def render_pymc(spec: Spec) -> Program:
    return PyMCWriter(spec).write()


class PyMCPrinter(PythonPrinter):
    target, module = "PyMC", "pt"
    functions = {  # noqa: RUF012
        **array_functions("pt"),
        "logistic": "pt.sigmoid({0})",
        "lgamma": "pt.gammaln({0})",
        "logaddexp": "logaddexp({r0}, {r1})",
        "normal_cdf": "(pt.erfc(-{a0} / np.sqrt(2)) / 2)",
        "prepend": "pt.concatenate([{0}, {1}]{dims})",
        "sum_by": "pt.zeros({shape})[{indices}].inc({0})",
    }

    def template(self, call: Call) -> str:
        if call.op in ("exp", "log", "sqrt") and is_number(call):
            return f"np.{call.op}({{0}})"
        return super().template(call)

    def joinable(self, scalar: str) -> str:
        return f"[{scalar}]"


def _is_cut_above_only(law: Distribution) -> bool:
    """Whether PyMC must not be told of the bound at 0, where the log of a cdf has no gradient."""
    return law.bounds[0] == law.support[0] == 0 and any(arg.unknown for arg in law.args)


def _limits(law: Distribution) -> str:
    sides = list(zip(("lower", "upper"), law.bounds, strict=True))[_is_cut_above_only(law) :]
    return ", ".join(f"{side}={value!r}" for side, value in sides if math.isfinite(value))


class PyMCWriter(PythonWriter):
    printer = PyMCPrinter
    in_model = True  # false inside a function that draws, whose variables have no names

    def write(self) -> Program:
        page, laws = self.page, self.laws
        # The data hold the observed vector's own name.
        self.log_lik = {name: self.names.fresh(f"{name}_obs") for name in self.log_lik}
        page.verbatim(self.heading_text(PREDICTING))
        page.verbatim(IMPORTS)
        helpers = {LOGUNIFORM: "loguniform", FAT_TAILED: "fat_tailed", COUNTS: "multinomial"}
        helpers |= {NEGATIVE_BINOMIAL: "negative_binomial", POINTWISE: "pointwise"}
        for helper, family in helpers.items():
            if any(law.family == family for law in laws):
                page.verbatim(helper)
        exprs = (e for each in self.spec.statements for part in each.nested for e in part.exprs)
        if any(isinstance(n, Call) and n.op == "logaddexp" for e in exprs for n in walk(e)):
            page.verbatim(LOGADDEXP)
        labels = self.names.fresh("coords")
        with page.block("def build(data):"):
            self.sizes()
            with page.block(f'with pm.Model(coords=data["{labels}"]) as model:'):
                self.body()
            page.line("return model")
        page.verbatim(MAIN.format(name=self.outputs[0]))
        self.data[labels] = {
            name: list(axis.labels[axis.shortened :]) for axis, name in self.dimensions.items()
        }
        return self.program()

    def arranged(self, spec: Spec) -> Spec:
        """The spec without a centred process's densities, which its own variable carries."""
        laws = [each.centred for each in spec.of(Parameter) if each.centred]
        own = {s.name for law in laws for s in law.density if isinstance(s, Density)}
        kept = [s for s in spec.statements if not (isinstance(s, Density) and s.name in own)]
        inputs = (e for law in laws for each in law.from_errors for e in each.exprs)
        spec = replace(spec, statements=tuple(kept))
        return replace(spec, statements=tuple(spec.needed_by([*self.outputs, *names_in(*inputs)])))

    @contextmanager
    def function(self, name: str, arguments: list[str]) -> Iterator[None]:
        outer, self.to_save, self.in_model = self.to_save, set(), False
        with self.page.block(f"def {name}({', '.join(arguments)}):"):
            yield
        self.to_save, self.in_model = outer, True
        self.page.gap()

    def lowered(self, spec: Spec) -> Spec:
        # A mixture's density, apart from a variable of its own, keeps random generators in it.
        return super().lowered(without_mixtures(spec, self.names.fresh, priors=False))

    @cached_property
    def has_arrays(self) -> bool:
        return any(len(ref.axes) > 1 for each in self.spec.statements for ref in each.refs)

    def extent(self, axes: Axes) -> str:
        """A variable's `dims`, and its `shape` where a loop over arrays needs it to compile."""
        shape = f", shape={self.show.shape(axes)}" if axes and self.has_arrays else ""
        return self.dims(axes) + shape

    def dims(self, axes: Axes) -> str:
        names = ", ".join(f'"{self.dimension(axis)}"' for axis in axes)
        return f", dims=({names})" if len(axes) > 1 else f", dims={names}" if axes else ""

    def law(self, law: Distribution, axes: Axes) -> tuple[str, str]:
        args = (log(law.args[0]), law.args[1]) if law.family == "lognormal" else law.args
        if isinstance(law, FatTailed):  # a mixture cannot broadcast its parts
            written = [self.show(fill(arg, axes)) for arg in args]
            return "pm.Mixture", f"*fat_tailed({', '.join(written)})"
        if law.family not in FAMILIES:
            raise SpecError(f"PyMC has no {law.family} density for data")
        name, *keys = FAMILIES[law.family]
        if is_half_t(law):
            name, keys, args = "HalfStudentT", ["nu", "sigma"], args[::2]
        written = [f"{k}={self.show.against(a, axes)}" for k, a in zip(keys, args, strict=True)]
        return f"pm.{name}", ", ".join(written)

    def datum(self, name: str, axes: Axes, whole_numbers: bool) -> str:
        if whole_numbers:
            return f'np.array(data["{name}"])'
        sizes = "".join(f"{self.show.size(axis)}, " for axis in axes)
        shape = f", shape=({sizes if len(axes) == 1 else sizes[:-2]})" if axes else ""
        return f'pm.Data("{name}", np.array(data["{name}"], float){self.dims(axes)}{shape})'

    def saved(self, ref: Ref, code: str) -> str:
        return f'pm.Deterministic("{ref.name}", {code}{self.dims(ref.axes)})'

    def parameter(self, parameter: Parameter, at: At) -> None:
        ref, prior = parameter.ref, parameter.prior
        if parameter.centred:
            if ref == parameter.centred.sampled[0]:
                self.centred_process(parameter.centred)
            return
        if self.in_model or prior is None:
            code = self.prior(ref.name, prior, ref.axes)
        else:
            family, args = self.law(prior, ref.axes)
            code = f"{family}.dist({args}, shape={self.show.shape(ref.axes)})"
        self.assign(self.names(ref.name), code, parameter.about)

    def prior(self, name: str, prior: Distribution | None, axes: Axes) -> str:
        dims = self.extent(axes)
        if prior is None:
            return f'pm.Flat("{name}"{dims})'
        lower, upper = prior.bounds
        if prior.args_are_bounds:
            family = "pm.Uniform" if prior.family == "uniform" else "loguniform"
            return f'{family}("{name}", lower={lower!r}, upper={upper!r}{dims})'
        family, args = self.law(prior, axes)
        if not prior.is_truncated or is_half_t(prior):
            return f'{family}("{name}", {args}{dims})'
        if _is_cut_above_only(prior):
            dims = f", default_transform=pm.distributions.transforms.Interval(0, {upper!r}){dims}"
        return f'pm.Truncated("{name}", {family}.dist({args}), {_limits(prior)}{dims})'

    def density(self, density: Density) -> None:
        if isinstance(density, Observation):
            self.page.line(self.observation(density), density.about)
        else:
            self.page.line(f'pm.Potential("{density.name}", {self.term(density)})', density.about)

    def observation(self, observation: Observation) -> str:
        show, law, axes = self.show, observation.law, observation.value.axes
        site, value = self.log_lik[observation.name], show(observation.value)
        if law.family in ("negative_binomial", "pointwise"):
            args = ", ".join(show(fill(arg, axes)) for arg in law.args)
            return f'{law.family}("{site}", {args}, observed={value}{self.dims(axes)})'
        if not isinstance(law, Multinomial):
            family, args = self.law(law, axes)
            return f'{family}("{site}", {args}, observed={value}{self.dims(axes)})'
        order = (*(axis for axis in axes if axis != law.categories), law.categories)
        parts = [show(fill(law.args[0], axes)), value]
        shares, value = (show.moved(part, law.categories, axes, order) for part in parts)
        return f'counts("{site}", {shares}, {value}{self.dims(order)})'

    def term(self, density: Density) -> str:
        value, law = self.tensor(density.value, {}), density.law
        if law is None:
            return value
        lower, upper = law.bounds
        if law.family == "loguniform":
            return f"-pt.log({value}) - np.log(np.log({upper!r} / {lower!r}))"
        if law.family == "uniform":
            return f"pm.logp(pm.Uniform.dist({lower!r}, {upper!r}), {value})"
        family, args = self.law(law, density.value.axes)
        base = f"{family}.dist({args})"
        if law.is_truncated and not is_half_t(law):
            base = f"pm.Truncated.dist({base}, {_limits(law)})"
        return f"pm.logp({base}, {value})"

    def tensor(self, value: Expr, at: At) -> str:
        code = self.show.real(value, at)
        is_plain = is_number(unfilled(value)) and all(axis.name in at for axis in value.axes)
        if 1 in shape_of(axes := free_axes(value, at)):  # which is part of a tensor's type
            return f"pt.specify_shape({code}, {self.show.shape(axes)})"
        return f"pt.constant({code})" if is_plain else code

    def step_function(self, loop: Loop) -> Iterator[None]:
        arguments = ", ".join([*loop.inputs, *loop.states, *loop.fixed])
        with self.page.block(f"def {loop.function}({arguments}):"):
            yield

    def write_return(self, following: list[str], recorded: list[str] | None) -> None:
        self.page.line(f"return {', '.join([*following, *(recorded or [])])}")

    def run(self, loop: Loop, results: list[str], recording: bool) -> None:
        page, outputs = self.page, list(loop.starts)
        if recording:
            results, outputs = ["_"] * len(outputs) + results, outputs + ["None"] * len(results)
        with page.block(f"{', '.join(results)} = pytensor.scan(", ")"):
            page.line(f"{loop.function},")
            if loop.inputs:
                page.line(f"sequences=[{', '.join(loop.inputs.values())}],")
            if not loop.inputs or self.has_arrays:
                page.line(f"n_steps={loop.length},")
            page.line(f"outputs_info=[{', '.join(outputs)}],")
            if loop.fixed:
                page.line(f"non_sequences=[{', '.join(loop.fixed)}],")
            if loop.backward:
                page.line("go_backwards=True,")
            page.line("return_updates=False,")

    def joined(self, start: str, rest: str, is_scalar: bool, backward: bool) -> str:
        parts = f"{rest}[::-1], [{start}]" if backward else f"[{start}], {rest}"
        return f"pt.concatenate([{parts}])"

    # A centred process, as one variable with a density and a way to draw from it

    def centred_process(self, law: CentredLaw) -> None:
        """Write a centred process as one variable, in which several states are stacked."""
        names, process, (ref, *others) = self.names, law.process, law.sampled
        own = [names(each.name) for each in law.sampled]
        site, axes = ref.name, ref.axes
        if others:
            site, labels = names.fresh("states"), tuple(process.state_names)
            axes = (Axis(f"{site}_name", str(len(labels)), labels), *axes)
            self.merge_sites([each.name for each in law.sampled], site, shape_of(axes))
        given = [names(name) for name in self._inputs(law)]
        draw, density = (names.fresh(f"{each}_{process.defines[0]}") for each in ("draw", "logp"))
        self.page.gap()
        with self.function(draw, [*given, "size"]):
            self._statements(law.from_errors, process.states)
            later = [s if process.initial_error else tail(s, process.axis) for s in process.states]
            values = ", ".join(map(self.show, later))
            self.page.line(f"return pt.stack([{values}])" if others else f"return {values}")
        with self.function(density, [names(site), *given]):
            for place, variable in enumerate(own if others else ()):
                self.assign(variable, f"{site}[{place}]")
            terms = self._statements([s for s in law.density if not isinstance(s, Parameter)], ())
            self.page.line(f"return {' + '.join(f'{self.term(each)}.sum()' for each in terms)}")
        arguments = ", ".join([f'"{site}"', *given, f"dist={draw}", f"logp={density}"])
        self.assign(names(site), f"pm.CustomDist({arguments}{self.extent(axes)})", process.about)
        for place, each in enumerate(law.sampled if others else ()):
            self.define(each, f"{site}[{place}]", WHOLE)

    def merge_sites(self, merged: list[str], name: str, shape: tuple[int, ...]) -> None:
        parts = [self.sites.pop(each).place for each in merged]
        self.to_save.update(merged)
        self.sites[name] = Site(name, slice(parts[0].start, parts[-1].stop), shape)

    def _inputs(self, law: CentredLaw) -> list[str]:
        inside = (*law.density, *law.from_errors)
        own = {name for each in inside for part in each.nested for name in part.defines}
        used = names_in(*(expr for each in inside for expr in each.exprs)) - own
        outside = (each for each in self.spec.statements if not isinstance(each, Positions))
        return [name for each in outside for name in each.defines if name in used]

    def _statements(
        self, statements: list[Statement] | tuple[Statement, ...], wanted: tuple[Ref, ...]
    ) -> list[Density]:
        """Write all that the densities and the `wanted` need, and return those densities."""
        part = replace(self.spec, statements=tuple(statements))
        part = replace(part, statements=tuple(part.needed_by(ref.name for ref in wanted)))
        part = self.lowered(part)
        self.used |= {ref.name for ref in wanted} | used_in(part)
        for each in part.statements:
            if not isinstance(each, Density):
                self.statement(each)
        return part.of(Density)
