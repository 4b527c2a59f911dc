"""Base64 and its kin: what is undone, what is left, and that every pattern comes back."""

import io
import json
from random import Random

import pytest
from codec import archives
from codec.planner.deflate import writers
from codec.planner.deflate.encodings import ALPHABETS, as_pdf_image, as_text
from codec.planner.deflate.support import deflated, streams, unpacked
from kernel import samples, structured

import ehmmzip
from ehmmzip.kernel import _native

DATA = samples.prose(2000) + bytes(40) + samples.image(900) + samples.noise(301)
ROWS = writers.picture(90, 30)
PNG = writers.as_png(ROWS, 3, deflate=deflated)
GZIP = writers.as_gzip(deflated(DATA))


def body(data, block_size=1 << 22):
    return b"".join(cut.unpacked for cut in unpacked(data, block_size))


@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_the_kernel_writes_what_python_does(alphabet):
    random, number = Random(alphabet), list(ALPHABETS).index(alphabet)
    for _ in range(200):
        data = bytes(random.choices([0, 0, 0, 255, random.randrange(256)], k=random.randrange(60)))
        width, first = random.randrange(1, 20), random.randrange(1, 20)
        digits = len(ALPHABETS[alphabet](data).rstrip(b"=" if 2 <= number <= 5 else b""))
        lines, text = (
            (number, width, first, b"\r\n"),
            as_text(data, alphabet, width, b"\r\n", first),
        )
        if digits < len(ALPHABETS[alphabet](data)):
            text = text.rstrip(b"=\r\n")
        assert _native.radix_encode(lines, data, len(text)) == text
        plain, _, _, used = _native.radix_decode(lines, text + b"\0", b"", 99, False)
        assert (plain, used) == (data, len(text))


@pytest.mark.parametrize("alphabet", ALPHABETS)
@pytest.mark.parametrize("width", [0, 60, 64, 72, 75, 76, 255, 1000])
def test_every_alphabet_and_width_is_undone(alphabet, width):
    for data in DATA, DATA[:-1], DATA[:-2]:
        (cut,) = unpacked(b"the data:\n\n" + as_text(data, alphabet, width) + b"\n\nthe end")
        assert data in cut.unpacked and len(cut.unpacked) < len(data) + 60


@pytest.mark.parametrize(
    ("before", "line_end", "first", "after"),
    [
        (b"Encoding: base64\r\n\r\n", b"\r\n", None, b"\r\n--boundary"),
        (b"-----BEGIN KEY-----\n", b"\n", None, b"\n-----END KEY-----"),
        (b'"image/png": "', b"\\n", None, b'\\n"'),
        (b'"text": "head\\r\\n\\r\\n', b"\\r\\n", None, b'"'),
        (b'[\n  "', b'\\n",\n  "', None, b'"\n]'),
        (b"<data>\n\t\t", b"\n\t\t", None, b"\n\t</data>"),
        (b"key: !!binary |\n    ", b"\n    ", None, b"\n"),
        (b'href="data:image/png;base64,', b"&#10;", None, b'"'),
        (b'href="data:image/png;base64,', b" ", None, b'"'),
        (b"jpegPhoto:: ", b"\n ", 61, b"\n"),
        (b"begin-base64 644 notes\n", b"\n", None, b"\n===="),
    ],
)
def test_every_way_to_end_a_line(before, line_end, first, after):
    assert DATA in body(before + as_text(GZIP, "base64", 76, line_end, first) + after)


@pytest.mark.parametrize("alphabet", ["base64", "base64url", "json", "base32", "hex"])
def test_plain_beginnings_and_small_numbers_hide_neither_a_run_nor_its_alphabet(alphabet):
    small = bytes(5000) + b"".join((row * row % 47).to_bytes(8, "little") for row in range(999))
    for data in b"the same words again and again " * 300 + DATA, small:
        assert data in body(b'"' + as_text(data, alphabet) + b'"')


def test_what_is_inside_is_looked_at_again_three_deep():
    assert b"".join(ROWS) in body(as_text(PNG))
    assert b"".join(ROWS) in body(writers.as_gzip(deflated(DATA + b'"' + as_text(PNG))))
    assert DATA[:400] in body(b"<~" + as_text(writers.as_zlib(deflated(DATA[:400])), "ascii85"))
    data = DATA
    for depth in range(1, 5):
        data = as_text(data, width=76)
        assert (DATA in body(data)) == (depth <= 3)


@pytest.mark.parametrize("alphabet", ["base64", "ascii85"])
def test_a_long_run_and_the_stream_in_it_are_followed_through_blocks(alphabet):
    text = b" ".join(Random(0).choices(samples.prose(8000).split(), k=110_000))
    for inside in text, writers.as_gzip(deflated(text, 1)):
        cuts = unpacked(as_text(inside, alphabet, 76, b"\r\n"), 140_000)
        assert len(cuts) > 3 and max(len(cut.unpacked) for cut in cuts) < 140_000 + 34_000
        found = [
            any(text[at : at + 99] in cut.unpacked for cut in cuts)
            for at in range(0, 500_000, 9000)
        ]
        assert sum(found) >= len(found) - 1


