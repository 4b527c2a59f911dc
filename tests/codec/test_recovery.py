"""Recovery keeps every intact block, invents nothing, and says what is missing."""

import io
import itertools

import pytest
from codec.archives import STORED, Trickle, flip, noise, parse, prose, rebuild, split

import ehmmzip
from ehmmzip.codec.io import CHUNK
from ehmmzip.codec.options import Options
from ehmmzip.codec.recovery import recover_stream

PIECES = [prose(100), noise(100), prose(100, seed=1), prose(90, seed=2)]
DATA = b"".join(PIECES)
WHOLE = ehmmzip.compress(DATA, experts="o0,o1", block_size=100)
BLOCKS = A, B, C, D = split(WHOLE)
OTHER_DATA = prose(390, seed=3)
OTHER = split(ehmmzip.compress(OTHER_DATA, block_size=100))


def recover(archive, stream=io.BytesIO, **options):
    sink = io.BytesIO()
    recovery = recover_stream(stream(archive), sink, Options(**options))
    assert (recovery.original, recovery.archive) == (sink.tell(), len(archive))
    return sink.getvalue(), recovery.problems


def without(number):
    return b"".join(PIECES[:number] + PIECES[number + 1 :])


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
def test_intact_archives_have_no_problems(stream):
    joined = WHOLE + WHOLE + bytes(5) + ehmmzip.compress(b"") * 2 + b"".join(OTHER) + bytes(999)
    assert recover(joined, stream) == (DATA * 2 + OTHER_DATA, [])


@pytest.mark.parametrize("number", range(4))
def test_damage_to_any_byte_costs_only_its_block(number):
    start = len(b"".join(BLOCKS[:number]))
    for position in range(start, start + len(BLOCKS[number])):
        changed = flip(WHOLE, position, position % 8)
        dropped = WHOLE[:position] + WHOLE[position + 1 :]
        for damaged in changed, dropped:
            data, problems = recover(damaged)
            assert data == without(number)
            (line,) = [line for line in problems if "missing" in line]
            assert line.startswith(f"block {number + 1}: ")
            assert f" {100 * number} " in line


@pytest.mark.parametrize(
    ("archive", "data", "problems"),
    [
        (
            A + D,
            PIECES[0] + PIECES[3],
            ["block 2 to block 3: not found; original bytes 100 to 299 are missing"],
        ),
        (
            A + B,
            DATA[:200],
            ["block 3: not found, nor the end marker; any original bytes from 200 on are missing"],
        ),
        (A + B + B + C + D + D, DATA, ["block 2 is there twice", "block 4 is there twice"]),
        (A + WHOLE, DATA, ["block 1 is there twice"]),
        (A + B[:-9] + B + C + D, DATA, ["block 2 is there twice"]),
        (A + C + B + D, DATA, ["block 2 was out of order"]),
        (B + A + C + D, DATA, ["block 1 was out of order"]),
        (b"junk" + WHOLE, DATA, ["bytes 0 to 3 of the archive belong to no readable block"]),
        (
            WHOLE + b"xy",
            DATA,
            [f"bytes {len(WHOLE)} to {len(WHOLE) + 1} of the archive belong to no readable block"],
        ),
        (
            A + flip(B, -1) + C + D,
            without(1),
            [
                "block 2: damaged: wrong checksum of the stored bytes; "
                "original bytes 100 to 199 are missing"
            ],
        ),
    ],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_what_is_listed(archive, data, problems, threads):
    assert recover(archive, threads=threads) == (data, problems)


def test_no_order_loses_a_block():
    for order in list(itertools.permutations(BLOCKS))[1:]:
        data, problems = recover(b"".join(order))
        assert problems
        assert len(data) == len(DATA)
        assert all(piece in data for piece in PIECES)


def test_joined_archives_keep_their_order_whichever_blocks_are_lost():
    pieces = PIECES + [OTHER_DATA[start : start + 100] for start in range(0, 400, 100)]
    for lost in itertools.combinations(range(8), 2):
        kept = [number not in lost for number in range(8)]
        data, problems = recover(b"".join(itertools.compress(BLOCKS + OTHER, kept)))
        assert data == b"".join(itertools.compress(pieces, kept))
        assert problems


def test_a_stored_archive_is_not_mistaken_for_blocks():
    inner = noise(3000) + ehmmzip.compress(noise(1000, seed=1))
    first, last = split(ehmmzip.compress(inner + b"end", block_size=len(inner)))
    assert parse(first)["flags"] & STORED
    assert recover(flip(first, 9) + last)[0] == b"end"


def test_a_block_that_does_not_decode_is_left_out():
    data, problems = recover(A + B + C + rebuild(D, payload=noise(41)))
    assert data == without(3)
    assert problems[0].endswith("original bytes 300 to 389 are missing")


@pytest.mark.parametrize("shift", range(-5, 2))
def test_a_header_across_the_edge_of_a_read_is_found_once(shift):
    data, problems = recover(bytes(CHUNK + shift) + WHOLE)
    assert data == DATA
    assert len(problems) == 1


@pytest.mark.parametrize(
    ("archive", "error"),
    [
        (b"", ehmmzip.DataError),
        (noise(1000), ehmmzip.DataError),
        (rebuild(A, version=3), ehmmzip.UnsupportedError),
        (rebuild(A, recipe=b"\x3e"), ehmmzip.UnsupportedError),
    ],
)
def test_nothing_to_salvage_is_an_error(archive, error):
    with pytest.raises(error):
        recover(archive)


def test_limits_still_hold():
    with pytest.raises(ehmmzip.LimitError):
        recover(A + C + D, max_size=289)


@pytest.mark.parametrize(
    ("kept", "missing"),
    [
        (BLOCKS[:1] + BLOCKS[2:], "100 to 199"),
        ([BLOCKS[0], BLOCKS[1][:-1], *BLOCKS[2:]], "100 to 199"),
        (BLOCKS[:2], "from 200 on"),
    ],
)
def test_offsets_in_a_later_archive_say_which_one_they_count_in(kept, missing):
    joined = ehmmzip.compress(b"first") + b"".join(kept)
    (line,) = recover_stream(io.BytesIO(joined), None, Options()).problems
    assert line.endswith(f"original bytes {missing} of archive 2 are missing")
