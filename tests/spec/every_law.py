"""One model with the distributions at their hardest, which every target must agree on.

Check some backends on it as: python -m tests.spec.every_law BACKENDS
"""

import sys

import numpy as np

from zoo import spec as z
from zoo.spec.space import Space
from zoo.studies import verify
from zoo.transform import parameterise


def bounded(m, site, a, b, brief):
    """A parameter for each way to meet bounds that rest on unknowns."""
    both = [z.normal(b, a), z.lognormal(a, 1), z.half_normal(a), z.exponential(a), z.cauchy(1, a)]
    both += [z.half_cauchy(2), z.loguniform(0.01, 99)]
    laws = [law.truncated(b / 2, b + a, renormalise=True) for law in both]
    laws += [z.normal(0, 0.1).truncated(b, renormalise=True), z.uniform(-a, 1)]
    laws += [z.lognormal(1, 1).truncated(upper=a, renormalise=True)]
    laws += [z.student_t(3, a, 1).truncated(upper=b, renormalise=False)]
    laws += [z.gamma(2, a).truncated(b - 1, renormalise=False)]
    for place, law in enumerate(laws[7:9] if brief else laws):
        yield m.parameter(f"within{place}", law, over=site if place % 2 else None, domain=z.REAL)


def every_law(brief=False):
    """A `brief` one has fewer bounds, which take the longest to compile."""
    m = z.Model("every-law")
    site = m.axis("site", "S", range(4))
    effort, y = m.data("effort", [0, 1, 2, 3], site), m.data("y", [0.2, 1.1, 0.6, 2.5], site)
    a, b = m.parameter("a", z.half_cauchy(1)), m.parameter("b", z.exponential(2).truncated(0.1, 9))
    # Each of these is cut where the mass that is kept rests on an unknown.
    laws = [z.cauchy(0, a), z.student_t(3, 0, a), z.student_t(4, b, a)]
    laws += [z.half_cauchy(a).truncated(0.1, 5), z.exponential(a).truncated(upper=4)]
    laws += [z.student_t(2 + b, 0, a), z.normal(a, b)]
    laws = laws[4:] if brief else laws
    c = m.let("c", sum(z.mean(m.parameter(f"c{n}", x, over=site)) for n, x in enumerate(laws)) / 7)
    c = m.let("both", c + z.logistic(z.mean(sum(bounded(m, site, a, b, brief)))))
    for name, counts, law in [
        ("none", [0, 0, 3, 1], z.poisson(effort * a)),
        ("many", [0, 100_100, 199_000, 300_000], z.poisson(effort * (1e5 + b))),
        ("spread", [0, 0, 40, 2], z.negative_binomial(effort * c, b)),
        ("tight", [0, 0, 4, 2], z.negative_binomial(effort * c, 1e15 * b)),
        ("between", [0, 900, 2000, 3100], z.negative_binomial(effort * (1000 + c), 2e4 + b)),
        (
            "sure",
            [0, 1, 0, 3],
            z.binomial(effort, z.logistic(a + m.data("sign", [0, 50, -800, 0], site))),
        ),
        ("of_five", [0, 5, 2, 3], z.binomial(5, z.logistic(b))),
    ]:
        m.observe(m.data(name, counts, site), law)
    for place, law in enumerate([z.cauchy(a, b), z.half_cauchy(c), z.exponential(a * y)]):
        m.observe(m.data(f"y{place}", [0.2, 1.1, 0.6, 2.5], site), law)
    for place, law in enumerate([z.cauchy(1, b), z.half_cauchy(b), z.exponential(2)]):
        m.penalty(f"belief{place}", a * c, law)
    parts = z.log_density(z.normal(a, 0.001), y), z.log_density(z.beta(b, c), y)
    m.observe(y, z.pointwise(z.logaddexp(*parts) - z.log(2) + z.logaddexp(a, a) * 0.01))
    return m.finish()


def every_law_case(brief=False):
    model = every_law(brief)
    spec = parameterise(model, "centred")
    points = np.random.default_rng(0).normal(0, 0.7, (2, Space(spec).size))
    return verify.Case("every law", model, spec, points)


if __name__ == "__main__":
    table = verify.verify_cases([every_law_case()], sys.argv[1].split(","), verify.Progress())
    print(table.to_string())
    sys.exit(not table["passed"].all())
