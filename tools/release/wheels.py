"""Build the sdist, and from it a wheel for each platform, into dist/.

Zig brings Clang, a linker and each platform's C library, so one Linux machine builds them all.
setup.py still finds the sources and sets the flags.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import ziglang

ROOT = Path(__file__).resolve().parents[2]
DIST, WORK = ROOT / "dist", ROOT / "build" / "wheels"
ZIG = Path(ziglang.__file__).with_name("zig")

# A wheel's platform tag, and Zig's name for it.
TARGETS = {
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "musllinux_1_2_x86_64": "x86_64-linux-musl",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
    "macosx_11_0_x86_64": "x86_64-macos.11.0",
    "macosx_11_0_arm64": "aarch64-macos.11.0",
    "win_amd64": "x86_64-windows-gnu",
}

# In place of this machine's pyconfig.h: all that the stable ABI's headers need on a 64-bit system.
PYCONFIG = """\
#include <stdio.h>
#include <stdlib.h>
#include <sys/types.h>
#define SIZEOF_INT __SIZEOF_INT__
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG __SIZEOF_LONG_LONG__
#define SIZEOF_SIZE_T __SIZEOF_SIZE_T__
#define SIZEOF_VOID_P __SIZEOF_POINTER__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_SSIZE_T 1
#define HAVE_WCHAR_H 1
#ifdef _WIN32
#define MS_WINDOWS 1
#define HAVE_DECLSPEC_DLL 1
#define Py_ENABLE_SHARED 1
#endif
"""


def run(*command, cwd=WORK, **variables):
    result = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    if result.returncode:
        sys.exit(f"{result.stdout[-2000:]}{result.stderr}\nfailed: {' '.join(map(str, command))}")


def copy_headers():
    headers = shutil.copytree(sysconfig.get_path("include"), WORK / "include")
    (headers / "pyconfig.h").write_text(PYCONFIG)


def import_library():
    """Tells the linker that Python's names are in python3.dll, which every version has."""
    text = "".join(path.read_text("utf-8") for path in (WORK / "include").glob("*.h"))
    names = {*re.findall(r"\b_?Py\w+", text), "_PyArg_ParseTuple_SizeT", "_Py_BuildValue_SizeT"}
    (WORK / "python3.def").write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *sorted(names)]))
    run(ZIG, "dlltool", "-m", "i386:x86-64", "-d", "python3.def", "-l", "python3.lib")
    return WORK / "python3.lib"


def toolchain(target):
    """The variables that make setuptools use Zig. Relative paths let checkouts share a ccache."""
    compiler = WORK / f"{target}-clang"
    compiler.write_text(f'#!/bin/sh\nexec {shlex.quote(str(ZIG))} cc -target {target} "$@"\n')
    compiler.chmod(0o755)
    linking = [str(compiler), "-shared", "-s"]
    if "macos" in target:
        linking.append("-Wl,-undefined,dynamic_lookup")
    elif "windows" in target:
        linking.append(str(import_library()))
    return {
        "CC": shlex.join(["ccache"] * bool(shutil.which("ccache")) + [str(compiler)]),
        "CCACHE_COMPILERCHECK": f"string:{os.path.getsize(ZIG)} {target}",
        "CFLAGS": "-DNDEBUG -I../include" + " -fomit-frame-pointer" * ("macos" not in target),
        "CPPFLAGS": "",
        "LDSHARED": shlex.join(linking),
        "LDFLAGS": "",
    }


def name_for_windows(wheel):
    """setuptools names the module for the machine that it runs on."""
    run(sys.executable, "-m", "wheel", "unpack", "--dest", "unpacked", wheel)
    (folder,) = (WORK / "unpacked").iterdir()
    for module in folder.rglob("*.abi3.so"):
        module.rename(module.with_name(module.name.replace(".abi3.so", ".pyd")))
    for leftover in [*folder.rglob("*.lib"), *folder.rglob("*.pdb")]:
        leftover.unlink()
    run(sys.executable, "-m", "wheel", "pack", "--dest-dir", wheel.parent, folder)


def build(kind, source, **variables):
    """Returns the new file."""
    output = WORK / "output"
    command = sys.executable, "-m", "build", "--no-isolation", f"--{kind}", "--outdir", output
    run(*command, source, **variables)
    (made,) = output.iterdir()
    if made.name.endswith("win_amd64.whl"):
        name_for_windows(made)
    made = made.replace(DIST / made.name)
    print(f"{made.relative_to(ROOT)}: {made.stat().st_size:,} bytes", flush=True)
    return made


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN", help=", ".join(TARGETS))
    pattern = parser.parse_args().only
    if not (chosen := [tag for tag in TARGETS if re.search(pattern, tag)]):
        parser.error(f"no platform matches; they are: {', '.join(TARGETS)}")
    shutil.rmtree(WORK, ignore_errors=True)
    WORK.mkdir(parents=True)
    DIST.mkdir(exist_ok=True)
    copy_headers()
    sdist = build("sdist", ROOT)
    for tag in chosen:
        for old in DIST.glob(f"*-{tag}.whl"):
            old.unlink()
        with tarfile.open(sdist) as archive:
            archive.extractall(WORK, filter="data")
        source = WORK / sdist.name.removesuffix(".tar.gz")
        platform = re.sub(r"macosx_(\d+)_(\d+)_", r"macosx-\1.\2-", tag)
        build("wheel", source, _PYTHON_HOST_PLATFORM=platform, **toolchain(TARGETS[tag]))
        shutil.rmtree(source)


if __name__ == "__main__":
    main()
