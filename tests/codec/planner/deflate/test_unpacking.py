"""Finding streams, nesting them, cutting them into blocks, and leaving them alone."""

import io
import tarfile
import zipfile
import zlib
from random import Random

import pytest
from codec.planner.deflate import writers
from codec.planner.deflate.support import deflated, streams, unpacked
from kernel import samples

from ehmmzip.codec.format.deflate.repacking import repack
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

TEXT = samples.markup(5000)
RAW = deflated(TEXT)


def words(length, seed=0):
    """Text that never repeats itself at length."""
    random, known = Random(seed), samples.prose(8000).split()
    return b" ".join(random.choices(known, k=length // 3))[:length]


def test_streams_are_found_wherever_they_stand():
    wrapped = [
        writers.as_zlib(RAW),
        writers.as_gzip(RAW, b"one.xml"),
        writers.as_gzip(RAW),
        writers.as_member(RAW, "twö.xml".encode()),
        writers.as_member(RAW, b"three.xml", streamed=True),
    ]
    for gap in range(0, 130, 7):
        data = samples.noise(gap).join([b"", *wrapped, b""])
        (cut,) = unpacked(data)
        found = cut.contents.streams
        assert [(each.kind, each.name) for each in found] == [
            ("zlib", ""),
            ("gzip", "one.xml"),
            ("gzip", ""),
            ("zip", "twö.xml"),
            ("zip", "three.xml"),
        ]
        for each in found:
            assert data[each.original.start :].startswith(RAW)
            assert cut.unpacked[each.unpacked.start : each.unpacked.stop] == TEXT
        assert zlib.crc32(TEXT).to_bytes(4, "little") not in cut.unpacked


def test_every_zlib_header_and_gzip_field_is_understood():
    for header in range(1 << 16):
        sound = header % 31 == 0 and header & 0x8F20 == 0x0800
        if sound or header % 13 == 0:
            found = _native.deflate_find(header.to_bytes(2) + RAW, 0, 1)
            assert (found is not None) == sound
    fields = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\3\0abc" + b"name\0comment\0" + b"hc"
    assert [each.name for each in streams(fields + RAW)] == ["name"]


def test_wrong_checksums_are_kept():
    member = bytearray(writers.as_member(RAW, b"name"))
    member[15] ^= 1
    assert len(streams(bytes(member) + writers.as_gzip(RAW)[:-1] + b"\1")) == 2


def test_nesting_goes_three_deep():
    data = TEXT
    for depth in range(1, 5):
        data = writers.as_gzip(deflated(words(900, depth) + data))
        (cut,) = unpacked(data)
        assert (TEXT in cut.unpacked) == (depth <= 3)


def test_a_zip_in_a_tar_in_a_gzip():
    members, tar = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(members, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("page.xml", TEXT)
        archive.writestr("picture.png", writers.as_png(writers.picture(60, 40), 3))
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        entry = tarfile.TarInfo("inner.zip")
        entry.size = members.tell()
        archive.addfile(entry, io.BytesIO(members.getvalue()))
    (outer,) = streams(tar.getvalue())
    assert [each.name for each in outer.inner] == ["page.xml", "picture.png"]
    assert [each.kind for each in outer.inner[1].inner] == ["png"]


@pytest.mark.parametrize(
    ("channels", "depth", "label"),
    [
        (1, 8, b"P5\n96 30\n255\n"),
        (3, 8, b"P6\n32 30\n255\n"),
        (3, 16, b"P6\n16 30\n65535\n"),
        (2, 8, b"P7\nWIDTH 48\nHEIGHT 30\nDEPTH 2\nMAXVAL 255\nENDHDR\n"),
        (4, 16, b"P7\nWIDTH 12\nHEIGHT 30\nDEPTH 4\nMAXVAL 65535\nENDHDR\n"),
    ],
)
def test_a_png_stands_as_its_pixels(channels, depth, label):
    rows = writers.picture(96, 30)
    for chunk_size in 1, 200, 9000:
        (cut,) = unpacked(writers.as_png(rows, channels, depth, chunk_size, deflated))
        assert label + b"".join(rows) in cut.unpacked


def test_a_png_with_wrong_checksums_or_a_false_shape_comes_back():
    sound, random = writers.as_png(writers.picture(90, 30), 3, chunk_size=150), Random(0)
    for position in [*range(8, 60), *random.sample(range(len(sound)), 60)]:
        data = bytearray(sound)
        data[position] ^= 1 << random.randrange(8)
        unpacked(data)


def test_a_long_stream_is_cut_into_blocks_of_the_usual_size():
    text, size = words(898_500), 150_000
    cuts = unpacked(writers.as_gzip(deflated(text, 4)), size)
    assert len(cuts) == 6
    for number, cut in enumerate(cuts):
        assert len(cut.unpacked) < size + 34_000
        assert text[number * size + 2000 :][: size - 4000] in cut.unpacked
        assert cut.contents.side < 200


def test_a_long_image_is_cut_into_blocks_of_rows():
    rows = writers.picture(600, 500)
    cuts = unpacked(writers.as_png(rows, 3, chunk_size=8192, deflate=deflated), 100_000)
    assert all(row in b"".join(cut.unpacked for cut in cuts[:3]) for row in rows[:495])
    assert all(cut.unpacked.count(b"P6\n200 ") == 1 for cut in cuts[:3])


def test_a_long_stream_within_another_is_followed_through_blocks():
    text = words(1_600_000)
    data = writers.as_gzip(deflated(writers.as_gzip(deflated(text, 1)), 1))
    cuts = unpacked(data, 400_000)
    assert max(len(cut.unpacked) for cut in cuts) < 400_000 + 67_000
    assert all(
        text[at : at + 999] in cuts[at // 400_000].unpacked for at in range(9000, 10**6, 10**5)
    )


def test_a_block_ends_before_a_stream_that_does_not_fit():
    members = [writers.as_member(deflated(words(9000, seed)), b"name") for seed in range(30)]
    cuts = unpacked(b"".join(members), 50_000)
    assert [len(each.unpacked) for cut in cuts for each in cut.contents.streams] == [9000] * 30
    assert max(len(cut.unpacked) for cut in cuts) <= 50_000


def test_unpacking_goes_on_after_a_stretch_of_noise():
    text = words(600_000)
    cuts = unpacked(writers.as_gzip(deflated(samples.noise(450_000) + text, 1)), 200_000)
    assert [bool(cut.contents.streams) for cut in cuts[:4]] == [False, False, True, True]


@pytest.mark.parametrize("size", [1, 17, 100, 333, 2000])
def test_any_block_size_will_do(size):
    picture = writers.as_png(writers.picture(30, 20), 3, chunk_size=70)
    unpacked(
        writers.as_gzip(deflated(picture + writers.as_zlib(writers.senseless(1, 6, 40)))), size
    )


def test_what_is_not_a_sound_stream_is_ordinary_data():
    encrypted = bytearray(writers.as_member(RAW, b"name"))
    encrypted[6] |= 1
    noise = writers.as_gzip(deflated(samples.noise(9000)))
    cut, false = writers.as_gzip(RAW)[:400], b"\x78\x9c\x1f\x8b\x08\0IDAT" * 500
    for data in encrypted, noise, cut, false, samples.noise(1 << 22):
        assert not streams(data)


def test_fixed_codes_after_a_zlib_header_need_a_checksum_to_be_believed():
    writer = writers.Writer()
    writer.tokens(writers.greedy(words(9000)), final=True, fixed=True)
    sound = writers.as_zlib(writer.finish())
    assert streams(sound) and not streams(sound[:-1]) and not streams(sound[:3000])


def test_the_sound_part_of_a_cut_stream_is_unpacked():
    data = writers.as_gzip(deflated(words(50_000)))[:9000]
    (stream,) = streams(data)
    assert len(stream.unpacked) >= len(zlib.decompressobj(31).decompress(data)) - 1


def test_a_bomb_stays_packed_and_a_log_does_not():
    bomb = writers.as_gzip(deflated(bytes(20_000_000), 9))
    assert not streams(bomb)
    assert sum(len(cut.unpacked) for cut in unpacked(writers.as_gzip(deflated(bomb * 9)))) < 10**6
    line = b"%06d GET /health 200 from the balancer, which asks again and again and again\n"
    log = b"".join(line % (second // 20) for second in range(9000))
    assert len(log) > 100 * len(deflated(log))
    assert streams(writers.as_gzip(deflated(log)))


def test_a_stream_that_does_not_come_back_is_left_alone(monkeypatch):
    rebuild = _native.deflate_rebuild
    monkeypatch.setattr(_native, "deflate_rebuild", lambda *given: rebuild(*given)[:-1] + b"\xff")
    assert not streams(writers.as_gzip(RAW))


def test_a_damaged_record_gives_an_error_or_other_bytes():
    picture = writers.as_png(writers.picture(30, 20), 3, chunk_size=70)
    data = writers.as_member(writers.sensible(picture + TEXT[:900]), b"name") + picture
    (cut,) = unpacked(data)
    refused = 0
    for back in range(1, cut.contents.side + 1):
        for change in 1, 8, 128:
            block = bytearray(cut.unpacked)
            block[-back] ^= change
            try:
                assert len(repack(block, len(data))) <= len(data) + len(block)
            except DataError:
                refused += 1
    assert refused > 50
