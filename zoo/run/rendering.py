"""A model's program or equations as text."""

from pathlib import Path

from zoo import files
from zoo.backends import BACKENDS
from zoo.config.comparison import Request, read_comparison
from zoo.errors import InputError, unknown
from zoo.render import RENDERERS
from zoo.render.latex import render_latex
from zoo.run.building import build_models
from zoo.spec.error import SpecError
from zoo.transform import PARAMETERISATIONS

TARGETS = (*RENDERERS, "latex")


def render(request: Request, target: str, form: str, data_out: Path | None = None) -> str:
    """With default priors. The data decide only its structure: gaps, several indices, a cv.

    The program's own data go to `data_out`, as JSON.
    """
    for kind, given, known in (
        ("target", target, TARGETS),
        ("parameterisation", form, PARAMETERISATIONS),
    ):
        if given not in known:
            raise InputError(unknown(kind, given, known))
    if data_out and target == "latex":
        raise InputError("--data-out: equations have no data; choose a program with --to")
    if (
        data_out
        and isinstance(request.data, str | Path)
        and data_out.resolve() == Path(request.data).resolve()
    ):
        raise InputError(f"--data-out: {data_out} is the file that is read; choose another name")
    _, _, model = build_models(read_comparison(request))[0]
    try:
        if target == "latex":
            return render_latex(model)
        program = RENDERERS[target](BACKENDS[target].parameterised(model, form))
    except SpecError as error:
        raise InputError(f"{model.name}: {error}") from None
    if data_out:
        files.write(data_out, files.to_json(dict(program.data)))
    return program.text
