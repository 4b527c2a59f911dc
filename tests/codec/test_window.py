"""Far repeats: they are found, and seeking, recovery and the limits hold in their presence."""

import errno
import io
import itertools
import os
import random
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor

import pytest
from codec.archives import Trickle, flip, noise, parse, prose, split

import ehmmzip
from ehmmzip.codec import decoder
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options
from ehmmzip.codec.recovery import recover_stream
from ehmmzip.codec.workers import resources

SIZE = 1000


def collage(blocks, seed, reach=10**9):
    """Noise, in which most stretches come from earlier ones."""
    dice, data = random.Random(seed), bytearray(noise(SIZE, seed))
    while len(data) < blocks * SIZE:
        start = dice.randrange(max(0, len(data) - reach), len(data))
        data += data[start : start + dice.randint(200, 700)] + dice.randbytes(dice.randint(1, 150))
    return bytes(data[: blocks * SIZE - 9])


def compress(data, window=1 << 20, **options):
    return ehmmzip.compress(data, experts="o0", block_size=SIZE, window=window, **options)


def sources_of(archive):
    fields = map(parse, split(archive))
    return [{n - back for back, _ in each.get("sources", ())} for n, each in enumerate(fields)]


def needs(sources, number):
    return {number}.union(*(needs(sources, each) for each in sources[number]))


DATA = collage(9, 0)
ARCHIVE = compress(DATA)
BLOCKS = split(ARCHIVE)


@pytest.mark.parametrize("level", [1, 6, 9])
@pytest.mark.parametrize("between", [b"", b"abc"])
def test_noise_twice_costs_it_once(level, between):
    data = noise(200_000) + between + noise(200_000)
    archive = ehmmzip.compress(data, level, block_size=70_000, window=200_003)
    assert len(archive) < 200_600
    assert ehmmzip.decompress(archive) == data


@pytest.mark.parametrize(
    ("options", "window"),
    [
        ({}, 256 << 20),
        ({"block_size": 9}, 0),
        ({"experts": "o0"}, 0),
        ({"window": 16 << 30}, 16 << 30),
    ],
)
def test_the_window_that_options_give(options, window):
    assert read_info(io.BytesIO(ehmmzip.compress(b"a" * 20, **options))).window == window


def test_nothing_beyond_the_window_is_copied():
    data = noise(3 * SIZE) * 2
    assert len(compress(data, window=3 * SIZE)) < 3400
    assert len(compress(data, window=2 * SIZE)) > 6000
    assert not any(sources_of(compress(DATA, window=0)))


def test_a_run_does_not_tie_blocks_together():
    archive = ehmmzip.compress(bytes(300_000) + b"abc" * 100_000, block_size=99_000, window=1 << 20)
    assert len(archive) < 1000
    assert not any(sources_of(archive))


def test_text_that_merely_shares_its_words_stays_independent():
    assert not any(
        sources_of(ehmmzip.compress(prose(90_000), 1, block_size=30_000, window=1 << 20))
    )


def test_a_table_whose_offsets_moved_costs_little():
    def release(moved):
        offsets = itertools.accumulate(random.Random(0).choices(range(999), k=2000), initial=moved)
        return noise(500) + b"".join(each.to_bytes(8, "little") for each in offsets) + noise(500, 1)

    old, new = release(0), release(12_345)
    archive = ehmmzip.compress(old + new, block_size=len(old), window=1 << 20)
    assert len(split(archive)[1]) < len(ehmmzip.compress(new)) // 10
    assert ehmmzip.decompress(archive) == old + new


