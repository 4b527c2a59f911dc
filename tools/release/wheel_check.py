"""Install each wheel of dist/ that can run on this machine, outside the checkout, and use it.

It must open the golden archives, and write the same bytes as the kernel beside this interpreter.
"""

import argparse
import json
import os
import re
import sys
import sysconfig
import tempfile
from pathlib import Path

from pythons import CACHE, from_conda_forge, need, requirements, run

ROOT = Path(__file__).resolve().parents[2]
PROBE = Path(__file__).resolve().with_name("probe.py")
QEMU = "qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"
VARIABLES = {
    "LC_ALL": "C.UTF-8",
    "PYTHONDONTWRITEBYTECODE": "",
    "WINEPREFIX": str(CACHE / "wine"),
    "WINEDEBUG": "-all",
    # NumPy needs functions that wine's own C library lacks. Python comes with Microsoft's.
    "WINEDLLOVERRIDES": "ucrtbase=n,b",
}


def runtime(tag, musl):
    """What starts Python and what starts the command, for the wheels of a platform; or None."""
    if tag == "win_amd64":
        need("wine")
        python = from_conda_forge("3.11", "win-64")  # later ones call what wine 8 lacks
        run("wine", "winecfg", "-v", "win10", **VARIABLES)
        return ["wine", python], [f"Z:{python.parent}/Scripts/ehmmzip.exe"]
    if tag.endswith("aarch64"):
        need(QEMU[0])
        python = from_conda_forge("3.12", "linux-aarch64")
        return [*QEMU, python], [*QEMU, python, python.with_name("ehmmzip")]
    if tag.startswith("manylinux"):
        python = from_conda_forge("3.15")
    elif tag.startswith("musllinux") and musl:
        python = CACHE / "musl" / "bin" / "python"
        run(musl, "-m", "venv", "--without-pip", CACHE / "musl")
    else:
        return None
    return [python], [python.with_name("ehmmzip")]


def install(wheel, tag, python):
    """By that Python's own pip, from files that are fetched for it: it may lack a network."""
    version = run(*python, "-V", **VARIABLES).split()[1].decode().rpartition(".")[0]
    wanted = [*requirements(wheel, version), "pip", "colorama"]  # which click needs on Windows
    tags = {tag, *(tag.replace("_2_17", glibc) for glibc in ("2014", "_2_27", "_2_28"))}
    folder = CACHE / "downloads" / tag
    target = [f"--python-version={version}", *(f"--platform={each}" for each in tags)]
    pip = sys.executable, "-m", "pip"
    run(*pip, "download", "--only-binary=:all:", "--dest", folder, *target, *wanted)
    pip = *python, max(folder.glob("pip-*.whl")) / "pip", "--isolated"
    run(*pip, "uninstall", "--yes", "ehmmzip", **VARIABLES)
    run(*pip, "install", "--no-compile", "--no-index", "--find-links", folder, wheel, **VARIABLES)
    return version


def probe(python, command):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        found = json.loads(run(*python, PROBE, *command, **VARIABLES))
        os.chdir(CACHE)
    return found


def faults(tag, found, expected):
    yield from (
        name for name, sha in expected["archives"].items() if found["archives"][name] != sha
    )
    if "aarch64" not in tag and found["vectors"] != expected["vectors"]:
        yield f"the {found['vectors']} path, where the checkout has {expected['vectors']}"
    if CACHE.name not in found["module"]:
        yield f"{found['module']} is not the wheel's"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN", help="picks among the wheels")
    parser.add_argument("--musl", type=os.path.abspath, help="a Python that is linked with musl")
    parser.add_argument("--quick", action="store_true", help="leave out the long golden archives")
    arguments = parser.parse_args()
    os.environ["PROBE_QUICK"] = "1" * arguments.quick
    wheels = [path for path in ROOT.glob("dist/*.whl") if re.search(arguments.only, path.name)]
    if not wheels:
        sys.exit("no such wheel is in dist/: run make wheels")
    CACHE.mkdir(parents=True, exist_ok=True)
    expected = probe([sys.executable], [Path(sysconfig.get_path("scripts"), "ehmmzip")])
    failed = False
    for wheel in sorted(wheels):
        tag = wheel.stem.rpartition("-")[2]
        if (starts := runtime(tag, arguments.musl)) is None:
            print(f"{tag:24}not run: no Python for it is here", flush=True)
            continue
        version = install(wheel, tag, starts[0])
        found = probe(*starts)
        failed |= bool(different := list(faults(tag, found, expected)))
        same = f"{len(found['archives'])} the same, on Python {version}, {found['vectors']}"
        verdict = f"DIFFERS: {', '.join(different)}" if different else same
        print(f"{tag:24}{found['golden']} golden archives opened; {verdict}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
