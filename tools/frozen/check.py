"""Fail unless decoding the golden archives runs every line of frozen code that an archive can.

A copy of the package is compiled for gcov. It decodes the archives twice under coverage.py: as it
is, and then as on a machine without AVX2 or constriction. rules.py says which lines count.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from coverage import Coverage
from rules import Source, missed_lines

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "frozen"
PACKAGE = BUILD / "ehmmzip"
FROZEN = "codec/format/", "experts/", "models/", "kernel/format/"

FLAGS = [
    *("-std=gnu11", "-O0", "-ffp-contract=off", "-fPIC", "-Wno-psabi", "--coverage"),
    "-DEHZ_SHAPES=0",  # the copies of the loops with built-in sizes have no lines of their own
    *(f"-I{PACKAGE / 'kernel'}", f"-I{sysconfig.get_path('include')}"),
]
# The linker puts this in front of the kernel's own has_avx2.
SWITCH = """
#include <stdlib.h>
_Bool __real_has_avx2(void);
_Bool __wrap_has_avx2(void) { return !getenv("NO_VECTORS") && __real_has_avx2(); }
"""


def run_all(commands):
    def run(command):
        return subprocess.run(command, cwd=BUILD, check=True, stdout=subprocess.PIPE).stdout

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return list(threads.map(run, commands))


def build():
    shutil.rmtree(BUILD, ignore_errors=True)
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(ROOT / "src" / "ehmmzip", PACKAGE, ignore=ignored)
    (PACKAGE / "switch.c").write_text(SWITCH)
    objects = {path: path.with_suffix(".o") for path in PACKAGE.rglob("*.c")}
    run_all(["gcc", *FLAGS, "-c", source, "-o", target] for source, target in objects.items())
    module = PACKAGE / "kernel" / "_native.so"
    run_all(
        [["gcc", "-shared", "--coverage", "-Wl,--wrap=has_avx2", *objects.values(), "-o", module]]
    )


def decode():
    (bare := BUILD / "bare").mkdir()
    (bare / "constriction.py").write_text("raise ImportError")
    watched = [sys.executable, "-m", "coverage", "run", "--parallel-mode", f"--source={PACKAGE}"]
    machines = [f"PYTHONPATH={BUILD}"], [f"PYTHONPATH={BUILD}:{bare}", "NO_VECTORS=1"]
    run_all(["env", *each, *watched, ROOT / "tests/golden/stored.py"] for each in machines)


def c_counts():
    """A header's lines are summed over all the files that include it."""
    counts = defaultdict(Counter)
    for report in run_all(["gcov", "-j", "-t", path] for path in PACKAGE.rglob("*.gcno")):
        for file in json.loads(report)["files"]:
            for line in file["lines"]:
                counts[Path(file["file"]).resolve()][line["line_number"]] += line["count"]
    return {path: counts[path] for path in PACKAGE.rglob("*.[ch]")}


def python_counts():
    measured, counts = Coverage(data_file=BUILD / ".coverage"), {}
    measured.combine(keep=True)
    for path in PACKAGE.rglob("*.py"):
        _, lines, _, missing, _ = measured.analysis2(str(path))
        counts[path] = {line: int(line not in missing) for line in lines}
    return counts


def faults(language, counts):
    sources = [
        Source(path.relative_to(PACKAGE).as_posix(), path.read_text("utf-8"), lines)
        for path, lines in sorted(counts.items())
    ]
    found, ran = [], 0
    for source, missed in zip(sources, missed_lines(sources), strict=True):
        if source.path.startswith(FROZEN):
            ran += sum(map(bool, source.counts.values()))
            for fault, lines in ("not run", missed), ("marked, but run", source.wrong_marks()):
                found += (
                    f"src/ehmmzip/{source.path}:{line}: {fault}: {source.lines[line].strip()}"
                    for line in lines
                )
    print(f"{language}: the golden archives run {ran:,} frozen lines; {len(found)} faults")
    return found if ran else [f"no line of {language} was measured"]


def main():
    build()
    decode()
    if found := faults("c", c_counts()) + faults("python", python_counts()):
        advice = (
            "Add a golden archive that runs each line. If none can, mark it `not decoding: why`."
        )
        sys.exit("\n".join([*found, advice, "See docs/development/README.md."]))


if __name__ == "__main__":
    main()
