"""Inputs that pin each part of docs/format/deflate.md. No host's compressor has a hand in them."""

import sys
from random import Random

from codec.planner.deflate import writers
from kernel import samples

from ehmmzip.codec.planner.deflate.matchers import BACKWARD, ENDS_EARLY, known
from ehmmzip.kernel import _native

OPTIONS = {"level": 1, "unpack": True}


def predicted(data, matcher):
    """The stream that a matcher expects for `data`: the one without corrections."""
    return _native.deflate_rebuild(matcher.pack(), data, 0, b"", sys.maxsize)


def flushed(text):
    """Parts that cannot see each other, with empty stored blocks between them."""
    writer = writers.Writer()
    for start in range(0, len(text), 2000):
        writer.tokens(writers.greedy(text[start : start + 2000]))
        writer.stored(b"", final=start + 2000 >= len(text))
    return writer.finish()


def far_repeats(length):
    """Two letters fill every hash chain, so a search often gives up short of the best match."""
    generator = Random(0)
    data = bytes(generator.choices(b"ab", k=3000))
    while len(data) < length:
        start = generator.randrange(len(data) - 200)
        data += data[start : start + generator.randrange(30, 200)]
    return data


def with_one_distance(text):
    """A distance code of one symbol, to which zlib would have added a second."""
    streams = (writers.Writer(seed) for seed in range(6))
    for writer in streams:
        writer.tokens([*text, (40, 1)], final=True)
        yield writers.as_gzip(writer.finish())


def cases():
    """A name, the data, and the options of `ehmmzip.compress`."""
    text = samples.markup(5000)
    raw = writers.sensible(text)
    wrapped = [writers.as_zlib(raw), writers.as_gzip(raw, b"name"), writers.as_gzip(raw)[:-1]]
    wrapped += writers.as_member(raw, b"one"), writers.as_member(raw, b"two", streamed=True)
    yield "deflate-wrappers", b"--".join(wrapped), OPTIONS

    # Copies keep this archive small, though every matcher has a stream in it.
    varied = samples.medley(6000) + samples.near_copies(2000) + samples.medley(6000)[::-1]
    matchers = list(known())
    matchers += [each._replace(window_bits=9, hash_bits=8, block_bits=7) for each in matchers[:2]]
    streams = (writers.as_zlib(predicted(varied, each)) for each in matchers)
    yield "deflate-matchers", b"".join(streams), OPTIONS

    early = next(each for each in matchers if each.quirks & ENDS_EARLY)
    sparse = b"".join(samples.noise(3, seed) + text[:40] for seed in range(900)) * 9
    yield "deflate-early-ends", writers.as_gzip(predicted(sparse, early)), OPTIONS
    yield "deflate-flushes", writers.as_gzip(flushed(samples.prose(4000) * 6)), OPTIONS

    # Sensible tokens first keep the corrections of each few enough to be worth it.
    odd = (writers.senseless(seed, 8, 12, before=text) for seed in range(8))
    yield "deflate-corrections", b"".join(map(writers.as_gzip, odd)), OPTIONS

    yield "deflate-one-distance", b"".join(with_one_distance(text[:1000])), OPTIONS
    backward = [each for each in matchers if each.style == BACKWARD]
    streams = (writers.as_gzip(predicted(far_repeats(9000), each)) for each in backward)
    yield "deflate-backward", b"".join(streams), OPTIONS
    tireless = max(matchers, key=lambda each: each.chain)
    searched = predicted(bytes(Random(1).choices(b"ab", k=33_000)) * 3, tireless)
    yield "deflate-long-search", writers.as_gzip(searched), OPTIONS

    long = writers.Writer()
    long.tokens(b"ab" * 66_000, final=True)
    yield "deflate-long-block", writers.as_gzip(long.finish()), OPTIONS

    shapes = (1, 8), (2, 8), (3, 8), (4, 16)
    images = [writers.as_png(writers.picture(96, 30), *shape, chunk_size=300) for shape in shapes]
    yield "deflate-images", b"".join(images), OPTIONS
    member = writers.as_member(writers.sensible(images[0] + text), b"name")
    yield "deflate-nested", writers.as_gzip(writers.sensible(member + text)), OPTIONS

    blocks = OPTIONS | {"block_size": 70_000, "window": 1 << 20}
    yield "deflate-pieces", writers.as_gzip(writers.sensible(samples.markup(7000) * 30)), blocks
    for name, after in {"pieces": b"", "resumed": text * 8}.items():
        stored = writers.Writer()
        stored.tokens(writers.greedy(text * 10))
        stored.stored(text * 12, final=not after)
        if after:  # without it, the second block gains nothing by unpacking
            stored.tokens(writers.greedy(after), final=True)
        yield f"deflate-stored-{name}", writers.as_gzip(stored.finish()), blocks
    image = writers.as_png(writers.picture(600, 12) * 30, 3, chunk_size=2000)
    yield "deflate-image-pieces", image, blocks
