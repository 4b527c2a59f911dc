"""Helpers for the tests of the command line."""

import os
import random
import shutil
import sys
import time

import pytest

import ehmmzip


def prose(length, seed=0):
    """Text that shrinks, but has no long repeats."""
    generator = random.Random(seed)
    words = ["".join(generator.choices("etaoinshrdlu", k=2 + n % 7)) for n in range(300)]
    return " ".join(generator.choices(words, k=length // 3 + 1)).encode()[:length]


TEXT = prose(3000)


def write(path, data=TEXT):
    path.write_bytes(data)
    return path


def write_archive(path, data=TEXT, **options):
    return write(path, ehmmzip.compress(data, **options))


def restored(path):
    return ehmmzip.decompress(path.read_bytes())


def names(folder):
    """Everything in the folder, hidden temporary files included."""
    return sorted(os.listdir(folder))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def wait_for_temporary(folder):
    wait_until(lambda: any(folder.glob(".ehmmzip-*")))
    return next(folder.glob(".ehmmzip-*"))


_HOOKS = """
import errno, os, stat, sys

def before(name, action):
    real = getattr(os, name)
    setattr(os, name, lambda *a, **k: (action(*a), real(*a, **k))[1])

def fail(code):
    raise OSError(code, os.strerror(code))

def is_folder(descriptor):
    return stat.S_ISDIR(os.fstat(descriptor).st_mode)
"""


def hooked(setup, *arguments):
    """The real command, in a process where `setup` has first hooked functions of `os`.

    This stands in for what a test cannot arrange: a failing disk, or a race lost at one moment.
    """
    program = f"{_HOOKS}\n{setup}\nfrom ehmmzip.cli import main\nsys.exit(main())"
    return [sys.executable, "-c", program, *arguments]


def unprivileged(*arguments):
    """The command, bound by file permissions even if the tests run as root."""
    if os.geteuid() != 0:
        return ["ehmmzip", *arguments]
    if not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to give up its privileges")
    return ["setpriv", "--bounding-set=-all", "--inh-caps=-all", "ehmmzip", *arguments]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
