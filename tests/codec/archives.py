"""Test data, and a second parser and writer that follows docs/format/container.md alone."""

import io
import random
import zlib

MAGIC = b"\x89EHZ"
STORED, LAST, FOLLOWS, COPIES, WINDOW, DICTIONARY, UNPACKED = 1, 2, 4, 8, 16, 32, 64
MORE, EXPANDED, RADIX = 128, 1, 2
WORDS = b"the expert that did best so far may not be the one to follow next time".split()


def prose(length, seed=0):
    """Text that shrinks, and that differs from place to place."""
    words = random.Random(seed).choices(WORDS, k=length // 3 + 1)
    return b" ".join(words)[:length]


def noise(length, seed=0):
    return random.Random(seed).randbytes(length)


def flip(data, position, bit=0):
    damaged = bytearray(data)
    damaged[position] ^= 1 << bit
    return bytes(damaged)


class Trickle(io.RawIOBase):
    """A stream that cannot seek, and moves only a few bytes at a time."""

    def __init__(self, data=b""):
        self.inner = io.BytesIO(data)
        self.random = random.Random(1)

    def read(self, size):
        return self.inner.read(min(size, self.random.randint(1, 40)))

    def write(self, data):
        return self.inner.write(data[: self.random.randint(1, 40)])


def varint(value):
    """Bytes pass through, so that a test can spell a number wrongly."""
    if isinstance(value, bytes):
        return value
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + varint(value // 128)


def word(value):
    return value.to_bytes(4, "little")


def read_varint(stream):
    (byte,) = stream.read(1)
    return byte if byte < 128 else byte - 128 + 128 * read_varint(stream)


def read_word(stream):
    return int.from_bytes(stream.read(4), "little")


def parse(data):
    """The fields of the block that `data` starts with."""
    stream = io.BytesIO(data)
    assert stream.read(4) == MAGIC
    fields = {"version": stream.read(1)[0]}
    body = io.BytesIO(stream.read(read_varint(stream)))
    checked = data[: stream.tell()]
    assert read_word(stream) == zlib.crc32(checked)
    fields["flags"] = body.read(1)[0]
    if fields["flags"] & MORE:
        fields["more"] = read_varint(body)
    fields["length"] = read_varint(body)
    fields["payload_size"] = read_varint(body)
    fields["data_checksum"] = read_word(body)
    fields["payload_checksum"] = None if is_short(fields) else read_word(body)
    if fields["flags"] & FOLLOWS:
        fields |= {"number": read_varint(body), "offset": read_varint(body)}
        fields["link"] = read_word(body)
    if fields["flags"] & WINDOW:
        fields["window"] = read_varint(body)
    if fields["flags"] & DICTIONARY:
        fields["dictionary"] = body.read(4)
    if fields["flags"] & UNPACKED:
        fields["unpacked_length"] = read_varint(body)
        if fields["flags"] & FOLLOWS:
            fields["unpacked_offset"] = read_varint(body)
    if fields["flags"] & COPIES:
        fields |= {"copies": read_varint(body), "list_size": read_varint(body)}
        fields["sources"] = [(read_varint(body), read_word(body)) for _ in range(read_varint(body))]
        fields["literal_checksum"] = read_word(body) if fields["sources"] else 0
    fields["recipe"] = body.read()
    fields["payload"] = stream.read(fields["payload_size"])
    if is_short(fields):
        fields["data_checksum"] ^= zlib.crc32(fields["payload"] + b"\0")
        fields["payload_checksum"] = zlib.crc32(fields["payload"])
    return fields


def is_short(fields):
    """Whether one checksum stands for two."""
    size = fields["payload_size"]
    alone = fields["flags"] & (LAST | FOLLOWS) == LAST
    return fields["version"] == 2 and alone and isinstance(size, int) and size < 256


def seal(body, version=2):
    """A header with a valid checksum around any body."""
    checked = MAGIC + bytes([version]) + varint(len(body)) + body
    return checked + word(zlib.crc32(checked))


def build(fields):
    flags = fields["flags"]
    body = bytes([flags]) + (varint(fields["more"]) if "more" in fields else b"")
    body += varint(fields["length"]) + varint(fields["payload_size"])
    if is_short(fields):
        body += word(fields["data_checksum"] ^ zlib.crc32(fields["payload"] + b"\0"))
    else:
        body += word(fields["data_checksum"]) + word(fields["payload_checksum"])
    if flags & FOLLOWS:
        body += varint(fields["number"]) + varint(fields["offset"]) + word(fields["link"])
    if flags & WINDOW:
        body += varint(fields["window"])
    if flags & DICTIONARY:
        body += fields["dictionary"]
    if flags & UNPACKED:
        names = "unpacked_length", "unpacked_offset"
        body += b"".join(varint(fields[name]) for name in names if name in fields)
    if flags & COPIES:
        sources = fields["sources"]
        body += varint(fields["copies"]) + varint(fields["list_size"]) + varint(len(sources))
        body += b"".join(varint(back) + word(checksum) for back, checksum in sources)
        body += word(fields["literal_checksum"]) if sources else b""
    return seal(body + fields["recipe"], fields["version"]) + fields["payload"]


def split(archive):
    """The bytes of each block."""
    blocks = []
    while archive:
        blocks.append(build(parse(archive)))
        assert archive.startswith(blocks[-1])
        archive = archive[len(blocks[-1]) :]
    return blocks


def rebuild(block, **changes):
    """The block with some fields changed. A new payload brings its own size and checksum."""
    fields = parse(block)
    if (payload := changes.get("payload")) is not None:
        fields |= {"payload_size": len(payload), "payload_checksum": zlib.crc32(payload)}
    return build(fields | changes)
