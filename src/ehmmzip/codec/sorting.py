"""Block sorting: the suffix sort from libdivsufsort, and the tree that sorted bytes are coded by."""

import functools
import heapq
import os
from collections.abc import Callable
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING

from ehmmzip.kernel import _native

if TYPE_CHECKING:
    import ctypes

MAX_CODE_LENGTH = 11
PLAIN_CODE = bytes([8]) * 256


@functools.cache
def _library() -> "ctypes.CDLL":
    """pydivsufsort's library, opened directly: importing the package costs 0.15 s, for NumPy."""
    import ctypes

    spec = PathFinder.find_spec("pydivsufsort")
    for folder in (spec and spec.submodule_search_locations) or ():
        for name in sorted(os.listdir(folder)):
            if name.startswith("libdivsufsort."):
                return ctypes.CDLL(os.path.join(folder, name))
    from pydivsufsort.dll import libdivsufsort

    library: ctypes.CDLL = libdivsufsort
    return library


def sort(data: bytearray) -> bytes:
    """Sort in place. Return the starts that `_native.unsort` needs."""
    import ctypes

    library = _library()
    if hasattr(library, "omp_set_num_threads"):
        library.omp_set_num_threads(1)  # for this thread; -T decides how many there are
    return _native.sort(data, ctypes.cast(library.divsufsort, ctypes.c_void_p).value or 0)


def code_lengths(data: bytearray) -> bytes:
    """The length of each byte's Huffman code, by how often it starts a run; 0 if it never does."""
    counts = list(memoryview(_native.count_bytes(data, True)).cast("I"))
    if counts.count(0) == 255:  # a tree needs two leaves
        counts[counts.index(0)] = 1
    while True:
        lengths = bytearray(256)
        trees = [(count, bytes([byte])) for byte, count in enumerate(counts) if count]
        heapq.heapify(trees)
        while len(trees) > 1:
            first, second = heapq.heappop(trees), heapq.heappop(trees)
            for byte in first[1] + second[1]:
                lengths[byte] += 1
            heapq.heappush(trees, (first[0] + second[0], first[1] + second[1]))
        if max(lengths) <= MAX_CODE_LENGTH:
            return bytes(lengths)
        floor = 2 * min(count for count in counts if count)
        counts = [count and max(count, floor) for count in counts]


def pack_code(lengths: bytes) -> bytes:
    """A bit for each byte that has a code, then those codes' lengths, four bits each."""
    present = sum(1 << byte for byte, length in enumerate(lengths) if length)
    used = [length for length in lengths if length]
    nibbles = sum(length << 4 * index for index, length in enumerate(used))
    return present.to_bytes(32, "little") + nibbles.to_bytes((len(used) + 1) // 2, "little")


def unpack_code(take: Callable[[int], bytes]) -> bytes:
    """The inverse of `pack_code`. `take(n)` gives the next n bytes."""
    present = int.from_bytes(take(32), "little")
    nibbles = int.from_bytes(take((present.bit_count() + 1) // 2), "little")
    lengths = bytearray(256)
    for byte in range(256):
        if present >> byte & 1:
            nibbles, lengths[byte] = divmod(nibbles, 16)
    return bytes(lengths)
