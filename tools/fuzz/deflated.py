"""The targets of archives.py for unpacking: deflate streams, base64, and dictionaries."""

import base64
import gzip
import io
import struct
import zipfile
import zlib
from random import Random
from unittest import mock

import ehmmzip
from ehmmzip.codec.format.deflate.expansion import expand
from ehmmzip.codec.format.deflate.repacking import repack
from ehmmzip.codec.planner.deflate import unpacking
from ehmmzip.codec.planner.deflate.contents import Scope
from ehmmzip.codec.planner.deflate.cutting import Cutter
from ehmmzip.kernel import _native


def text(length):
    return bytes(Random(length).choices(b"aabcde  \n", k=length))


def png(rows):
    def chunk(name, data):
        return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)

    stream = zlib.compress(b"".join(bytes([row % 5]) + text(row + 30)[:30] for row in range(rows)))
    chunks = [chunk(b"IDAT", stream[at : at + 90]) for at in range(0, len(stream), 90)]
    return chunk(b"IHDR", struct.pack(">IIBB3x", 10, rows, 8, 2)) + b"".join(chunks)


def files():
    members = io.BytesIO()
    with zipfile.ZipFile(members, "w") as archive:
        for name, data in ("text", text(500)), ("image", png(20)):
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    plain = [png(30), members.getvalue(), zlib.compress(text(4000), 1) * 2]
    # Stored, so that a mutation reaches the inner stream and leaves the outer one sound.
    return plain + [gzip.compress(each, level, mtime=0) for each in plain for level in (0, 6)]


def cuts(data, block_size):
    cutter, rest = Cutter(block_size, Scope()), memoryview(data)
    while rest:
        rest = rest[cutter.take(rest) :]
        if cutter.is_full:
            yield cutter.cut(more=True)
    while cutter:
        yield cutter.cut(more=False)


def unpacking_seeds():
    return [bytes([size]) + data for data in files() for size in (20, 255)]


def check_unpacking(case):
    """The first byte sets the block size. The encoder's own check must never be needed."""
    data, comes_back = case[1:], unpacking.comes_back

    def must_come_back(*arguments):
        assert comes_back(*arguments)
        return True

    with mock.patch.object(unpacking, "comes_back", must_come_back):
        blocks = list(cuts(data, sum(case[:1]) ** 2 + 9))
    assert b"".join(block.original for block in blocks) == data
    unpacked = [block for block in blocks if block.contents.streams]
    assert all(repack(block.unpacked, len(block.original)) == block.original for block in unpacked)
    return f"{min(len(unpacked), 3)} of {min(len(blocks), 5)} blocks unpacked"


def texts():
    image = b"/Image<</Predictor 15/Columns 9>>stream\n%b~>"
    for data in text(1300) + bytes(9), zlib.compress(text(900)), png(30):
        yield from (base64.encodebytes(data), base64.b85encode(data), base64.b32encode(data))
        yield from (data.hex("\n", -30).encode(), image % base64.a85encode(data, wrapcol=72))
        yield base64.encodebytes(data).replace(b"\n", b"\\n").replace(b"/", b"\\/")


def text_seeds():
    return [bytes([size]) + data for data in texts() for size in (40, 255)]


def check_text(case):
    """Whatever is decoded, in any alphabet and lines, must be written back as it was."""
    size = sum(case[:1])
    for alphabet in range(9):
        for lines in (alphabet, 0, 0, b""), (alphabet, 76, size % 77, b"\n"):
            plain, _, _, used = _native.radix_decode(lines, case[1:], b"", size**2, size % 2)
            assert _native.radix_encode(lines, plain, used) == case[1 : 1 + used]
    return check_unpacking(case)


def check_expansion(case):
    history, streams = expand(bytes(case))
    assert history.startswith(case) and len(history) <= 257 * len(case)
    return f"{len(streams)} streams"


def side_seeds():
    """Blocks back to front and cut short, so that mutations fall mostly on side information."""
    blocks = [block for data in [*files(), *texts()] for block in cuts(data, 1 << 16)]
    return [bytes(each.unpacked[::-1][: each.contents.side + 40]) for each in blocks]


def check_side(case):
    try:
        original = repack(text(9000) + case[::-1], 20_000)
    except ehmmzip.DataError as error:
        return str(error)
    return f"about 2^{len(original).bit_length()} bytes"
