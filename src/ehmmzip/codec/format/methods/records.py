"""A stream of records, coded a value at a time. docs/format/records.md is the specification.

It holds a few texts, which are streams themselves, and the range coder's words. The first text
lists the columns. The others hold their dictionaries and strings. No syntax is known here.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.engine import Bytes, scaled, sound, steps
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.codec.format.methods.stored import STORED
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.errors import DataError, UnsupportedError
from ehmmzip.kernel import _native
from ehmmzip.models.model import Model

OF_BYTES = 0x81
ENCODINGS = {0x82: "utf-16-le", 0x83: "utf-16-be"}
"""By first byte. The records of such a stream are its text in UTF-8."""
TEMPLATES, NUMBERS, STRINGS = range(3)  # the kinds of column
MAX_TEXTS = 255
MAX_COLUMNS = 65535
STEP = 1 << 16  # values between reports of progress

_ROUNDS_PER_BYTE = 4
_TEXT_ALLOWANCE = 1 << 12  # the texts may be so much longer than the stream, up to twice its length
_MAX_EXPERTS = 6
_MAX_CHAINS = 128  # of a column
_ROUNDS_PER_CHAIN = 16  # what starting one is worth, as work
_MAX_NUMBER = (1 << 64) - 1
_JOIN_SLACK = 64
_SURROGATES = "surrogatepass"  # a lone one is three bytes, like its neighbours in Unicode


class Head(NamedTuple):
    first_byte: int
    length: int
    """Of the records together."""
    records: int
    columns: int
    rounds: int
    lengths: Sequence[int]
    """Of the texts."""
    texts: Sequence[memoryview]
    """Coded."""
    words: Bytes

    def pack(self) -> bytes:  # not decoding: the encoder's
        sizes = [*self.lengths, *map(len, self.texts)]
        counts = [self.length] * (self.first_byte in ENCODINGS)
        counts += self.records, self.columns, self.rounds, len(self.texts), *sizes
        return b"".join([bytes([self.first_byte]), numbers(counts), *self.texts, self.words])


class Column(NamedTuple):
    """An entry of the first text. The last three numbers mean what their kind says."""

    kind: int
    parent: int
    slot: int
    most: int
    """The greatest value. 0 for strings."""
    text_or_origin: int
    unit_or_terminator: int
    plan: bytes = b""

    def pack(self, number: int) -> bytes:  # not decoding: the encoder's
        return numbers([self.kind, number - self.parent, *self[2:-1], len(self.plan)]) + self.plan


def within_limits(length: int, rounds: int, lengths: Sequence[int]) -> bool:
    """Whether records of `length` bytes may have so many rounds, and texts of those `lengths`.

    Both limits are in proportion to the length, so that many short streams gain nothing.
    """
    most_text = length + min(length, _TEXT_ALLOWANCE)
    return rounds <= _ROUNDS_PER_BYTE * length and sum(lengths) <= most_text


def read_head(coded: Bytes, length: int) -> Head:
    cursor = Cursor(coded)
    (first_byte,) = cursor.take(1)
    length = cursor.number(length) if first_byte in ENCODINGS else length
    records, columns = cursor.number(length), cursor.number(MAX_COLUMNS)
    rounds, count = cursor.number(_MAX_NUMBER), cursor.number(MAX_TEXTS)
    lengths = [cursor.number(_MAX_NUMBER) for _ in range(count)]
    if not within_limits(length, rounds, lengths):
        raise DataError("the block's records ask for more than their length allows")
    sizes = [cursor.number(len(coded)) for _ in range(count)]
    texts = list(map(cursor.view, sizes))
    if not (records and columns and count and lengths[0]):
        raise DataError("the block's records are empty")
    if any(text != bytes([STORED]) for text, size in zip(texts, lengths, strict=True) if not size):
        raise DataError("an empty text of the block's records is not stored")
    return Head(first_byte, length, records, columns, rounds, lengths, texts, cursor.rest)


def _read_column(cursor: Cursor, number: int) -> Column:
    kind, back, slot = map(cursor.number, (STRINGS, number, MAX_COLUMNS))
    most = cursor.number(0 if kind == STRINGS else _MAX_NUMBER)
    limits = {TEMPLATES: (MAX_TEXTS, 0), NUMBERS: (_MAX_NUMBER,) * 2, STRINGS: (MAX_TEXTS, 255)}
    one, other = map(cursor.number, limits[kind])
    plan = cursor.take(cursor.number(len(cursor.rest) if most else 0))
    return Column(kind, number - back, slot, most, one, other, plan)


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    head, inner = read_head(coded, length), decoder.inner()
    texts = map(inner.check, head.texts, head.lengths)
    chains = min(_MAX_CHAINS * head.columns, head.rounds)
    return Needs.total([Needs(head.rounds + _ROUNDS_PER_CHAIN * chains), *texts])


def model_config(recipe: Recipe, plan: bytes) -> bytes:
    """The kernel's config of the model for a column's plan, which starts with its number of
    experts. It is empty for the levels' own model, which the kernel runs in integers."""
    model = recipe.value_model
    if model is None:
        return b""
    if not (plan and 0 < plan[0] <= _MAX_EXPERTS):
        raise DataError("a column of the block's records has the wrong number of experts")
    return _config(model, plan[0])


