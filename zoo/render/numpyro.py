"""Render a spec as a Python file with a NumPyro model."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property

from zoo.render.lowering import is_half_t
from zoo.render.printer import WHOLE, At, free_axes
from zoo.render.program import Program
from zoo.render.python import Loop, PythonPrinter, PythonWriter, array_functions, bound, packed
from zoo.spec.axes import Axes, Axis, listed, names_of
from zoo.spec.distributions import Distribution, FatTailed, Multinomial
from zoo.spec.expr import Ref, fill, names_in
from zoo.spec.functions import log
from zoo.spec.likelihood import Pointwise
from zoo.spec.statements import Density, Observation, Parameter, Scan, Spec, Statement

FAMILIES = {
    "lognormal": "LogNormal",
    "normal": "Normal",
    "half_normal": "HalfNormal",
    "uniform": "Uniform",
    "loguniform": "LogUniform",
    "beta": "Beta",
    "gamma": "Gamma",
    "inv_gamma": "InverseGamma",
    "student_t": "StudentT",
    "cauchy": "Cauchy",
    "half_cauchy": "HalfCauchy",
    "exponential": "Exponential",
}
UNSIGNED = ("half_normal", "half_cauchy", "exponential")  # NumPyro's own do not look at the sign
IMPORTS = """
import json
import sys

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist{scan}

numpyro.enable_x64()
numpyro.enable_validation(False)  # so that a start that overflows is redrawn, and not an error

"""
SCAN = "\nfrom numpyro.contrib.control_flow import scan"
TRUNCATED = '''\
class truncated(dist.Distribution):
    """Any distribution with a cdf, cut to an interval. A bound of None stays where it was."""

    support = None
    pytree_data_fields = ("base", "support", "below", "mass")

    def __init__(self, base, support, lower=None, upper=None):
        self.base, self.support = base, support
        self.below = 0.0 if lower is None else base.cdf(lower)
        self.mass = (1.0 if upper is None else base.cdf(upper)) - self.below
        super().__init__(base.batch_shape)

    def log_prob(self, value):
        return self.base.log_prob(value) - jnp.log(self.mass)

    def sample(self, key, sample_shape=()):
        """Inverts the cdf by bisection, since not every family has an icdf."""
        level = self.below + self.mass * jax.random.uniform(key, self.shape(sample_shape))
        into, free = dist.biject_to(self.support), jnp.zeros_like(level)

        def closer(n, free):
            return free + jnp.where(self.base.cdf(into(free)) < level, 32.0, -32.0) / 2.0**n

        return into(jax.lax.fori_loop(0, 56, closer, free))

'''
FAT_TAILED = '''\
def fat_tailed(mean, sd, share):
    """Normal, but for a share from Student's t with 3 degrees of freedom."""
    mean, sd, share = jnp.broadcast_arrays(mean, sd, share)
    which = dist.Categorical(jnp.stack([1 - share, share], axis=-1))
    return dist.MixtureGeneral(which, [dist.Normal(mean, sd), dist.StudentT(3, mean, sd)])

'''
COUNTS = '''\
class counts(dist.Distribution):
    """The multinomial, for counts that need not be whole."""

    support = dist.constraints.independent(dist.constraints.nonnegative, 1)
    pytree_data_fields = ("shares", "sizes")

    def __init__(self, shares, sizes):
        self.shares, self.sizes = shares, sizes
        super().__init__(shares.shape[:-1], shares.shape[-1:])

    def log_prob(self, value):
        terms = value * jnp.log(jnp.where(value > 0, self.shares, 1)) - jax.lax.lgamma(value + 1.0)
        return jax.lax.lgamma(value.sum(-1) + 1.0) + terms.sum(-1)

    def sample(self, key, sample_shape=()):
        shape = self.shape(sample_shape)
        return jax.random.multinomial(key, jnp.rint(self.sizes), self.shares, shape=shape)

'''
# By family: those that the program defines under the same name.
DISCRETE = {
    "poisson": '''\
class poisson(dist.Poisson):
    """NumPyro's own, but a rate below 0 is impossible even for a count of 0."""

    def log_prob(self, k):
        return k * jnp.log(self.rate) - self.rate - jax.lax.lgamma(k + 1.0)

''',
    "binomial": '''\
class binomial(dist.BinomialProbs):
    """NumPyro's own, but a chance outside 0 to 1 is impossible, and is not clipped."""

    def __init__(self, n, p):
        super().__init__(p, jnp.asarray(n).astype(int))

    def log_prob(self, k):
        n, p, lgamma = self.total_count, self.probs, jax.lax.lgamma
        ways = lgamma(n + 1.0) - lgamma(k + 1.0) - lgamma(n - k + 1.0)
        return ways + k * jnp.log(p) + (n - k) * jnp.log1p(-p)

''',
    "negative_binomial": '''\
