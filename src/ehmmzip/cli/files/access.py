"""Who may use an output: those who could use its source, and never anyone else."""

import contextlib
import os
import struct
from typing import NamedTuple

from ehmmzip import system

# How Linux keeps an access control list: a version, then each entry's tag, rights and id.
_ACCESS, _DEFAULT = "system.posix_acl_access", "system.posix_acl_default"
_VERSION_SIZE, _ENTRY = 4, struct.Struct("<HHI")
_OWNER, _GROUP, _MASK, _OTHERS = 1, 4, 16, 32

# Reading it means setting it, which is safe only before there are threads that make files.
_UMASK = os.umask(0o077)
os.umask(_UMASK)


class Access(NamedTuple):
    """A file's group, mode and access control list."""

    group: int
    mode: int  # never with setuid, setgid or sticky
    entries: bytes = b""

    @classmethod
    def of(cls, file: int | str) -> "Access":
        status = os.stat(file)
        try:
            return cls(status.st_gid, status.st_mode & 0o777, system.get_attribute(file, _ACCESS))
        except OSError:  # there may be a list, so the mode does not say who has rights
            return cls(status.st_gid, status.st_mode & 0o700)

    def give(self, descriptor: int) -> None:
        """Make a private file like this one, as far as the system allows."""
        with contextlib.suppress(OSError):
            system.set_owner(descriptor, -1, self.group)
        same_group = os.fstat(descriptor).st_gid == self.group
        if same_group and self.entries:
            with contextlib.suppress(OSError):
                system.set_attribute(descriptor, _ACCESS, self.entries)  # which sets the mode too
                return
        mode = self.mode if same_group and not self.entries else self._common_mode()
        # A list from the folder would come to life with the group's bits.
        system.set_mode(descriptor, mode if _drop_list(descriptor) else mode & 0o700)

    def _common_mode(self) -> int:
        """A mode in which all but the owner have only the rights that all of them had."""
        common = self.mode >> 3 & self.mode & 0o7
        for tag, rights in _rights(self.entries):
            common &= 0o7 if tag == _OWNER else rights
        return self.mode & 0o700 | common << 3 | common


def usual_mode(folder: str) -> int:
    """The mode of a new file: from the folder's default list, or else the umask."""
    try:
        rights = dict(_rights(system.get_attribute(folder, _DEFAULT)))
    except OSError:
        rights = {}
    if not rights:
        return 0o666 & ~_UMASK
    return 0o666 & (rights[_OWNER] << 6 | rights.get(_MASK, rights[_GROUP]) << 3 | rights[_OTHERS])


def _rights(entries: bytes) -> list[tuple[int, int]]:
    return [(tag, rights) for tag, rights, _ in _ENTRY.iter_unpack(entries[_VERSION_SIZE:])]


def _drop_list(descriptor: int) -> bool:
    try:
        if system.get_attribute(descriptor, _ACCESS):
            system.set_attribute(descriptor, _ACCESS, b"")
    except OSError:
        return False
    return True
