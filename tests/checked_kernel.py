"""A pytest plugin that puts the kernel with assertions in place of the installed one.

`make test` builds that kernel and loads this. Commands that a test starts use the installed one.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import ehmmzip.kernel

PATH = Path(__file__).parents[1] / "build" / "checked" / "_native.abi3.so"

_spec = spec_from_file_location("ehmmzip.kernel._native", PATH)
assert _spec.name not in sys.modules, "the installed kernel is in use already"
sys.modules[_spec.name] = ehmmzip.kernel._native = module_from_spec(_spec)
assert ehmmzip.kernel._native.ASSERTIONS
