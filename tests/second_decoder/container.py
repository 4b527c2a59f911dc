"""container.md, for sound archives without copies, deflate streams or a dictionary."""

from collections import namedtuple
from zlib import crc32

from second_decoder.notation import Reader, require
from second_decoder.streams import decode_literals

MAGIC = b"\x89EHZ"
STORED, LAST, FOLLOWS, WINDOW = 1, 2, 4, 16

Recipe = namedtuple("Recipe", "stored number other_model")


def decompress(archive):
    read, blocks = Reader(archive), []
    while read.left:
        blocks.append(read_block(read))
    return b"".join(blocks)


def read_block(read):
    start = read.position
    require(read.take(4) == MAGIC and read.byte() == 2)
    body = Reader(read.take(read.varint(0, 12288)))
    require(crc32(read.data[start : read.position]) == read.crc())

    flags = body.byte()
    if flags & ~(STORED | LAST | FOLLOWS | WINDOW):
        raise NotImplementedError(f"flags {flags:#x}")
    length, written, data_checksum = body.varint(), read.take(body.varint()), body.crc()
    if flags & (LAST | FOLLOWS) == LAST and len(written) < 256:
        data_checksum ^= crc32(written + b"\0")
    else:
        require(body.crc() == crc32(written))
    if flags & FOLLOWS:
        _number, _offset, _link = body.varint(), body.varint(), body.crc()
    if flags & WINDOW:
        body.varint()
    recipe = read_recipe(body.take(body.left))

    payload = written.replace(MAGIC + b"\0", MAGIC)
    data = payload if flags & STORED else decode_literals(recipe, payload, length)
    require(len(data) == length and crc32(data) == data_checksum)
    return data


def read_recipe(stored):
    """coding.md, "Recipe"."""
    return Recipe(stored, number=stored[0] & 0x3F, other_model=stored[1:].decode("ascii"))
