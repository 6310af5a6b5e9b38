"""The backends. A runner's module, and with it its sampler, is imported only when it is to run."""

import shutil
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.backends import cmdstan_status

if TYPE_CHECKING:
    from zoo.backends.task import Evaluator, Runner
    from zoo.spec.statements import Spec

DEFAULT_BACKENDS = ("stan", "pymc", "numpyro")
STAN_ENGINES = ("auto", "cmdstan", "stanli")
MOST_GRADIENTS = 220  # for each draw first asked for, which bounds the time that a retry takes


@dataclass(frozen=True)
class Backend:
    """`method` is "hmc" or "mcmc" for chains, "importance" for resampling, or "optimum"."""

    name: str
    about: str
    method: str
    target: str | None  # the language that it runs; None for the spec's own evaluator
    packages: tuple[str, ...] = ()
    executable: str = ""
    advice: str = ""
    warmup: int = 250
    thin: int = 1
    target_accept: float = 0.9
    native: bool = False  # it finds its own starts and metric, and ignores those of its task
    joint: bool = False  # an optimum over the errors too, with the priors as penalties
    form: str = "guided"  # what the parameterisation "auto" means for it
    most_unknowns: int | None = None
    slow: bool = False  # slow fits start first, so that none is left running alone at the end
    most_gradients: int = MOST_GRADIENTS  # for a small model: as many as fit within a minute

    def runner(self) -> "Runner":
        return import_module(f"zoo.backends.{self.name.replace('-', '_')}")

    def evaluator(self) -> "Evaluator":
        """What computes the density of its language, for Stan, PyMC and NumPyro."""
        return import_module(f"zoo.backends.{self.target}")

    def parameterised(self, model: "Spec", form: str) -> "Spec":
        """The model in the scenario's form or, for "auto", in the one that suits this backend."""
        from zoo.transform import parameterise

        if self.joint:  # a mode moves with the coordinates, so it is sought in the model's own
            return parameterise(model, "centred")
        # Laplace's approximation is the same in any linear coordinates, and best solved guided.
        if form == "auto" or self.method == "optimum":
            return parameterise(model, self.form, coordinates=True, linear=self.method == "optimum")
        return parameterise(model, form)

    def installation(self) -> str:
        """Tells apart engines that are installed outside Python, for resuming a run."""
        if self.target == "stan":
            return cmdstan_status.find().version
        path = shutil.which(self.executable) if self.executable else None
        return f"{path} {Path(path).stat().st_mtime}" if path else ""

    def missing(self, stan_engine: str = "auto") -> str:
        """What has to be installed, and how. Empty if nothing."""
        if self.executable and not shutil.which(self.executable):
            return f"{self.executable} is not on the PATH. {self.advice}"
        if self.target == "stan" and stan_engine == "cmdstan":
            status = cmdstan_status.find()
            if not status.usable:
                return f"stan_engine is cmdstan, but CmdStan is {status.state}. {status.advice}"
        absent = [package for package in self.packages if find_spec(package) is None]
        return (
            f"{', '.join(absent)} is not installed. Run: pip install {' '.join(absent)}"
            if absent
            else ""
        )

    def refusal(self, spec: "Spec") -> str:
        """Why it cannot fit this model. Empty if it can."""
        from zoo.spec.conditions import needs_chains
        from zoo.spec.space import Space

        space = Space(spec)
        if self.method not in ("hmc", "mcmc") and needs_chains(spec):
            return (
                "a threshold, or a parameter that the data may not update, needs chains. Use"
                f" {', '.join(DEFAULT_BACKENDS)} or metropolis"
            )
        if self.method == "importance" and space.latent.any():
            return (
                f"process error brings {space.latent.sum()} latent states, and in so many"
                ' dimensions a few points would take all the weight. Set process_error = "none",'
                " or use another backend"
            )
        if self.method == "optimum" and not self.joint and space.latent.all():
            return "every parameter is fixed, so there is nothing to maximise over"
        if self.most_unknowns and space.size > self.most_unknowns:
            return (
                f"the model has {space.size} unknowns, and beyond {self.most_unknowns} this backend"
                f" would not finish in hours. Use {', '.join(DEFAULT_BACKENDS)}"
            )
        return ""


def _native(library: str, about: str, packages: tuple[str, ...]) -> Backend:
    """With the warm-up and the target acceptance that all three libraries' manuals start from."""
    return Backend(
        f"{library}-native", about, "hmc", library, packages,
        warmup=1000, target_accept=0.8, native=True, slow=True,
    )  # fmt: skip


_JAX = ("jax", "numpyro")
BACKENDS = {
    backend.name: backend
    for backend in (
        Backend(
            "stan", "Stan's NUTS, through CmdStan or stanli", "hmc", "stan", ("stanli", "cmdstanpy")
        ),
        Backend(
            "pymc",
            "PyMC's density, sampled by nutpie's NUTS",
            "hmc",
            "pymc",
            ("pymc", "nutpie", "jax"),
            slow=True,
            most_gradients=125,
        ),
        Backend("numpyro", "NumPyro's NUTS", "hmc", "numpyro", _JAX, most_gradients=600),
        _native("stan", "Stan's NUTS as it comes", ("stanli", "cmdstanpy")),
        _native("pymc", "pm.sample, with PyMC's own NUTS", ("pymc",)),
        _native("numpyro", "NumPyro's NUTS as it comes", _JAX),
        Backend(
            "jags",
            "Gibbs and slice sampling in JAGS",
            "mcmc",
            "jags",
            executable="jags",
            slow=True,
            warmup=100,
            thin=100,
            form="centred",
            most_unknowns=500,
            advice=(
                "Install it with `apt install jags`, `brew install jags` or from "
                "https://mcmc-jags.sourceforge.io"
            ),
        ),
        Backend(
            "metropolis",
            "blocked, adaptive Metropolis",
            "mcmc",
            "numpyro",
            _JAX,
            warmup=400,
            thin=30,
            most_unknowns=500,
        ),
        Backend("sir", "importance resampling, with no process error", "importance", None),
        Backend(
            "mode",
            "penalised maximum likelihood, as in Stock Synthesis",
            "optimum",
            "numpyro",
            _JAX,
            joint=True,
            most_unknowns=3000,
        ),
        Backend(
            "laplace",
            "maximum likelihood, as in TMB",
            "optimum",
            "numpyro",
            _JAX,
            most_unknowns=500,
        ),
    )
}
