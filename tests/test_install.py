"""What a build says and makes, as far as that needs no compiling. See `make install-check`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from cli.support import needs

from ehmmzip.cli import commands

ROOT = Path(__file__).parents[1]
REQUIREMENTS = """
import platform, runpy, setuptools, sysconfig
real = sysconfig.get_config_var
setuptools.setup = lambda **given: print(
    "constriction" in str(given["install_requires"]), given["ext_modules"][0].py_limited_api
)
for target, library, free in {}:
    sysconfig.get_platform, platform.libc_ver = lambda: target, lambda: (library, "")
    sysconfig.get_config_var = lambda name: free if name == "Py_GIL_DISABLED" else real(name)
    runpy.run_path("setup.py")
"""


def python(*arguments, **variables):
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_a_missing_compiler_is_named_in_one_line(tmp_path):
    result = python("setup.py", "-q", "build_ext", "-b", tmp_path, "-t", tmp_path, CC="no-such-cc")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "needs a C compiler" in line and "'no-such-cc'" in line


def test_constriction_is_required_only_where_it_has_a_wheel():
    expected = {
        ("linux-x86_64", "glibc", 0): "True True",
        ("linux-x86_64", "glibc", 1): "False False",
        ("linux-x86_64", "libc", 0): "False True",
        ("linux-aarch64", "glibc", 0): "False True",
        ("musllinux_1_2_x86_64", "glibc", 0): "False True",
        ("macosx-11.0-arm64", "", 0): "True True",
        ("win-amd64", "", 0): "True True",
        ("win-arm64", "", 0): "False True",
    }
    result = python("-c", REQUIREMENTS.format([*expected]))
    assert result.stdout.splitlines() == [*expected.values()], result.stderr


@pytest.fixture(scope="module")
def man_page():
    """Made without the libraries that a build does not have."""
    lacking = "numpy", "jinja2", "matplotlib", "fsspec"
    setup = f"import runpy, sys; sys.modules.update(dict.fromkeys({lacking}))"
    result = python("-c", f"{setup}; runpy.run_path('tools/release/manpage.py', None, '__main__')")
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_man_page_has_each_option_under_its_command(man_page):
    sections = dict(re.findall(r"(?s)\.SS ehmmzip (\w+)\n(.*?)(?=\.S[SH] )", man_page))
    assert sections.keys() == commands.SUMMARIES.keys()
    for name, text in sections.items():
        shown = (each for each in commands.load(name).params if getattr(each, "help", None))
        flags = [flag.replace("-", r"\-") for option in shown for flag in option.opts]
        assert flags and [flag for flag in flags if flag not in text] == []


@needs("groff")
def test_groff_takes_the_man_page_without_a_warning(man_page):
    command = ["groff", "-man", "-Tascii", "-P-cbou", "-ww"]
    result = subprocess.run(command, input=man_page, capture_output=True, text=True)
    assert result.stderr == ""
    assert "ehmmzip -dc book.txt.ehz | less" in result.stdout
