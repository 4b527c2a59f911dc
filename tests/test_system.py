"""What differs between systems. The Windows forms run under wine, in `make wheel-check`."""

import errno
import fcntl
import os
import re
import sys
from pathlib import Path

import pytest

from ehmmzip import system

FULL_SYNC = 51


@pytest.mark.parametrize(
    ("failure", "expected"),
    [(0, [FULL_SYNC]), (errno.ENOTSUP, [FULL_SYNC, "fsync"]), (errno.EIO, [FULL_SYNC, errno.EIO])],
)
def test_macos_syncs_in_full_where_it_can_and_hides_no_failure(monkeypatch, failure, expected):
    events = []

    def control(descriptor, command):
        events.append(command)
        if failure:
            raise OSError(failure, os.strerror(failure))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", FULL_SYNC, raising=False)
        patch.setattr(fcntl, "fcntl", control)
        patch.setattr(os, "fsync", lambda descriptor: events.append("fsync"))
        try:
            system.sync(0)
        except OSError as error:
            events.append(error.errno)
    assert events == expected


def test_no_other_module_knows_the_system():
    telling = re.compile(
        r"sys\.platform|os\.name\b|import (fcntl|resource|pwd|grp)\b|_WIN32|__APPLE__|<unistd|<sys/"
        r"|os\.(fsync|pread|pwrite|sysconf|fchmod|fchown)\b|__builtin_cpu_supports"
    )
    sources = Path(system.__file__).parent.rglob("*.*")
    code = (path for path in sources if path.suffix in (".py", ".c", ".h"))
    assert {path.stem for path in code if telling.search(path.read_text("utf-8"))} == {"system"}
