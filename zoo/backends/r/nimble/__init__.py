"""NIMBLE, an optional R package that compiles a model and its samplers to C++."""

from zoo.backends.r.installation import RPackage
from zoo.backends.records import Lazy, Option, Sampler, Target

# As in JAGS, it updates one node at a time, and a centred state touches only its neighbours.
TARGET = Target(
    "nimble",
    "R",
    Lazy("zoo.render.nimble:render_nimble"),
    form="centred",
    evaluate=Lazy("zoo.backends.r.nimble.sampler:evaluate"),
    data_in_r=True,
)
SAMPLER = Sampler(
    "nimble",
    "NIMBLE's own samplers, compiled in R",
    TARGET,
    Lazy("zoo.backends.r.nimble.sampler:sample"),
    "mcmc",
    requires=(RPackage("nimble"),),
    defaults={"warmup": 100, "thin": 200},
    options=(
        Option(
            "nimble_samplers",
            ("default", "slice", "block"),
            "slice for every node, or block to add one sampler for all the parameters",
        ),
    ),
    thins_itself=True,
    most_unknowns=500,
    slow=True,
)