@pytest.mark.parametrize(("count", "whole_rows"), [(1000, True), (100, False)])
def test_holes_in_a_table_are_whole_rows_unless_the_block_is_short(count, whole_rows):
    rows = [noise(20, seed).hex().encode() + b"\n" for seed in range(2 * count)]
    first = b"".join(rows[:count])
    size = len(first)
    second = (
        b"".join(rows[count : count + 9]) + first[500 : size // 2 + 7] + b"".join(rows[count + 9 :])
    )
    archive = ehmmzip.compress(first + second[:size], 1, block_size=size, window=1 << 20)
    fields = parse(split(archive)[1])
    packed = fields["payload"][: fields["list_size"]]
    ((place, length, _, _),) = Copies.unpack(packed, 1, size, fields["length"]).each()
    assert (second[place - 1] == second[place + length - 1] == ord("\n")) == whole_rows
    assert length > size // 2 - 600


def test_a_line_that_is_a_block_copies_short_phrases():
    phrase = noise(16, 0).hex().encode()
    lines = [noise(4, 2 * n + 1) + phrase + noise(4, 2 * n + 2) for n in range(20)]
    blocks = split(ehmmzip.compress(b"".join(lines), block_size=40, window=1 << 20))
    assert all(len(parse(block)["payload"]) < 20 for block in blocks[1:])


def test_the_bytes_do_not_depend_on_how_the_work_is_done():
    with ProcessPoolExecutor(1) as executor:
        assert compress(DATA, executor=executor) == compress(DATA, threads=5) == ARCHIVE
        assert ehmmzip.decompress(ARCHIVE, executor=executor) == DATA
    sink, options = (
        io.BytesIO(),
        Options(experts="o0", block_size=SIZE, window=1 << 20, verify=True),
    )
    compress_stream(Trickle(DATA), sink, options)
    assert sink.getvalue() == ARCHIVE
    assert ehmmzip.decompress(ARCHIVE * 2 + compress(DATA, 3000), threads=5) == DATA * 3
    pieces = ehmmzip.Decompressor()
    assert b"".join(pieces.decompress(bytes([byte])) for byte in ARCHIVE) == DATA


def test_verification_sees_a_wrong_copy(monkeypatch):
    right = Copies.of
    wrong = lambda copies, start: right([(*c[:2], c[2] ^ 1, 0) for c in copies], start)  # noqa: E731
    monkeypatch.setattr(Copies, "of", wrong)
    options = Options(experts="o0", block_size=SIZE, window=1 << 20, verify=True)
    with pytest.raises(ehmmzip.DataError, match="block 2: verification failed"):
        compress_stream(io.BytesIO(DATA), None, options)


@pytest.fixture
def spills(monkeypatch):
    """The temporary files that are made."""
    made, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **kw: made.append(make(**kw)) or made[-1])
    return made


@pytest.mark.filterwarnings("ignore:ehmmzip")
@pytest.mark.parametrize("window", [1_500_000, 1 << 30])
def test_a_window_beyond_the_memory_limit_goes_to_a_file(window, spills):
    data = noise(1_300_000) * 3
    options = {"level": 1, "block_size": 300_000, "window": window}
    archive = ehmmzip.compress(data, **options)
    assert len(archive) < 1_302_000
    assert not spills
    assert ehmmzip.compress(data, memory=1, **options) == archive
    needed = read_info(io.BytesIO(archive)).memory
    assert ehmmzip.decompress(archive, memory=needed) == data
    assert [file.closed for file in spills] == [True, True]


def test_the_window_moves_to_a_private_file_when_the_machine_runs_short(spills, monkeypatch):
    data = noise(1_300_000) * 3
    archive = ehmmzip.compress(data, 1, block_size=300_000, window=1 << 30)
    monkeypatch.setattr(resources, "available_memory", lambda: 16 << 20)
    with ehmmzip.open(io.BytesIO(archive)) as file:
        assert file.read() == data
        status = os.fstat(spills[0].fileno())
    assert (status.st_nlink, status.st_mode & 0o077) == (0, 0)


def test_a_full_disk_is_named(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "pwrite", full)
    with pytest.raises(ehmmzip.Error, match=r"window in a temporary file in .*: No space left"):
        ehmmzip.decompress(ARCHIVE, memory=read_info(io.BytesIO(ARCHIVE)).memory)


@pytest.fixture
def decoded(monkeypatch):
    """The numbers of the blocks that are decoded."""
    numbers, decode = [], decoder._decode

    def counting(recipe, block, *rest):
        numbers.append(block.header.number)
        return decode(recipe, block, *rest)

    monkeypatch.setattr(decoder, "_decode", counting)
    return numbers


