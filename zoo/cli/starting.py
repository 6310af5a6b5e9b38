"""The commands that come before any fit."""

import os
import shlex
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from zoo import files
from zoo.cli.terminal import print_notes, print_table
from zoo.config.comparison import Comparison, Request, read_comparison
from zoo.config.data import DATA_KEYS
from zoo.config.starter import starter
from zoo.config.user_code import is_file_reference
from zoo.data import catalogue
from zoo.errors import InputError, printable
from zoo.store.saved import REPORT


def init(args: Namespace) -> int:
    """`zoo init`: write a comparison file to edit."""
    given = {key: value for key in DATA_KEYS if (value := getattr(args, key)) is not None}
    comparison = read_comparison(Request(model=args.model, **given))
    path = Path(args.out or f"{files.stem(comparison.data.stem)}.toml")
    if args.data not in catalogue.entries():
        given["data"] = _seen_from(path, args.data)
    model = args.model or comparison.recipes[0].name
    if is_file_reference(model):
        file, _, name = model.rpartition(":")
        model = f"{_seen_from(path, file)}:{name}"
    text = starter(comparison, given, model)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as new:
            new.write(text)
    except (FileExistsError, IsADirectoryError) as error:
        cause = "exists, and is left as it is. Name another file with --out"
        raise InputError(f"{error.filename}: {cause}") from None
    _print_notes(comparison)
    print(printable(f"Wrote {path}. Edit it, and then run: zoo compare {shlex.quote(str(path))}"))
    return 0


def _seen_from(comparison: Path, name: str) -> str:
    """A path that leads to the same file from the comparison's folder."""
    path = Path(name).expanduser()
    if not path.is_absolute():
        path = path.absolute()
        with suppress(ValueError):  # on another drive
            path = Path(
                os.path.relpath(path.parent.resolve(), comparison.parent.resolve()), path.name
            )
    text = path.as_posix()
    return f"./{text}" if text in catalogue.entries() or text.startswith("~") else text


def prior_only(comparison: Comparison, out: Path, force: bool) -> int:
    """`zoo compare --prior-only`: print what the priors imply."""
    from zoo.report.pages.prior_only import in_words, prior_table
    from zoo.studies.prior_only import prior_only as run

    _print_notes(comparison)
    found = run(comparison, out, force)
    print_notes(list(dict.fromkeys(note for each in found for note in each.config_warnings)))
    for each in found:
        caption, header, rows = prior_table(each, comparison.interval)
        print(printable(" ".join([f"{each.scenario}:", *in_words(each), caption])))
        print_table(header, rows)
    print(f"Nothing was fitted. The report is {out / REPORT}")
    return 0


def _print_notes(comparison: Comparison) -> None:
    print_notes([*comparison.data.remarks, *comparison.data.notes])