def test_any_damage_to_the_text_comes_back():
    random, undone = Random(1), 0
    for _ in range(400):
        layout = random.choice(list(ALPHABETS)), random.choice([0, 64, 75]), b"\r\n"
        text = bytearray(
            as_text(random.choice([DATA, GZIP, PNG])[: random.randrange(4000)], *layout)
        )
        for _ in range(random.randrange(4)):
            at = random.choice([random.randrange(len(text) + 1), max(len(text) - 2, 0)])
            stray = random.choice(
                [b"", b"=", b"\n", b"z", b"!!!!!", b"uuuuu", b"\\", b"\xff", b"B"]
            )
            text[at : at + random.randrange(3)] = stray
        undone += bool(streams(bytes(text), random.choice([1 << 20, 1 << 20, 1500, 70])))
    assert undone > 150


def test_a_stray_byte_costs_only_its_own_line():
    text = as_text(DATA * 3, width=76)
    for stray in b"*", b"\n", b"":
        assert body(text[:5001] + stray + text[5002:]).count(DATA) == 2


def lines_of(letters, width=60):
    random = Random(2)
    return b"\n".join(bytes(random.choices(letters, k=width)) for _ in range(200))


TOKENS = [samples.noise(size, seed) for seed in range(60) for size in (32, 256)]
LEFT = {
    "dna": lines_of(b"ACGT"),
    "protein": lines_of(b"ACDEFGHIKLMNPQRSTVWY"),
    "digits": lines_of(b"0123456789"),
    "qualities": lines_of(bytes(range(35, 75)), 3000),
    "hashes": b"\n".join(each.hex().encode() for each in TOKENS[::2]),
    "json ids": json.dumps([as_text(each[:24]).decode() for each in TOKENS], indent=1).encode(),
    "tokens": b"\n".join(as_text(each, "base64url").rstrip(b"=") for each in TOKENS[::2]),
    "cells": b"".join(b"%d,%b\n" % (row, as_text(each)) for row, each in enumerate(TOKENS)),
    "even rows": b"".join(b"%05d,Birmingham,AL,Jefferson;US-South(A)\n" % row for row in range(99)),
    "table": structured.delimited(structured.rows(300)),
}


@pytest.mark.parametrize("name", LEFT)
def test_cells_and_what_only_looks_like_digits_are_left_in_place(name):
    assert not streams(LEFT[name])


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        (b"<</Predictor 15/Colors 3/Columns 30>>", True),
        (b"[null <<\n/BitsPerComponent 8 /Columns 30\n/Colors 3 /Predictor 10 >>]", True),
        (b"<</Predictor 2/Colors 3/Columns 30>>", False),
        (b"<</Predictor 15/Colors 0/Columns 999999999>>", False),
    ],
)
def test_a_pdfs_image_with_png_predictors_stands_as_its_pixels(parameters, expected):
    stream = writers.as_zlib(deflated(writers.filtered(ROWS, 3)))
    for packed in stream, as_text(stream, "ascii85", 72) + b"~>":
        pixels = b"P6\n30 30\n255\n" + b"".join(ROWS)
        assert (pixels in body(as_pdf_image(packed, parameters))) == expected


def test_a_pdfs_image_without_predictors_gets_its_shape():
    pixels = b"".join(writers.picture(180, 40))
    stream = writers.as_zlib(deflated(pixels))
    for columns, label in (60, b"P6\n60 40\n255\n"), (180, b"P5\n180 40\n255\n"), (61, b"\x9c"):
        assert label + pixels in body(as_pdf_image(stream, b"null/Width %d/Height 40" % columns))


def test_only_a_block_with_text_has_the_flag_and_a_seek_finds_its_bytes():
    text = as_text(samples.prose(9000), width=76)
    data = GZIP + samples.markup(20_000) + text
    archive = ehmmzip.compress(data, 1, unpack=True, block_size=18_000)
    blocks = list(map(archives.parse, archives.split(archive)))
    assert blocks[0]["flags"] & (archives.UNPACKED | archives.MORE) == archives.UNPACKED
    assert blocks[-1]["more"] == archives.RADIX
    with ehmmzip.open(io.BytesIO(archive)) as file:
        file.seek(len(data) - 3000)
        assert file.read() == text[-3000:]


def test_a_report_tells_of_the_real_archive():
    data = b'{"png": "%b", "text": "%b"}' % (as_text(PNG), as_text(DATA))
    assert ehmmzip.report(data)["compressed_bytes"] == len(ehmmzip.compress(data)) < len(data) // 2
