"""NumPyro. `density.py` makes JAX functions of a program, and `tuned.py` samples them.

`native.py` is `MCMC(NUTS(model))` as it comes.
"""

from zoo.backends.records import LIBRARY_DEFAULTS, Lazy, Sampler, Target
from zoo.backends.requirements import Packages

TARGET = Target(
    "numpyro",
    "py",
    Lazy("zoo.render.numpyro:render_numpyro"),
    evaluate=Lazy("zoo.backends.numpyro.density:evaluate"),
    gradients=Lazy("zoo.backends.numpyro.density:gradients"),
    density=Lazy("zoo.backends.numpyro.density:density"),
    from_function=Lazy("zoo.backends.numpyro.user_program:from_function"),
)
REQUIRES = (Packages(("numpyro", "jax", "jaxlib")),)

SAMPLERS = (
    Sampler(
        "numpyro",
        "NumPyro's NUTS",
        TARGET,
        Lazy("zoo.backends.numpyro.tuned:sample"),
        requires=REQUIRES,
        most_gradients=600,
    ),
    Sampler(
        "numpyro-native",
        "NumPyro's NUTS as it comes",
        TARGET,
        Lazy("zoo.backends.numpyro.native:sample"),
        requires=REQUIRES,
        defaults=LIBRARY_DEFAULTS,
        starts="own",
        other_starts="init_to_median",
        slow=True,
    ),
)
