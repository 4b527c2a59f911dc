"""A block's tree: how it is built and stored, and how the kernel takes it."""

import io
import math
from random import Random

import pytest
from kernel import samples
from kernel.support import FIXED_FLAGS, RECIPES, Job, Trace, compress_with, fixed_recipe

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import trees
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.planner.trees import balanced, huffman
from ehmmzip.experts.packing import pack_pool
from ehmmzip.experts.presets import BYTES, WIDTHS
from ehmmzip.kernel.format.pools import MAX_DEPTH


def fibonacci(count):
    numbers = [1, 1]
    while len(numbers) < count:
        numbers.append(numbers[-1] + numbers[-2])
    return numbers


def padded(counts):
    return [*counts, *[0] * (256 - len(counts))]


def scattered(seed):
    generator = Random(seed)
    counts = padded([1 << generator.randrange(22) for _ in range(generator.randrange(2, 257))])
    return generator.sample(counts, 256)


COUNTS = {
    "even": [[7] * 256, padded([7] * 255), padded([7] * 3)],
    "two bytes": [padded([1, 1 << 30]), padded([5, 5])[::-1]],
    "Fibonacci": [padded(fibonacci(count)) for count in (15, 16, 17, 42)],
    "Fibonacci, falling": [padded(fibonacci(count))[::-1] for count in (15, 16, 17, 42)],
    "Fibonacci, and rare bytes": [[1] * 214 + fibonacci(42), fibonacci(42)[::-1] + [1] * 214],
    "powers of two": [padded([1 << power for power in range(30)])],
    "scattered": [scattered(seed) for seed in range(40)],
}
BUILDERS = pytest.mark.parametrize("build", [balanced, huffman])


def assert_full(build, depths):
    """From left to right, each leaf starts at a multiple of its width, and they leave no gap."""
    covered = 0
    for _, depth in trees.leaves(depths, by_depth=build is huffman):
        assert depth <= MAX_DEPTH
        width = 1 << (MAX_DEPTH - depth)
        assert covered % width == 0
        covered += width
    assert covered == 1 << MAX_DEPTH


@BUILDERS
@pytest.mark.parametrize("name", COUNTS)
def test_a_tree_is_full_and_has_just_the_bytes_that_come(build, name):
    for counts in COUNTS[name]:
        assert_full(build, depths := build(counts))
        assert list(map(bool, depths)) == list(map(bool, counts))
        stored = io.BytesIO(trees.pack(depths) + b"rest")
        assert (trees.unpack(stored.read), stored.read()) == (depths, b"rest")


@BUILDERS
@pytest.mark.parametrize("byte", [0, 1, 255])
def test_a_single_byte_gets_a_spare_leaf(build, byte):
    assert_full(build, depths := build([9 * (each == byte) for each in range(256)]))
    assert depths[byte] == 1


@pytest.mark.parametrize(("build", "slack"), [(balanced, 2), (huffman, 1)])
def test_a_byte_takes_few_more_decisions_than_its_entropy(build, slack):
    for counts in [*COUNTS["scattered"], *COUNTS["Fibonacci"]]:
        total = sum(counts)
        entropy = sum(count * math.log2(total / count) for count in counts if count)
        assert sum(map(int.__mul__, counts, build(counts))) < entropy + slack * total


@pytest.mark.parametrize("level", FIXED_FLAGS)
def test_the_deepest_tree_comes_back(level):
    recipe, data = fixed_recipe(level), samples.lopsided()
    trace = Trace(recipe, data)
    assert max(trace.filtered.depths) == MAX_DEPTH
    assert decode_block(recipe, trace.payload, len(data)) == data


@pytest.mark.parametrize("level", RECIPES)
@pytest.mark.parametrize("byte", [0, 1, 255])
def test_a_block_of_one_byte_comes_back(level, byte):
    for length in (4095, 4096, 5000, 100_000):
        data = bytes([byte]) * length
        assert ehmmzip.decompress(compress_with(RECIPES[level], data)) == data
        payload = encode_block(RECIPES[level], data)  # without the copy that takes most of it
        assert decode_block(RECIPES[level], payload, length) == data


POOLS = [*(f"fixed-{flag}" for flag in FIXED_FLAGS), "planned-6"]


def job_with(level, tree, rounds):
    recipe = RECIPES[level]
    plan = BYTES[min(WIDTHS)]
    pool = pack_pool(plan, len(rounds), tree) if recipe.planned else recipe.pool_config(tree)
    prior = plan.prior if recipe.planned else recipe.prior
    return Job(pool, recipe.model.switching(prior).pack(), rounds)


@pytest.mark.parametrize("level", POOLS)
def test_a_byte_that_has_no_leaf_is_refused(level):
    tree = [(ord("a"), 1), (ord("b"), 2), (ord("c"), 2)]
    job = job_with(level, tree, b"abcabca")
    assert job.decode(job.encode()) == job.rounds
    with pytest.raises(ValueError, match="malformed data"):
        job_with(level, tree, b"abcxbca").encode()


UNSOUND = {
    "no leaves": [],
    "a gap": [(0, 1), (1, 2)],
    "too many leaves": [(0, 1), (1, 1), (2, 1)],
    "a leaf across two branches": [(0, 2), (1, 1), (2, 2)],
    "a byte twice": [(0, 1), (0, 1)],
    "a leaf at the root": [(0, 0)],
    "too deep": [(byte, min(byte + 1, MAX_DEPTH + 1)) for byte in range(MAX_DEPTH + 2)],
    "more nodes than bytes": [(byte, MAX_DEPTH) for byte in range(256)],
}


@pytest.mark.parametrize("level", POOLS)
@pytest.mark.parametrize("name", UNSOUND)
def test_an_unsound_tree_is_refused(level, name):
    with pytest.raises(ValueError, match="malformed config"):
        job_with(level, UNSOUND[name], b"\0").encode()
