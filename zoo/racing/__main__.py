"""Remake the suite's stale references: python -m zoo.racing [PROBLEM...]"""

import sys
from collections.abc import Sequence

from zoo import files
from zoo.config.comparison import Request
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers
from zoo.racing import reference
from zoo.racing.problems import read_problems
from zoo.racing.reference_runs import references_for


def ship(names: Sequence[str]) -> int:
    """Write these problems' references into the suite. Returns 1 if any could not be made."""
    _, problems = read_problems(Request(scenarios=names or None))
    with Progress() as progress:
        references = references_for(problems, Workers(), progress)
    for name, found in references.items():
        if not found.why_none:
            files.write(reference.shipped_folder() / f"{name}.json", found.to_json())
        print(f"{name}: {found.why_none or 'up to date'}")
    return int(any(each.why_none for each in references.values()))


if __name__ == "__main__":
    sys.exit(ship(sys.argv[1:]))
