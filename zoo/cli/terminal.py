"""Plain text for the terminal."""

import sys
from collections.abc import Iterable, Sequence

from zoo.errors import printable


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(f"note: {note}"), file=sys.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], indent: str = "") -> None:
    lines = [
        [printable(str(cell)).replace("\u2013", "-") for cell in row]
        for row in ([header] if header else []) + list(rows)
    ]
    if rows:
        widths = [max(len(line[column]) for line in lines) for column in range(len(lines[0]))]
        for line in lines:
            print(
                indent
                + "  ".join(
                    cell.ljust(width) for cell, width in zip(line, widths, strict=True)
                ).rstrip()
            )
        print()
