"""An R process that is given code and data, and gives back numbers."""

import contextlib
import math
import os
import re
import shutil
import subprocess
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import psutil

from zoo.processes import end_family
from zoo.render.r import dump
from zoo.spec.statements import Array

MARK = "@zoo "
LONGEST_ERROR = 200  # characters, of R's message and of a compiler's
COMPILER_ERROR = re.compile(r"\berror: |: not found|No such file|Killed|cannot allocate")


class RError(RuntimeError):
    """R stopped, with this message."""


@dataclass(frozen=True)
class Reply:
    """What some R code passed to `give(name, numbers)` and to `tell(text)`."""

    given: dict[str, Array]  # in R's own shapes; a single number is a vector of one
    told: list[str]


class Session:
    """The Rscript on the PATH, which keeps its variables from one `run` to the next.

    It works in `folder`, a temporary one. That goes when it is closed, as do R and all that R has
    started. It is closed by any error, and when nothing refers to it.
    """

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="zoo-r-"))
        script = Path(__file__).with_suffix(".R")
        self._process = subprocess.Popen(
            [shutil.which("Rscript") or "Rscript", str(script), str(self.folder)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            encoding="utf-8", errors="replace",
            env=os.environ | {"TMPDIR": str(self.folder)},  # R is ended before it can tidy up
        )  # fmt: skip
        self.close = weakref.finalize(self, _end, self._process, self.folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return self.close.alive and self._process.poll() is None

    def write(self, name: str, text: str) -> None:
        """Put a file in R's working folder."""
        (self.folder / name).write_text(text, encoding="utf-8")

    def run(
        self,
        code: str,
        variables: Mapping[str, Any] | None = None,
        listen: Callable[[str], None] = lambda text: None,
    ) -> Reply:
        """Set these variables and run the code. `listen` hears each `tell` as it is made."""
        try:
            self.write("call.R", dump(variables or {}) + code + "\n")
            (given := self.folder / "given").write_bytes(b"")
            told = self._exchange(listen)
            return Reply(_read(given), told)
        except BaseException:
            self.close()
            raise

    def _exchange(self, listen: Callable[[str], None]) -> list[str]:
        process, cause = self._process, ""
        told: list[str] = []
        last: deque[str] = deque(maxlen=2)
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):  # if R has ended, what it printed says why
            print(file=process.stdin, flush=True)
        for line in filter(None, map(str.strip, process.stdout)):
            if not line.startswith(MARK):
                last.append(line)
                if not cause and COMPILER_ERROR.search(line):
                    cause = re.sub(r"^\S*/", "", line)  # a header's folders would fill the line
                continue
            kind, _, text = line.removeprefix(MARK).partition(" ")
            if kind == "done":
                return told
            if kind == "failed":
                raise RError(_short(text, "" if cause in text else cause))
            told.append(text)
            listen(text)
        raise RError(_short("R ended, perhaps for want of memory.", " ".join(last)))


def _short(*parts: str) -> str:
    return " ".join(p if len(p) <= LONGEST_ERROR else f"{p[:LONGEST_ERROR]}..." for p in parts if p)


def _read(path: Path) -> dict[str, Array]:
    arrays = {}
    with path.open("rb") as file:
        while header := file.readline():
            name, *sizes = header.decode().rstrip().split("\t")
            shape = [int(size) for size in sizes]
            numbers = np.frombuffer(file.read(8 * math.prod(shape)))
            arrays[name] = numbers.reshape(shape, order="F").copy()
    return arrays


def _end(process: subprocess.Popen[str], folder: Path) -> None:
    if process.poll() is None:
        end_family(psutil.Process(process.pid))
    with contextlib.suppress(OSError), process:  # waiting for it books its processor time
        pass
    shutil.rmtree(folder, ignore_errors=True)
