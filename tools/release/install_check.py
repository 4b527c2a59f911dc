"""Install the last commit in every supported way, each in a clean environment, and use it.

Every install must write the same archives as the one beside this interpreter.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYTHONS = ("3.11", "3.12", "3.13")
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


def run(*command, **variables):
    """Run without any path into the checkout, and return the output."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(command, env=environment | variables, capture_output=True)
    if result.returncode:
        output = (result.stdout[-2000:] + result.stderr).decode(errors="replace")
        sys.exit(f"{output}\nfailed: {' '.join(map(str, command))}")
    return result.stdout


def find_python(version):
    """On the path, or among pyenv's."""
    candidates = [shutil.which(f"python{version}")]
    if shutil.which("pyenv"):
        pyenv = Path(run("pyenv", "root").decode().strip())
        candidates += pyenv.glob(f"versions/{version}.*/bin/python")
    for python in filter(None, candidates):
        if subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    sys.exit(f"Python {version} is not installed")


def install(folder, *requirements, **variables):
    pip = [folder / "python", "-m", "pip", "install", "--no-compile"]
    run(*pip, *requirements, **variables)


def environment(python, *requirements):
    """Return the folder of its commands."""
    folder = Path(tempfile.mkdtemp(dir=".")).resolve()
    run(python, "-m", "venv", folder)
    install(folder / "bin", *requirements)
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
        for version in PYTHONS:
            self.use(environment(find_python(version), self.wheel))
            yield f"the wheel, on Python {version}"

    def check_abi(self):
        folder = environment(find_python(PYTHONS[0]), self.wheel)
        for version in PYTHONS[1:]:
            builder = environment(find_python(version), "pip") / "python"
            run(
                builder,
                "-m",
                "pip",
                "wheel",
                "--no-deps",
                "--no-cache-dir",
                "-w",
                version,
                self.sdist,
            )
            install(folder, "--force-reinstall", "--no-deps", *Path(version).glob("*.whl"))
            run(folder / "python", "-c", KEEPS_REFERENCES)
            self.use(folder)
            yield f"a wheel built on Python {version}, on Python {PYTHONS[0]}"

    def check_sdist(self):
        self.use(environment(find_python(PYTHONS[-1]), self.sdist))
        yield f"{self.sdist.name}, on Python {PYTHONS[-1]}"

    def check_git(self):
        self.use(environment(find_python(PYTHONS[1]), f"git+{ROOT.as_uri()}"))
        yield f"a git URL, on Python {PYTHONS[1]}"

    def check_pipx(self):
        home = Path("pipx").resolve()
        places = {"PIPX_HOME": home, "PIPX_BIN_DIR": home / "bin", "PIPX_MAN_DIR": home / "man"}
        run(self.tools / "pipx", "install", self.wheel, **places)
        self.use(home / "bin")
        yield "pipx"

    def check_oldest(self):
        project = tomllib.loads(Path("source/pyproject.toml").read_text())["project"]
        oldest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
        self.use(environment(find_python(PYTHONS[0]), self.wheel, *oldest))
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
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        checks = Checks()
        for name in chosen:
            for description in getattr(checks, f"check_{name}")():
                print("passed:", description, flush=True)


if __name__ == "__main__":
    main()
