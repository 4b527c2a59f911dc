"""Seeded inputs that between them set off every filter and every kind of expert.

The fuzzers, the portability check and the golden archives draw on them too.
"""

import json
import struct
from pathlib import Path
from random import Random

_MIXED = (Path(__file__).parents[2] / "sample_data" / "mixed.bin").read_bytes()
_PART_STARTS = (0, 40_000, 70_000, 110_000, 120_000, 152_000)  # see sample_data/README.md


def prose(length):
    return _MIXED[:length]


def noise(length, seed=0):
    return Random(seed).randbytes(length)


def markup(length):
    """JSON, tags and a table, in UTF-8 and UTF-16."""
    generator, words = Random(1), [*prose(600).decode().split(), "ветер", "雨"]
    rows = [(row, generator.choice(words), generator.randrange(900)) for row in range(length // 40)]
    forms = [
        json.dumps([{"id": row, "tags": [word], "size": size} for row, word, size in rows]),
        "".join(f'<row id="{row}"><b>{word}</b>{size}</row>\n' for row, word, size in rows),
        "".join(f"{row},{word},{size / 10}\n" for row, word, size in rows),
    ]
    parts = [*(form.encode() for form in forms), forms[2].encode("utf-16-le")]
    return b"".join(part[: length // 4] for part in parts)


def machine_code(length):
    """x86 calls to a few functions, between a few common instructions."""
    generator, code = Random(2), bytearray()
    functions = [generator.randrange(length) for _ in range(5)]
    while len(code) < length:
        code += generator.choice([b"\x55", b"\x48\x89\xc7", b"\x31\xc0", b"\x5d\xc3"])
        code += b"\xe8" + struct.pack("<i", generator.choice(functions) - len(code) - 5)
    return bytes(code[:length])


def repeats(length):
    """A passage that comes back with small changes, and then a run."""
    passage = prose(length // 5)
    return b"".join(passage + b"%d" % number for number in range(4)).ljust(length, b"\0")


def near_copies(length, period=100):
    """A line, again and again, each time with a change, which the repeats filter cannot take."""
    generator, line, data = Random(4), bytearray(prose(period)), bytearray()
    while len(data) < length:
        line[generator.randrange(period)] = generator.randrange(33, 127)
        data += line
    return bytes(data[:length])


def image(length, width=37):
    """Rows of 16-bit samples, each row much like the one above."""
    generator, data = Random(5), bytearray()
    row = [generator.randrange(-1000, 3000) for _ in range(width)]
    while len(data) < length:
        row = [value + generator.randrange(-3, 4) for value in row]
        data += struct.pack(f"<{width}h", *row)
    return bytes(data[:length])


def lopsided():
    """Each byte twice as common as the last, which makes a tree as deep as it may be."""
    data = [byte for byte in range(17) for _ in range(max(2**byte // 2, 1))]
    Random(6).shuffle(data)
    return bytes(data)


def medley(length):
    """Equal parts of prose, sound, a log, noise, records, DNA, markup and machine code."""
    part = length // 8
    parts = [_MIXED[start : start + part] for start in _PART_STARTS]
    return b"".join([*parts, markup(part), machine_code(part)])


def every_filter(length=70_000):
    """Calls, text, and repeats short and long. It shrinks to a few kilobytes."""
    data = machine_code(min(length // 3, 4000)) + medley(min(length // 3, 2400))
    words = prose(40).split()
    generator = Random(3)
    lines = [b" ".join(generator.choices(words, k=60)) + b"\n" for _ in range(40)]
    data += b"".join(lines[:4] + lines)
    return (data * (length // len(data) + 1))[:length]
