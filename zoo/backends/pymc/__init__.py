"""PyMC. `density.py` compiles a program through JAX, and `nutpie.py` samples that.

`native.py` is `pm.sample` as it comes.
"""

from zoo.backends.records import LIBRARY_DEFAULTS, Lazy, Sampler, Target
from zoo.backends.requirements import Packages

TARGET = Target(
    "pymc",
    "py",
    Lazy("zoo.render.pymc:render_pymc"),
    evaluate=Lazy("zoo.backends.pymc.density:evaluate"),
    gradients=Lazy("zoo.backends.pymc.density:gradients"),
    density=Lazy("zoo.backends.pymc.density:density"),
    from_function=Lazy("zoo.backends.pymc.user_program:from_function"),
)

SAMPLERS = (
    Sampler(
        "pymc",
        "PyMC's density, sampled by nutpie's NUTS",
        TARGET,
        Lazy("zoo.backends.pymc.nutpie:sample"),
        requires=(Packages(("pymc", "pytensor", "nutpie", "jax", "jaxlib")),),
        most_gradients=125,
        slow=True,
    ),
    Sampler(
        "pymc-native",
        "pm.sample, with PyMC's own NUTS",
        TARGET,
        Lazy("zoo.backends.pymc.native:sample"),
        requires=(Packages(("pymc", "pytensor", "numba")),),
        defaults=LIBRARY_DEFAULTS,
        starts="own",
        other_starts='init="adapt_diag", which has no jitter',
        slow=True,
    ),
)
