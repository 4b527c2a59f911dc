"""Install the last commit in every supported way, each in a clean environment, and use it.

Every install must write the same archives as the one beside this interpreter.
"""

import argparse
import os
import re
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

from pythons import find_python, requirements, run

ROOT = Path(__file__).resolve().parents[2]
PYTHONS = ("3.11", "3.12", "3.13")
NEWER_PYTHONS, FREE_THREADED = ("3.14", "3.15"), "3.14t"
CCACHE = "/usr/lib/ccache"  # its compilers build once what several installs have in common
USERS_FLAGS = [
    ("gcc", "-march=native -ffast-math -ffp-contract=fast"),
    ("gcc", "-march=native -Ofast -funsafe-math-optimizations -ffinite-math-only -flto"),
    ("clang", "-march=native -Ofast -ffast-math -ffp-contract=fast"),
]
JOBS = [
    ("mixed.bin", "-1"),
    ("mixed.bin", "-6"),
    ("mixed.bin", "-9"),
    ("story.txt", "--experts o0,o1,o2 --model run-length"),
    ("story.txt", "-1 --model drift-decay"),
    ("README.md", "--model refined-rate"),  # the Python engine
]
# Linking with -ffast-math would make the whole process round tiny numbers to zero.
KEEPS_SUBNORMALS = """
import sys
from ehmmzip.kernel import _native
sys.exit(0 if sys.float_info.min / 2 * 2 == sys.float_info.min else "subnormals are flushed")
"""
STAYS_FREE = """
import sys, ehmmzip
data = open("source/sample_data/orders.csv", "rb").read()
one, many = (ehmmzip.compress(data, block_size=9000, threads=count) for count in (1, 8))
assert one == many and ehmmzip.decompress(many, threads=8) == data
sys.exit("the GIL is on" if sys._is_gil_enabled() else 0)
"""
OPENS_URLS = """
import fsspec
with fsspec.open("ehz::memory://a", "wb") as file:
    file.write(b"text")
assert fsspec.open("memory://a").open().read().startswith(b"\\x89EHZ")
assert fsspec.open("ehz::memory://a").open().read() == b"text"
"""
# A wheel that loses references to None or a boolean aborts, but only after thousands of calls.
KEEPS_REFERENCES = """
import sys, ehmmzip
def counts():
    for _ in range(300):
        ehmmzip.decompress(ehmmzip.compress(b"to be or not to be " * 9))
    return [sys.getrefcount(each) for each in (None, True, False)]
before, after = counts(), counts()
sys.exit("references are lost" if any(a - b > 99 for a, b in zip(before, after)) else 0)
"""


def install(folder, *wanted, **variables):
    pip = [folder / "python", "-m", "pip", "install", "--no-compile"]
    run(*pip, *wanted, **variables)


def environment(python, *wanted):
    """Return the folder of its commands."""
    folder = Path(tempfile.mkdtemp(dir=".")).resolve()
    run(python, "-m", "venv", folder)
    install(folder / "bin", *wanted)
    return folder / "bin"


def archives(folder, **variables):
    """Compress and restore the samples with the command in `folder`."""
    made = {}
    for name, options in JOBS:
        sample = Path("source", "sample_data", name)
        command = folder / "ehmmzip"
        run(command, "compress", "-f", *options.split(), sample, "-o", "job.ehz", **variables)
        if run(command, "decompress", "-c", "job.ehz", **variables) != sample.read_bytes():
            sys.exit(f"{name} did not come back from {options}")
        made[name, options] = Path("job.ehz").read_bytes()
    return made


