"""Test data, and a second parser and writer of the container that follows docs/format.md alone."""

import io
import random
import zlib

MAGIC = b"\x89EHZ"
STORED, LAST, FOLLOWS = 1, 2, 4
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
    fields["length"] = read_varint(body)
    fields["payload_size"] = read_varint(body)
    fields["data_checksum"] = read_word(body)
    fields["payload_checksum"] = read_word(body)
    if fields["flags"] & FOLLOWS:
        fields |= {"number": read_varint(body), "offset": read_varint(body)}
        fields["link"] = read_word(body)
    fields["recipe"] = body.read()
    fields["payload"] = stream.read(fields["payload_size"])
    return fields


def seal(body, version=1):
    """A header with a valid checksum around any body."""
    checked = MAGIC + bytes([version]) + varint(len(body)) + body
    return checked + word(zlib.crc32(checked))


def build(fields):
    body = bytes([fields["flags"]]) + varint(fields["length"]) + varint(fields["payload_size"])
    body += word(fields["data_checksum"]) + word(fields["payload_checksum"])
    if fields["flags"] & FOLLOWS:
        body += varint(fields["number"]) + varint(fields["offset"]) + word(fields["link"])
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
    assert changes.keys() <= {*fields, "number", "offset", "link"}
    return build(fields | changes)
