"""A fixed pool's filters, undone: RLE, BWT, LZ77 and BCJ. And the header that lists them."""

from contextlib import suppress
from typing import NamedTuple

from ehmmzip.codec.format import trees
from ehmmzip.codec.format.cursor import Cursor
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

Bytes = bytes | bytearray | memoryview

_X86, _REPEATS, _TREE = 1, 2, 4


class Filtered(NamedTuple):
    """How a block was changed into the rounds that are coded."""

    rounds: int
    packed: int
    """The length between the LZ77 filter and the BWT."""
    x86: bool = False
    escape: int | None = None
    """The byte that marks a repeat, if repeats were taken out."""
    starts: bytes = b""
    """The primary indexes, if the block went through the BWT and then RLE."""
    depths: bytes = trees.PLAIN

    @property
    def names(self) -> tuple[str, ...]:
        used = {"x86": self.x86, "repeats": self.escape is not None, "sort": bool(self.starts)}
        return tuple(name for name in used if used[name])

    def header(self, length: int) -> bytes:  # not decoding: the encoder's
        width = _width(length)
        flags, fields = _X86 * self.x86, b""
        if self.escape is not None:
            flags |= _REPEATS
            fields += bytes([self.escape]) + self.packed.to_bytes(width, "little")
        if self.starts:
            for number in (*memoryview(self.starts).cast("I"), self.rounds):
                fields += number.to_bytes(width, "little")
        if self.depths != trees.PLAIN:
            flags |= _TREE
            fields += trees.pack(self.depths)
        return bytes([flags]) + fields


def most_rounds(length: int) -> int:
    """Runs of exactly four bytes each gain a count."""
    return length + length // 4


def _width(length: int) -> int:
    """The size of each number in the header of a block so long."""
    return (most_rounds(length).bit_length() + 7) // 8


def read_header(recipe: Recipe, payload: Bytes, length: int) -> tuple[Filtered, memoryview]:
    """Split a payload into what its header says and the range coder's words."""
    cursor = Cursor(payload, "the filters' header is cut short")
    take = cursor.take

    def take_number() -> bytes:
        return take(_width(length)).ljust(4, b"\0")

    def take_length(most: int) -> int:
        if not 0 < (number := int.from_bytes(take_number(), "little")) <= most:
            raise DataError("the filters' header has an impossible length")
        return number

    (flags,) = take(1)
    if flags & ~(0 if recipe.chosen else _X86 | _REPEATS | _TREE):
        raise DataError("the block names a filter that its recipe does not have")
    escape, packed = (take(1)[0], take_length(length)) if flags & _REPEATS else (None, length)
    count = _native.bwt_index_count(packed) if recipe.has_bwt else 0
    starts = b"".join(take_number() for _ in range(count))
    rounds = take_length(most_rounds(packed)) if recipe.has_bwt else packed
    depths = trees.unpack(take) if flags & _TREE else trees.PLAIN
    return Filtered(rounds, packed, bool(flags & _X86), escape, starts, depths), cursor.rest


def undo(recipe: Recipe, filtered: Filtered, data: bytearray, length: int) -> bytearray:
    """Turn the decoded rounds back into the block, in place where that can be."""
    if filtered.starts:
        rounds, data = data, bytearray(filtered.packed)
        _native.rle_decode(rounds, data)
        with suppress(BufferError):  # a debugger may keep the decoder, and so a view, alive
            rounds.clear()
        _native.bwt_decode(data, filtered.starts)
    if filtered.escape is not None:
        packed, data = data, bytearray(length)
        _native.lz77_decode(packed, filtered.escape, recipe.shortest_repeat(length), data)
    if filtered.x86:
        _native.bcj_convert(data, False)
    return data
