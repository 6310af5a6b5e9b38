"""PyMC."""

import math

from zoo.render.program import Program
from zoo.render.python import PythonPrinter, PythonWriter, array_functions
from zoo.spec.distributions import Distribution
from zoo.spec.expr import Axis, Call, Ref, SpecError, names_in, walk
from zoo.spec.functions import log
from zoo.spec.statements import Density, Observation, Parameter, Scan, Spec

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
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file, build(json.load(file)):
        fit = pm.sample(target_accept=0.95)
    print(fit.posterior["{name}"].mean(["chain", "draw"]))"""


class PyMCPrinter(PythonPrinter):
    target = "PyMC"
    functions = {  # noqa: RUF012
        **array_functions("pt"),
        "logistic": "pt.sigmoid({0})",
        "prepend": "pt.concatenate([[{0}], {1}])",
        "fill": "pt.full({n}, {0})",
        "sum_by": "pt.zeros({n})[{i}].inc({0})",
    }

    def template(self, call: Call) -> str:
        if call.op in ("exp", "log", "sqrt") and not names_in(call):
            return f"np.{call.op}({{0}})"
        return super().template(call)


def render_pymc(spec: Spec) -> Program:
    return _PyMC(spec).write()


class _PyMC(PythonWriter):
    printer = PyMCPrinter

    def write(self) -> Program:
        page = self.page
        # The data hold the observed vector's own name.
        self.log_lik = {name: self.names.fresh(f"{name}_obs") for name in self.log_lik}
        page.verbatim(f'"""{self.title}\n\nRun it as: python THIS_FILE DATA.json\n"""')
        page.verbatim(IMPORTS)
        with page.block("def build(data):"):
            with page.block("with pm.Model() as model:"):
                self.body()
            page.line("return model")
        page.verbatim(MAIN.format(name=self.spec.outputs[0]))
        return self.program()

    def law(self, law: Distribution) -> tuple[str, str]:
        if law.family not in FAMILIES:
            raise SpecError(f"PyMC has no {law.family} density for data")
        name, *keys = FAMILIES[law.family]
        args = (log(law.args[0]), law.args[1]) if law.family == "lognormal" else law.args
        return f"pm.{name}", ", ".join(
            f"{k}={self.real(a)}" for k, a in zip(keys, args, strict=True)
        )

    def datum(self, name: str, axis: Axis | None, whole_numbers: bool) -> str:
        if whole_numbers:
            return f'np.array(data["{name}"])'
        shape = f", shape=({self.show.size(axis)},)" if axis else ""
        return f'pm.Data("{name}", np.array(data["{name}"], float){shape})'

    def saved(self, name: str, code: str) -> str:
        return f'pm.Deterministic("{name}", {code})'

    def parameter(self, parameter: Parameter) -> str:
        ref, prior = parameter.ref, parameter.prior
        shape = f", shape={self.show.size(ref.axis)}" if ref.axis else ""
        if prior is None:
            return f'pm.Flat("{ref.name}"{shape})'
        lower, upper = prior.bounds
        if prior.family in ("uniform", "loguniform"):
            code = f'pm.Uniform("{ref.name}", lower={lower!r}, upper={upper!r}{shape})'
            if prior.family == "uniform":
                return code
            # PyMC has no loguniform, so a potential reweights a uniform.
            variable = self.names(ref.name)
            self.assign(variable, code, parameter.about)
            weight = (
                f"np.log(({upper!r} - {lower!r}) / np.log({upper!r} / {lower!r})) -"
                f" pt.log({variable})"
            )
            self.page.line(
                f'pm.Potential("{self.names.fresh(ref.name + "_loguniform")}", {weight})'
            )
            return variable
        family, args = self.law(prior)
        if not prior.is_truncated:
            return f'{family}("{ref.name}", {args}{shape})'
        sides = (("lower", lower), ("upper", upper))
        limits = ", ".join(f"{side}={value!r}" for side, value in sides if math.isfinite(value))
        return f'pm.Truncated("{ref.name}", {family}.dist({args}), {limits}{shape})'

    def assign(self, left: str, code: str, about: str = "") -> None:
        if left != code:
            super().assign(left, code, about)

    def density(self, density: Density) -> str:
        value, law = self.show(density.value), density.law
        if law is None:
            return f'pm.Potential("{density.name}", {value})'
        if isinstance(density, Observation):
            family, args = self.law(law)
            return f'{family}("{self.log_lik[density.name]}", {args}, observed={value})'
        lower, upper = law.bounds
        if law.family == "loguniform":
            term = f"-pt.log({value}) - np.log(np.log({upper!r} / {lower!r}))"
        elif law.family == "uniform":
            term = f"pm.logp(pm.Uniform.dist({lower!r}, {upper!r}), {value})"
        else:
            family, args = self.law(law)
            base = f"{family}.dist({args})"
            if law.is_truncated:
                top = f", upper={upper!r}" if math.isfinite(upper) else ""
                base = f"pm.Truncated.dist({base}, lower={lower!r}{top})"
            term = f"pm.logp({base}, {value})"
        return f'pm.Potential("{density.name}", {term})'

    def loop(self, scan: Scan, function: str, inputs: dict[str, str], states: list[str]) -> None:
        page, show = self.page, self.show
        nodes = (node for step in scan.steps for node in walk(step))
        scalars = list(dict.fromkeys(show(n) for n in nodes if isinstance(n, Ref) and not n.axis))
        with page.block(f"def {function}({', '.join([*inputs, *states, *scalars])}):"):
            self.step_parts(scan.steps)
            results = ", ".join(show(step) for step in scan.steps)
            page.line(f"return {results}")
        page.gap()
        starts = [
            show(start) if names_in(start) else f"pt.constant({self.real(start)})"
            for start in scan.starts
        ]
        variables = [self.names(name) for name in scan.defines]
        with page.block(f"{', '.join(variables)} = pytensor.scan(", ")"):
            page.line(f"{function},")
            if inputs:
                page.line(f"sequences=[{', '.join(inputs.values())}],")
            else:
                page.line(f"n_steps={show.size(scan.axis.steps)},")
            page.line(f"outputs_info=[{', '.join(starts)}],")
            if scalars:
                page.line(f"non_sequences=[{', '.join(scalars)}],")
            if scan.backward:
                page.line("go_backwards=True,")
            page.line("return_updates=False,")
        for name, variable, start in zip(scan.defines, variables, starts, strict=True):
            parts = f"{variable}[::-1], [{start}]" if scan.backward else f"[{start}], {variable}"
            self.finish_state(name, f"pt.concatenate([{parts}])")
