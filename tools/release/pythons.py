"""Finding other Pythons than this one, and running programs with no path into the checkout."""

import email
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from packaging.requirements import Requirement

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "ehmmzip-release")


def run(*command, **variables):
    """Return the output of a command that must succeed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    # Every stream is a pipe, as wine cannot hand Python a Unix file for one.
    result = subprocess.run(command, env=environment | variables, input=b"", capture_output=True)
    if result.returncode:
        output = (result.stdout[-2000:] + result.stderr).decode(errors="replace")
        sys.exit(f"{output}\nfailed: {' '.join(map(str, command))}")
    return result.stdout


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"not installed: {', '.join(missing)}; see docs/development/releases.md")


def requirements(wheel, version):
    """What a wheel needs on that version of Python."""
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/METADATA"))
        declared = email.message_from_bytes(archive.read(name)).get_all("Requires-Dist")
    return [
        f"{each.name}{each.specifier}"
        for each in map(Requirement, declared)
        if not each.marker or each.marker.evaluate({"python_version": version, "extra": ""})
    ]


def from_conda_forge(version, platform="linux-64"):
    """The interpreter, which is fetched once. A version such as 3.14t is free-threaded."""
    prefix = CACHE / f"{platform}-{version}"
    python = prefix / ("python.exe" if platform == "win-64" else "bin/python")
    if not python.exists():
        need("micromamba")
        shutil.rmtree(prefix, ignore_errors=True)
        package = "python-freethreading" if version.endswith("t") else "python"
        where = "--prefix", prefix, "--platform", platform, "--channel", "conda-forge"
        run("micromamba", "create", "--yes", "--no-pyc", *where, f"{package}={version.rstrip('t')}")
    return python


def find_python(version):
    """On the path, among pyenv's, or else from conda-forge."""
    candidates = [shutil.which(f"python{version}")]
    if shutil.which("pyenv"):
        pyenv = Path(run("pyenv", "root").decode().strip())
        candidates += pyenv.glob(f"versions/*/bin/python{version}")
    for python in filter(None, candidates):
        if subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    return from_conda_forge(version)
