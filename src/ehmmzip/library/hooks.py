"""Hooks into fsspec and shutil. Nothing is hooked until `register` is called."""

from __future__ import annotations

import os
import shutil
import tarfile
from contextlib import suppress
from importlib import import_module
from typing import IO, TYPE_CHECKING, Any

from ehmmzip.errors import DataError, Error
from ehmmzip.library.files import EhmmzipFile

if TYPE_CHECKING:
    from collections.abc import Callable
    from logging import Logger

    from _typeshed import StrPath

_COMPRESSION, _FORMAT, _TAR_SUFFIX = "ehz", "ehztar", ".tar.ehz"
_DESCRIPTION = "ehmmzip'ed tar-file"


def register() -> None:
    """Add the compression "ehz" to fsspec, if that is installed, and "ehztar" to `shutil`.

    Calling it again does no harm.
    """
    shutil.register_archive_format(_FORMAT, _make_tar, description=_DESCRIPTION)
    with suppress(KeyError):
        shutil.unregister_unpack_format(_FORMAT)
    shutil.register_unpack_format(_FORMAT, [_TAR_SUFFIX], _unpack_tar, description=_DESCRIPTION)
    try:
        from fsspec.compression import register_compression
    except ImportError:
        return
    register_compression(_COMPRESSION, _wrap, _COMPRESSION, force=True)


def _wrap(file: IO[bytes], mode: str = "rb", **options: Any) -> EhmmzipFile:
    """fsspec may close only the wrapper, and a remote file is stored only when it is closed."""
    wrapper = EhmmzipFile(file, mode, **options)
    wrapper._owned = file
    return wrapper


def _make_tar(
    base_name: StrPath,
    base_dir: StrPath,
    *,
    dry_run: bool = False,
    owner: str | None = None,
    group: str | None = None,
    logger: Logger | None = None,
    root_dir: StrPath | None = None,
) -> str:
    path = os.fspath(base_name) + _TAR_SUFFIX
    if logger is not None:
        logger.info("Creating tar archive")
    if not dry_run:
        folder = os.path.join(root_dir or "", base_dir)
        os.lstat(folder)  # a wrong name must not cost the archive that is there
        os.makedirs(os.path.dirname(path) or os.curdir, exist_ok=True)
        file = EhmmzipFile(path, "w")
        try:
            # Told its own path, tarfile leaves the archive out of itself.
            with file, tarfile.open(path, "w", file) as tar:
                tar.add(folder, os.fspath(base_dir), filter=_giving_to(owner, group))
        except BaseException:
            os.unlink(path)  # half a tar file can pass for a whole one
            raise
    return path if root_dir is None else os.path.abspath(path)


# From Python 3.12, this spares `make_archive` a change of the working directory.
_make_tar.supports_root_dir = True  # type: ignore[attr-defined]


def _giving_to(
    owner: str | None, group: str | None
) -> Callable[[tarfile.TarInfo], tarfile.TarInfo]:
    """A filter that sets members' owner and group. Like shutil, it passes over unknown names."""
    changes: dict[str, object] = {}
    if owner:
        with suppress(ImportError, KeyError):
            changes |= {"uid": import_module("pwd").getpwnam(owner).pw_uid, "uname": owner}
    if group:
        with suppress(ImportError, KeyError):
            changes |= {"gid": import_module("grp").getgrnam(group).gr_gid, "gname": group}

    def give(member: tarfile.TarInfo) -> tarfile.TarInfo:
        for name, value in changes.items():
            setattr(member, name, value)
        return member

    return give


class _UnreadableError(DataError, shutil.ReadError):
    """Caught by callers who expect either library's error."""


def _unpack_tar(filename: StrPath, extract_dir: StrPath, *, filter: Any = None) -> None:
    if not hasattr(tarfile, "data_filter"):
        raise Error("unpacking needs tarfile's safe filter, which came with Python 3.11.4")
    try:
        with EhmmzipFile(filename) as file, tarfile.open(fileobj=file, mode="r:") as tar:
            tar.extractall(extract_dir, filter=filter or "data")
            # tarfile stops at its own end marker, and would miss damage after it.
            while file.read(1 << 20):
                pass
    except (DataError, tarfile.ReadError) as error:
        raise _UnreadableError(f"{os.fspath(filename)}: {error}") from error
