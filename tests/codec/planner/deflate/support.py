"""The stage on its own, without the experts."""

import zlib

from ehmmzip.codec.format.deflate.repacking import repack
from ehmmzip.codec.planner.deflate.contents import Scope
from ehmmzip.codec.planner.deflate.cutting import Cutter


def unpacked(data, block_size=1 << 22):
    """The blocks of `data`, each of which has been checked to come back."""
    cutter, rest, cuts = Cutter(block_size, Scope()), memoryview(data), []
    while rest:
        rest = rest[cutter.take(rest) :]
        if cutter.is_full:
            cuts.append(cutter.cut(more=True))
    while cutter:
        cuts.append(cutter.cut(more=False))
    for cut in cuts:
        if cut.contents.streams:
            assert repack(cut.unpacked, len(cut.original)) == cut.original
    assert b"".join(cut.original for cut in cuts) == data
    return cuts


def streams(data, block_size=1 << 22):
    return [each for cut in unpacked(data, block_size) for each in cut.contents.streams]


def deflated(data, level=6, **options):
    """A raw stream from the host's zlib."""
    packer = zlib.compressobj(level, **{"wbits": -15} | options)
    return packer.compress(data) + packer.flush()