class negative_binomial(dist.Distribution):
    """With a density that keeps its digits where the size, phi, is large."""

    support = dist.constraints.nonnegative_integer
    pytree_data_fields = ("mu", "phi")

    def __init__(self, mu, phi):
        self.mu, self.phi = jnp.broadcast_arrays(mu, phi)
        super().__init__(self.mu.shape)

    def log_prob(self, k):
        mu, phi, lgamma = self.mu, self.phi, jax.lax.lgamma
        exact = lgamma(k + phi) - lgamma(phi) - k * jnp.log(phi)
        series = (k + phi - 0.5) * jnp.log1p(k / phi) - k - k / phi / (k + phi) / 12
        ways = jnp.where(phi > 1e4, series, exact) - lgamma(k + 1.0)
        return ways + k * jnp.log(mu) - (k + phi) * jnp.log1p(mu / phi)

    def sample(self, key, sample_shape=()):
        return dist.NegativeBinomial2(self.mu, self.phi).sample(key, sample_shape)

''',
}
PRIOR_TERM = '''\
def prior_term(name, log_density):
    """numpyro.factor, but left out of log_likelihood, which runs the model with no seed."""
    if numpyro.prng_key() is None:
        numpyro.sample(name, dist.Unit(log_density))
    else:
        numpyro.factor(name, log_density)

