"""An audit as a whole command: the comparison, the program, zoo's fit and the output folder."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from zoo.auditing.audit import ANOTHER, SAME, Audit, audit_program
from zoo.auditing.programs import GivenData, Named, load_program, name_of
from zoo.auditing.reference import fit_reference
from zoo.auditing.renames import parse_renames
from zoo.comparison.building import build_models
from zoo.config.comparison import Comparison
from zoo.errors import InputError
from zoo.report.pages.audit import audit_page
from zoo.spec.statements import Cut
from zoo.store.saved import write_tables
from zoo.studies.output import study_folder, write_page
from zoo.transform import parameterise


def run_audit(
    program: Named,
    comparison: Comparison,
    program_data: GivenData,
    rename: Iterable[str] | Mapping[str, str] | None,
    out: Path,
    force: bool,
) -> Audit:
    """Audit a program against a comparison's one scenario, and write the folder `out`."""
    if len(comparison.backends) > 1:
        raise InputError(f"--scenarios: choose one of {', '.join(comparison.backends)}")
    ((recipe, _, model),) = build_models(comparison)
    if model.of(Cut):
        cause = "a parameter that the data may not update leaves no fixed density to compare"
        raise InputError(f"{recipe.name}: {cause}")
    renames, name = parse_renames(rename), name_of(program)
    loaded, data = load_program(program, program_data, parameterise(model, "centred"))
    settings = {"program": name, "comparison": comparison.name, "scenario": recipe.name}
    # Any audit may replace another, since a program is audited again after each mend.
    with study_folder(out, "audit", settings, ["audit"], force, {"of": "any"}) as folder:
        reference = fit_reference(recipe.name, model, recipe.parameterisation, comparison.sampling)
        found = audit_program(reference, loaded, data, renames, name)
        write_tables(folder, {"audit": found.table})
        tone = {SAME: "good", ANOTHER: "bad"}.get(found.verdict, "unsure")
        write_page(folder, audit_page(name, recipe.name, found.table, tone))
    return found