@lru_cache(maxsize=_MAX_EXPERTS)
def _config(model: Model, experts: int) -> bytes:
    if (switching := model.switching([1] * experts)) is None:
        raise UnsupportedError(f"{model.name} cannot code records; it may need a newer ehmmzip")
    return switching.pack()


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    head = read_head(coded, length)
    advance = scaled(decoder.progress, sum(head.lengths) + head.rounds, length)
    inner = decoder.inner(advance)
    listing, *texts = map(inner.decode, head.texts, head.lengths)
    table = sound(_native.Table, head.length, head.records, head.words, head.rounds)
    cursor, rests = Cursor(listing), [memoryview(b""), *(memoryview(text) for text in texts)]
    rounds = 0
    for number in range(head.columns):
        column = _read_column(cursor, number)
        count = add_column(table, column, rests)
        if column.most:
            sound(table.begin, number, column.plan, model_config(decoder.recipe, column.plan))
            for size in steps(count, STEP):
                taken = sound(table.advance, size)
                rounds += taken
                advance(taken)
    if rounds != head.rounds or cursor.rest:
        raise DataError("the block's records do not add up")
    sound(table.finish)
    data = join(table, rests, head.length)
    del table, texts, rests
    if encoding := ENCODINGS.get(head.first_byte):
        data = bytearray(sound(data.decode, "utf-8", _SURROGATES), encoding, _SURROGATES)
        if len(data) != length:
            raise DataError("a stream of the block has the wrong length")
    return data


def from_encoding(first_byte: int, data: Bytes) -> Bytes:
    """The records of a stream. In an encoding, it must have an even length."""
    encoding = ENCODINGS.get(first_byte)
    return str(data, encoding, _SURROGATES).encode("utf-8", _SURROGATES) if encoding else data


def add_column(table: _native.Table, column: Column, texts: list[memoryview]) -> int:
    """Take its dictionary from the front of its text. Returns how many values it has."""
    source = column.text_or_origin if column.kind == TEMPLATES else 0
    if source >= len(texts):
        raise DataError("a column of the block's records has no text")
    count, used = sound(table.add, *column[:-1], texts[source])
    texts[source] = texts[source][used:]
    return count


def join(table: _native.Table, strings: Sequence[Bytes], length: int) -> bytearray:
    """The stream's bytes, given what the dictionaries have left of each text."""
    output = bytearray(length + _JOIN_SLACK)
    sound(table.join, tuple(strings), output)
    del output[length:]
    return output