'''
PREDICTING = "For new data, give Predictive's call predict=True."
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        data = json.load(file)
    kernel = numpyro.infer.NUTS(model, target_accept_prob=0.95)
    mcmc = numpyro.infer.MCMC(kernel, num_warmup=1000, num_samples=1000)
    mcmc.run(jax.random.key(1), data)
    mcmc.print_summary(exclude_deterministic=False)"""


def render_numpyro(spec: Spec) -> Program:
    return NumPyroWriter(spec).write()


class NumPyroPrinter(PythonPrinter):
    target, module = "NumPyro", "jnp"
    functions = {  # noqa: RUF012
        **array_functions("jnp"),
        "logistic": "jax.nn.sigmoid({0})",
        "lgamma": "jax.scipy.special.gammaln({0})",
        "logaddexp": "jnp.logaddexp({r0}, {r1})",
        "normal_cdf": "jax.scipy.special.ndtr({0})",
        "prepend": "jnp.append({0}, {1}{dims})",
        "sum_by": "jnp.zeros({shape}).at[{indices}].add({0})",
    }


class NumPyroWriter(PythonWriter):
    printer = NumPyroPrinter

    def arranged(self, spec: Spec) -> Spec:
        """The spec with each centred process as a loop that samples."""
        statements: list[Statement] = []
        replaced: set[str] = set()
        for each in spec.statements:
            if isinstance(each, Parameter) and (law := each.centred):
                statements += law.stepwise if each.ref == law.sampled[0] else ()
                replaced |= {s.name for s in law.density if isinstance(s, Density)}
                replaced |= set(law.process.state_names)
                self._time_first(each.ref, law.process.axis)
            elif replaced.isdisjoint([each.name] if isinstance(each, Density) else each.defines):
                statements.append(each)
        return replace(spec, statements=tuple(statements)).pruned()

    def _time_first(self, ref: Ref, time: Axis) -> None:
        """Record that a site inside a loop has time as its first dimension."""
        if place := names_of(ref.axes).index(time.name):
            order = (place, *(n for n in range(len(ref.axes)) if n != place))
            self.sites[ref.name] = replace(self.sites[ref.name], order=order)

    def write(self) -> Program:
        page, laws = self.page, self.laws
        loops = (s for each in self.spec.of(Scan) for s in each.body if isinstance(s, Parameter))
        page.verbatim(self.heading_text(PREDICTING))
        page.verbatim(IMPORTS.format(scan=SCAN if any(loops) else ""))
        helpers = {
            TRUNCATED: any(map(self.needs_truncating, laws)),
            FAT_TAILED: any(isinstance(law, FatTailed) for law in laws),
            COUNTS: any(isinstance(law, Multinomial) for law in laws),
            **{text: any(law.family == name for law in laws) for name, text in DISCRETE.items()},
            PRIOR_TERM: len(self.spec.of(Density)) > len(self.observed),
        }
        for helper in filter(helpers.get, helpers):
            page.verbatim(helper)
        with page.block("def model(data, predict=False):"):
            self.sizes()
            self.body()
        page.verbatim(MAIN)
        return self.program()

    @staticmethod
    def needs_truncating(law: Distribution) -> bool:
        return law.is_truncated and not (law.args_are_bounds or is_half_t(law))

    def law(self, law: Distribution, axes: Axes, at: At = WHOLE) -> str:
        lower, upper = law.bounds
        if law.args_are_bounds:
            return f"dist.{FAMILIES[law.family]}({lower!r}, {upper!r})"
        args = (log(law.args[0]), law.args[1]) if law.family == "lognormal" else law.args
        family = f"dist.{FAMILIES[law.family]}" if law.family in FAMILIES else law.family
        base = f"{family}({', '.join(self.show.against(arg, axes, at) for arg in args)})"
        if not law.is_truncated:
            return base
        if is_half_t(law):
            return f"dist.FoldedDistribution({base})"
        ends = [bound(value, "jnp.inf") for value in law.bounds]
        support = f"interval({ends[0]}, {ends[1]})"
        if "inf" in support:
            support = f"greater_than({ends[0]})" if "inf" in ends[1] else f"less_than({ends[1]})"
        sides = zip(("lower", "upper"), law.bounds, law.support, strict=True)
        cuts = ", ".join(f"{side}={cut!r}" for side, cut, end in sides if cut != end)
        return f"truncated({base}, dist.constraints.{support}, {cuts})"

    def datum(self, name: str, axes: Axes, whole_numbers: bool) -> str:
        if not axes:
            return f'data["{name}"]'
        code = f'jnp.asarray(data["{name}"])'
        return f'None if data.get("{name}") is None else {code}' if name in self.optional else code

    @cached_property
    def optional(self) -> set[str]:
        """The observations that nothing else reads, and so can be left out of the data."""
        observed = [s for s in self.spec.of(Observation) if not isinstance(s.law, Multinomial)]
        others = (s.exprs[1:] if s in observed else s.exprs for s in self.spec.statements)
        read = names_in(*(expr for exprs in others for expr in exprs))
        return {self.names(each.name) for each in observed if each.name not in read}

    def saved(self, ref: Ref, code: str) -> str:
        return f'numpyro.deterministic("{ref.name}", {code})'

    def plates(self, axes: Axes) -> AbstractContextManager[None]:
        dims = [f", dim={n}" for n in range(-len(axes), 0)] if len(axes) > 1 else [""]
        plates = [
            f'numpyro.plate("{self.dimension(axis)}", {self.show.size(axis)}{dim})'
            for axis, dim in zip(axes, dims, strict=False)
        ]
        return self.page.block(f"with {', '.join(plates)}:") if axes else nullcontext()

    def parameter(self, parameter: Parameter, at: At) -> None:
        ref, prior, axes = parameter.ref, parameter.prior, free_axes(parameter.ref, at)
        flat = "dist.ImproperUniform(dist.constraints.real, (), ())"
        code = f'numpyro.sample("{ref.name}", {self.law(prior, axes, at) if prior else flat})'
        with self.plates(axes):
            self.define(ref, code, at, parameter.about)

    def density(self, density: Density) -> None:
        if isinstance(density, Observation):
            self.observation(density)
            return
        value, law = self.show.real(density.value), density.law
        term = f"{self.law(law, density.value.axes)}.log_prob({value})" if law else value
        if law and law.family in UNSIGNED:
            term = f"jnp.where({value} < 0, -jnp.inf, {term})"
        self.page.line(f'prior_term("{density.name}", {term})', density.about)

    def observation(self, observation: Observation) -> None:
        show, law, axes = self.show, observation.law, observation.value.axes
        value, points = show(observation.value), listed(observation.points)
        if isinstance(law, Pointwise):
            terms = show(fill(law.args[0], axes))
            self.page.line(f'numpyro.factor("{observation.name}", {terms})', observation.about)
            return
        if isinstance(law, Multinomial):
            order = (*points, law.categories)
            value = show.moved(value, law.categories, axes, order)
            shares = show.moved(show(fill(law.args[0], axes)), law.categories, axes, order)
            written = f"counts({shares}, {value}.sum(-1))"
        else:
            written = self.law(law, axes)
        with self.plates(points):
            seen = f"obs=None if predict else {value}"
            code = f'numpyro.sample("{observation.name}", {written}, {seen})'
            self.page.line(code, observation.about)

    def step_function(self, loop: Loop) -> Iterator[None]:
        with self.page.block(f"def {loop.function}(state, inputs):"):
            self.page.line(f"{', '.join(loop.states)} = state")
            if loop.inputs:
                self.page.line(f"{', '.join(loop.inputs)} = inputs")
            yield

    def write_return(self, following: list[str], recorded: list[str] | None) -> None:
        self.assign("state", packed(following))
        self.page.line(f"return state, {packed(recorded) if recorded else 'state'}")

    def run(self, loop: Loop, results: list[str], recording: bool) -> None:
        over = packed(list(loop.inputs.values())) if loop.inputs else f"None, length={loop.length}"
        arguments = [loop.function, packed(loop.starts), over]
        if loop.backward:
            arguments.append("reverse=True")
        scan = "scan" if loop.draws else "jax.lax.scan"
        self.page.line(f"_, {packed(results)} = {scan}({', '.join(arguments)})")

    def joined(self, start: str, rest: str, is_scalar: bool, backward: bool) -> str:
        if is_scalar:
            return f"jnp.append({rest}, {start})" if backward else f"jnp.append({start}, {rest})"
        parts = [f"jnp.stack([{start}])", rest]
        return f"jnp.concatenate([{', '.join(parts[::-1] if backward else parts)}])"
