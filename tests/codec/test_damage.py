"""Good, bad and unsupported archives, all made here, and the limits on decoding."""

import io
import tracemalloc

import pytest
from codec.archives import (
    FOLLOWS,
    LAST,
    MAGIC,
    STORED,
    WINDOW,
    Trickle,
    flip,
    noise,
    parse,
    prose,
    rebuild,
    seal,
    split,
    varint,
)

import ehmmzip
from ehmmzip import DataError, LimitError, UnsupportedError
from ehmmzip.codec.decoder import DEFAULT_MEMORY, decompress_stream
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options

SIZE = 100
DATA = prose(SIZE) + noise(SIZE) + prose(SIZE - 1, seed=1)
WHOLE = ehmmzip.compress(DATA, experts="o0,o1", block_size=SIZE)
A, B, C = split(WHOLE)
OTHER = split(ehmmzip.compress(prose(299, seed=2), experts="o0,o1", block_size=SIZE))
CODED = ehmmzip.compress(prose(1000))
PLAIN = ehmmzip.compress(noise(100))
OLD = rebuild(PLAIN, version=1)
EMPTY = ehmmzip.compress(b"")

GOOD = {
    "good-empty": (EMPTY, b""),
    "good-three-blocks": (WHOLE, DATA),
    "good-joined-recipes": (CODED + WHOLE + PLAIN, prose(1000) + DATA + noise(100)),
    "good-joined-to-itself": (WHOLE * 2, DATA * 2),
    "good-joined-with-empty": (EMPTY + WHOLE + EMPTY + EMPTY, DATA),
    "good-recipe-changes": (
        A + B + rebuild(C, **parse(PLAIN) | {"flags": STORED | LAST | FOLLOWS | WINDOW}),
        DATA[:200] + noise(100),
    ),
    "good-both-versions": (OLD + WHOLE + OLD, noise(100) + DATA + noise(100)),
    "good-one-trailing-zero": (WHOLE + b"\0", DATA),
    "good-padded": (
        OLD + bytes(3) + WHOLE + bytes(10240) + OLD + bytes(1 << 21),
        noise(100) + DATA + noise(100),
    ),
}

