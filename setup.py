"""Builds the C kernel. Everything else is in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("src/ehmmzip/kernel")

# They come after the user's CFLAGS. A fused multiply-add would change the archives.
FLAGS = ["-std=gnu11", "-O3", "-g0", "-fno-fast-math", "-ffp-contract=off", "-fvisibility=hidden"]
# CFLAGS reach the linker too, where fast-math adds code that flushes the process's subnormals.
LINK_FLAGS = [*FLAGS, "-fno-unsafe-math-optimizations"]


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in KERNEL.rglob(pattern))


class BuildSideBySide(build_ext):
    """Compiles a module's files on all cores. setuptools can only build whole modules at once."""

    def build_extensions(self) -> None:
        compile_in_turn = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as threads:
                objects = threads.map(lambda one: compile_in_turn([one], **options), sources)
                return [path for (path,) in objects]

        self.compiler.compile = compile_side_by_side
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildSideBySide},
    ext_modules=[
        Extension(
            "ehmmzip.kernel._native",
            sources=files("*.c"),
            depends=files("*.h"),
            include_dirs=[KERNEL.as_posix()],
            libraries=["m"],  # for fesetenv alone
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            extra_compile_args=FLAGS,
            extra_link_args=LINK_FLAGS,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
