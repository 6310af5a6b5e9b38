"""`zoo list`. It reads files and imports no numerical library, so that it answers at once."""

import ast
import tomllib
from argparse import Namespace

from zoo import places
from zoo.backends import BACKENDS
from zoo.cli.terminal import print_table
from zoo.config.backends import installed_samplers
from zoo.data import catalogue


def models() -> dict[str, str]:
    """Each built-in model's name and first line, from the module or folder of the same name."""
    folder, found = places.PACKAGE / "models", {}
    imports = ast.parse((folder / "__init__.py").read_text("utf-8")).body
    names = [each.names[0].name for each in imports if isinstance(each, ast.ImportFrom)]
    for path in sorted(folder.rglob("*.py")):
        module = path.parent.name if path.stem == "__init__" else path.stem
        if module not in names:
            continue
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.FunctionDef) and node.name == module:
                summary = (ast.get_docstring(node) or "").partition("\n")[0]
                found[module.replace("_", "-")] = summary.rstrip(".")
    return found


def titles(folder: str) -> dict[str, str]:
    """The title of each shipped comparison or study, by its name."""
    paths = sorted(places.shipped(folder).glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8"))["title"] for path in paths}


def show_all(args: Namespace) -> int:
    """`zoo list`: print the models, backends, data, comparisons and studies."""
    for heading, items in {
        "Models": models(),
        "Backends": {name: backend.about for name, backend in BACKENDS.items()}
        | installed_samplers(),
        "Data": {name: entry.about for name, entry in catalogue.entries().items()},
        "Comparisons (zoo compare NAME)": titles("comparisons"),
        "Studies (zoo simulate NAME)": titles("studies"),
    }.items():
        print(heading)
        print_table([], list(items.items()), indent="  ")
    return 0