class Checks:
    """Each method named `check_*` yields a description of what it has just seen pass."""

    def __init__(self):
        run("git", "clone", ROOT, "source")
        self.expected = archives(Path(sysconfig.get_path("scripts")))
        self.tools = environment(sys.executable, "build", "pipx")
        run(self.tools / "python", "-m", "build", "--outdir", "dist", "source")
        (self.wheel,) = Path("dist").resolve().glob("*.whl")
        (self.sdist,) = Path("dist").resolve().glob("*.tar.gz")

    def compare(self, folder, **variables):
        made = archives(folder, **variables)
        if different := [job for job in made if made[job] != self.expected[job]]:
            sys.exit(f"other archives than the checkout's: {different}")

    def use(self, folder):
        self.compare(folder)
        run(folder / "ehmmzip", "track", "source/sample_data/experts.csv")
        Path("page.html").unlink(missing_ok=True)
        run(folder / "ehmmzip", "report", "source/sample_data/story.txt", "--html", "page.html")
        if "story.txt" not in Path("page.html").read_text():
            sys.exit("the report's page does not name its file")

    def check_contents(self):
        sources = Path("source/src")
        wanted = {
            path.relative_to(sources).as_posix()
            for path in sources.glob("ehmmzip/**/*.*")
            if path.suffix not in (".c", ".h", ".pyc")
        }
        with zipfile.ZipFile(self.wheel) as wheel:
            if missing := wanted - set(wheel.namelist()):
                sys.exit(f"the wheel lacks {sorted(missing)}")
        yield f"{self.wheel.name} has all {len(wanted)} of the package's files"

    def check_wheel(self):
        for version in PYTHONS + NEWER_PYTHONS:
            self.use(folder := environment(find_python(version), self.wheel))
            run(folder / "python", "-c", OPENS_URLS)
            yield f"the wheel, on Python {version}"

    def check_abi(self):
        folder = environment(find_python(PYTHONS[0]), self.wheel)
        for version in PYTHONS[1:]:
            builder = environment(find_python(version), "pip") / "python"
            wheel = "wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", version, self.sdist
            run(builder, "-m", "pip", *wheel)
            install(folder, "--force-reinstall", "--no-deps", *Path(version).glob("*.whl"))
            run(folder / "python", "-c", KEEPS_REFERENCES)
            self.use(folder)
            yield f"a wheel built on Python {version}, on Python {PYTHONS[0]}"

    def check_sdist(self):
        self.use(environment(find_python(PYTHONS[-1]), self.sdist))
        yield f"{self.sdist.name}, on Python {PYTHONS[-1]}"

    def check_free_threading(self):
        self.use(folder := environment(find_python(FREE_THREADED), self.sdist))
        run(folder / "python", "-c", STAYS_FREE)
        yield f"{self.sdist.name}, on Python {FREE_THREADED} with the GIL off"

    def check_git(self):
        self.use(environment(find_python(PYTHONS[1]), f"git+{ROOT.as_uri()}"))
        yield f"a git URL, on Python {PYTHONS[1]}"

    def check_pipx(self):
        home = Path("pipx").resolve()
        places = {"PIPX_HOME": home, "PIPX_BIN_DIR": home / "bin", "PIPX_MAN_DIR": home / "man"}
        run(self.tools / "pipx", "install", self.wheel, **places)
        self.use(home / "bin")
        if ".SS ehmmzip compress" not in (home / "man/man1/ehmmzip.1").read_text():
            sys.exit("the man page lacks a command")
        yield "pipx, with the man page"

    def check_oldest(self):
        declared = requirements(self.wheel, PYTHONS[0])
        oldest = [requirement.replace(">=", "==") for requirement in declared]
        self.use(folder := environment(find_python(PYTHONS[0]), self.wheel, *oldest))
        run(folder / "python", "-c", OPENS_URLS)
        yield "the oldest dependencies that are allowed"

    def check_flags(self):
        folder = environment(sys.executable, self.wheel)
        rebuild = "--force-reinstall", "--no-deps", "--no-cache-dir", self.sdist
        for compiler, flags in USERS_FLAGS:
            install(folder, *rebuild, CC=compiler, CFLAGS=flags)
            run(folder / "python", "-c", KEEPS_SUBNORMALS)
            self.compare(folder)
            self.compare(folder, EHMMZIP_VECTORS="portable")
            yield f"CC={compiler} CFLAGS='{flags}'"


def main():
    names = [name.removeprefix("check_") for name in vars(Checks) if name.startswith("check_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN", help=", ".join(names))
    pattern = parser.parse_args().only
    if not (chosen := [name for name in names if re.search(pattern, name)]):
        parser.error(f"no check matches; they are: {', '.join(names)}")
    os.environ.update(PATH=CCACHE + os.pathsep + os.environ["PATH"], CCACHE_NOHASHDIR="1")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        checks = Checks()
        for name in chosen:
            for description in getattr(checks, f"check_{name}")():
                print("passed:", description, flush=True)


if __name__ == "__main__":
    main()
