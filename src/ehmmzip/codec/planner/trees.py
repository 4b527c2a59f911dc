"""Choosing a stream's tree from the counts of its bytes. format/trees.py says what a tree is."""

import heapq
from bisect import bisect_left
from itertools import accumulate

from ehmmzip.kernel import _native
from ehmmzip.kernel.format.pools import MAX_DEPTH


def counts(data: bytes | bytearray | memoryview, *, run_heads: bool = False) -> list[int]:
    """Of each byte, or of those that differ from the one before."""
    return list(memoryview(_native.count_bytes(data, run_heads)).cast("I"))


def _with_two_leaves(counts: list[int]) -> list[int]:
    unused = counts.index(0) if counts.count(0) == 255 else None
    return [1 if byte == unused else count for byte, count in enumerate(counts)]


def balanced(counts: list[int]) -> bytes:
    """Keep the bytes in order, so that like ones share decisions, and halve the weight at each."""
    counts = _with_two_leaves(counts)
    present = [byte for byte, count in enumerate(counts) if count]
    sums = [0, *accumulate(counts[byte] for byte in present)]
    depths, spans = bytearray(256), [(0, len(present), 0)]
    for start, end, depth in spans:
        if end - start == 1:
            depths[present[start]] = depth
            continue
        both = sums[start] + sums[end]
        cut = bisect_left(sums, both / 2, start, end)
        cut -= sums[cut - 1] + sums[cut] > both
        room = 1 << (MAX_DEPTH - depth - 1)  # leaves that a side can hold
        cut = min(max(cut, start + 1, end - room), end - 1, start + room)
        spans += [(start, cut, depth + 1), (cut, end, depth + 1)]
    return bytes(depths)


def fewest_steps(counts: list[int], ways: int) -> list[int]:
    """Each byte's depth in a tree with three levels of so many ways, or 0 if it never comes."""
    ranked = sorted(filter(counts.__getitem__, range(256)), key=counts.__getitem__, reverse=True)
    sums = [0, *accumulate(counts[byte] for byte in ranked)]
    choices = []
    for first in range(min(ways, len(ranked)) + 1):
        room = (ways - first) * ways
        inner = max(-(-(len(ranked) - first - room) // (ways - 1)), 0)
        if inner <= room:
            second = min(first + room - inner, len(ranked))
            choices.append((sums[first] + sums[second], first, second))
    _, first, second = max(choices)
    depths = [0] * 256
    for rank, byte in enumerate(ranked):
        depths[byte] = 1 + (rank >= first) + (rank >= second)
    return depths


def huffman(counts: list[int]) -> bytes:
    """The fewest decisions. Rare bytes are counted up until none lies too deep."""
    counts = _with_two_leaves(counts)
    while True:
        depths = bytearray(256)
        trees = [(count, bytes([byte])) for byte, count in enumerate(counts) if count]
        heapq.heapify(trees)
        while len(trees) > 1:
            first, second = heapq.heappop(trees), heapq.heappop(trees)
            for byte in first[1] + second[1]:
                depths[byte] += 1
            heapq.heappush(trees, (first[0] + second[0], first[1] + second[1]))
        if max(depths) <= MAX_DEPTH:
            return bytes(depths)
        floor = 2 * min(count for count in counts if count)
        counts = [count and max(count, floor) for count in counts]
