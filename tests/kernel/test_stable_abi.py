"""A kernel that any Python has built must run on the oldest. `make install-check` tries that."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from ehmmzip.kernel import _native

KERNEL = Path(__file__).parents[2] / "src" / "ehmmzip" / "kernel"
HEADERS = Path(sysconfig.get_path("include"))
# Those that take a format, and so have a second symbol. binding.h sees to the first two.
WITH_FORMATS = {"_PyArg_ParseTuple_SizeT", "_Py_BuildValue_SizeT"}

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="it needs gcc and binutils")


def compile_c(body, headers, output):
    command = ["gcc", "-DPy_LIMITED_API=0x030B0000", "-I", KERNEL, "-I", headers, "-xc", "-c", "-"]
    source = f'#include "binding/binding.h"\nPyObject *call(PyObject *given) {{ {body} }}'
    return subprocess.run([*command, "-o", output], input=source, text=True, capture_output=True)


def imported(path, *flags):
    return set(subprocess.check_output(["nm", "-u", *flags, path], text=True).split())


@pytest.mark.parametrize("name", ["NONE", "TRUE", "FALSE", "NOTIMPLEMENTED"])
def test_a_macro_that_loses_a_reference_does_not_compile(name, tmp_path):
    assert "poisoned" in compile_c(f"Py_RETURN_{name};", HEADERS, tmp_path / "a.o").stderr


def test_no_other_function_with_a_format_is_used():
    prefixes = "PyArg_Parse", "PyArg_VaParse", "Py_BuildValue", "Py_VaBuildValue"
    used = imported(_native.__file__, "-D")
    found = {name for name in used if name.endswith("_SizeT") or name.startswith(prefixes)}
    assert found == WITH_FORMATS


def test_the_headers_of_every_python_beside_this_one_give_the_same_symbols(tmp_path):
    body = 'return PyArg_ParseTuple(given, "") ? Py_BuildValue("") : NULL;'
    for headers in {HEADERS, *HEADERS.parents[2].glob("*/include/python3.1[1-9]")}:
        assert compile_c(body, headers, tmp_path / "a.o").returncode == 0
        assert {name for name in imported(tmp_path / "a.o") if "Py" in name} == WITH_FORMATS
