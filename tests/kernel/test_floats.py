"""Archives do not depend on the floating-point state that other code has left in the process."""

import ctypes
import ctypes.util
import os
import pickle
import platform
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ehmmzip
from ehmmzip.codec.format.levels import LEVELS
from ehmmzip.kernel import _native

# Where glibc's fenv_t has the control word, and its bits.
CONTROL = {
    "x86_64": (28, {"upward": 0x4000, "downward": 0x2000, "flushed": 0x8040}),
    "aarch64": (0, {"upward": 1 << 22, "downward": 1 << 23, "flushed": 1 << 24}),
}
pytestmark = pytest.mark.skipif(
    platform.machine() not in CONTROL or platform.libc_ver()[0] != "glibc", reason="fenv_t's layout"
)
STORY = (Path(__file__).parents[2] / "sample_data" / "story.txt").read_bytes()


def disturb(state):
    libm, environment = ctypes.CDLL(ctypes.util.find_library("m")), (ctypes.c_uint32 * 16)()
    place, bits = CONTROL[platform.machine()]
    libm.fegetenv(environment)
    environment[place // 4] |= bits[state]
    libm.fesetenv(environment)


def arithmetic(one=1.0, tiny=sys.float_info.min):
    return (one / 10).hex(), (one / 3).hex(), (tiny / 4).hex()


def archives(**options):
    """Through a thread, in the caller's own, in the Python engine, and with a parsed model."""
    from ehmmzip import models

    jobs = [
        (STORY[:9000], {}),
        (STORY[:3000], {"level": 1, "model": models.FixedShare(alpha="0.3")}),
        (STORY[:150], {"experts": "o0,o1", "model": "refined-rate"}),
        (STORY[:3000], {"model": "run-length"}),
    ]
    made = [ehmmzip.compress(data, **given, **options) for data, given in jobs]
    assert [ehmmzip.decompress(each, **options) for each in made] == [data for data, _ in jobs]
    return made


@pytest.fixture(scope="module")
def usual():
    return archives()


@pytest.mark.parametrize("state", ["upward", "downward", "flushed"])
def test_the_bytes_and_the_callers_state_stay_as_they_are(state, usual, tmp_path):
    before, saved = arithmetic(), _native.swap_float_environment(None)
    try:
        disturb(state)
        disturbed = arithmetic()
        made = archives()
        with ehmmzip.open(tmp_path / "a", "w") as file:
            file.write(STORY[:9000])
        with ehmmzip.open(tmp_path / "a") as file:
            assert file.read() == ehmmzip.Decompressor().decompress(usual[0]) == STORY[:9000]
        with pytest.raises(ehmmzip.DataError):
            ehmmzip.decompress(usual[0][:-1])
        assert arithmetic() == disturbed != before
    finally:
        _native.swap_float_environment(saved)
    assert made == usual
    assert (tmp_path / "a").read_bytes() == usual[0]


def test_an_executors_threads_may_be_disturbed(usual):
    with ThreadPoolExecutor(1, initializer=disturb, initargs=["upward"]) as executor:
        assert archives(executor=executor) == usual


def test_numpy_may_be_set_to_raise(usual):
    with np.errstate(all="raise"):
        assert archives() == usual


def test_a_worker_that_compiles_the_modules_while_disturbed_reads_their_literals_alike(tmp_path):
    class Fresh(Executor):
        def submit(self, *call):
            upward = {"x86_64": 0x800, "aarch64": 0x400000}[platform.machine()]
            script = (
                f"import ctypes, pickle, sys; ctypes.CDLL('libm.so.6').fesetround({upward});"
                "function, *arguments = pickle.load(sys.stdin.buffer);"
                "from ehmmzip.codec.format.levels import LEVELS;"
                "pickle.dump((function(*arguments), LEVELS), sys.stdout.buffer)"
            )
            environment = os.environ | {"PYTHONPYCACHEPREFIX": str(tmp_path)}
            done = subprocess.check_output(
                [sys.executable, "-c", script], input=pickle.dumps(call), env=environment
            )
            result, self.levels = pickle.loads(done)
            (future := Future()).set_result(result)
            return future

    assert ehmmzip.compress(STORY, 1, executor=(fresh := Fresh())) == ehmmzip.compress(STORY, 1)
    assert fresh.levels == LEVELS
