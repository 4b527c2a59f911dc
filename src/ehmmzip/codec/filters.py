"""What is done to a block before the experts see it, and the header that says so."""

from typing import NamedTuple

from ehmmzip.codec import sorting
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native
from ehmmzip.models.recipe import Recipe

Bytes = bytes | bytearray | memoryview

_X86, _REPEATS, _TREE = 1, 2, 4
_TREE_FROM = 4096  # bytes; a shorter block does not earn the tree's place in the header


class Filtered(NamedTuple):
    """How a block was changed into the rounds that are coded."""

    rounds: int
    x86: bool = False
    escape: int | None = None
    """The byte that marks a repeat, if repeats were taken out."""
    starts: bytes = b""
    """Not empty if the block was sorted."""
    code_lengths: bytes = sorting.PLAIN_CODE

    @property
    def names(self) -> tuple[str, ...]:
        used = {"x86": self.x86, "repeats": self.escape is not None, "sort": bool(self.starts)}
        return tuple(name for name in used if used[name])

    def header(self) -> bytes:
        flags, fields = _X86 * self.x86, b""
        if self.escape is not None:
            flags |= _REPEATS
            fields += bytes([self.escape]) + self.rounds.to_bytes(4, "little")
        fields += self.starts
        if self.code_lengths != sorting.PLAIN_CODE:
            flags |= _TREE
            fields += sorting.pack_code(self.code_lengths)
        return bytes([flags]) + fields


def apply(recipe: Recipe, data: Bytes) -> tuple[Filtered, Bytes]:
    """Choose the filters that suit the block, and run them on a copy."""
    if recipe.chosen:
        return Filtered(len(data)), data
    x86 = _native.call_gain(data) > 16 + len(data) // 16384
    if x86:
        data = bytearray(data)
        _native.convert_calls(data, True)
    escape = None
    if recipe.settings.shortest_repeat:
        escape, data = _pack_repeats(data, recipe.settings.shortest_repeat)
    if not recipe.sorts:
        return Filtered(len(data), x86, escape), data
    rounds = (
        data if isinstance(data, bytearray) and (x86 or escape is not None) else bytearray(data)
    )
    starts = sorting.sort(rounds)
    lengths = sorting.code_lengths(rounds) if len(rounds) >= _TREE_FROM else sorting.PLAIN_CODE
    return Filtered(len(rounds), x86, escape, starts, lengths), rounds


def _pack_repeats(data: Bytes, shortest: int) -> tuple[int | None, Bytes]:
    """Take repeats out if that saves a sixteenth. A few do the sorting more good than harm."""
    counts = list(memoryview(_native.count_bytes(data, False)).cast("I"))
    escape = counts.index(min(counts))
    packed = bytearray(len(data) - len(data) // 16)
    size = _native.pack_repeats(data, escape, shortest, packed)
    del packed[size:]
    return (escape, packed) if size else (None, data)


def read_header(recipe: Recipe, payload: Bytes, length: int) -> tuple[Filtered, memoryview]:
    """Split a payload into what its header says and the range coder's words."""
    rest = memoryview(payload)

    def take(count: int) -> bytes:
        nonlocal rest
        if count > len(rest):
            raise DataError("the filters' header is cut short")
        taken, rest = rest[:count], rest[count:]
        return bytes(taken)

    (flags,) = take(1)
    allowed = _X86 | _REPEATS * bool(recipe.settings.shortest_repeat) | _TREE * recipe.sorts
    if flags & ~(0 if recipe.chosen else allowed):
        raise DataError("the block names a filter that its recipe does not have")
    escape, rounds = None, length
    if flags & _REPEATS:
        escape, rounds = take(1)[0], int.from_bytes(take(4), "little")
        if not 0 < rounds <= length:
            raise DataError("the filters' header has an impossible length")
    starts = take(4 * _native.cursor_count(rounds)) if recipe.sorts else b""
    lengths = sorting.unpack_code(take) if flags & _TREE else sorting.PLAIN_CODE
    return Filtered(rounds, bool(flags & _X86), escape, starts, lengths), rest


def undo(recipe: Recipe, filtered: Filtered, data: bytearray, length: int) -> bytearray:
    """Turn the decoded rounds back into the block, in place where that can be."""
    if filtered.starts:
        _native.unsort(data, filtered.starts)
    if filtered.escape is not None:
        packed, data = data, bytearray(length)
        _native.unpack_repeats(packed, filtered.escape, recipe.settings.shortest_repeat, data)
    if filtered.x86:
        _native.convert_calls(data, False)
    return data
