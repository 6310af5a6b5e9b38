"""JAGS, an optional program that `sampler.py` runs through its command line."""

from zoo.backends.records import Lazy, Sampler, Target
from zoo.backends.requirements import Executable

# It updates one node at a time, and a centred state touches only its neighbours.
TARGET = Target("jags", "bug", Lazy("zoo.render.jags:render_jags"), form="centred")
INSTALL = (
    "Install it with `apt install jags`, `brew install jags` or from"
    " https://mcmc-jags.sourceforge.io"
)

SAMPLERS = (
    Sampler(
        "jags",
        "Gibbs and slice sampling in JAGS",
        TARGET,
        Lazy("zoo.backends.jags.sampler:sample"),
        "mcmc",
        requires=(Executable("jags", INSTALL),),
        defaults={"warmup": 100, "thin": 100},
        thins_itself=True,
        most_unknowns=500,
        slow=True,
    ),
)
