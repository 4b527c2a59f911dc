"""A stream's binarization tree: the binary decisions that its bytes are coded as.

A common byte takes few, which saves time, and a byte that never comes takes no room. A tree is
known by its `depths`: one for each byte, 0 if it has no leaf.
"""

from collections.abc import Callable

from ehmmzip.kernel.format.pools import Tree

PLAIN = bytes([8]) * 256


def leaves(depths: bytes, *, by_depth: bool) -> Tree:
    """From left to right: in the bytes' order, or for a Huffman tree the shallowest first."""
    found = [(byte, depth) for byte, depth in enumerate(depths) if depth]
    return sorted(found, key=lambda leaf: leaf[1]) if by_depth else found


def pack(depths: bytes) -> bytes:  # not decoding: the encoder's
    """A bit for each byte that has a leaf, then those leaves' depths, four bits each."""
    present = sum(1 << byte for byte, depth in enumerate(depths) if depth)
    used = [depth for depth in depths if depth]
    nibbles = sum(depth << 4 * index for index, depth in enumerate(used))
    return present.to_bytes(32, "little") + nibbles.to_bytes((len(used) + 1) // 2, "little")


def unpack(take: Callable[[int], bytes]) -> bytes:
    """The inverse of `pack`. `take(n)` gives the next n bytes."""
    present = int.from_bytes(take(32), "little")
    nibbles = int.from_bytes(take((present.bit_count() + 1) // 2), "little")
    depths = bytearray(256)
    for byte in range(256):
        if present >> byte & 1:
            nibbles, depths[byte] = divmod(nibbles, 16)
    return bytes(depths)
