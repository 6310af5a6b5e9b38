"""What is installed, whether it runs, and how to get what is missing."""

from argparse import Namespace
from collections.abc import Mapping
from importlib.util import find_spec

from zoo import places
from zoo.backends import BACKENDS, DEFAULT_BACKENDS, TARGETS
from zoo.cli.terminal import print_table
from zoo.comparison.health import try_backends
from zoo.data import catalogue
from zoo.errors import InputError
from zoo.execution.progress import Progress


def examine(args: Namespace) -> int:
    """`zoo doctor`: print what runs and what is missing. Return 1 unless the defaults all run."""
    present = [name for name, backend in BACKENDS.items() if not backend.missing()]
    with Progress() as progress:
        tried = try_backends(present, progress)

        def trial(name: str, options: Mapping[str, str]) -> tuple[bool, str]:
            return try_backends([name], progress, options)[name]

        engines = [row for each in TARGETS.values() if each.examine for row in each.examine(trial)]
    rows = []
    for name, backend in BACKENDS.items():
        works, said = tried.get(name, (False, backend.missing()))
        if name in tried and not works:
            said = ". ".join(filter(None, [said, *(each.repair for each in backend.requires)]))
        rows.append([name, "ok" if works else "broken" if name in tried else "missing", said])
    print("Backends")
    print_table([], rows, "  ")
    print("Optional")
    print_table([], [*engines, _dask()], "  ")
    print("Data")
    print_table(
        [], [[name, *_availability(entry)] for name, entry in catalogue.entries().items()], "  "
    )
    print(f"Downloads and compiled programs are cached in {places.cache('')}")
    return int(not all(tried.get(name, (False, ""))[0] for name in DEFAULT_BACKENDS))


def _dask() -> list[str]:
    if find_spec("distributed"):
        return ["Dask", "ok", "for --scheduler"]
    return ["Dask", "missing", "only --scheduler needs it. Run: pip install distributed"]


def _availability(entry: catalogue.Entry) -> list[str]:
    try:
        here = all(catalogue.local_copy(entry, file) for file in entry.files)
    except InputError as error:
        return ["broken", str(error)]
    return ["ok", ""] if here else ["not fetched", f"Run: zoo data fetch {entry.name}"]
