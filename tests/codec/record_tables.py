"""Streams of records, written by hand from docs/format/records.md. The planner has no part in them.

Only the coding of the values is the kernel's. A table's bytes are worked out here.
"""

import math
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from codec.archives import varint

from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.codings import Coding
from ehmmzip.kernel import _native
from ehmmzip.models import parse_model

TEMPLATES, NUMBERS, STRINGS = range(3)
RUNS, RELATIVE, NEWCOMER, FROM_NEWCOMER = 1, 2, 4, 8
VALUE, VALUE_BEFORE, SYMBOL, CHANGE, ORDINAL, VALUE_AFTER, COARSE = range(7)
COMMA, PLUS, BASE_60 = 1, 2, 4
ZEROS, SPACES, LOWER_HEX, UPPER_HEX, MONTH = range(5)
HIGH_FIRST, FLOATING = 1, 2
ENCODINGS = {0x82: "utf-16-le", 0x83: "utf-16-be"}
WRAP = 1 << 64


def varints(*values):
    return b"".join(map(varint, values))


def signed(value):
    return 2 * value if value >= 0 else -2 * value - 1


class Nested(NamedTuple):
    slot: int
    code = b"h"


class Decimal(NamedTuple):
    slot: int
    scale: int = 0
    decimals: int = 0
    digits: int = 1
    width: int = 0
    flags: int = 0
    code = b"d"

    def format(self, number):
        negative = number >= WRAP // 2
        size = WRAP - number if negative else number
        if self.flags & BASE_60:
            size = size // 60 * 100 + size % 60
        whole, part = divmod(size, 10**self.scale)
        fraction = str(part).zfill(self.scale).rstrip("0").ljust(self.decimals, "0")
        text = "-" if negative else "+" if self.flags & PLUS else ""
        text += str(whole or "").zfill(self.digits)
        text += fraction and ("," if self.flags & COMMA else ".") + fraction
        return text.rjust(self.width).encode()


