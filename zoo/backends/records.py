"""The records that describe a backend: a `Target` language, and a `Sampler` that runs it.

The third record, a program's `Density`, is in `zoo.samplers.density`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal

from zoo.backends.requirements import Requirement

if TYPE_CHECKING:
    from zoo.backends.user_program import UserProgram
    from zoo.render.program import Program
    from zoo.samplers.density import Density
    from zoo.samplers.task import Draws, Evaluation, Gradient, Task
    from zoo.spec.statements import Spec

# Chains by NUTS or by any other method; independent draws that are resampled by their weights, or
# that come straight from an approximation; a point estimate.
Method = Literal["hmc", "mcmc", "importance", "approximate", "optimum"]
# Runs a backend on a tiny model with these options: whether it ran, and its engine or its error.
Trial = Callable[[str, Mapping[str, str]], tuple[bool, str]]

# What the manuals of Stan, PyMC and NumPyro all start from.
LIBRARY_DEFAULTS = {"warmup": 1000, "target_accept": 0.8}


@dataclass(frozen=True)
class Lazy:
    """A function, named as "module:function", whose module is imported only when it is called.

    `given` are its first arguments.
    """

    path: str
    given: tuple[Any, ...] = ()

    def load(self) -> Callable[..., Any]:
        return resolve_name(self.path)  # type: ignore[no-any-return]

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        return self.load()(*self.given, *arguments, **keywords)


@dataclass(frozen=True)
class Target:
    """A language that a model is rendered into.

    Attributes
    ----------
    extension
        Of its programs' files. Empty if they have no text.
    render
        Writes a parameterised model's program. Raises `SpecError` for what the language cannot say.
    form
        The parameterisation that "auto" means for it.
    evaluate
        A program's own numbers at some unconstrained points, for `zoo verify`. The options of the
        sampler that bears the target's name follow as keywords.
    gradients
        A function that computes a program's gradient a given number of times, for `zoo bench`.
    density
        A program as functions that JAX can trace, for the samplers that need only a density.
    examine
        The rows that `zoo doctor` shows for its optional engines: name, state and advice.
    from_text, from_function
        A user's own program, for `zoo audit`: from a file's text, its path and its data, or from a
        Python function that holds its data.
    data_in_r
        Whether its programs read their data as R code, and not as JSON.
    """

    name: str
    extension: str
    render: "Callable[[Spec], Program]"
    form: str = "guided"
    evaluate: "Callable[..., Evaluation] | None" = None
    gradients: "Callable[[Program, int], Gradient] | None" = None
    density: "Callable[[Program], Density] | None" = None
    examine: Callable[[Trial], list[list[str]]] | None = None
    from_text: "Callable[..., UserProgram] | None" = None
    from_function: "Callable[[Callable[[], Any]], UserProgram] | None" = None
    data_in_r: bool = False

    def parameterise(self, model: "Spec", form: str) -> "Spec":
        """The model in this form or, for "auto", in the coordinates that suit the language."""
        from zoo.transform import parameterise

        if form == "auto":
            return parameterise(model, self.form, coordinates=True)
        return parameterise(model, form)


@dataclass(frozen=True)
class Option:
    """A sampler's own key under `[sampling]`, and its flag. The first choice is the default."""

    name: str
    choices: tuple[str, ...]
    about: str


@dataclass(frozen=True)
class Sampler:
    """A way to fit a target's programs. Users know it as a backend.

    Attributes
    ----------
    run
        Makes one attempt at a fit. It is sent to worker processes, so it must be importable.
    defaults
        Its `Settings`, where they differ from the usual ones.
    thins_itself
        Whether it keeps only every `thin`-th draw. Otherwise it returns all, and zoo thins them.
    starts
        Whether it is given points spread over a rough "posterior", with a mass matrix; points
        about the priors' "medians"; or none, since it finds its "own".
    other_starts
        What it tries if its own starts fail, in words. `Task.other_starts` then asks for that.
    parameterise
        Chooses its coordinates, given a model and the scenario's form, if not as its target does.
    refusal
        Why it cannot fit a parameterised model, or "" if it can.
    most_gradients
        For each draw of a small model: a retry takes no smaller step than would cost this many.
    identity
        Changes with its code, where that is not zoo's own, so that old fits are not resumed.
    slow
        Slow fits start first, so that none is left running alone at the end.
    """

    name: str
    about: str
    target: Target
    run: "Callable[[Task], Draws]"
    method: Method = "hmc"
    requires: tuple[Requirement, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    thins_itself: bool = False
    starts: Literal["posterior", "medians", "own"] = "posterior"
    other_starts: str = ""
    parameterise: "Callable[[Spec, str], Spec] | None" = None
    refusal: "Callable[[Spec], str] | None" = None
    most_unknowns: int | None = None
    most_gradients: int | None = None
    identity: str = ""
    slow: bool = False

    @property
    def has_chains(self) -> bool:
        return self.method in ("hmc", "mcmc")

    @property
    def is_tuned_nuts(self) -> bool:
        """Whether it is NUTS with zoo's starts, coordinates and warm-up."""
        return self.method == "hmc" and self.starts == "posterior"

    @property
    def has_draws(self) -> bool:
        return self.method != "optimum"

    def chosen(self, sampling: Mapping[str, Any]) -> dict[str, str]:
        """The values of its own options, given what the user has set."""
        return {each.name: sampling.get(each.name, each.choices[0]) for each in self.options}

    def missing(self, sampling: Mapping[str, Any] | None = None) -> str:
        """What has to be installed before it can run, and how. Empty if nothing."""
        chosen = self.chosen(sampling or {})
        return " ".join(filter(None, (each.missing(chosen) for each in self.requires)))

    def preload(self) -> None:
        """Import its libraries now, and not when it first runs."""
        if isinstance(self.run, Lazy):
            self.run.load()
