"""One block's header, and how blocks follow one another: docs/format/container.md."""

from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

from ehmmzip.codec.format.container.fields import CHECKSUM_SIZE, Fields, word
from ehmmzip.codec.format.cursor import varint
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE, MAX_RECIPE_BYTES
from ehmmzip.errors import DataError, UnsupportedError

MAGIC = b"\x89EHZ"
VERSION = 2
DEFAULT_WINDOW = 256 << 20
MAX_WINDOW = 1 << 40
MAX_EXPANSION = 512  # unpacked bytes of a block for each original one
MOST_SOURCES = 1024  # earlier blocks that one block copies from
FARTHEST_SOURCE = 1 << 16  # in blocks

# No format has version 0, so this sequence can never be taken for the start of a block.
_ESCAPED_MAGIC = MAGIC + b"\0"
_STORED, _LAST, _FOLLOWS, _COPIES, _WINDOW, _DICTIONARY, _UNPACKED = (1 << bit for bit in range(7))
_MORE = 0x80  # a varint of the next flags follows
_EXPANDED, _RADIX = 1, 2
# By version. The first has the same layout as the second, with fewer flags and no short blocks.
_KNOWN_FLAGS = {1: _STORED | _LAST | _FOLLOWS, 2: 0xFF}
_MAX_BODY = {1: MAX_RECIPE_BYTES + 64, 2: 12 << 10}
_MAX_NUMBER = (1 << 64) - 1
_MAX_POSITION = 1 << 63
_SHORT_PAYLOAD = 256
# Magic, version and two bytes that hold the body's size. Every header is longer than this.
_PREFIX = len(MAGIC) + 3
MAX_HEADER_SIZE = _PREFIX + _MAX_BODY[VERSION] + CHECKSUM_SIZE

Read = Callable[[int], bytes | bytearray]
"""Returns as many bytes as it is asked for, and fewer only at the end of the input."""


class TruncatedError(DataError):
    """The input ends too early: the one fault that more input can cure."""


class Header(NamedTuple):
    """The fields of a block's header."""

    recipe: bytes
    length: int  # original bytes; 0 only in a bare end marker
    payload_size: int  # as written, escapes included
    data_checksum: int  # in a short block, exclusive-ored with `short_mask`
    payload_checksum: int  # a short block has none
    stored: bool
    last: bool
    number: int = 0  # blocks before this one in its archive
    offset: int = 0  # original bytes in those blocks
    link: int = 0  # the header checksum of the block before
    window: int = DEFAULT_WINDOW
    dictionary: bytes = b""  # its hash
    # Copies refer to the unpacked bytes, which may be more or fewer than the original ones.
    unpacked: bool = False  # whether this block's differ from the original ones
    growth: int = 0  # unpacked less original bytes, in this block
    growth_before: int = 0  # and in the blocks before it
    copies: int = 0
    list_size: int = 0
    literal_checksum: int = 0  # only with sources: it vouches for a block that lacks one of them
    sources: tuple[tuple[int, int], ...] = ()  # how many blocks back, and that one's data checksum
    version: int = VERSION
    expanded: bool = False  # whether the dictionary is followed by its streams' contents
    radix: bool = False  # whether the unpacked block has bytes that were written as text

    @property
    def unpacked_length(self) -> int:
        return self.length + self.growth

    @property
    def unpacked_offset(self) -> int:
        return self.offset + self.growth_before

    @property
    def short(self) -> bool:
        """Whether this is a whole archive so small that one checksum serves for two."""
        return _short(self.version, self.last and not self.number, self.payload_size)

    def pack(self) -> bytes:
        """The header as it is written, its own checksum last."""
        flags = _STORED * self.stored | _LAST * self.last
        body = varint(self.length) + varint(self.payload_size) + word(self.data_checksum)
        if not self.short:
            body += word(self.payload_checksum)
        if self.number:
            flags |= _FOLLOWS
            body += varint(self.number) + varint(self.offset) + word(self.link)
        if self.version > 1 and self.window != DEFAULT_WINDOW:
            flags |= _WINDOW
            body += varint(self.window)
        if self.dictionary:
            flags |= _DICTIONARY
            body += self.dictionary
        if self.unpacked or self.growth_before:
            flags |= _UNPACKED
            body += varint(self.unpacked_length if self.unpacked else 0)
            body += varint(self.unpacked_offset) if self.number else b""
        if self.copies:
            flags |= _COPIES
            body += varint(self.copies) + varint(self.list_size) + varint(len(self.sources))
            body += b"".join(varint(back) + word(checksum) for back, checksum in self.sources)
            body += word(self.literal_checksum) if self.sources else b""
        if more := _EXPANDED * self.expanded | _RADIX * self.radix:
            flags, body = flags | _MORE, varint(more) + body
        body = bytes([flags]) + body + self.recipe
        checked = MAGIC + bytes([self.version]) + varint(len(body)) + body
        return checked + word(crc32(checked))

    @property
    def size(self) -> int:
        """Bytes that the header takes. A header has only one valid spelling."""
        return len(self.pack())

    def next_order(self) -> "Order":
        """Where the next block of this archive must be."""
        link = int.from_bytes(self.pack()[-CHECKSUM_SIZE:], "little")
        growth = self.growth_before + self.growth
        return Order(self.number + 1, self.offset + self.length, link, growth)

    def leads_to(self, other: "Header") -> bool:
        """Whether `other` was written directly after this block, in the same archive."""
        order = other.number, other.offset, other.link, other.growth_before
        return not self.last and self.next_order() == order and self.akin(other)

    def akin(self, other: "Header") -> bool:
        """Whether the two agree on what all blocks of an archive share."""
        shared = other.version, other.window, other.dictionary, other.expanded
        return (self.version, self.window, self.dictionary, self.expanded) == shared


