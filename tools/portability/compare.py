"""Build the kernel in many ways, and compare each build's archives with the installed kernel's.

Each build also decodes them. Run with tests/ on PYTHONPATH, as `make portability` does.
"""

import argparse
import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from codec import random_tables
from codec.record_tables import Written
from codec.softmax_streams import random_sample
from experts import random_plans
from golden.generate import format_2_cases, write
from golden.planned_cases import Case
from kernel import binary_records, documents, samples, structured
from kernel.support import BACKENDS, FIXED_FLAGS, KERNEL, KERNEL_MODELS, pools_of_all_experts
from remote import can_run, kernel_at

import ehmmzip

HERE = Path(__file__).parent
ROOT = Path(__file__).parents[2]
LEFT_OUT = ("binding", "hindsight")  # folders that need Python, or only serve reports
CLASSES = ("table", "sample", "split", "softmax")  # bindings over the stand-in for Python
LARGE = 1 << 19  # bytes, too slow under an emulator


class Build(NamedTuple):
    compiler: str
    optimisation: str
    emulator: str = ""
    flushes: bool = False
    """It runs with denormal numbers flushed to zero."""

    @property
    def name(self):
        return f"{self.compiler} {self.optimisation}" + " flush" * self.flushes

    def missing(self):
        tools = [self.compiler.split()[0], *self.emulator.split()]
        return {tool for tool in tools if not shutil.which(tool)}

    def compile(self):
        """Return the command that starts the driver."""
        driver = ROOT / "build" / "portability" / re.sub(r"\W+", "-", self.name)
        driver.parent.mkdir(parents=True, exist_ok=True)
        sources = [path for path in KERNEL.rglob("*.c") if path.parent.name not in LEFT_OUT]
        sources += [KERNEL / "binding" / f"{name}.c" for name in CLASSES]
        sources += HERE / "driver.c", HERE / "classes" / "classes.c"
        command = [*self.compiler.split(), *package_flags(), self.optimisation, "-I", KERNEL]
        command += "-I", HERE / "classes"
        command += ["-DEHZ_SHAPES=0", "-DEHZ_ASSERTS"] * (self.optimisation == "-O0")
        objects = [driver.with_name(f"{driver.name}-{n}.o") for n in range(len(sources))]
        for source, target in zip(sources, objects, strict=True):  # one by one, for ccache
            subprocess.run([*command, "-c", source, "-o", target], check=True)
        linking = ["-static"] if self.emulator else []
        subprocess.run([*command, *linking, *objects, "-o", driver], check=True)
        return [*self.emulator.split(), driver]


BUILDS = [
    *(Build(compiler, "-O0") for compiler in ("gcc", "clang")),
    Build("gcc", "-O3", flushes=True),
    Build("clang", "-O3"),
    Build("aarch64-linux-gnu-gcc", "-O3", "qemu-aarch64"),
    Build("clang --target=aarch64-linux-gnu", "-O3", "qemu-aarch64", flushes=True),
]


def package_flags():
    """`FLAGS` in setup.py."""
    statements = ast.parse((ROOT / "setup.py").read_text()).body
    (flags,) = (each for each in statements if ast.unparse(each).startswith("FLAGS = "))
    return ast.literal_eval(flags.value)


def cases():
    """Those of the golden archives that are small, and some for the fixed pools and the models."""
    inputs = {
        "text and binary data": samples.medley(16_000),
        "every filter": samples.every_filter(),
        "near copies": samples.near_copies(12_000),
        "an image": samples.image(9000),
        "a deep tree": samples.lopsided(),
        "noise": samples.noise(1 << 17),
    }
    for level in FIXED_FLAGS:
        options = {"level": level, "fixed": True, "copies": False}
        for name, data in inputs.items():
            yield Case(name, data, options)
        for model in KERNEL_MODELS:
            yield Case("a little of each", samples.medley(800), options | {"model": model})
            yield Case("a little of each", samples.medley(800), {"level": level, "model": model})
        yield Case("the Python engine", samples.prose(250), options | {"model": "refined-rate"})
    for pool in pools_of_all_experts():
        yield Case("every expert", samples.medley(4000) + samples.image(3000), {"experts": pool})
    for seed in range(48):
        plan, data = random_plans.case(seed)
        yield Case(f"random plan {seed}", data, {"level": 9}, plan)
    for type_ in "<i2", "<f4", ">f8":  # shapes that the planner must find
        data = structured.array(type_, structured.surface(120, 80), odd=301)
        yield Case(f"{type_} without a header", data, {})
    for number, name in enumerate(documents.NAMES):  # records, with their cutter and planner
        yield Case(f"records of {name}", documents.document(name), {"level": (1, 6, 9)[number % 3]})
    yield Case("binary records", binary_records.npy(6000), {})
    for seed in range(48):
        table = Written(random_tables.table(seed))
        model = {"model": KERNEL_MODELS[seed // 3]} if seed // 3 < len(KERNEL_MODELS) else {}
        yield Case(f"random records {seed}", table.data, {} if seed % 3 else model, table)
    for seed in range(24):
        data, coding = random_sample(seed, 4000)
        yield Case(f"random softmax {seed}", data, {}, coding)
    yield from (case for case in format_2_cases() if len(case.data) < LARGE)


def differences(command, expected):
    with kernel_at(command):
        for case, dictionary, archive in expected:
            if write(case, dictionary) != archive:
                yield f"{case.name}, {case.options}: another archive"
            elif ehmmzip.decompress(archive, threads=1, dictionary=dictionary) != case.data:
                yield f"{case.name}, {case.options}: other contents"


def expectations(pattern):
    """Each case, its dictionary, and what the installed kernel writes."""
    contents = {case.name: case.data for case in format_2_cases()}
    for case in filter(lambda case: re.search(pattern, case.name), cases()):
        dictionary = contents.get(case.options.get("dictionary"))
        yield case, dictionary, write(case, dictionary)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join(build.name for build in BUILDS)
    parser.add_argument("--only", default="", metavar="PATTERN", help=f"picks among: {names}")
    parser.add_argument("--cases", default="", metavar="PATTERN", help="picks cases by name")
    asked = parser.parse_args()
    builds = [build for build in BUILDS if re.search(asked.only, build.name)]
    if not builds:
        sys.exit(f"no build matches; they are: {names}")
    if missing := set().union(*(build.missing() for build in builds)):
        sys.exit(f"not installed: {', '.join(sorted(missing))}; see docs/development/README.md")

    if not (expected := list(expectations(asked.cases))):
        sys.exit("no case matches")
    failed = False
    for build in builds:
        command = build.compile()
        for path in BACKENDS:
            if can_run([*command, path]):
                found = list(differences([*command, path, *["flush"] * build.flushes], expected))
                failed |= bool(found)
                verdict = f"{len(expected) - len(found)} of {len(expected)} archives are the same"
                print(f"{build.name:44}{path:10}{verdict}", *found, sep="\n    ", flush=True)
            elif not build.emulator:
                print(f"{build.name:44}{path:10}not run: this processor lacks it")
    sys.exit(failed)


if __name__ == "__main__":
    main()
