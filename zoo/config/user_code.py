"""Users' own Python, such as a model or a sampler, named as FILE.py:NAME or given as a function.

A file travels to a worker as its text, with that of the modules beside it that it imports. So a
cluster needs no shared disk, and what runs is exactly what was fingerprinted.
"""

import ast
import contextlib
import difflib
import importlib.abc
import importlib.util
import inspect
import pickle
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import cloudpickle

from zoo import files
from zoo.data.tables.text import read_text
from zoo.errors import InputError, unknown

Function = Callable[..., Any]
OWN_FILE = "__zoo_file__"  # in a user's module: the `UserFile` that it was made from
PICKLED = "<dynamic-code>"  # what cloudpickle leaves of the name of a function's file


@dataclass(frozen=True)
class Source:
    """The text of one module. A folder with no `__init__.py` is a package with none."""

    path: Path
    text: str
    is_package: bool = False


class UserFile(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """A Python file and the modules beside it that it imports, as they were when it was read."""

    def __init__(self, path: Path, text: str) -> None:
        self._name = f"zoo_user_{files.digest(str(path))[:8]}"
        self.path, self.beside = path, _modules_beside(path, text)
        self._sources = {self._name: Source(path, text), **self.beside}
        self._modules: dict[str, types.ModuleType] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (UserFile,), vars(self) | {"_modules": {}}

    @property
    def identity(self) -> str:
        """A checksum of all its text."""
        return files.digest([each.text for each in self._sources.values()])

    def function(self, name: str) -> Function:
        """Run the file, unless it has been run, and return its function of this name."""
        with self.importable(), _blaming(self.path, self.paths):
            names = vars(importlib.import_module(self._name))
        if not callable(names.get(name)):
            own = [n for n, f in names.items() if getattr(f, "__module__", "") == self._name]
            raise InputError(f"{self.path}: {unknown('function', name, own)}")
        return names[name]  # type: ignore[no-any-return]

    @property
    def paths(self) -> list[Path]:
        return [each.path for each in self._sources.values()]

    @contextlib.contextmanager
    def importable(self) -> Iterator[None]:
        """Let its modules be imported, for a while. Another folder may use the same names."""
        if self in sys.meta_path:
            yield
            return
        hidden = {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = {n: sys.modules.pop(n) for n in self._sources if n in sys.modules}
            sys.modules.update(hidden)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not (source := self._sources.get(name)):
            return None
        folders = [str(source.path.parent)] if source.is_package else None
        return importlib.util.spec_from_file_location(
            name, source.path, loader=self, submodule_search_locations=folders
        )

    def exec_module(self, module: types.ModuleType) -> None:
        source = self._sources[module.__name__]
        setattr(module, OWN_FILE, self)
        exec(compile(source.text, str(source.path), "exec", dont_inherit=True), vars(module))


def _modules_beside(path: Path, text: str) -> dict[str, Source]:
    """Those that a file imports from its own folder, anywhere in it, and those that they do."""
    found: dict[str, Source] = {}
    waiting = list(_imported(text, ""))
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        # A file named emcee.py that imports emcee means the library.
        if name in found or top in (path.stem, "zoo") or top in sys.stdlib_module_names:
            continue
        place = path.parent.joinpath(*name.split("."))
        opening, plain = place / "__init__.py", place.with_name(f"{place.name}.py")
        if opening.is_file() or plain.is_file():
            file = opening if opening.is_file() else plain
            found[name] = source = Source(file, read_text(file), file == opening)
            waiting += _imported(
                source.text, name if source.is_package else name.rpartition(".")[0]
            )
        elif any(place.glob("*.py")) and (top != name or not _is_installed(name)):
            found[name] = Source(opening, "", is_package=True)
    return {name: found[name] for name in sorted(found) if name.partition(".")[0] in found}


def _is_installed(name: str) -> bool:
    """Whether a library has this name. As in Python, it then wins over a plain folder."""
    with contextlib.suppress(ValueError):
        return bool((found := importlib.util.find_spec(name)) and found.origin)
    return False


def _imported(text: str, package: str) -> Iterator[str]:
    """Every name in a module's import statements that might be a module's, with its parents."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # running it will say so, with the line
        return
    for node in nodes:
        names: list[str] = []
        if isinstance(node, ast.Import):
            names = [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{base}.{each.name}".removesuffix(".*") for each in node.names]
        for parts in (name.split(".") for name in names):
            yield from (".".join(parts[: n + 1]) for n in range(len(parts)))


def is_file_reference(reference: str) -> bool:
    """Whether a name has the form FILE.py:NAME."""
    return reference.rpartition(":")[0].lower().endswith(".py")


def read_reference(reference: str, folder: Path) -> tuple[UserFile, str]:
    """The file and the name of FILE.py:NAME, as seen from `folder`. Nothing is run."""
    file, _, name = reference.rpartition(":")
    return UserFile(folder / file, read_text(folder / file)), name


def load_function(reference: str, folder: Path) -> Function:
    """Run FILE.py, and return the function NAME from it."""
    file, name = read_reference(reference, folder)
    return file.function(name)


def _innermost(function: Function) -> Any:
    """The plain function behind any decorator, `partial` or callable object."""
    while not inspect.isfunction(function := inspect.unwrap(function)):
        if not (inner := getattr(function, "func", None) or getattr(function, "__func__", None)):
            return type(function).__call__
        function = inner
    return function


def _file_of(function: Function) -> UserFile | None:
    return getattr(_innermost(function), "__globals__", {}).get(OWN_FILE)


def _path_of(function: Function) -> Path:
    code = getattr(_innermost(function), "__code__", None)
    return Path(code.co_filename if code else repr(function))


def text_of(function: Function) -> list[str]:
    """A function's own source, and that of the modules beside its file, for a fingerprint.

    One that was typed at a prompt has none.
    """
    beside: Mapping[str, Source] = file.beside if (file := _file_of(function)) else {}
    own = []
    with contextlib.suppress(OSError, TypeError):
        own = [inspect.getsource(_innermost(function))]
    return own + [each.text for each in beside.values()]


@contextlib.contextmanager
def calling(function: Function) -> Iterator[None]:
    """For a call of a user's function: its modules can be imported, and its errors have a line."""
    file, path = _file_of(function), _path_of(function)
    importable = file.importable() if file else contextlib.nullcontext()
    with importable, _blaming(path, file.paths if file else [path]):
        yield


@contextlib.contextmanager
def _blaming(main: Path, paths: list[Path]) -> Iterator[None]:
    """Report an error by its last line in a user's own files, with no traceback."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        places = [
            (each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)
        ]
        if isinstance(error, SyntaxError):
            places.append((error.filename or "", error.lineno))
        places = [(str(main) if file == PICKLED else file, line) for file, line in places]
        own = [f"{file}, line {line}" for file, line in places if Path(file) in paths]
        cause = _in_words(error)
        raise InputError(f"{own[-1] if own else main}: {type(error).__name__}: {cause}") from None


def _in_words(error: BaseException) -> str:
    """An error's message. For a function that the language lacks, it lists those that it has."""
    from zoo import spec  # not above, since `zoo list` must load no numerical library
    from zoo.spec.discrete import KNOWN_LAWS

    name, frames = "", list(traceback.walk_tb(error.__traceback__))
    if isinstance(error, ImportError) and error.name == spec.__name__:
        name = str(error).split("'")[1]
    elif isinstance(error, AttributeError) and error.obj is spec:
        name = error.name or ""
    elif isinstance(error, NameError) and frames:
        taken = {id(each) for each in frames[-1][0].f_globals.values()}
        line = traceback.extract_tb(error.__traceback__)[-1].line
        is_called = not line or f"{error.name}(" in line
        if is_called and any(id(getattr(spec, each)) in taken for each in spec.__all__):
            name = error.name or ""
    if not name:
        return str(error)
    if name in spec.__all__:
        return f"{error}; import it from zoo.spec"
    near = difflib.get_close_matches(name.lower(), spec.__all__, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return f"zoo.spec has no {name!r}.{hint} {KNOWN_LAWS}"


@dataclass(frozen=True)
class FileFunction:
    """FILE.py:NAME, to be called in a worker. Only there is the file run."""

    file: UserFile
    name: str

    @property
    def identity(self) -> str:
        return self.file.identity

    def load(self) -> Function:
        return self.file.function(self.name)

    def __call__(self, *arguments: object) -> Any:
        with self.file.importable(), _blaming(self.file.path, self.file.paths):
            return self.load()(*arguments)


@dataclass(frozen=True)
class GivenFunction:
    """A function that was given in Python, to be called in a worker as it was then."""

    pickled: bytes
    path: Path  # of its source
    identity: str

    @classmethod
    def of(cls, function: Function) -> "GivenFunction":
        """Raises InputError if it cannot be sent to another process."""
        module = inspect.getmodule(_innermost(function))
        path = Path(getattr(module, "__file__", None) or "")
        is_importable = bool(module and module.__name__ != "__main__" and path.suffix == ".py")
        try:
            pickled = _by_value(function, module) if is_importable else cloudpickle.dumps(function)
        except Exception as error:
            name = getattr(function, "__name__", function)
            raise InputError(f"{name} cannot be sent to a worker process: {error}") from None
        text = UserFile(path, read_text(path)).identity if is_importable and path.is_file() else ""
        return cls(pickled, _path_of(function), files.digest(pickled, text))

    def load(self) -> Function:
        return pickle.loads(self.pickled)  # type: ignore[no-any-return]

    def __call__(self, *arguments: object) -> Any:
        with _blaming(self.path, [self.path]):
            return self.load()(*arguments)


def _by_value(function: Function, module: Any) -> bytes:
    """With its code, if that can be pickled: a worker may lack its module, or see a later one."""
    cloudpickle.register_pickle_by_value(module)
    try:
        with contextlib.suppress(Exception):
            return bytes(cloudpickle.dumps(function))
    finally:
        cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(function))
