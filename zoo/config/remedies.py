"""A warning's remedy as something to paste: lines of the user's file, flags, or arguments."""

import re
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path

from zoo import files
from zoo.analysis.warnings.caveats import Remedy
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.config.tomlfile import shipped_names
from zoo.config.writing import toml_lines, toml_value

# Between double quotes, these mean themselves in every common shell.
PLAIN = re.compile(r'[\w .,=+\-{}\[\]"]*')


def wording(remedy: Remedy, comparison: Comparison, recipe: Recipe, stock: str = "") -> str:
    """One sentence that says what to paste, and where. `stock` is given in a survey."""
    if not stock and (edit := _in_file(remedy, comparison, recipe)):
        return edit
    chosen = {"stocks": stock} if stock and not remedy.stock_priors else {}
    if len(comparison.backends) > 1 and (remedy.priors or remedy.options):
        chosen["scenarios"] = recipe.name
    if comparison.request.command_line:
        return _as_flags(remedy, comparison, chosen)
    return _as_arguments(remedy, comparison, chosen)


def _in_file(remedy: Remedy, comparison: Comparison, recipe: Recipe) -> str:
    """The edit to the user's file. Empty if there is none, or a line could not stand there."""
    request, place = comparison.request, recipe.place
    is_own = place.lines and request.source not in shipped_names("comparisons")
    if not is_own or request.priors or request.options or remedy.stock_priors:
        return ""
    file = Path(place.source).name
    if remedy.sampling:
        is_written = all(key in comparison.written_sampling for key in remedy.sampling)
        if remedy.priors or remedy.options or not is_written:
            return ""
        return f"In {file}, under [sampling], set {_shown(toml_lines(remedy.sampling))}."
    if not re.match(r"\s*\[\[\s*scenarios\s*\]\]", place.lines[place.first_line]):
        return ""
    lines, own = toml_lines(remedy.options), recipe.priors
    opening = place.lines[own.place.first_line] if "priors" in place else ""
    if remedy.priors and re.match(r"\s*priors\s*=", opening):  # TOML lets nothing be added to it
        lines += toml_lines({"priors": {**own.written, **remedy.priors}})
    elif remedy.priors and opening:
        return ""
    else:
        lines += [f"priors.{line}" for line in toml_lines(remedy.priors)]
    if any(key in place for key in (*remedy.options, *["priors"] * bool(remedy.priors))):
        return f"In {file}, in the scenario, set {_shown(lines)}, in place of what it has for that."
    return f"In {file}, add {_shown(lines)} to the scenario."


def _shown(lines: list[str]) -> str:
    return " and ".join(f"`{line}`" for line in lines)


def _as_flags(remedy: Remedy, comparison: Comparison, chosen: Mapping[str, str]) -> str:
    flags = ["--stock-priors"] * remedy.stock_priors
    flags += setting_flags(remedy.priors, remedy.options)
    flags += [f"--{key.replace('_', '-')}={value}" for key, value in remedy.sampling.items()]
    for key, name in chosen.items():
        if "," not in name:  # which these flags would take for a list
            flags.append(shlex.quote(f"--{key}={name}"))
        elif key == "stocks":
            flags.append(shlex.quote(f"--stock={name}"))
    # The folder of one command is refused to another, so each piece of advice has its own.
    asked = repr(comparison.request)
    flags.append(f"--out=results/advised-{files.digest(asked, flags)[:6]}")
    alone = "For this stock alone, add" if "stocks" in chosen else "Add"
    return f"{alone} `{' '.join(flags)}` to the command."


def setting_flags(priors: Mapping[str, object], options: Mapping[str, object]) -> Iterator[str]:
    """The flags that set these, quoted for a shell."""
    for flag, values in (("--priors", priors), ("--options", options)):
        if text := toml_value(values)[2:-2]:
            quoted = '"' + text.replace('"', "'") + '"'
            yield f"{flag} {quoted if PLAIN.fullmatch(text) else shlex.quote(text)}"


def _as_arguments(remedy: Remedy, comparison: Comparison, chosen: Mapping[str, str]) -> str:
    arguments = remedy.arguments | {key: [name] for key, name in chosen.items()}
    written = ", ".join(f"{key}={value!r}" for key, value in arguments.items())
    held = [key for key in ("priors", "options") if getattr(comparison.request, key)]
    kept = "".join(f", beside the other {key} that it has" for key in held if key in arguments)
    return f"Call it again with `{written}`{kept}, and no `out` or a new one."
