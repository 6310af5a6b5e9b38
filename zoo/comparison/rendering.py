"""One model by itself: its program or equations as text, or its posterior as an object."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from zoo import files
from zoo.backends import TARGETS
from zoo.comparison.building import build_models
from zoo.config.comparison import Request, read_comparison, read_outline
from zoo.errors import InputError, unknown
from zoo.fitting.coordinates.ridge import with_fitted_ridges
from zoo.fitting.cuts import CutFitter
from zoo.fitting.guides.derive import with_derived_guides
from zoo.fitting.posterior import Posterior
from zoo.render import r
from zoo.render.latex import render_latex
from zoo.spec.error import SpecError
from zoo.spec.statements import Cut
from zoo.transform import PARAMETERISATIONS, parameterise


def render(request: Request, target: str, form: str, data_out: Path | None = None) -> str:
    """A model's text in the `target` language, with default priors or its file's.

    The model may be a comparison file of one scenario. The data decide only its structure: gaps,
    several indices, a cv. The program's own data go to `data_out`, as JSON or, if its name ends in
    .R, as R code.
    """
    for kind, given, known in (
        ("target", target, [*TARGETS, "latex"]),
        ("parameterisation", form, PARAMETERISATIONS),
    ):
        if given not in known:
            raise InputError(unknown(kind, given, known))
    if data_out and target == "latex":
        raise InputError("--data-out: equations have no data; choose a program with --to")
    in_r = data_out is not None and data_out.suffix.lower() == ".r"
    if data_out and TARGETS[target].data_in_r and not in_r:
        raise InputError(f"--data-out: a {target} program reads R code; give a name such as data.R")
    if isinstance(request.model, str) and request.model.lower().endswith(".toml"):
        request = replace(request, source=request.model, model=None)
    outline = read_outline(request)
    named = outline.data.source if isinstance(outline.data.source, tuple) else [outline.data.source]
    read = [outline.data.folder / each for each in named if isinstance(each, str | Path)]
    read += [Path(each) for each in (request.source, request.data) if isinstance(each, str | Path)]
    if data_out and data_out.resolve() in map(Path.resolve, read):
        raise InputError(f"--data-out: {data_out} is the file that is read; choose another name")
    (recipe, _, model), *others = build_models(outline.on(outline.open_data()))
    if others:
        cause = f"it has {len(others) + 1} scenarios; keep only the one that you want to render"
        raise InputError(f"{request.source}: {cause}")
    form = recipe.parameterisation if form == "auto" else form
    try:
        if target == "latex":
            return render_latex(model)
        if (TARGETS[target].form if form == "auto" else form) == "guided":
            model = with_derived_guides(model)
        program = TARGETS[target].render(TARGETS[target].parameterise(model, form))
    except SpecError as error:
        raise InputError(f"{model.name}: {error}") from None
    if data_out:
        as_text = r.dump if in_r else files.to_json
        files.write(data_out, as_text(dict(program.data)))
    return program.text


def posterior_of(request: Request, form: str | None) -> Posterior:
    """The posterior of a comparison's one scenario, in this form or else in its own."""
    comparison = read_comparison(request)
    if len(comparison.backends) > 1:
        raise InputError(f"scenario: choose one of {', '.join(comparison.backends)}")
    ((recipe, _, model),) = build_models(comparison)
    model = with_fitted_ridges(with_derived_guides(model))
    if model.of(Cut):
        cut = CutFitter(model)
        model = model.with_data({cut.cut.weights: cut.first_weights(np.random.default_rng(0))})
    try:
        return Posterior(model, parameterise(model, form or recipe.parameterisation))
    except SpecError as error:
        raise InputError(str(error)) from None
