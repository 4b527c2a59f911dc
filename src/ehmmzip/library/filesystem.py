"""The fsspec protocol `ehz://`. fsspec finds it by its entry point, and imports it at first use."""

from __future__ import annotations

import io
from functools import cached_property
from typing import Any

import fsspec
from fsspec.implementations.dirfs import DirFileSystem

from ehmmzip.codec.options import Options
from ehmmzip.errors import OptionError
from ehmmzip.library.files import EhmmzipFile, FileOptions

try:  # the mark of a file system that takes its path from the next one in a chain
    from fsspec.implementations.chained import ChainedFileSystem as Base
except ImportError:  # an older fsspec, where `fo` stands in for the path
    from fsspec import AbstractFileSystem as Base


class _File(EhmmzipFile):
    @cached_property
    def size(self) -> int:
        """Of the original bytes, as fsspec expects a file to know."""
        position = self.tell()
        size = self.seek(0, io.SEEK_END)
        self.seek(position)
        return size


def _passed_on(name: str) -> Any:
    """A method that has nothing to do with a file's contents, and so is the target's."""

    def method(self: EhmmzipFileSystem, path: str, *arguments: Any, **keywords: Any) -> Any:
        return getattr(self._target, name)(self._inner(path), *arguments, **keywords)

    return method


class EhmmzipFileSystem(Base):  # type: ignore[misc]
    """Another file system, whose archives appear as their contents under the same names."""

    protocol = "ehz"
    cachable = False

    def __init__(
        self,
        fo: str = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        named: bool = False,
        **options: Any,
    ) -> None:
        """The first four come from a URL: `ehz://NAME::PROTOCOL://FO`. `options` are `open`'s."""
        super().__init__()
        if unknown := sorted(options.keys() - FileOptions.__annotations__.keys()):
            raise OptionError(f"ehz:// has no option {unknown[0]!r}")
        self._options = options
        # Checked now: a wrong option must not cost the file that is there.
        self._checked = Options(**options)
        self._checked.recipe()
        self._target = fsspec.filesystem(target_protocol or "file", **target_options or {})
        if named and fo and self._target.isdir(fo):
            self._target, fo = DirFileSystem(fo, self._target), ""
        self._archive, self._named = fo, named

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return fsspec.utils.stringify_path(path).removeprefix("ehz://")

    @classmethod
    def _get_kwargs_from_urls(cls, path: str) -> dict[str, Any]:
        return {"named": bool(cls._strip_protocol(path))}

    def _inner(self, path: str) -> str:
        """If the URL names an archive in the target, a NAME before that is only a label."""
        own: str = self._strip_protocol(path)
        return self._archive if self._archive and (self._named or not own) else own

    def _open(self, path: str, mode: str = "rb", **ignored: Any) -> EhmmzipFile:
        if mode not in ("rb", "wb", "xb", "ab"):
            raise OptionError(f"invalid mode {mode!r}: use r, w, x or a")
        misplaced = self._checked.misplaced(reading=mode == "rb")
        options = {name: value for name, value in self._options.items() if name not in misplaced}
        inner = self._target.open(self._inner(path), mode)
        file = _File(inner, mode, **options)
        file._owned = inner
        return file

    def info(self, path: str, **keywords: Any) -> dict[str, Any]:
        """The target's, with the size of the contents, which the archive's headers give."""
        details = dict(self._target.info(self._inner(path), **keywords))
        if details["type"] == "file":
            with self.open(path) as file:
                details["size"] = file.size
        return details

    def ls(self, path: str, detail: bool = True, **keywords: Any) -> Any:
        """A listing opens no file, so it gives no sizes."""
        found = self._target.ls(self._inner(path), detail=detail, **keywords)
        return [entry | {"size": None} for entry in found] if detail else found

    def glob(self, path: str, *arguments: Any, **keywords: Any) -> Any:
        found = self._target.glob(self._inner(path), *arguments, **keywords)
        if isinstance(found, dict):
            return {name: entry | {"size": None} for name, entry in found.items()}
        return found

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        """fsspec makes a file's folder before it writes. That of a label is the archive's."""
        folder = self._inner(path)
        if folder == self._archive:
            folder = self._target._parent(folder)
        self._target.makedirs(folder, exist_ok=exist_ok)

    def cp_file(self, source: str, copy: str, **keywords: Any) -> None:
        self._target.cp_file(self._inner(source), self._inner(copy), **keywords)

    @property
    def transaction(self) -> Any:
        return self._target.transaction

    exists = _passed_on("exists")
    isdir = _passed_on("isdir")
    isfile = _passed_on("isfile")
    created = _passed_on("created")
    modified = _passed_on("modified")
    ukey = _passed_on("ukey")
    mkdir = _passed_on("mkdir")
    rmdir = _passed_on("rmdir")
    rm_file = _passed_on("rm_file")
    rm = _passed_on("rm")
