"""coding.md, "Streams"; and records.md, "Head" and the four stages."""

from functools import partial

from second_decoder import borrowed
from second_decoder.columns import Column
from second_decoder.limits import check_limits
from second_decoder.model import AnotherModel, SoftBayes
from second_decoder.notation import DamageError, Reader, require
from second_decoder.range_decoder import RangeDecoder
from second_decoder.softmax import decode_softmax

STORED, REGIONS, SOFTMAX = 0, 0x80, 0x84
RECORDS = {0x81: None, 0x82: "utf-16-le", 0x83: "utf-16-be"}


def decode_literals(recipe, coded, length):
    read = Reader(coded)
    if read.byte() != REGIONS:
        return decode_stream(recipe, coded, length)
    streams, count = read.varint(1, 255), read.varint(1, 65536)
    regions = [(read.varint(0, streams - 1), read.varint(1)) for _ in range(count)]
    lengths = [sum(size for each, size in regions if each == n) for n in range(streams)]
    decoded = [Reader(each) for each in decode_streams(recipe, read, lengths)]
    require(sum(lengths) == length and not read.left)
    return b"".join(decoded[stream].take(size) for stream, size in regions)


def decode_streams(recipe, read, lengths, depth=0):
    coded = [read.take(size) for size in [read.varint(1) for _ in lengths]]
    return [decode_stream(recipe, *each, depth) for each in zip(coded, lengths, strict=True)]


def decode_stream(recipe, coded, length, depth=0):
    if coded[0] == STORED:
        require(len(coded) == 1 + length)
        return coded[1:]
    if coded[0] in RECORDS:
        return decode_records(recipe, Reader(coded), length, depth)
    require(length and coded[0] != REGIONS)
    if coded[0] == SOFTMAX:
        return decode_softmax(recipe, Reader(coded), length)
    return borrowed.decode_stream(recipe, coded, length)


def decode_records(recipe, read, stream_length, depth):
    require(recipe.number >= 10 and depth < 2)
    encoding = RECORDS[read.byte()]
    length = read.varint(0, stream_length) if encoding else stream_length
    records, count = read.varint(1, length), read.varint(1, 65535)
    rounds = read.varint(0, 4 * length)
    lengths = [read.varint() for _ in range(read.varint(1, 255))]
    require(sum(lengths) <= length + min(length, 4096))
    texts = [Reader(text) for text in decode_streams(recipe, read, lengths, depth + 1)]

    coder, columns = RangeDecoder(read.take(read.left)), []
    model = partial(AnotherModel, recipe.other_model) if recipe.other_model else SoftBayes
    for _ in range(count):
        column = Column(texts, columns, records)
        rounds -= column.decode(columns, coder, model)
        columns.append(column)
    check_limits(columns, length)
    coder.finish(any(column.stored_plan for column in columns))

    output = bytearray()
    for _ in range(records):
        columns[0].write(output)
    require(len(output) == length and rounds == 0 and not any(text.left for text in texts))

    if encoding:
        try:
            output = output.decode("utf-8", "surrogatepass").encode(encoding, "surrogatepass")
        except UnicodeError:
            raise DamageError from None
        require(len(output) == stream_length)
    return bytes(output)
