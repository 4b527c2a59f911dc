"""From a block's draft to its payload, and the way back for a block that unpacking made larger.

Whether unpacking paid is known only once the block is coded. By then later blocks have found their
copies in a history that holds its unpacked bytes, so `Retractions` mends those.
"""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block, oldest_recipe
from ehmmzip.codec.format.container.headers import Header, escape, unescape
from ehmmzip.codec.format.copies.listing import NO_COPIES, Copies
from ehmmzip.errors import DataError

if TYPE_CHECKING:
    from ehmmzip.codec.format.engine import Progress
    from ehmmzip.codec.format.priming import Primer
    from ehmmzip.codec.format.recipe import Recipe
    from ehmmzip.codec.observing import Observer
    from ehmmzip.codec.planner.deflate.contents import Cut

UNVERIFIED = "verification failed: it does not decode to the input"
_ALWAYS_BOTH = 1 << 14  # unpacked bytes; so few may not pay for their side information
_UNPACKED_FIELDS = 2  # the least bytes that unpacking adds to a header


class Fallback(NamedTuple):
    """An unpacked block's original bytes, which are coded too if its payload is not `enough`."""

    original: bytes | bytearray
    enough: int

    @classmethod
    def of(cls, cut: Cut, *, copied_from: bool) -> Fallback | None:
        """A block that later ones may copy from is retracted only if it has grown."""
        length, contents = len(cut.original), cut.contents
        if not contents.side or (copied_from and contents.size < length):
            return None
        if not copied_from and contents.size <= _ALWAYS_BOTH:
            return cls(cut.original, 0)
        # Streams that stay packed cost about their own size. A second try at the rest takes time.
        mostly_packed = not copied_from and 2 * contents.packed >= length
        return cls(cut.original, contents.packed * 9 // 10 if mostly_packed else length)


class Draft(NamedTuple):
    """What is known of a block before its literals are coded."""

    header: Header  # still without its place, its payload and its sources
    sources: list[int]  # by number, the nearest first
    copies: Copies = NO_COPIES
    start: int = 0  # in the history, as the search for copies has it
    fallback: Fallback | None = None
    unpacked: bytes | bytearray = b""  # only while a source may yet be retracted

    def without_copies(self) -> Draft:
        header = self.header._replace(copies=0, list_size=0, literal_checksum=0)
        return self._replace(header=header, sources=[], copies=NO_COPIES)


class Packed(NamedTuple):
    """A block's payload."""

    payload: bytes | bytearray
    size: int  # before escaping
    stored: bool
    checksum: int
    recipe: bytes
    retracted: bool = False  # whether it codes the fallback's bytes


class Packer(NamedTuple):
    """What all blocks of an archive are coded with."""

    recipe: Recipe
    primer: Primer | None
    verify: bool

    def pack(
        self,
        head: bytes,
        literals: bytes | bytearray,
        progress: Progress | None,
        *,
        fallback: Fallback | None = None,
        observer: Observer | None = None,
        checksum: int | None = None,
    ) -> Packed:
        """`head` is what the payload has before the literals. `checksum` is theirs, if known."""
        recipe, coded = self.recipe, None
        # Coding may import modules, which fails once Python is shutting down. Storing cannot fail.
        if not sys.is_finalizing():
            coded = encode_block(recipe, literals, progress, observer, primer=self.primer)
        # Reports no further progress, but can still be cancelled.
        pulse = None if progress is None else lambda _: progress(0)
        if observer:
            observer.finish(literals, pulse)
        plain = coded if coded is not None and len(coded) < len(literals) else literals
        stored, size = plain is literals, len(head) + len(plain)
        if fallback and size > fallback.enough:
            other = self.pack(b"", fallback.original, pulse)
            if other.size < size + _UNPACKED_FIELDS:
                return other._replace(retracted=True)
        recipe = recipe.oldest() if stored else oldest_recipe(recipe, plain, len(literals))
        payload = escape(head + plain if head else plain)
        if self.verify:
            restored = unescape(payload)[len(head) :]
            if not stored:
                restored = decode_block(recipe, restored, len(literals), pulse, primer=self.primer)
            if restored != literals:
                raise DataError(UNVERIFIED)
        if checksum is None or payload is not literals:
            checksum = crc32(payload)
        return Packed(payload, size, stored, checksum, recipe.to_bytes())


class Retractions:
    """The blocks that were written as they were, though the search had them unpacked."""

    def __init__(self, pack: Callable[..., Packed]) -> None:
        self._pack = pack
        self._numbers: set[int] = set()
        self._starts: list[int] = []
        self._growth = [0]  # that is taken back: of none of them, of the first, and so on

    def settle(self, number: int, draft: Draft, packed: Packed) -> tuple[Draft, Packed]:
        """The block as it must be written. Give it every block, in order."""
        if not packed.retracted and not self._numbers.isdisjoint(draft.sources):
            packed = self._pack(b"", draft.unpacked, None, fallback=draft.fallback)
            draft = draft.without_copies()
        if packed.retracted:
            self._numbers.add(number)
            self._starts.append(draft.start)
            self._growth.append(self._growth[-1] + draft.header.growth)
            draft = draft.without_copies()
            header = draft.header._replace(unpacked=False, radix=False, growth=0)
            return draft._replace(header=header), packed
        return (
            self._moved(draft, packed) if self._starts and draft.copies.number else (draft, packed)
        )

    def _real(self, position: int) -> int:
        return position - self._growth[bisect_left(self._starts, position)]

    def _moved(self, draft: Draft, packed: Packed) -> tuple[Draft, Packed]:
        """With its copies' sources where they really are in the history."""
        moved = ((*copy[:2], self._real(copy[2]), copy[3]) for copy in draft.copies.each())
        head = Copies.of(moved, self._real(draft.start)).packed
        content = head + unescape(packed.payload)[draft.header.list_size :]
        payload = escape(content)
        packed = packed._replace(payload=payload, size=len(content), checksum=crc32(payload))
        return draft._replace(header=draft.header._replace(list_size=len(head))), packed
