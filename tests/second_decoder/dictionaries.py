"""records.md, "Dictionaries". A template is a list of pieces: literal bytes, and holes."""

import struct
from collections import namedtuple
from math import copysign, frexp, inf, ldexp

from second_decoder.notation import require, signed, wrap

COMMA, PLUS, BASE_60 = 1, 2, 4
HIGH_FIRST, FLOATING = 1, 2
ESCAPED = b"\x01", b"\n"
FLOATS = {2: "e", 4: "f", 8: "d"}
MONTHS = b"JanFebMarAprMayJunJulAugSepOctNovDec"

Hole = namedtuple("Hole", "slot again spelling")  # a nested one has no spelling


def read_template(text):
    pieces = []
    while (byte := text.take(1)) != b"\n":
        if byte != b"\x01" or (byte := text.take(1)) in ESCAPED:
            pieces.append(byte)
            continue
        require(byte in b"hdpbs")
        slot = text.varint(0, 65534)
        again = byte == b"p" and text.varint(0, 1)
        spelling = None if byte == b"h" else SPELLINGS[byte](text)
        if again:
            before = holes(pieces)[-1:]
            require(before and before[0].slot == slot and isinstance(before[0].spelling, Part))
        pieces.append(Hole(slot, again, spelling))
    return pieces


def holes(template):
    return [piece for piece in template if isinstance(piece, Hole)]


class Decimal:
    def __init__(self, read):
        self.scale = read.varint(0, 18)
        self.decimals = read.varint(0, self.scale)
        self.digits, self.width = read.varint(0, 20), read.varint(0, 40)
        self.flags = read.varint(0, COMMA | PLUS | BASE_60)

    def text(self, number):
        size = abs(signed(number))
        if self.flags & BASE_60:
            size = size // 60 * 100 + size % 60
        whole, rest = divmod(size, 10**self.scale)
        fraction = str(rest).zfill(self.scale).rstrip("0").ljust(self.decimals, "0")
        text = "-" if signed(number) < 0 else "+" if self.flags & PLUS else ""
        text += (str(whole) if whole else "").zfill(self.digits)
        if fraction:
            text += ("," if self.flags & COMMA else ".") + fraction
        return text.rjust(self.width, " ").encode()


class Part:
    def __init__(self, read):
        self.divisor, self.modulus, self.addend = read.varint(1), read.varint(), read.varint(0, 1)
        self.digits, self.style = read.varint(0, 20), read.varint(0, 4)

    def text(self, number):
        part = number // self.divisor
        if self.modulus:
            part %= self.modulus
        part = wrap(part + self.addend)
        if self.style == 4:
            return MONTHS[part % 12 * 3 :][:3]
        text = format(part, "ddxX"[self.style])
        return text.rjust(self.digits, " " if self.style == 1 else "0").encode()


class Binary:
    def __init__(self, read):
        self.width, self.flags = read.varint(1, 8), read.varint(0, HIGH_FIRST | FLOATING)

    def text(self, number):
        sign = 1 << (8 * self.width - 1)
        word = number % (2 * sign)
        if self.flags & FLOATING and word & sign:
            word ^= sign - 1
        return word.to_bytes(self.width, "big" if self.flags & HIGH_FIRST else "little")


class Scaled:
    def __init__(self, read):
        width, big_endian = read.varint(), read.varint(0, 1)
        require(width in FLOATS)
        self.format = "<>"[big_endian] + FLOATS[width]
        self.digits, self.step, self.divisor = read.varint(1, 53), double(read), double(read)

    def text(self, number):
        x = rounded(float(signed(number)) * self.step / self.divisor + 0.0, self.digits)
        try:
            return struct.pack(self.format, x)
        except OverflowError:
            return struct.pack(self.format, x * inf)


def rounded(x, d):
    """scaled.md's `round`."""
    fraction, exponent = frexp(x)
    if d == 1 and abs(fraction) == 0.75:
        return copysign(2.0 ** ((exponent - 1) | 1), x)
    return ldexp(round(ldexp(fraction, d)), exponent - d)


def double(read):
    (x,) = struct.unpack("<d", read.varint().to_bytes(8, "little"))
    require(2.0**-200 <= abs(x) < 2.0**201)
    return x


SPELLINGS = {b"d": Decimal, b"p": Part, b"b": Binary, b"s": Scaled}