def test_a_seek_decodes_just_the_blocks_that_it_needs(decoded):
    a, b, c, d = (noise(SIZE, seed) for seed in range(4))
    data = a + b + c + b + d + b[:500] + d[:500] + a + c[:99]
    archive = compress(data)
    for number, needed in [(2, [2]), (3, [1, 3]), (5, [1, 3, 4, 5]), (6, [0, 6])]:
        decoded.clear()
        with ehmmzip.open(io.BytesIO(archive)) as file:
            file.seek(SIZE * number + 5)
            assert file.read(9) == data[SIZE * number + 5 :][:9]
        assert sorted(decoded) == needed


@pytest.mark.parametrize("window", [1500, 4000, 1 << 20])
def test_seeks_in_any_order(window):
    pieces = [collage(14, seed, reach=window) for seed in (1, 2)]
    data, dice = b"".join(pieces), random.Random(window)
    archive = b"".join(compress(piece, window) + bytes(7) for piece in pieces)
    assert len(archive) < 0.6 * len(data)
    with ehmmzip.open(io.BytesIO(archive), threads=3) as file:
        for _ in range(40):
            place, size = dice.randrange(len(data)), dice.choice([1, 900, 5000])
            file.seek(place)
            assert file.read(size) == data[place : place + size]


def damaged(number, where):
    return b"".join([*BLOCKS[:number], flip(BLOCKS[number], where), *BLOCKS[number + 1 :]])


@pytest.mark.parametrize("number", range(len(BLOCKS)))
def test_a_seek_gives_the_original_or_names_the_damaged_block(number):
    sources = sources_of(ARCHIVE)
    with ehmmzip.open(io.BytesIO(damaged(number, -1))) as file:
        for target in reversed(range(len(BLOCKS))):
            file.seek(SIZE * target)
            if number in needs(sources, target):
                with pytest.raises(ehmmzip.DataError, match=f"^block {number + 1}: damaged"):
                    file.read(50)
            else:
                assert file.read(50) == DATA[SIZE * target :][:50]


def recover(archive):
    """What is written, and the offsets that are said to be missing."""
    sink, missing = io.BytesIO(), set()
    for line in recover_stream(io.BytesIO(archive), sink, Options()).problems:
        if found := re.search(r"original bytes (?:from )?(\d+) (?:to (\d+)|on) are missing", line):
            missing.update(range(int(found[1]), int(found[2] or len(DATA) - 1) + 1))
    return sink.getvalue(), missing


def lost_with(number):
    """The offsets whose bytes go back to that block, byte by byte."""
    lost = set(range(SIZE * number, min(SIZE * number + SIZE, len(DATA))))
    for fields in map(parse, BLOCKS[number + 1 :]):
        packed, start = fields["payload"][: fields["list_size"]], fields["offset"]
        for place, length, source, _ in Copies.unpack(packed, fields["copies"], start, SIZE).each():
            for step in range(length):
                if source + step in lost:
                    lost.add(start + place + step)
    return lost


@pytest.mark.parametrize("where", [9, -1], ids=["header", "payload"])
@pytest.mark.parametrize("number", range(len(BLOCKS)))
def test_recovery_loses_only_what_came_from_the_damaged_block(number, where):
    saved, missing = recover(damaged(number, where))
    assert missing == lost_with(number)
    assert saved == bytes(byte for offset, byte in enumerate(DATA) if offset not in missing)
    assert number > 0 or SIZE < len(missing) < len(DATA)


def test_recovery_never_copies_from_another_archives_block():
    a, b, c, d = (noise(SIZE, seed) for seed in range(4))
    ours = split(compress(a + b + a[:400] + b[:400] + c[:100]))
    theirs = split(compress(d + c + b))
    assert recover(theirs[0] + ours[2])[0] == d + c[:100]


def test_a_report_adds_up_with_copies():
    data = prose(3000) + noise(2500) * 3
    options = {"block_size": 3000, "window": 1 << 20}
    archive = ehmmzip.compress(data, **options)
    report = ehmmzip.report(data, **options)
    assert report == ehmmzip.report(archive)
    assert report["compressed_bytes"] == len(archive) < 4000
