"""The output folder. Its manifest lists every file that is ours, and no other is ever touched."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from zoo import files
from zoo.errors import InputError
from zoo.store.versions import WORKER_VERSIONS

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
PRIOR_ONLY = "priors"  # a kind of folder that a fit may take over, since it costs nothing to remake
OURS = re.compile(r"((draws|fits|programs|figures|tables)/)?\w[\w.-]*", re.ASCII)


class Folder:
    """An output folder and its manifest. With `force`, a run may replace whatever is there."""

    def __init__(self, path: Path, force: bool = False) -> None:
        self.path, self.force = path, force
        self.manifest: dict[str, Any] = self._read_manifest()
        self._owned: set[str] = {
            name for name in self.manifest.get("files", []) if OURS.fullmatch(str(name))
        }

    def _read_manifest(self) -> dict[str, Any]:
        """The manifest: empty if there is none, or if the file of that name is someone else's."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_text("utf-8"))
        except (OSError, ValueError):
            return {}
        if not isinstance(manifest, dict) or manifest.get("made_by") != "zoo":
            return {}
        if manifest.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"{self.path / MANIFEST}: has format version {manifest.get('format_version')}, and"
                f" this release reads version {FORMAT_VERSION}; upgrade zoo"
            )
        return manifest

    def _check_free(self, names: list[str]) -> None:
        """Refuse to write over a file that zoo did not write."""
        for name in [MANIFEST, *names]:
            ours = bool(self.manifest) if name == MANIFEST else name in self._owned
            if not (ours or self.force) and (self.path / name).exists():
                raise InputError(
                    f"{self.path / name}: exists, and zoo did not write it. Choose another folder "
                    "with --out, or replace it with --force"
                )

    def begin(
        self,
        manifest: dict[str, Any],
        names: Sequence[str],
        later: Sequence[str] = (),
        loses_nothing: bool = False,
    ) -> None:
        """Take the folder over for a run, and remove those of our files that are not in `names`.

        The run will also write the files `later`, whose old versions go at once. The folder of a
        run with another identity is refused, unless this run `loses_nothing` of it, or is forced.
        """
        is_another = self.manifest and self.manifest.get("identity") != manifest["identity"]
        if is_another and not (loses_nothing or self.force):
            raise InputError(
                f"{self.path}: holds the results of a different run. Choose another folder with"
                " --out, or replace them with --force"
            )
        self._check_free([*names, *later])
        for name in self._owned - set(names):
            self.remove(name)
        for pattern in (f".*{files.PARTIAL}", f"*/.*{files.PARTIAL}"):
            for leftover in self.path.glob(pattern):
                leftover.unlink()
        self._owned = set(names)
        if self.manifest.get("kind") == manifest.get("kind") and WORKER_VERSIONS in self.manifest:
            # Their fits may be kept.
            manifest = manifest | {WORKER_VERSIONS: self.manifest[WORKER_VERSIONS]}
        self.manifest = {"made_by": "zoo", "format_version": FORMAT_VERSION, **manifest}
        self.save_manifest()

    def save_manifest(self) -> None:
        self.manifest["files"] = sorted(self._owned)
        files.write(self.path / MANIFEST, files.to_json(self.manifest, indent=1))

    def file(self, name: str) -> Path:
        """The path of one of our files. A name from a damaged manifest cannot lead outside."""
        if not OURS.fullmatch(name):
            raise InputError(
                f"{self.path / MANIFEST}: {name!r} is not a name of a file in this folder"
            )
        return self.path / name

    def write_all(self, contents: Mapping[str, str | bytes]) -> None:
        """Write files by name. The manifest lists them first, in case the run is interrupted."""
        if not self._owned.issuperset(contents):
            self._check_free(list(contents))
            self._owned.update(contents)
            self.save_manifest()
        for name, content in contents.items():
            files.write(self.file(name), content)

    def replace_all(self, pattern: str, contents: Mapping[str, str | bytes]) -> None:
        """Write files, and delete those others of ours whose names match a regular expression."""
        self.write_all(contents)
        for name in [n for n in self._owned - set(contents) if re.fullmatch(pattern, n)]:
            self.remove(name)
            self._owned.remove(name)
        self.save_manifest()

    def remove(self, name: str) -> None:
        """Delete a file, if it is ours."""
        if name in self._owned:
            self.file(name).unlink(missing_ok=True)


@contextmanager
def opened(path: Path, force: bool = False) -> Iterator[Folder]:
    """The folder, made if need be, and locked against any other run."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(path / ".zoo.lock", blocking=False)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{path}: another run is writing there; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be used as the output folder: {error.strerror}") from None
    try:
        yield Folder(path, force)
    finally:
        lock.release()
