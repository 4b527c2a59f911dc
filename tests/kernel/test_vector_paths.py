"""Every set of vector instructions gives the same bytes. `make portability` goes further."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest
from kernel.support import VECTOR_PATHS

SCRIPT = """
import hashlib
import ehmmzip
from ehmmzip.kernel import _native
from kernel import samples, support

print(_native.VECTORS)
cases = [(samples.medley(24_000), {"level": level}) for level in support.FLAGS]
cases += [(samples.near_copies(6000), {"level": level}) for level in support.FLAGS]
varied = samples.medley(4000) + samples.image(3000)
cases += [(varied, {"experts": pool}) for pool in support.pools_of_all_experts()]
for model in support.KERNEL_MODELS:
    cases += [(samples.medley(1600), {"level": level, "model": model}) for level in (1, 6)]
for data, options in cases:
    archive = ehmmzip.compress(data, **options)
    assert ehmmzip.decompress(archive) == data
    print(options, hashlib.sha256(archive).hexdigest())
"""


def run(script, path):
    environment = os.environ | {"EHMMZIP_VECTORS": path}
    command, folder = [sys.executable, "-c", script], Path(__file__).parents[1]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()


@functools.cache
def portable_digests():
    used, *digests = run(SCRIPT, "portable")
    assert used == "portable"
    return digests


@pytest.mark.parametrize("path", [path for path in VECTOR_PATHS if path != "portable"])
def test_a_vector_path_gives_the_portable_bytes(path):
    used, *digests = run(SCRIPT, path)
    if used != path:
        pytest.skip(f"this processor cannot run {path}")
    assert digests == portable_digests()


def test_an_unknown_path_is_passed_over():
    (used,) = run("from ehmmzip.kernel import _native; print(_native.VECTORS)", "abacus")
    assert used in VECTOR_PATHS
