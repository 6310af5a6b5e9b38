"""NumPyro."""

from zoo.render.program import Program
from zoo.render.python import PythonPrinter, PythonWriter, array_functions, bound
from zoo.spec.distributions import Distribution
from zoo.spec.expr import Axis
from zoo.spec.functions import log
from zoo.spec.statements import Density, Observation, Parameter, Scan, Spec

FAMILIES = {
    "lognormal": "LogNormal",
    "normal": "Normal",
    "half_normal": "HalfNormal",
    "uniform": "Uniform",
    "loguniform": "LogUniform",
    "beta": "Beta",
    "gamma": "Gamma",
    "inv_gamma": "InverseGamma",
}
IMPORTS = """
import json
import sys

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

numpyro.enable_x64()

"""
TRUNCATED = '''\
class truncated(dist.Distribution):
    """Any distribution with a cdf, cut to an interval. A bound of None stays where it was."""

    support = None

    def __init__(self, base, support, lower=None, upper=None):
        self.base, self.support = base, support
        below = 0 if lower is None else base.cdf(lower)
        self.mass = (1 if upper is None else base.cdf(upper)) - below
        super().__init__(base.batch_shape)

    def log_prob(self, value):
        return self.base.log_prob(value) - jnp.log(self.mass)

'''
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        data = json.load(file)
    kernel = numpyro.infer.NUTS(model, target_accept_prob=0.95)
    mcmc = numpyro.infer.MCMC(kernel, num_warmup=1000, num_samples=1000)
    mcmc.run(jax.random.key(1), data)
    mcmc.print_summary()"""


class NumPyroPrinter(PythonPrinter):
    target = "NumPyro"
    functions = {  # noqa: RUF012
        **array_functions("jnp"),
        "logistic": "jax.nn.sigmoid({0})",
        "prepend": "jnp.append({0}, {1})",
        "fill": "jnp.full({n}, {0})",
        "sum_by": "jnp.zeros({n}).at[{i}].add({0})",
    }


def render_numpyro(spec: Spec) -> Program:
    return _NumPyro(spec).write()


class _NumPyro(PythonWriter):
    printer = NumPyroPrinter

    def write(self) -> Program:
        spec, page = self.spec, self.page
        page.verbatim(f'"""{self.title}\n\nRun it as: python THIS_FILE DATA.json\n"""')
        page.verbatim(IMPORTS)
        laws = [each.prior for each in spec.of(Parameter)] + [each.law for each in spec.of(Density)]
        if any(law and self.needs_truncating(law) for law in laws):
            page.verbatim(TRUNCATED)
        with page.block("def model(data):"):
            self.body()
        page.verbatim(MAIN)
        return self.program()

    @staticmethod
    def needs_truncating(law: Distribution) -> bool:
        return law.is_truncated and law.family not in ("uniform", "loguniform")

    def law(self, law: Distribution) -> str:
        lower, upper = law.bounds
        if law.family in ("uniform", "loguniform"):
            return f"dist.{FAMILIES[law.family]}({lower!r}, {upper!r})"
        args = (log(law.args[0]), law.args[1]) if law.family == "lognormal" else law.args
        base = f"dist.{FAMILIES[law.family]}({', '.join(self.real(arg) for arg in args)})"
        if not law.is_truncated:
            return base
        ends = [bound(value, "jnp.inf") for value in law.bounds]
        support = f"interval({ends[0]}, {ends[1]})"
        if "inf" in support:
            support = f"greater_than({ends[0]})" if "inf" in ends[1] else f"less_than({ends[1]})"
        sides = zip(("lower", "upper"), law.bounds, law.support, strict=True)
        cuts = ", ".join(f"{side}={cut!r}" for side, cut, end in sides if cut != end)
        return f"truncated({base}, dist.constraints.{support}, {cuts})"

    def datum(self, name: str, axis: Axis | None, whole_numbers: bool) -> str:
        return f'jnp.asarray(data["{name}"])' if axis else f'data["{name}"]'

    def saved(self, name: str, code: str) -> str:
        return f'numpyro.deterministic("{name}", {code})'

    def parameter(self, parameter: Parameter) -> str:
        ref = parameter.ref
        size = self.show.size(ref.axis) if ref.axis else ""
        if parameter.prior is None:
            law = f"dist.ImproperUniform(dist.constraints.real, (), ({size + ',' if size else ''}))"
        else:
            law = self.law(parameter.prior) + (f".expand([{size}])" if size else "")
        return f'numpyro.sample("{ref.name}", {law})'

    def density(self, density: Density) -> str:
        value = self.show(density.value)
        if isinstance(density, Observation):
            return f'numpyro.sample("{density.name}", {self.law(density.law)}, obs={value})'
        term = f"{self.law(density.law)}.log_prob({value})" if density.law else value
        return f'numpyro.factor("{density.name}", {term})'

    def loop(self, scan: Scan, function: str, inputs: dict[str, str], states: list[str]) -> None:
        page, show = self.page, self.show

        def packed(items: list[str]) -> str:
            return items[0] if len(items) == 1 else f"({', '.join(items)})"

        with page.block(f"def {function}(state, inputs):"):
            page.line(f"{', '.join(states)} = state")
            if inputs:
                page.line(f"{', '.join(inputs)} = inputs")
            self.step_parts(scan.steps)
            self.assign("state", packed([show(step) for step in scan.steps]))
            page.line("return state, state")
        page.gap()
        starts = [self.real(start) for start in scan.starts]
        variables = [self.names(name) for name in scan.defines]
        over = packed(list(inputs.values())) if inputs else f"length={show.size(scan.axis.steps)}"
        call = f"{function}, {packed(starts)}, {over}{', reverse=True' if scan.backward else ''}"
        page.line(f"_, {packed(variables)} = jax.lax.scan({call})")
        for name, variable, start in zip(scan.defines, variables, starts, strict=True):
            parts = f"{variable}, {start}" if scan.backward else f"{start}, {variable}"
            self.finish_state(name, f"jnp.append({parts})")
