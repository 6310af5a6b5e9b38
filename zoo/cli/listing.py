"""What there is. This reads files and imports no numerical library, so that it answers at once."""

import ast
import tomllib
from argparse import Namespace

from zoo import places
from zoo.backends import BACKENDS
from zoo.cli.terminal import print_table
from zoo.data import catalogue


def models() -> dict[str, str]:
    """A model is a function that the package imports, from a file of the same name."""
    folder, found = places.PACKAGE / "models", {}
    imports = ast.parse((folder / "__init__.py").read_text("utf-8")).body
    names = [each.names[0].name for each in imports if isinstance(each, ast.ImportFrom)]
    for path in (path for path in sorted(folder.glob("*.py")) if path.stem in names):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.FunctionDef) and node.name == path.stem:
                found[path.stem.replace("_", "-")] = (ast.get_docstring(node) or "").rstrip(".")
    return found


def titles(folder: str) -> dict[str, str]:
    paths = sorted(places.shipped(folder).glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8"))["title"] for path in paths}


def show_all(args: Namespace) -> int:
    for heading, items in {
        "Models": models(),
        "Backends": {name: backend.about for name, backend in BACKENDS.items()},
        "Data": {name: entry.about for name, entry in catalogue.entries().items()},
        "Comparisons (zoo compare NAME)": titles("comparisons"),
        "Studies (zoo simulate NAME)": titles("studies"),
    }.items():
        print(heading)
        print_table([], list(items.items()), indent="  ")
    return 0
