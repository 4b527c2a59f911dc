"""Builds the C kernel and the man page, and picks the dependencies. The rest is pyproject.toml."""

import contextlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Command, Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("src/ehmmzip/kernel")
MAN_PAGE = "share/man/man1/ehmmzip.1"

# They come after the user's CFLAGS. A fused multiply-add would change the archives.
FLAGS = ["-std=gnu11", "-O3", "-g0", "-fno-fast-math", "-ffp-contract=off", "-fvisibility=hidden"]
# CFLAGS reach the linker too, where fast-math adds code that flushes the process's subnormals.
LINK_FLAGS = [*FLAGS, "-fno-unsafe-math-optimizations"]
# One build serves every Python from 3.11, but a free-threaded one needs its own.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


def dependencies() -> list[str]:
    """constriction only where it has a wheel. No marker can tell musl, or free threading."""
    always = ["click>=8.2", "fsspec>=2024.2", "jinja2>=3.1", "matplotlib>=3.8", "numpy>=1.26"]
    target = sysconfig.get_platform()
    if target == "linux-x86_64":
        released = platform.libc_ver()[0] == "glibc" and sys.maxsize >> 32
    else:
        released = re.fullmatch(r"manylinux.*x86_64|macosx.*|win.amd64", target)
    marker = "python_version < '3.15' and platform_python_implementation == 'CPython'"
    return always + [f"constriction>=0.4.1; {marker}"] * bool(released and STABLE_ABI)


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in KERNEL.rglob(pattern))


def announce(text: str) -> None:
    """pip shows a build's output only if it fails, so a terminal is told directly."""
    print(text, file=sys.stderr, flush=True)
    if not sys.stderr.isatty():
        with contextlib.suppress(OSError), open(os.open("/dev/tty", os.O_WRONLY), "w") as terminal:
            print(f"\n{text}", file=terminal)


class BuildSideBySide(build_ext):
    """Compiles a module's files on all cores. setuptools can only build whole modules at once."""

    def build_extensions(self) -> None:
        if lack := self.lack():
            sys.exit(f"error: ehmmzip needs {lack}, or a wheel")
        announce("ehmmzip: compiling the kernel, which takes a minute or two")
        compile_in_turn = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as threads:
                objects = threads.map(lambda one: compile_in_turn([one], **options), sources)
                return [path for (path,) in objects]

        self.compiler.compile = compile_side_by_side
        super().build_extensions()

    def lack(self) -> str | None:
        if self.compiler.compiler_type == "msvc":
            return "GCC or Clang, as Microsoft's C compiler cannot build it: use one of them"
        if not shutil.which(command := self.compiler.compiler_so[0]):
            return f"a C compiler, and '{command}' is not found: install GCC or Clang (CC names it)"
        if not any(Path(folder, "Python.h").exists() for folder in self.include_dirs):
            return "Python.h, which is not found: install Python's headers (python3-dev)"
        return None


class InstallManPage(Command):
    """Stands in for install_data, so that the page is never older than the help."""

    user_options = ()

    def initialize_options(self) -> None:
        self.install_dir = self.root = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def run(self) -> None:
        paths = os.pathsep.join(["src", *sys.path])
        script = [sys.executable, "-B", "tools/release/manpage.py"]
        page = Path(self.install_dir, MAN_PAGE)
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_bytes(subprocess.check_output(script, env=os.environ | {"PYTHONPATH": paths}))

    def get_outputs(self) -> list[str]:
        return [os.path.join(self.install_dir, MAN_PAGE)]


setup(
    cmdclass={"build_ext": BuildSideBySide, "install_data": InstallManPage},
    install_requires=dependencies(),
    data_files=[(os.path.dirname(MAN_PAGE), [])],
    ext_modules=[
        Extension(
            "ehmmzip.kernel._native",
            sources=files("*.c"),
            depends=files("*.h"),
            include_dirs=[KERNEL.as_posix()],
            libraries=["m"],  # for fesetenv alone
            define_macros=[("Py_LIMITED_API", "0x030B0000")] * STABLE_ABI,
            py_limited_api=STABLE_ABI,
            extra_compile_args=FLAGS,
            extra_link_args=LINK_FLAGS,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
