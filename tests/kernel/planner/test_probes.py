"""The planner's search for headers, against a naive one."""

from random import Random

import pytest

from ehmmzip.kernel import _native


@pytest.mark.parametrize("size", [1, 2, 5, 17])
def test_marks_are_found_at_every_place_up_to_the_last_byte(size):
    dice = Random(size)
    for length in range(100):
        mark = bytes(dice.choices(b"ab", k=size))
        data = b"".join(dice.choices([mark, mark[1:], b"a", b"b", bytes(19)], k=length))[:length]
        places = [at for at in range(length) if data.startswith(mark, at)]
        for most in 2, 100:
            found = memoryview(_native.probe_marks(data, mark, most)).cast("I")
            assert list(found) == places[:most]
