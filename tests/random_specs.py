"""Well-typed models at random, over every operation, inside and outside steps.

Run many as: python -m tests.random_specs FIRST_SEED COUNT [BACKENDS]
"""

import inspect
import sys

import numpy as np

from zoo import spec as z
from zoo.spec.axes import union
from zoo.spec.space import Space
from zoo.studies import verify
from zoo.transform import parameterise

FORMS = ["centred", "noncentred"]


class Maker:
    """Values stay near 1, and clear of kinks, so that any difference is a fault.

    A `plain` model has only what BUGS can say: processes for its loops, and no multinomial.
    """

    def __init__(self, seed, plain=False):
        self.plain, self.special = plain, seed % 3 == 1  # whether it has special functions
        # Laws have a stream of their own, so that a new one leaves each seed's arithmetic as it is.
        self.law_rng = np.random.default_rng([seed, 1])
        self.rng, self.m, self.count = np.random.default_rng(seed), z.Model(f"random-{seed}"), 0
        sizes = {"time": self.rng.integers(2, 5), "kind": self.rng.integers(1, 4), "age": 4}
        made = {
            name: self.m.axis(name, f"n_{name}", [f"{name}{n}" for n in range(sizes[name])])
            for name in self.rng.permutation(list(sizes)).tolist()
        }
        self.time, self.axes = made["time"], list(made.values())
        self.lookups = {
            (over, into): self.m.lookup(
                f"{into.name}_of_{over.name}",
                self.rng.integers(into.size, size=over.size),
                over,
                into,
            )
            for over in self.axes
            for into in self.axes
        }
        self.known = [self.data(self.subset(self.axes)) for _ in range(3)]
        self.values = [*self.known, *(self.parameter() for _ in range(3))]

    def name(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def one(self, items):
        return items[self.rng.integers(len(items))]

    def about(self, centre, scale):
        """One of the laws on the whole line."""
        df = 3 + z.logistic(scale)
        laws = [z.normal(centre, scale), z.student_t(4, centre, scale)]
        return self.law([*laws, z.student_t(df, centre, scale), z.cauchy(centre, scale)])

    def law(self, laws):
        return laws[self.law_rng.integers(len(laws))]

    def positive(self, scale):
        """One of the laws that start at 0."""
        return self.law([z.lognormal(scale, 0.3), z.half_cauchy(scale), z.exponential(scale)])

    def subset(self, axes):
        return [axis for axis in axes if self.rng.random() < 0.55]

    def data(self, axes):
        axes = [axes[n] for n in self.rng.permutation(len(axes))]
        return self.m.data(self.name("d"), self.rng.normal(size=[a.size for a in axes]), axes)

    def parameter(self):
        axes = self.subset(self.axes)
        prior, domain = self.one(
            [
                (self.about(self.within(self.one(self.known), axes), 1), z.REAL),
                (self.positive(1), z.POSITIVE),
                (z.uniform(-1, 2), z.REAL),
                (z.loguniform(0.5, 2), z.POSITIVE),
                (self.law([z.gamma(3, 3), self.positive(2)]).truncated(0.2, 3), z.POSITIVE),
                (1.5, z.POSITIVE),
            ]
        )
        return self.m.parameter(self.name("p"), prior, over=axes, domain=domain)

    def within(self, x, axes):
        extra = [axis for axis in x.axes if axis not in axes]
        return self.one([z.mean, z.total])(x, *extra) if extra else x

    def expr(self, pool, depth):
        if depth == 0:
            return self.one(pool)
        a = self.expr(pool, depth - 1)
        # Along the axis of a running step, only what rests on no state has other entries.
        held = {axis for step in a.inside if step.running for axis in step.axes}
        free = [axis for axis in a.axes if axis in self.axes and axis not in held]
        if free and self.rng.random() < 0.5:
            return self.along(a, self.one(free), free, held, pool)
        b, c = self.expr(pool, depth - 1), self.one(self.known)
        return self.one(
            [
                lambda: z.logaddexp(a, b) if self.special else a + b,
                lambda: a - 0.5 * b,
                lambda: -a * z.logistic(b),
                lambda: a / (1 + b**2),
                lambda: z.exp(z.logistic(a)) ** z.logistic(b),
                lambda: 2 ** z.logistic(a) - z.logistic(b) ** 3,
                lambda: (z.lgamma if self.special else z.log)(1 + a**2) + z.sqrt(2 + b**2),
                lambda: z.maximum(a, b - 0.137),
                lambda: z.minimum(a, 0.731),
                lambda: z.where(c > 0.2, a, b),
                lambda: z.where(c <= 0, 1, z.log(c * (1 + a**2))),
                lambda: (c < 0.5) * a + 0 * b,
                lambda: z.named("piece", a + 1),
                lambda: self.m.let(self.name("v"), a - b / 3),
                lambda: z.spread(a, self.one(self.axes)),
            ]
        )()

    def along(self, a, axis, free, held, pool):
        other = self.one([each for each in self.axes if each not in held])
        b = self.one([x for x in pool if not any(step.running for step in x.inside)])
        several = union([axis], self.subset(free))
        choices = [
            lambda: z.total(a, *several) / 3,
            lambda: z.mean(a, *several),
            lambda: z.dot(a, z.logistic(b), *several) / 3,
            lambda: z.cumulative(a, axis) / 2,
            lambda: z.first(a, axis),
            lambda: z.last(a, axis),
            lambda: a.sel(**{axis.name: self.one(axis.labels)}),
            lambda: z.shift(a, axis),
            lambda: z.shift(a, axis, z.first(b, axis)),
            lambda: a[self.lookups[other, axis]],
            lambda: a[tuple(self.lookups[other, each] for each in several)],
        ]
        if other == axis or other not in a.axes:
            choices += [lambda: z.sum_by(a, self.lookups[axis, other])] * 2
        return self.one(choices)()

    def step(self, pool, count, nested, axes=None):
        """Its choices are the same each time that it is run, as a user's function's would be."""
        nested = nested and not self.plain
        names, seed = [self.name("s") for _ in range(count)], self.rng.integers(2**32)

        def step(*states):
            outer, self.rng = self.rng, np.random.default_rng(seed)
            inner = [*pool, *states, *states]
            if nested:
                inner += self.loop(inner, False) * 2
            kept = (
                self.m.report(self.name("kept"), self.expr(inner, 1) + states[0]) if nested else 0
            )
            following = [0.5 * s + z.logistic(self.expr(inner, 2) + kept) for s in states]
            self.rng = outer
            return tuple(x if axes is None else self.within(x, axes) for x in following)

        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        step.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in names])
        return step

    def starts(self, pool, count, axis):
        """A state's own loop has not begun, so any axis but an outer step's may be summed."""
        return tuple(z.first(self.one([*pool, z.spread(0.3)]), axis) for _ in range(count))

    def loop(self, pool, nested):
        held = {axis for x in pool for step in x.inside if step.running for axis in step.axes}
        axis, count = self.one([a for a in self.axes if a not in held]), self.rng.integers(1, 3)
        kind = self.one(
            ["process"] if self.plain else ["process", "through", "iterate", "root", "peak"]
        )
        if kind in ("process", "through"):
            run = self.m.process if kind == "process" else self.m.through
            return list(run(axis, self.starts(pool, count, axis), self.step(pool, count, nested)))
        if kind == "iterate":
            first = tuple(self.one(pool) for _ in range(count))
            return list(self.m.iterate(2, first, self.step(pool, count, False)))
        return [self.newton(pool, kind, axis, held)]

    def newton(self, pool, kind, axis, held):
        name, weights = self.name("x"), z.spread(z.logistic(self.one(pool)), axis)
        start, with_loop = self.name("y"), self.rng.random() < 0.5

        def function(x):
            scaled = self.m.let(f"{name}_scaled", weights * x)
            if with_loop:
                step = renamed(lambda y: 0.5 * y + z.logistic(scaled), start)
                (scaled,) = self.m.through(axis, 0.1, step)
            bend = self.within(z.logistic(z.maximum(scaled, -0.77)), x.axes + tuple(held)) / 9
            return x + bend if kind == "root" else bend - x**2

        return getattr(self.m, kind)(2, 0.1, renamed(function, name), stride=self.one([None, 3.0]))

    def noisy(self):
        count, time = self.rng.integers(1, 3), self.time
        axes = [time, *self.subset([axis for axis in self.axes if axis != time])]
        sd = 0.3 + z.logistic(self.within(self.one(self.values), axes))
        rho = z.logistic(z.mean(self.one(self.values))) - 0.3
        noises = [[z.independent(sd), z.ar1(sd, rho), z.fat_tailed(sd, 0.1)]]
        noises.append([z.independent(sd, 0.5), z.correlated(0.4, sd, rho)])
        rest = [axis for axis in axes if axis != time]
        first = [
            z.spread(self.within(x, rest), rest) for x in self.starts(self.values, count, time)
        ]
        step = self.step(self.values, count, self.rng.random() < 0.3, axes)
        noise, initial = self.one(noises[count - 1]), self.rng.random() < 0.3
        return list(self.m.process(time, tuple(first), step, noise, initial_error=initial))

    def finish(self):
        m, mu = self.m, self.m.parameter("mu", z.normal(0, 1), domain=z.REAL)
        self.values.append(mu)
        shared = self.law([z.normal(mu, 1), z.cauchy(mu, 1), z.student_t(3, 0, z.exp(mu))])
        m.parameter("cut", shared, over=self.law(self.axes))  # at 0, which keeps an unknown mass
        renormalise, upper = self.law([True, False]), self.law([np.inf, 1 + mu + mu**2])
        between = z.normal(0.5, 2).truncated(mu, upper, renormalise=renormalise)
        m.parameter("above", between, over=self.law([None, *self.axes]), domain=z.REAL)
        made = [self.expr(self.values, 2)]
        if self.rng.random() < 0.8:
            made += self.loop(self.values, self.rng.random() < 0.4)
        self.values += made
        if self.rng.random() < 0.5:
            made += self.noisy()
        for value in made:
            result = m.report(self.name("out"), self.expr([*self.values, value], 1) + value + mu)
            self.fitted(z.spread(result, self.one(self.axes)))
        return m.finish()

    def fitted(self, result):
        axes, name, kind = list(result.axes), self.name("y"), self.rng.integers(int(self.plain), 4)
        if kind == 0 and (several := [axis for axis in axes if axis.size > 1]):
            counts = self.rng.poisson(2, [axis.size for axis in axes]) * self.one([1, 0.7])
            self.m.observe(
                self.m.data(name, counts, axes),
                z.multinomial(z.logistic(result), self.one(several)),
            )
        elif kind == 1:
            sd = 1 + z.logistic(self.within(self.one(self.values), axes))
            self.m.penalty(name, result, self.about(0.3, sd))
        if kind or not several:
            wider = list(union(axes, self.subset(self.axes)))
            self.m.observe(self.data(wider), self.about(result, 2))
            self.law([self.counted, self.mixed, self.measured, lambda *_: None])(result, wider)

    def drawn(self, stem, axes, draw):
        return self.m.data(f"{stem}{self.count}", draw([axis.size for axis in axes]), axes)

    def counted(self, result, axes):
        """Counts, of which some are 0 with a mean of 0."""
        effort = self.law_rng.integers(0, 4, [axis.size for axis in axes])
        n = self.drawn("n", axes, lambda _: effort)
        count = self.drawn("count", axes, lambda _: self.law_rng.binomial(effort, 0.5))
        p, size = (
            z.logistic(result),
            self.law([2, 1e3 if self.plain else 1e12]) * (1 + z.logistic(z.mean(result))),
        )
        law = self.law([z.poisson(n * p), z.negative_binomial(n * p, size), z.binomial(n, p)])
        own = z.pointwise(z.log_density(law, count))
        self.m.observe(count, self.law([law, law, own]))

    def mixed(self, result, axes):
        y, p = self.drawn("mixed", axes, self.law_rng.standard_normal), z.logistic(z.mean(result))
        laws = self.about(result, 1), self.law([self.positive(p), z.gamma(2, p), z.beta(2, p)])
        first, second = (z.log_density(law, y) for law in laws)

        def simulator(draw):
            return z.where(draw(z.binomial(1, p)), draw(laws[0]), draw(laws[1]))

        term = z.logaddexp(z.log(p) + first, z.log(1 - p) + second)
        self.m.observe(y, z.pointwise(term, simulator))

    def measured(self, result, axes):
        y = self.drawn("measured", axes, self.law_rng.standard_exponential)
        self.m.observe(y, self.positive(1 + z.logistic(result)))


def renamed(function, name):
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    function.__signature__ = inspect.Signature([inspect.Parameter(name, kind)])
    return function


def random_case(seed, plain=False):
    model = Maker(seed, plain).finish()
    spec = parameterise(model, FORMS[seed % 2])
    points = np.random.default_rng(seed).normal(0, 0.7, (2, Space(spec).size))
    return verify.Case(f"seed {seed}", model, spec, points)


def faults(seeds, backends):
    cases = [random_case(seed, plain="nimble" in backends) for seed in seeds]
    table = verify.verify_cases(cases, backends, verify.Progress(quiet=True))
    return table[~table["passed"]]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    names = sys.argv[3].split(",") if sys.argv[3:] else ["stan", "pymc", "numpyro"]
    found = faults(range(first, first + count), names)
    for row in found.itertuples():
        print(row.scenario, row.backend, row.check, f"{row.error:.0e}", row.worst)
    print(f"{found['scenario'].nunique()} of {count} models have a fault")
    sys.exit(len(found) > 0)