BAD = {
    "bad-nothing": (b"", "^empty input"),
    "bad-foreign": (b"\x1f\x8b\x08 a gzip file", "^not an ehmmzip archive"),
    "bad-leading-byte": (b"\0" + WHOLE, "^not an ehmmzip archive"),
    "bad-only-zeros": (bytes(10240), "^not an ehmmzip archive"),
    "bad-trailing-byte": (WHOLE + b"x", f"^trailing garbage after block 3, at byte {len(WHOLE)}$"),
    "bad-byte-in-padding": (OLD + bytes(99) + b"x" + bytes(9), f"garbage .* byte {len(OLD) + 99}$"),
    "bad-zeros-between-blocks": (A + bytes(8) + B + C, "^block 2: damaged header: wrong magic"),
    "bad-zeros-for-the-end": (A + B + bytes(len(C)), "^block 3: damaged header: wrong magic"),
    "bad-window-changes": (A + rebuild(B, window=5) + C, "^block 2: belongs to another archive"),
    "bad-window": (rebuild(A, window=2**40 + 1), "window .* is outside"),
    "bad-default-window": (rebuild(A, window=256 << 20), "default window is spelled out"),
    "bad-trailing-magic": (WHOLE + MAGIC, "^archive 2, block 1: truncated"),
    "bad-garbage-between-blocks": (A + b"garbage" + B + C, "^block 2: damaged header: wrong magic"),
    "bad-second-archive": (PLAIN + flip(WHOLE, -1), "^archive 2, block 3: damaged"),
    "bad-lost-first": (B + C, "^block 1: found block 2 instead"),
    "bad-lost-middle": (A + C, "^block 2: found block 3 instead"),
    "bad-lost-last": (A + B, "^block 3: truncated: the input ends before the end marker"),
    "bad-lost-last-then-joined": (A + B + WHOLE, "^block 3: found the start of an archive"),
    "bad-repeated-first": (A + WHOLE, "^block 2: found the start of an archive"),
    "bad-repeated-middle": (A + B + B + C, "^block 3: found block 2 instead"),
    "bad-repeated-last": (WHOLE + C, "^archive 2, block 1: found block 3 instead"),
    "bad-reordered": (A + C + B, "^block 2: found block 3 instead"),
    "bad-spliced": (A + OTHER[1] + C, "^block 2: belongs to another archive"),
    "bad-offset": (A + rebuild(B, offset=101) + C, "^block 2: belongs to another archive"),
    "bad-header-checksum": (A + flip(B, 12) + C, "^block 2: damaged header: wrong checksum"),
    "bad-payload-checksum": (A + flip(B, -1) + C, "^block 2: .*checksum of the stored bytes"),
    "bad-data-checksum": (rebuild(CODED, data_checksum=1), "^block 1: .*of the original bytes"),
    "bad-stored-data-checksum": (rebuild(PLAIN, data_checksum=1), "of the original bytes"),
    "bad-stored-length": (rebuild(PLAIN, length=99), "of the original bytes"),
    "bad-payload": (rebuild(CODED, payload=noise(101)), "^block 1: "),
    "bad-no-payload": (rebuild(CODED, payload=b""), "^block 1: "),
    "bad-version-zero": (rebuild(PLAIN, version=0), "no format version 0"),
    "bad-no-body": (seal(b""), "size 0 is outside 1 to 12288"),
    "bad-short-body": (seal(bytes([STORED | LAST, 0, 0, 0])), "a field runs past its end"),
    "bad-long-body": (seal(bytes(12289)), "size 12289 is outside"),
    "bad-long-old-body": (seal(bytes(4161), version=1), "size 4161 is outside"),
    "bad-no-recipe": (rebuild(PLAIN, recipe=b""), "a recipe takes 1 to 4096 bytes"),
    "bad-long-recipe": (rebuild(PLAIN, recipe=bytes(4097)), "a recipe takes 1 to 4096 bytes"),
    "bad-length": (rebuild(CODED, length=2**30 + 1), "length 1073741825 is outside"),
    "bad-empty-coded-block": (rebuild(EMPTY, flags=LAST), "length 0 is outside"),
    "bad-empty-inner-block": (rebuild(EMPTY, flags=STORED) + EMPTY, "length 0 is outside"),
    "bad-payload-size": (rebuild(CODED, payload_size=1251), "payload size 1251 is outside"),
    "bad-short-stored-payload": (rebuild(PLAIN, payload=b"x"), "payload size 1 is outside"),
    "bad-padded-number": (rebuild(PLAIN, length=b"\xe4\0"), "length is not a well-formed"),
    "bad-endless-number": (rebuild(PLAIN, length=b"\x80" * 11), "length is not a well-formed"),
    "bad-number-zero": (A + rebuild(B, number=0), "block number 0 is outside"),
    "bad-number-past-64-bits": (A + rebuild(B, number=2**64), "block number .* is outside"),
    "bad-total-past-64-bits": (A + rebuild(B, offset=2**64 - SIZE), "offset .* is outside"),
}

UNSUPPORTED = {
    "unsupported-version": (rebuild(PLAIN, version=3), "^block 1: format version 3 needs a newer"),
    "unsupported-version-any-layout": (MAGIC + b"\x07\xff\xff", "format version 7"),
    "unsupported-second-archive": (PLAIN + rebuild(PLAIN, version=3), "^archive 2, block 1: "),
    "unsupported-recipe": (rebuild(CODED, recipe=b"\x3e"), "^block 1: .*recipe"),
    "unsupported-recipe-when-stored": (rebuild(PLAIN, recipe=b"\x3e"), "^block 1: .*recipe"),
} | {
    f"unsupported-flag-{version}-{bit}": (
        seal(bytes([LAST | 1 << bit]) + bytes(20), version),
        "flags .* need a newer",
    )
    for version, first in [(1, 3), (2, 7)]
    for bit in range(first, 8)
}


