"""A model's program or equations as text."""

from zoo.backends import BACKENDS
from zoo.config.comparison import Request, read_comparison
from zoo.errors import InputError, unknown
from zoo.render import RENDERERS
from zoo.render.latex import render_latex
from zoo.run.building import build_models
from zoo.spec.expr import SpecError
from zoo.transform import PARAMETERISATIONS

TARGETS = (*RENDERERS, "latex")


def render(request: Request, target: str, form: str) -> str:
    """With default priors. The data decide only its structure: gaps, several indices, a cv."""
    for kind, given, known in (
        ("target", target, TARGETS),
        ("parameterisation", form, PARAMETERISATIONS),
    ):
        if given not in known:
            raise InputError(unknown(kind, given, known))
    _, _, model = build_models(read_comparison(request))[0]
    try:
        if target == "latex":
            return render_latex(model)
        return RENDERERS[target](BACKENDS[target].parameterised(model, form)).text
    except SpecError as error:
        raise InputError(f"{model.name}: {error}") from None
