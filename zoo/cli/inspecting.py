"""The commands that print a model or data, and the one that downloads data."""

import sys
from argparse import Namespace

from zoo import files
from zoo.data import catalogue
from zoo.data.sources import open_data
from zoo.errors import InputError, printable, unknown


def _write(text: str) -> None:
    """As UTF-8 whatever the console's code page, since it is likely to go to a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def render(args: Namespace) -> int:
    from zoo.config.comparison import Request
    from zoo.run import rendering

    _write(
        rendering.render(
            Request(data=args.data, model=args.model, decimal=args.decimal),
            args.to,
            args.parameterisation,
        )
    )
    return 0


def show_data(args: Namespace) -> int:
    dataset = open_data(args.source, decimal=args.decimal)
    series = dataset.series.select(indices=args.indices) if args.indices else dataset.series
    for note in dataset.notes:
        print(printable(f"note: {note}"), file=sys.stderr)
    _write(files.to_csv(series.to_frame()))
    return 0


def fetch_data(args: Namespace) -> int:
    entries, problems = catalogue.entries(), []
    for name in args.names:
        if name not in entries:
            raise InputError(unknown("catalogue name", name, entries))
    for name in args.names or [name for name, entry in entries.items() if "url" in entry.files[0]]:
        try:
            print(f"{name}: {catalogue.fetch(entries[name])[0].parent}")
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return 0
