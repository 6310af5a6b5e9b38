"""The commands that print a model or data, and the one that downloads data."""

import sys
from argparse import Namespace
from typing import Any

from zoo import files
from zoo.cli.terminal import print_notes
from zoo.config.shown_data import shown_data
from zoo.data import catalogue
from zoo.errors import InputError, printable, unknown


def reading_of(args: Namespace) -> dict[str, Any]:
    """The flags that say how data are to be read."""
    return {key: getattr(args, key) for key in ("decimal", "columns", "sheet", "stock", "encoding")}


def _write(text: str) -> None:
    """Print as UTF-8 whatever the console's code page, since it is likely to go to a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def render(args: Namespace) -> int:
    """`zoo render`: print a model's program or equations."""
    from zoo.comparison import rendering
    from zoo.config.comparison import Request

    request = Request(data=args.data, model=args.model, stocks=args.stocks, **reading_of(args))
    _write(rendering.render(request, args.to, args.parameterisation, args.data_out))
    return 0


def show_data(args: Namespace) -> int:
    """`zoo data show`: print the data as a tidy CSV, and each column's role on standard error."""
    dataset = shown_data(args.source, **reading_of(args))
    series = dataset.series.select(indices=args.indices) if args.indices else dataset.series
    width = min(max((len(header) for header, _ in dataset.roles), default=0), 40)
    for header, role in dataset.roles:
        print(
            printable(f"column {header.ljust(width)}  {role}".replace("\n", " ")), file=sys.stderr
        )
    print_notes([*dataset.remarks, *dataset.notes])
    _write(files.to_csv(series.to_frame()))
    return 0


def fetch_data(args: Namespace) -> int:
    """`zoo data fetch`: download data sets of the catalogue, and try all before any error."""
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
