import numpy as np
import pytest

from zoo import spec as z
from zoo.backends import TARGETS
from zoo.spec.space import Space
from zoo.transform import parameterise


@pytest.mark.parametrize(
    ("array", "vector", "summed"),
    [
        ("bc", "c", "c"),
        ("bc", "b", "b"),
        ("abc", "ac", "ac"),
        ("abc", "ab", "b"),
        ("bc", "ac", "c"),
    ],
)
def test_a_dot_and_a_running_total_are_what_the_evaluator_has(array, vector, summed):
    rng, m = np.random.default_rng(1), z.Model("products")
    axes = {
        name: m.axis(name, name.upper(), range(size))
        for name, size in zip("abc", (4, 5, 6), strict=True)
    }
    left, right = (
        m.parameter(name, z.normal(0, 1), over=[axes[n] for n in own], domain=z.REAL)
        for name, own in (("left", array), ("right", vector))
    )
    product = m.report("product", z.dot(left, 1 + right, *(axes[n] for n in summed)))
    running = m.report("running", z.cumulative(left, left.axes[0]))
    mean = z.total(product**2) + z.total(running**2)
    m.observe(m.data("seen", np.ones(4), axes["a"]), z.normal(mean, 100))
    spec = parameterise(m.finish())
    program, space = TARGETS["stan"].render(spec), Space(spec)
    points = rng.standard_normal((2, space.size))
    found = TARGETS["stan"].evaluate(program, points)
    assert "matrix[" in program.text
    for name in ("product", "running"):
        assert found.values[name] == pytest.approx(space.values(points)[name])
    assert np.diff(found.log_density) == pytest.approx(np.diff(space.log_density(points)))
