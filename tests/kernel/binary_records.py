"""Binary records of one width, which are the same on every machine."""

import struct
from random import Random

DESCR = [("time", "i8"), ("price", "f8"), ("height", "f4"), ("level", "i2"), ("kind", "S6")]


def rows(count, seed=0):
    """Times in nanoseconds, prices with gaps, two smooth signals and a word."""
    random, time, cents, height, slope = Random(seed), 1_700_000_000, 50_000, 700.0, 0.0
    for _ in range(count):
        time += random.randrange(1, 80)
        cents += random.randint(-9, 9)
        slope = 0.98 * slope - (height - 700) / 3000 + random.randint(-99, 99) / 1e4
        height += slope
        price = random.choices([cents / 100, -9999, random.random()], [96, 3, 1])[0]
        word = random.choices([b"alpha", b"beta", b"gamma7"], [6, 3, 1])[0]
        yield time * 10**9, price, height, round(slope * 9000), word


def records(count, order="<"):
    return b"".join(struct.pack(order + "qdfh6s", *row) for row in rows(count))


def npy(count, order="<"):
    descr = [(name, order + type_) for name, type_ in DESCR]
    text = f"{{'descr': {descr}, 'fortran_order': False, 'shape': ({count},), }}\n".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text + records(count, order)


def dbase(count):
    fields = [(b"TIME", b"N", 12), (b"HEIGHT", b"N", 10), (b"LEVEL", b"I", 4), (b"KIND", b"C", 9)]
    head = struct.pack("<4BIHH20x", 3, 124, 5, 17, count, 32 * len(fields) + 33, 36)
    head += b"".join(struct.pack("11sc4xB15x", *field) for field in fields) + b"\r"
    lines = (
        b" %12d%10.3f%b%-9b" % (time // 10**9, height, struct.pack("<i", level), word)
        for time, _, height, level, word in rows(count)
    )
    return head + b"".join(lines) + b"\x1a"
