"""Plain text for the terminal."""

import sys
from collections.abc import Iterable, Sequence

from zoo.errors import printable


def print_notes(notes: Iterable[str]) -> None:
    """Print each note on standard error."""
    for note in notes:
        print(printable(f"note: {note}"), file=sys.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """Print rows in aligned columns, and then a blank line. With no rows, print nothing."""
    lines = [
        [printable(str(cell)).replace("\u2013", "-") for cell in row]
        for row in ([header] if header else []) + list(rows)
    ]
    if rows:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print(indent + "  ".join(map(str.ljust, line, widths)).rstrip())
        print()