@pytest.mark.parametrize("name", GOOD)
def test_good(name):
    archive, data = GOOD[name]
    assert ehmmzip.decompress(archive) == data
    assert ehmmzip.open(Trickle(archive)).read() == data
    for stream in io.BytesIO, Trickle:
        assert read_info(stream(archive))[:2] == (len(data), len(archive))
    with ehmmzip.open(io.BytesIO(archive)) as file:
        assert file.seek(0, io.SEEK_END) == len(data)
        for place in reversed(range(0, len(data), 70)):
            assert file.seek(place) == place
            assert file.read() == data[place:]


@pytest.mark.parametrize("name", BAD | UNSUPPORTED)
def test_refused(name):
    archive, message = (BAD | UNSUPPORTED)[name]
    with pytest.raises(DataError if name in BAD else UnsupportedError, match=message):
        ehmmzip.decompress(archive)


def salvaged(archive, threads=1):
    """What is written before decoding fails, and the message."""
    sink = io.BytesIO()
    with pytest.raises((DataError, UnsupportedError)) as caught:
        decompress_stream(io.BytesIO(archive), sink, Options(threads=threads))
    return sink.getvalue(), str(caught.value)


def block_at(position):
    return (position >= len(A)) + (position >= len(A + B))


def test_every_flipped_bit_names_its_block_and_lets_none_of_it_out():
    for position in range(len(WHOLE)):
        number = block_at(position)
        for bit in range(8):
            written, message = salvaged(flip(WHOLE, position, bit))
            assert written == DATA[: SIZE * number]
            assert f"block {number + 1}" in message


@pytest.mark.parametrize("data", [b"", noise(30), prose(90)])
def test_a_short_archive_notices_every_flipped_bit_with_one_checksum_less(data):
    archive = ehmmzip.compress(data)
    assert len(archive) - parse(archive)["payload_size"] == 18
    for position in range(len(archive)):
        for bit in range(8):
            assert salvaged(flip(archive, position, bit))[0] == b""


def test_every_truncation():
    for length in range(len(WHOLE)):
        written, message = salvaged(WHOLE[:length])
        assert written == DATA[: SIZE * block_at(length)]
        assert "truncated" in message
        assert f"block {block_at(length) + 1}" in message
        for stream in io.BytesIO, Trickle:
            with pytest.raises(DataError, match="truncated"):
                read_info(stream(WHOLE[:length]))


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_the_first_fault_is_reported_whatever_the_threads(threads):
    written, message = salvaged(A + flip(B, -1) + flip(C, 0), threads)
    assert written == DATA[:SIZE]
    assert message.startswith("block 2: damaged")


def test_size_limit():
    assert ehmmzip.decompress(WHOLE * 2, max_size=2 * len(DATA)) == DATA * 2
    assert ehmmzip.decompress(EMPTY, max_size=0) == b""
    sink = io.BytesIO()
    with pytest.raises(LimitError, match=r"archive 2, block 3: .* size limit of 597 bytes"):
        decompress_stream(io.BytesIO(WHOLE * 2), sink, Options(max_size=597))
    assert sink.getvalue() == DATA + DATA[:200]


def test_memory_limit_is_what_info_says():
    needed = read_info(io.BytesIO(CODED)).memory
    assert ehmmzip.decompress(CODED, memory=needed) == prose(1000)
    with pytest.raises(LimitError, match=f"block 1: needs .*{needed} bytes.* memory limit"):
        ehmmzip.decompress(CODED, memory=needed - 1)


@pytest.mark.parametrize("level", range(1, 10))
def test_default_memory_limit_admits_every_level(level):
    recipe = make_recipe(level)
    assert recipe.memory(recipe.block_size) <= DEFAULT_MEMORY


@pytest.mark.parametrize(
    ("changes", "limits", "error"),
    [
        ({"recipe": make_recipe(1).to_bytes()}, {}, LimitError),
        ({}, {"max_size": 2**29}, LimitError),
        ({}, {"memory": 2**29}, LimitError),
        ({"payload_size": varint(2**30)}, {"memory": 2**40}, DataError),
        ({"payload_size": 2**30, "flags": STORED | LAST}, {}, DataError),
    ],
)
def test_a_large_claim_allocates_nothing(changes, limits, error):
    archive = rebuild(CODED, length=2**30, **changes)
    tracemalloc.start()
    try:
        with pytest.raises(error):
            ehmmzip.decompress(archive, **limits)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()