class Order(NamedTuple):
    """The fields of a header that follow from the blocks before it."""

    number: int = 0
    offset: int = 0
    link: int = 0
    growth_before: int = 0


def short_mask(payload: bytes | bytearray) -> int:
    """The payload's share of a short block's checksum.

    The extra byte keeps a flipped bit of a stored block from changing both shares alike.
    """
    return crc32(b"\0", crc32(payload))


def _short(version: int, alone: bool, payload_size: int) -> bool:
    return version > 1 and alone and payload_size < _SHORT_PAYLOAD


class Block(NamedTuple):
    """A header and where it was found, in an input that may hold several joined archives."""

    header: Header
    archive: int  # archives before this block's
    position: int  # of the header in the input
    start: int  # of the original bytes in the output

    @property
    def name(self) -> str:  # not decoding: for messages
        return block_name(self.archive, self.header.number)

    @property
    def payload_position(self) -> int:
        return self.position + self.header.size

    @property
    def end_position(self) -> int:
        return self.payload_position + self.header.payload_size

    @property
    def end(self) -> int:
        return self.start + self.header.length

    def check_complete(self, available: int) -> None:
        """Refuse a payload of which only `available` bytes are there."""
        if available < self.header.payload_size:
            raise TruncatedError(
                f"{self.name}: truncated: only {available} of its "
                f"{self.header.payload_size} bytes are there"
            )


def block_name(archive: int, number: int) -> str:
    """How messages refer to a block. People count from 1."""
    return f"archive {archive + 1}, block {number + 1}" if archive else f"block {number + 1}"


def escape(payload: bytes | bytearray) -> bytes | bytearray:  # not decoding: the encoder's
    """Hide the magic, so that recovery never mistakes a stored archive's blocks for ours."""
    return payload.replace(MAGIC, _ESCAPED_MAGIC) if MAGIC in payload else payload


def unescape(payload: bytes | bytearray) -> bytes | bytearray:
    return payload.replace(_ESCAPED_MAGIC, MAGIC) if _ESCAPED_MAGIC in payload else payload


def next_block(read: Read, previous: Block | None, padding: int = 0) -> Block | None:
    """Read the header that comes after the payload of `previous`, and check that it belongs there.

    `padding` counts the zeros that were passed over after the end of an archive.
    Returns None if the input ends where an archive ends.
    """
    if previous is None:
        archive = number = position = start = 0
    else:
        position, start = previous.end_position + padding, previous.end
        archive = previous.archive + previous.header.last
        number = 0 if previous.header.last else previous.header.number + 1
    name = block_name(archive, number)

    prefix = bytes(read(_PREFIX))
    if not prefix:
        if previous is None:
            raise TruncatedError("empty input: not an ehmmzip archive, or truncated before block 1")
        if previous.header.last:
            return None
        cause = "the input ends before the end marker, so the archive is unfinished"
        raise TruncatedError(f"{name}: truncated: {cause}")
    if number == 0 and not MAGIC.startswith(prefix[: len(MAGIC)]):
        from ehmmzip.codec.format.container.foreign import foreign_format

        foreign = foreign_format(prefix)
        if previous is None:
            cause = f": it is {foreign}" if foreign else ", or the header of block 1 is damaged"
            raise DataError(f"not an ehmmzip archive{cause}")
        what = f"data {foreign}" if foreign else "garbage"
        raise DataError(f"trailing {what} after {previous.name}, at byte {position}")
    try:
        header = _parse_header(prefix, read)
    except (DataError, UnsupportedError) as error:
        raise type(error)(f"{name}: {error}") from None

    if header.number != number:
        found = f"block {header.number + 1}" if header.number else "the start of an archive"
        raise DataError(f"{name}: found {found} instead: blocks are lost, repeated or reordered")
    if previous is not None and number and not previous.header.leads_to(header):
        raise DataError(f"{name}: belongs to another archive than the block before it")
    return Block(header, archive, position, start)


def read_header(read: Read) -> Header:  # not decoding: for recovery
    """Read one header, wherever in an archive it may belong."""
    return _parse_header(bytes(read(_PREFIX)), read)


