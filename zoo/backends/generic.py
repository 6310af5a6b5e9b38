"""The samplers that need only a density, each paired with the density that it runs on."""

from dataclasses import replace

from zoo.backends import numpyro
from zoo.backends.custom import custom_sampler
from zoo.backends.records import Lazy, Sampler, Target
from zoo.backends.requirements import Packages

EVALUATOR = Target("numpy", "", Lazy("zoo.render.program:without_text"))
BLACKJAX, EMCEE = Packages(("blackjax",)), Packages(("emcee",))  # the optional extra `samplers`

SAMPLERS = (
    Sampler(
        "metropolis",
        "blocked, adaptive Metropolis",
        numpyro.TARGET,
        Lazy("zoo.samplers.metropolis:sample"),
        "mcmc",
        requires=numpyro.REQUIRES,
        defaults={"warmup": 400, "thin": 30},
        thins_itself=True,
        most_unknowns=500,
    ),
    Sampler(
        "sir",
        "importance resampling, with no process error",
        EVALUATOR,
        Lazy("zoo.samplers.sir:sample"),
        "importance",
        refusal=Lazy("zoo.samplers.sir:refusal"),
    ),
    Sampler(
        "mode",
        "penalised maximum likelihood, as in Stock Synthesis",
        numpyro.TARGET,
        Lazy("zoo.samplers.mode:sample"),
        "optimum",
        requires=numpyro.REQUIRES,
        starts="medians",
        parameterise=Lazy("zoo.samplers.optimum:for_mode"),
        most_unknowns=3000,
    ),
    Sampler(
        "laplace",
        "maximum likelihood, as in TMB",
        numpyro.TARGET,
        Lazy("zoo.samplers.laplace:sample"),
        "optimum",
        requires=numpyro.REQUIRES,
        parameterise=Lazy("zoo.samplers.optimum:for_laplace"),
        refusal=Lazy("zoo.samplers.optimum:nothing_to_maximise"),
        most_unknowns=500,
    ),
    custom_sampler(
        "mclmc",
        "microcanonical Langevin Monte Carlo, from BlackJAX",
        Lazy("zoo.contrib.mclmc:mclmc"),
        requires=(BLACKJAX,),
        most_unknowns=3000,
    ),
    replace(
        custom_sampler(
            "emcee",
            "an ensemble of walkers, with no gradient",
            Lazy("zoo.contrib.ensemble:ensemble"),
            requires=(EMCEE,),
            most_unknowns=150,
        ),
        defaults={"warmup": 50, "draws": 250},  # for each of its many walkers
        slow=True,
    ),
    custom_sampler(
        "pathfinder",
        "an approximation along an optimiser's path, from BlackJAX",
        Lazy("zoo.contrib.pathfinder:pathfinder"),
        "approximate",
        requires=(BLACKJAX,),
        most_unknowns=3000,
    ),
    custom_sampler(
        "advi",
        "a variational approximation, from NumPyro",
        Lazy("zoo.contrib.advi:advi"),
        "approximate",
        most_unknowns=500,
    ),
)
