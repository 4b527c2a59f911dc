"""`fewest_steps`, against trying every tree and against Huffman's code."""

import heapq
from itertools import product
from operator import mul
from random import Random

import pytest

from ehmmzip.codec.planner.trees import fewest_steps


def fits(depths, ways):
    return sum(ways ** (3 - depth) for depth in depths if depth) <= ways**3


def steps_of(counts, ways):
    """Those of the chosen tree, which must be a sound one."""
    counts = Random(0).sample([*counts, *[0] * (256 - len(counts))], 256)
    depths = fewest_steps(counts, ways)
    assert [depth in (1, 2, 3) for depth in depths] == [count > 0 for count in counts]
    assert fits(depths, ways)
    return sum(map(mul, counts, depths))


def huffman(counts, ways):
    """Its steps, and its greatest depth."""
    trees = [(count, 0) for count in counts + [0] * (-(len(counts) - 1) % (ways - 1))]
    heapq.heapify(trees)
    steps = 0
    while len(trees) > 1:
        weights, depths = zip(*(heapq.heappop(trees) for _ in range(ways)), strict=True)
        heapq.heappush(trees, (sum(weights), max(depths) + 1))
        steps += sum(weights)
    return steps, trees[0][1]


@pytest.mark.parametrize("ways", [2, 3, 4])
def test_no_tree_takes_fewer_steps(ways):
    random = Random(ways)
    for size in range(1, 9):
        trees = [depths for depths in product((1, 2, 3), repeat=size) if fits(depths, ways)]
        for _ in range(6):
            counts = [random.randint(1, 1 << random.randrange(10)) for _ in range(size)]
            assert steps_of(counts, ways) == min(sum(map(mul, counts, each)) for each in trees)


def test_it_is_huffmans_code_unless_that_is_too_deep():
    too_deep = set()
    for size in range(2, 257):
        random = Random(size)
        counts = [int(2 ** random.uniform(0, 1 + size % 24)) for _ in range(size)]
        least, depth = huffman(counts, 15)
        steps = steps_of(counts, 15)
        assert steps == least if depth <= 3 else steps >= least
        too_deep.add(depth > 3)
    assert too_deep == {False, True}
