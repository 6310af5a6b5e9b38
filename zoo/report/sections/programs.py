"""The programs that the backends ran, and how a listed one differs from that, if it does."""

from zoo.analysis.results import Fit, Results, Scenario
from zoo.report.document import Section

# How a retry said that it had changed the program, in folders that did not keep the new one.
REVISIONS = ("fitted its coordinates to the earlier draws", "corrected the cut")


def add_programs(section: Section, results: Results, scenario: Scenario) -> None:
    fits = [f for f in results.of(scenario) if scenario.programs.get(f.backend) in results.programs]
    if fits:
        section.text(
            "Each backend took its model from the program below. Its starts, settings and engine"
            " were zoo's, as manifest.json records them, so a script that is run by itself gives"
            " other draws."
        )
    for chosen in dict.fromkeys(" ".join(fit.sampler.coordinates or ()) for fit in fits):
        if chosen:
            section.text(f"zoo chose these coordinates, which change no result. {chosen}")
    for fit in fits:
        file, changes = scenario.programs[fit.backend], _revisions(fit)
        text, verb = results.programs[file], "was given" if fit.failure else "ran"
        if fit.program:
            text = fit.program.text
            if changes:
                section.text(f"The program of {fit.backend} is a retry's, which {changes}.")
        elif changes:
            verb = "began with"
            section.text(
                f"The draws of {fit.backend} are not from the program below, but from a retry that"
                f" {changes}. This folder did not keep that retry's program."
            )
        elif fit.sampler.cut_weights:
            section.text(
                f"The data file of {fit.backend} lacks the weights of the cut, which are in fits/."
            )
        section.code(f"The program that {fit.backend} {verb}: {file}", text)


def _revisions(fit: Fit) -> str:
    """What the attempts up to the reported one changed in the program or its data, in words."""
    if not fit.attempts:
        return ""
    made = fit.attempts[: fit.attempts.index(fit.reported_attempt) + 1]
    return " and ".join(each for each in REVISIONS if any(each in a.change for a in made))
