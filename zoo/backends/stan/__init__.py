"""Stan, in CmdStan or stanli. `samplers.py` runs it, in the engine that `engine.py` chooses."""

from zoo.backends.records import LIBRARY_DEFAULTS, Lazy, Option, Sampler, Target
from zoo.backends.requirements import Packages
from zoo.backends.stan import installation

TARGET = Target(
    "stan",
    "stan",
    Lazy("zoo.render.stan:render_stan"),
    evaluate=Lazy("zoo.backends.stan.engine:evaluate"),
    gradients=Lazy("zoo.backends.stan.stanli:gradients"),
    examine=installation.examine,
    from_text=Lazy("zoo.backends.stan.user_program:from_text"),
)
ENGINE = Option(
    "stan_engine", ("auto", "cmdstan", "stanli"), "auto takes a CmdStan that works, or stanli"
)
REQUIRES = (Packages(("stanli", "cmdstanpy")), installation.CmdStanIfChosen())

SAMPLERS = (
    Sampler(
        "stan",
        "Stan's NUTS, through CmdStan or stanli",
        TARGET,
        Lazy("zoo.backends.stan.samplers:tuned"),
        requires=REQUIRES,
        options=(ENGINE,),
    ),
    Sampler(
        "stan-native",
        "Stan's NUTS as it comes",
        TARGET,
        Lazy("zoo.backends.stan.samplers:native"),
        requires=REQUIRES,
        defaults=LIBRARY_DEFAULTS,
        options=(ENGINE,),
        starts="own",
        other_starts="Pathfinder's starts",
        slow=True,
    ),
)