def _parse_header(prefix: bytes, read: Read) -> Header:
    if not MAGIC.startswith(prefix[: len(MAGIC)]):
        raise DataError("damaged header: wrong magic bytes")
    if len(prefix) < _PREFIX:
        raise TruncatedError("truncated: the input ends inside the header")
    version = prefix[len(MAGIC)]
    if version == 0:
        raise DataError("damaged header: there is no format version 0")
    if version > VERSION:
        raise UnsupportedError(
            f"format version {version} needs a newer ehmmzip (or the header is damaged)"
        )
    sizing = Fields(prefix, len(MAGIC) + 1)
    body_size = sizing.number("size", 1, _MAX_BODY[version])
    body_end = sizing.position + body_size
    packed = prefix + read(body_end + CHECKSUM_SIZE - _PREFIX)
    if len(packed) < body_end + CHECKSUM_SIZE:
        raise TruncatedError("truncated or damaged: the input ends inside the header")
    checked = packed[:body_end]
    if packed[body_end:] != word(crc32(checked)):
        raise DataError("damaged header: wrong checksum")
    return _parse_body(Fields(checked, sizing.position), version)


def _parse_body(fields: Fields, version: int) -> Header:
    (flags,) = fields.take(1)
    more = fields.take(1)[0] if flags & _MORE else 0  # all that are known fit in one byte
    known = _EXPANDED * bool(flags & _DICTIONARY) | _RADIX * bool(flags & _UNPACKED)
    if flags & ~_KNOWN_FLAGS[version] or more & ~known or (flags & _MORE and not more):
        raise UnsupportedError(f"header flags {flags:#04x} need a newer ehmmzip")
    stored, last, follows = bool(flags & _STORED), bool(flags & _LAST), bool(flags & _FOLLOWS)
    plain = not flags & (_COPIES | _UNPACKED)
    length = fields.number("length", 0 if stored and last else 1, MAX_BLOCK_SIZE)
    # Escapes add at most one byte to every four.
    most = length + length // 4 if plain else 4 * MAX_BLOCK_SIZE
    payload_size = fields.number("payload size", length if stored and plain else 0, most)
    checksum = fields.checksum()
    payload_checksum = (
        0 if _short(version, last and not follows, payload_size) else fields.checksum()
    )
    header = Header(b"", length, payload_size, checksum, payload_checksum, stored, last)
    if follows:
        number = fields.number("block number", 1, _MAX_NUMBER)
        offset = fields.number("offset", number, _MAX_NUMBER - length)
        header = header._replace(number=number, offset=offset, link=fields.checksum())
    window = DEFAULT_WINDOW if version > 1 else 0
    if flags & _WINDOW and (window := fields.number("window", 0, MAX_WINDOW)) == DEFAULT_WINDOW:
        raise DataError("damaged header: the default window is spelled out")
    dictionary = fields.take(CHECKSUM_SIZE) if flags & _DICTIONARY else b""
    if flags & _UNPACKED:
        header = _parse_unpacked(fields, header)
    if flags & _COPIES:
        header = _parse_copies(fields, header)
    content = header.list_size + header.unpacked_length
    if payload_size > content + content // 4:
        raise DataError(f"damaged header: payload size {payload_size} is more than the block holds")
    recipe = fields.rest()
    if not 1 <= len(recipe) <= MAX_RECIPE_BYTES:
        raise DataError(f"damaged header: a recipe takes 1 to {MAX_RECIPE_BYTES} bytes")
    header = header._replace(expanded=bool(more & _EXPANDED), radix=bool(more & _RADIX))
    return header._replace(recipe=recipe, window=window, dictionary=dictionary, version=version)


def _parse_unpacked(fields: Fields, header: Header) -> Header:
    length = fields.number("unpacked length", 0, min(MAX_EXPANSION * header.length, MAX_BLOCK_SIZE))
    offset = fields.number("unpacked offset", header.number, _MAX_POSITION) if header.number else 0
    if not length and offset == header.offset:
        raise DataError("damaged header: it is marked as unpacked, but nothing is")
    growth, growth_before = length and length - header.length, offset - header.offset
    return header._replace(unpacked=length > 0, growth=growth, growth_before=growth_before)


def _parse_copies(fields: Fields, header: Header) -> Header:
    if header.unpacked_offset > _MAX_POSITION:
        raise DataError("damaged header: the offset is too large for a block with copies")
    copies = fields.number("number of copies", 1, header.unpacked_length // 32 + 1)
    list_size = fields.number("size of the copies", 1, header.payload_size)
    sources, back = [], 0
    for _ in range(fields.number("number of sources", 0, MOST_SOURCES)):
        back = fields.number("source", back + 1, min(header.number, FARTHEST_SOURCE))
        sources.append((back, fields.checksum()))
    checksum = fields.checksum() if sources else 0
    return header._replace(
        copies=copies, list_size=list_size, sources=tuple(sources), literal_checksum=checksum
    )
