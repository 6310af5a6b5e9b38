"""PyMC's expressions, variables, densities and loops."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from zoo.render.lowering import without_mixtures
from zoo.render.printer import At, free_axes
from zoo.render.python import Loop, PythonWriter
from zoo.render.python_expressions import PythonPrinter, array_functions, is_number
from zoo.spec.axes import Axes, shape_of
from zoo.spec.compound_laws import FatTailed, Multinomial
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Expr, Ref, fill, names_in, unfilled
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


def _limits(law: Distribution) -> str:
    sides = zip(("lower", "upper"), law.bounds, strict=True)
    return ", ".join(f"{side}={value!r}" for side, value in sides if math.isfinite(value))


class PyMCStatements(PythonWriter):
    printer = PyMCPrinter
    in_model = True  # false inside a function that draws, whose variables have no names

    def arranged(self, spec: Spec) -> Spec:
        """A centred process's density is its own variable's."""
        chains = [each.chain for each in spec.of(Parameter) if each.chain]
        own = {s.name for chain in chains for s in chain.density if isinstance(s, Density)}
        kept = [s for s in spec.statements if not (isinstance(s, Density) and s.name in own)]
        inputs = (e for chain in chains for each in chain.from_errors for e in each.exprs)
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
        """A loop over arrays compiles only if their shapes are known."""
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
        if prior.family in ("uniform", "loguniform"):
            family = "pm.Uniform" if prior.family == "uniform" else "loguniform"
            return f'{family}("{name}", lower={lower!r}, upper={upper!r}{dims})'
        family, args = self.law(prior, axes)
        if not prior.is_truncated:
            return f'{family}("{name}", {args}{dims})'
        return f'pm.Truncated("{name}", {family}.dist({args}), {_limits(prior)}{dims})'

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
            base = f"pm.Truncated.dist({base}, {_limits(law)})"
        return f"pm.logp({base}, {value})"

    def tensor(self, value: Expr, at: At) -> str:
        code = self.show.real(value, at)
        is_plain = is_number(unfilled(value)) and all(axis.name in at for axis in value.axes)
        if 1 in shape_of(axes := free_axes(value, at)):  # which is part of a tensor's type
            return f"pt.specify_shape({code}, {self.show.shape(axes)})"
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
