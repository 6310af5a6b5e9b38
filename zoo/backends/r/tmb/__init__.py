"""TMB, for maximum likelihood. `model.py` holds a compiled template, and `sampler.py` fits it."""

from zoo.backends.r.installation import RPackage
from zoo.backends.records import Lazy, Sampler, Target

PACKAGE = RPackage("TMB")
# A centred state touches only its neighbours, so the states' Hessian is sparse.
TARGET = Target(
    "tmb",
    "R",
    Lazy("zoo.render.tmb:render_tmb"),
    form="centred",
    evaluate=Lazy("zoo.backends.r.tmb.model:evaluate"),
    data_in_r=True,
)

SAMPLER = Sampler(
    "tmb",
    "maximum likelihood in TMB",
    TARGET,
    Lazy("zoo.backends.r.tmb.sampler:sample"),
    "optimum",
    requires=(PACKAGE,),
    parameterise=Lazy("zoo.samplers.optimum:for_sparse_laplace"),
    refusal=Lazy("zoo.samplers.optimum:nothing_to_maximise"),
    most_unknowns=5000,
    slow=True,
)