class Part(NamedTuple):
    slot: int
    again: int = 0
    divisor: int = 1
    modulus: int = 0
    addend: int = 0
    digits: int = 1
    style: int = ZEROS
    code = b"p"

    def format(self, number):
        part = (number // self.divisor % (self.modulus or WRAP) + self.addend) % WRAP
        if self.style == MONTH:
            return b"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()[part % 12]
        text = format(part, "ddxX"[self.style])
        return text.rjust(self.digits, " " if self.style == SPACES else "0").encode()


class Binary(NamedTuple):
    slot: int
    width: int = 4
    flags: int = 0
    code = b"b"

    def format(self, number):
        sign = 1 << 8 * self.width - 1
        bits = number % (2 * sign)
        if self.flags & FLOATING and bits & sign:
            bits ^= sign - 1
        return bits.to_bytes(self.width, "big" if self.flags & HIGH_FIRST else "little")


class Scaled(NamedTuple):
    slot: int
    width: int = 4
    big_endian: int = 0
    digits: int = 53
    step: int = 0x3FF << 52
    divisor: int = 0x3FF << 52
    code = b"s"

    def format(self, number):
        (multiple, step, divisor) = struct.unpack("qdd", struct.pack("3Q", number, *self[4:]))
        fraction, exponent = math.frexp(multiple * step / divisor)
        real = math.ldexp(round(fraction * 2**self.digits), exponent - self.digits)
        with np.errstate(over="ignore"):
            return np.array(real).astype(f"{'<>'[self.big_endian]}f{self.width}").tobytes()


def pack_template(template):
    """A template is a list of literals and holes."""
    pieces = (
        each.replace(b"\1", b"\1\1").replace(b"\n", b"\1\n")
        if isinstance(each, bytes)
        else b"\1" + each.code + varints(*each)
        for each in template
    )
    return b"".join(pieces) + b"\n"


class Context(NamedTuple):
    own: tuple = (0, 0)
    features: tuple = ()
    """Each is how many columns back, and a kind."""
    inertia: int = 3
    memory: int = 9

    def pack(self):
        features = (number for feature in self.features for number in feature)
        return varints(self.own[0] + 16 * self.own[1], len(self.features), *features)


class Plan(NamedTuple):
    experts: tuple = (Context(),)
    candidates: tuple = ()
    flags: int = 0
    table_bits: int = 4
    candidate_bits: int = 0
    nibbles: int = 1
    lag: int = 1
    shift: int = 0
    factors: tuple = (0, 0, 0, 0, 0)
    """The constant, and those of the column's own past."""
    terms: tuple = ()
    """Each is a feature and its factor."""
    lowest: int = 0
    bins: tuple = (0,)

    def pack(self):
        head = len(self.experts), len(self.candidates), *self[2:6], self.lag - 1, self.shift
        terms = (n for feature, factor in self.terms for n in (*feature, signed(factor)))
        return b"".join(
            [
                varints(*head, *map(signed, self.factors), len(self.terms), *terms),
                varints(signed(self.lowest), len(self.bins), *self.bins),
                *(each.pack() for each in self.candidates),
                *(each.pack() + varint(16 * each.inertia + each.memory) for each in self.experts),
            ]
        )


@dataclass
class Column:
    kind: int
    parent: int = 0
    slot: int = 0
    values: list = field(default_factory=list)
    """Numbers, or strings."""
    templates: list = field(default_factory=list)
    text: int = 1
    origin: int = 0
    unit: int = 1
    terminator: int = 0
    plan: Plan = field(default_factory=Plan)

    @property
    def most(self):
        if self.kind == NUMBERS:
            return max(self.values)
        return len(self.templates) - 1 if self.kind == TEMPLATES else 0

    @property
    def parameters(self):
        choices = (self.text, 0), (self.origin % WRAP, self.unit), (self.text, self.terminator)
        return choices[self.kind]

    @property
    def dictionary(self):
        return b"".join(map(pack_template, self.templates))

    @property
    def packed_values(self):
        width = next(each for each in (1, 2, 4, 8) if self.most < 1 << 8 * each)
        return b"".join(value.to_bytes(width, "little") for value in self.values)

    def entry(self, number):
        plan = self.plan.pack() if self.most else b""
        head = self.kind, number - self.parent, self.slot, self.most, *self.parameters
        return varints(*head, len(plan)) + plan


def join(columns):
    """The records, and the strings of each text."""
    children = {(each.parent, each.slot): n for n, each in enumerate(columns) if n}
    values, strings = [iter(each.values) for each in columns], {}

    def write(number):
        column, value = columns[number], next(values[number])
        if column.kind == STRINGS:
            strings.setdefault(column.text, []).append(value + bytes([column.terminator]))
            yield value
            return
        for piece in column.templates[value]:
            if isinstance(piece, bytes):
                yield piece
            elif isinstance(piece, Nested):
                yield from write(children[number, piece.slot])
            else:
                if not getattr(piece, "again", 0):
                    child = columns[child_number := children[number, piece.slot]]
                    shown = (child.origin + child.unit * next(values[child_number])) % WRAP
                yield piece.format(shown)

    data = b"".join(piece for _ in range(len(columns[0].values)) for piece in write(0))
    return data, {text: b"".join(each) for text, each in strings.items()}


class Stream(NamedTuple):
    """The fields of a coded stream. Its texts are not yet coded."""

    data: bytes
    records: int
    columns: int
    rounds: int
    texts: list
    words: bytes
    first_byte: int = 0x81

    @property
    def original(self):
        if self.first_byte not in ENCODINGS:
            return self.data
        text = self.data.decode("utf-8", "surrogatepass")
        return text.encode(ENCODINGS[self.first_byte], "surrogatepass")

    def pack(self, code=lambda text: b"\0" + text):
        coded = list(map(code, self.texts))
        head = [len(self.data)] * (self.first_byte in ENCODINGS)
        head += self.records, self.columns, self.rounds, len(coded)
        head += *map(len, self.texts), *map(len, coded)
        return bytes([self.first_byte]) + varints(*head) + b"".join(coded) + self.words


def texts_of(columns, strings):
    texts = [b""] * (1 + max(each.text for each in columns))
    for number, column in enumerate(columns):
        texts[0] += column.entry(number)
        texts[column.text] += column.dictionary
    return [text + strings.get(number, b"") for number, text in enumerate(texts)]


def stream_of(columns, model=None):
    data, strings = join(columns)
    table, rounds = _native.Table(len(data), len(columns[0].values)), 0
    for number, column in enumerate(columns):
        shape = column.kind, column.parent, column.slot, column.most, *column.parameters
        assert table.add(*shape, column.dictionary) == (len(column.values), len(column.dictionary))
        if column.most:
            table.fill(column.packed_values)
            config = model and parse_model(model).switching([1] * len(column.plan.experts)).pack()
            table.begin(number, column.plan.pack(), config or b"")
            rounds += table.advance(len(column.values))
    texts = texts_of(columns, strings)
    return Stream(data, len(columns[0].values), len(columns), rounds, texts, table.finish())


class Written(Coding):
    """The coding of the bytes of such columns. `inner` has codings for texts, by their number."""

    def __init__(self, columns, first_byte=0x81, inner=None):
        self.columns, self.first_byte, self.inner = columns, first_byte, inner or {}
        self.data = Stream(join(columns)[0], 0, 0, 0, [], b"", first_byte).original

    def encode(self, encoder, data):
        assert data == self.data
        model = encoder.recipe.model
        own = model == make_recipe(encoder.recipe.level).model
        stream = stream_of(self.columns, None if own else model.spec)
        codings = iter(map(self.inner.get, range(len(stream.texts))))

        def code(text):
            coding = next(codings)
            return encoder.inner().encode(coding, text) if coding else b"\0" + text

        return stream._replace(first_byte=self.first_byte).pack(code)


EXAMPLE = [
    Column(
        TEMPLATES, values=[0] * 5, templates=[[b"Mar ", Decimal(0), b",", Decimal(1, 1, 1), b"\n"]]
    ),
    Column(NUMBERS, 0, 0, [0, 1, 2, 3, 4], origin=1, plan=Plan(flags=RUNS | FROM_NEWCOMER)),
    Column(
        NUMBERS,
        0,
        1,
        [0, 1, 2, 9, 9],
        origin=205,
        plan=Plan(
            (Context(), Context((6, 0))), table_bits=6, factors=(0, 1, 0, 0, 0), bins=(0, 0, 1)
        ),
    ),
]
"""That of the specification."""
