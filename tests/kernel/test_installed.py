"""`make test` runs on a kernel with assertions and general loops. This is the installed one."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
from golden.stored import decodes, read_index
from ehmmzip.kernel import _native

print(_native.ASSERTIONS)
for name, entry in read_index().items():
    if name.startswith("preset") or name.endswith(("-regions", "-medley", "sorted", "posteriors")):
        print(decodes(name, entry))
"""


def test_it_has_no_assertions_and_its_unrolled_loops_decode_the_golden_archives():
    command, folder = [sys.executable, "-c", SCRIPT], Path(__file__).parents[1]
    assertions, *decoded = subprocess.check_output(command, cwd=folder, text=True).split()
    assert assertions == "False"
    assert len(decoded) > 25 and set(decoded) == {"True"}
