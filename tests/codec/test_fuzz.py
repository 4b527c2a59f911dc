"""A short seeded run of the fuzzer, which must also get past the checksums."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

FUZZER = Path(__file__).parents[2] / "tools" / "fuzz" / "archives.py"
TESTS = str(Path(__file__).parents[1])


@pytest.mark.parametrize(
    ("target", "runs", "reached"),  # outcomes so common that any seed, and any pool, meets them
    [
        ("container", 300, ["accepted", "is outside", "checksum of the original", "reordered"]),
        ("copies", 40, ["shrunk to"]),
        ("plan", 300, ["accepted, Cells", "accepted, Numbers", "over its limit", "malformed"]),
        ("planner", 30, ["Cells", "Numbers"]),
        ("splitter", 20, [": records"]),
        ("unpacking", 150, ["1 of 1 blocks unpacked"]),
        ("deflate-side", 150, ["malformed", "bytes"]),
        ("recipe", 250, ["accepted", "must be", "unknown model", "wrong length"]),
    ],
)
def test_fuzzing_finds_nothing(target, runs, reached):
    command = [sys.executable, FUZZER, target, "--runs", str(runs), "--seconds", "600"]
    output = subprocess.check_output(command, text=True, env=os.environ | {"PYTHONPATH": TESTS})
    assert f"{target}: {runs} inputs" in output
    for outcome in reached:
        assert outcome in output
