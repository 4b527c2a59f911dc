"""Numbers cost the same however they were saved, and missing ones cost only their mask."""

import io
from functools import cache

import numpy as np
import pytest
from codec.archives import parse
from kernel.support import FLAGS

import ehmmzip

RANDOM = np.random.default_rng(1)
Y, X = np.mgrid[:80, :100]
WAVES = sum(np.sin(X / a + Y / b + a) for a, b in RANDOM.uniform(10, 40, (6, 2)))
FIELD = (WAVES * 5000 + RANDOM.normal(0, 8, X.shape)).round().astype("<i2")
COARSE = (WAVES * 20 + 128 + RANDOM.normal(0, 2, X.shape)).round().astype("u1")
WALK = RANDOM.normal(0, 3e4, 8000).round().astype("<i8").cumsum()
TIMES = 1_700_000_000 + RANDOM.geometric(1 / 40, 8000).cumsum()
TABLE = RANDOM.normal(0, 20, (2000, 4)).round().astype("<i8").cumsum(0) + 5000
RARE, SCATTERED = (RANDOM.random(X.shape) < share for share in (0.005, 0.05))
PATCHES = np.sin(X / 9) + np.cos(Y / 7 + X / 30) > 0.9
STEP, SINGLE = 0.0018311105685598315, np.float32


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@cache
def _size(data, level):
    archive = ehmmzip.compress(data, level=level)
    assert ehmmzip.decompress(archive) == data
    return len(archive)


def size(array, level=6):
    return _size(saved(array), level)


FORMS = {
    "divided": (WALK / 100, WALK),
    "multiplied": (WALK * 0.001, WALK),
    "single": ((FIELD / 100).astype(">f4"), FIELD),
    "single times single": (FIELD.astype("f4") * SINGLE(0.01), FIELD),
    "widened": ((FIELD / 10).astype("f4").astype("f8"), FIELD),
    "half": ((COARSE / 10).astype("f2"), COARSE),
    "ticks": (WALK * 5 / 100, WALK),
    "a power of two": (WALK / 2**23, WALK),
    "sound": ((FIELD / 32767).astype("f4"), FIELD),
    "any step": (WALK * np.pi, WALK),
    "scale and offset": (FIELD * STEP + 1.2345, FIELD),
    "in singles": (FIELD.astype("f4") * SINGLE(STEP) + SINGLE(283.41), FIELD),
    "standardised": (((COARSE / 255 - 0.485) / 0.229).astype("f4"), COARSE),
    "negative zeros": (np.round((COARSE - 128.2) / 10, 1), COARSE),
    "nanoseconds": ((TIMES * 10**9 + 123).astype(">i8"), TIMES),
    "past the sign": (TIMES.astype("u8") * 60 + 2**63, TIMES),
    "a unit and an offset": (FIELD.astype("i4") * 1000 - 7, FIELD),
    "bytes": (COARSE // 5 * 5, COARSE // 5),
    "exceptions": (np.where(RARE, WAVES * 50, FIELD / 100), FIELD),
    "a scale for each column": (TABLE / [10, 1e4, 1, 100], TABLE),
}


@pytest.mark.parametrize("name", FORMS)
def test_scaled_numbers_cost_what_their_integers_do(name):
    array, integers = FORMS[name]
    assert size(array) < 1.06 * size(integers)


@pytest.mark.parametrize(
    ("clean", "fill"),
    [
        ((FIELD / 997 + WAVES / 1e3 + 280).astype("f4"), np.nan),
        ((FIELD / 997 + WAVES / 1e3).astype(">f4"), -9999),
        (FIELD / 100, 1e20),
        ((FIELD / 100).astype("f4"), 9.96921e36),
        ((FIELD // 2 + 30000).astype("u2"), 0),
        ((FIELD // 2 + 30000).astype(">u2"), 65535),
        ((TIMES * 10**9).reshape(X.shape), -(2**63)),
    ],
)
@pytest.mark.parametrize(("mask", "bits"), [(SCATTERED, 0.29), (PATCHES, 0.3)])
def test_missing_samples_cost_only_their_mask(clean, fill, mask, bits):
    holed = clean.copy()
    holed[mask] = fill
    assert size(holed) < 1.05 * size(clean) + bits * mask.size / 8


def test_a_rare_fill_value_is_masked_too():
    clean = (FIELD / 997 + WAVES / 1e3 + 280).astype("f4")
    assert size(np.where(RARE, SINGLE(-9999), clean)) < 1.03 * size(clean)


def test_rows_are_found_under_a_scale_without_a_header():
    assert _size((FIELD / 100).astype(">f4").tobytes(), 6) < 1.06 * size(FIELD)


def test_a_scale_is_found_without_a_header():
    cents = 40_000 + WALK // 2000
    assert _size((cents / 100).astype(">f8").tobytes(), 6) < 1.06 * size(cents)


@pytest.mark.parametrize("level", FLAGS)
def test_every_level_has_scales_and_masks(level):
    assert size(np.where(SCATTERED, np.nan, FIELD / 100), level) < 1.06 * size(FIELD, level)


def test_long_runs_of_a_fill_value_do_not_break_the_rows():
    wide = np.tile(FIELD[:24], 8) + RANDOM.integers(9, size=(24, 800)) + np.arange(800)
    gaps = abs(np.arange(800) - 400) < 150 + 4 * np.arange(24)[:, None]
    assert size(np.where(gaps, np.nan, wide / 100)) < 0.75 * size(wide)


@pytest.mark.parametrize(
    "array", [FIELD, FIELD.astype("i4") << 8, RANDOM.normal(size=4000).cumsum(), COARSE]
)
def test_other_arrays_stay_readable_by_release_2(array):
    numbers = [
        parse(ehmmzip.compress(saved(each)))["recipe"][0] for each in (array, FORMS["divided"][0])
    ]
    assert numbers == [6, 12]
