"""The first inputs for the targets in deflate_targets.h, as their fields."""

import struct
import zlib
from itertools import cycle

from codec.planner.deflate import writers
from kernel import samples

from ehmmzip.codec.planner.deflate.matchers import ALL_QUIRKS, known
from ehmmzip.kernel import _native


def streams():
    """Raw streams, each with a matcher."""
    matchers = list(known())
    matchers += [each._replace(quirks=ALL_QUIRKS, block_bits=7) for each in matchers[::6]]
    raws = [writers.senseless(seed, 4, 24) for seed in range(12)]
    for level, strategy in (0, 0), (1, 0), (6, 0), (9, zlib.Z_FILTERED), (6, zlib.Z_RLE):
        packer = zlib.compressobj(level, wbits=-15, memLevel=1, strategy=strategy)
        first = packer.compress(samples.medley(900)) + packer.flush(zlib.Z_FULL_FLUSH)
        raws.append(first + packer.compress(samples.markup(600)) + packer.flush())
    # Counts that grow like Fibonacci's numbers give codes that are too long.
    counts = [1, 2]
    while len(counts) < 17:
        counts.append(sum(counts[-2:]))
    deep = writers.Writer()
    deep.tokens([byte for byte, count in enumerate(counts) for _ in range(count)], final=True)
    raws.append(deep.finish())
    yield from ((raw, matcher.pack()) for raw, matcher in zip(cycle(raws), matchers))
    yield zlib.compress(bytes(140_000), wbits=-15), matchers[0].pack()


def inflate():
    wrappers = [bytes, writers.as_zlib, lambda raw: writers.as_gzip(raw, b"name")]
    wrappers += [lambda raw: bytes(70) + writers.as_member(raw, b"name"), writers.as_zlib]
    for (raw, matcher), wrap, step in zip(streams(), cycle(wrappers), cycle([9000, 400, 200_000])):
        yield struct.pack("<I", step), matcher, wrap(raw)


def rebuild():
    for raw, matcher in streams():
        checkpoint = history = b""
        for step in 700, 3000:
            plain, after, ending, used, _, _ = _native.deflate_inflate(
                raw, checkpoint, history, step
            )
            corrections, *_ = _native.deflate_describe(
                matcher, plain, len(history), raw, checkpoint, not ending, -1, -1
            )
            yield struct.pack("<II", len(history), len(raw)), matcher, corrections, plain
            if not ending or len(plain) >= 3000:
                break
            raw, checkpoint, history = raw[used:], after, plain
