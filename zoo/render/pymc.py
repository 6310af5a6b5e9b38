"""PyMC."""

import math
from collections.abc import Iterator

from zoo.render.lowering import without_mixtures
from zoo.render.printer import At
from zoo.render.program import Program
from zoo.render.python import Loop, PythonWriter
from zoo.render.python_expressions import PythonPrinter, array_functions, is_number
from zoo.spec.axes import Axes
from zoo.spec.compound_laws import FatTailed, Multinomial
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Expr, Ref, fill, unfilled
from zoo.spec.functions import log
from zoo.spec.statements import Density, Observation, Parameter, Spec

FAMILIES = {
    "lognormal": ("LogNormal", "mu", "sigma"),
    "normal": ("Normal", "mu", "sigma"),
    "half_normal": ("HalfNormal", "sigma"),
    "uniform": ("Uniform", "lower", "upper"),
    "beta": ("Beta", "alpha", "beta"),
    "gamma": ("Gamma", "alpha", "beta"),
    "inv_gamma": ("InverseGamma", "alpha", "beta"),
}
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
def loguniform(name, lower, upper, dims=None):
    """Uniform on the log scale."""

    def dist(size):
        return pt.exp(pm.Uniform.dist(np.log(lower), np.log(upper), size=size))

    def logp(value):
        return -pt.log(value) - np.log(np.log(upper / lower))

    between = pm.distributions.transforms.Interval(lower, upper)
    return pm.CustomDist(name, dist=dist, logp=logp, default_transform=between, dims=dims)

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
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file, build(json.load(file)):
        fit = pm.sample(target_accept=0.95)
    print(fit.posterior["{name}"].mean(["chain", "draw"]))"""


class PyMCPrinter(PythonPrinter):
    target, module = "PyMC", "pt"
    functions = {  # noqa: RUF012
        **array_functions("pt"),
        "logistic": "pt.sigmoid({0})",
        "prepend": "pt.concatenate([{0}, {1}]{dims})",
        "sum_by": "pt.zeros({shape})[{indices}].inc({0})",
    }

    def template(self, call: Call) -> str:
        if call.op in ("exp", "log", "sqrt") and is_number(call):
            return f"np.{call.op}({{0}})"
        return super().template(call)

    def lone(self, scalar: str) -> str:
        return f"[{scalar}]"


def render_pymc(spec: Spec) -> Program:
    return _PyMC(spec).write()


class _PyMC(PythonWriter):
    printer = PyMCPrinter

    def lowered(self, spec: Spec) -> Spec:
        # A mixture's density, apart from a variable of its own, keeps random generators in it.
        return super().lowered(without_mixtures(spec, self.names.fresh, priors=False))

    def write(self) -> Program:
        page, laws = self.page, self.laws
        # The data hold the observed vector's own name.
        self.log_lik = {name: self.names.fresh(f"{name}_obs") for name in self.log_lik}
        page.verbatim(f'"""{self.title}\n\nRun it as: python THIS_FILE DATA.json\n"""')
        page.verbatim(IMPORTS)
        helpers = {LOGUNIFORM: "loguniform", FAT_TAILED: "fat_tailed", COUNTS: "multinomial"}
        for helper, family in helpers.items():
            if any(law.family == family for law in laws):
                page.verbatim(helper)
        labels = self.names.fresh("coords")
        with page.block("def build(data):"):
            self.sizes()
            with page.block(f'with pm.Model(coords=data["{labels}"]) as model:'):
                self.body()
            page.line("return model")
        page.verbatim(MAIN.format(name=self.spec.outputs[0]))
        self.data[labels] = {
            name: list(axis.labels[axis.shortened :]) for axis, name in self.dimensions.items()
        }
        return self.program()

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

    def parameter(self, parameter: Parameter) -> None:
        ref = parameter.ref
        code = self.prior(ref.name, parameter.prior, ref.axes)
        self.assign(self.names(ref.name), code, parameter.about)

    def prior(self, name: str, prior: Distribution | None, axes: Axes) -> str:
        dims = self.dims(axes)
        if prior is None:
            return f'pm.Flat("{name}"{dims})'
        lower, upper = prior.bounds
        if prior.family in ("uniform", "loguniform"):
            family = "pm.Uniform" if prior.family == "uniform" else "loguniform"
            return f'{family}("{name}", lower={lower!r}, upper={upper!r}{dims})'
        family, args = self.law(prior, axes)
        if not prior.is_truncated:
            return f'{family}("{name}", {args}{dims})'
        sides = (("lower", lower), ("upper", upper))
        limits = ", ".join(f"{side}={value!r}" for side, value in sides if math.isfinite(value))
        return f'pm.Truncated("{name}", {family}.dist({args}), {limits}{dims})'

    def density(self, density: Density) -> None:
        if isinstance(density, Observation):
            self.page.line(self.observation(density), density.about)
        else:
            self.page.line(f'pm.Potential("{density.name}", {self.term(density)})', density.about)

    def observation(self, observation: Observation) -> str:
        show, law, axes = self.show, observation.law, observation.value.axes
        site, value = self.log_lik[observation.name], show(observation.value)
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
        if law.is_truncated:
            top = f", upper={upper!r}" if math.isfinite(upper) else ""
            base = f"pm.Truncated.dist({base}, lower={lower!r}{top})"
        return f"pm.logp({base}, {value})"

    def tensor(self, value: Expr, at: At) -> str:
        code = self.show.real(value, at)
        is_plain = is_number(unfilled(value)) and all(axis.name in at for axis in value.axes)
        return f"pt.constant({code})" if is_plain else code

    def heading(self, loop: Loop) -> Iterator[None]:
        arguments = ", ".join([*loop.inputs, *loop.states, *loop.fixed])
        with self.page.block(f"def {loop.function}({arguments}):"):
            yield

    def give_back(self, following: list[str], recorded: list[str] | None) -> None:
        self.page.line(f"return {', '.join([*following, *(recorded or [])])}")

    def run(self, loop: Loop, results: list[str], recording: bool) -> None:
        page, outputs = self.page, list(loop.starts)
        if recording:
            results, outputs = ["_"] * len(outputs) + results, outputs + ["None"] * len(results)
        with page.block(f"{', '.join(results)} = pytensor.scan(", ")"):
            page.line(f"{loop.function},")
            if loop.inputs:
                page.line(f"sequences=[{', '.join(loop.inputs.values())}],")
            else:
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
