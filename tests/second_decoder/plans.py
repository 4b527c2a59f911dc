"""records.md, "Plans"."""

from bisect import bisect_left, bisect_right
from collections import namedtuple

from second_decoder.notation import Reader, at, bits, coarse, require, signed

RUNS, RELATIVE, NEWCOMER, FROM_NEWCOMER = 1, 2, 4, 8
VALUE, VALUE_BEFORE, SYMBOL, CHANGE, ORDINAL, VALUE_AFTER = range(6)
OWN_FEATURES = (
    "nothing",
    "last_value",
    "second_last_value",
    "last_3_values",
    "last_6_values",
    "lagged_value",
    "last_symbol",
    "last_3_symbols",
    "last_residual",
    "spread",
    "base",
    "coarse_base",
    "confidence",
    "candidate",
    "lagged_symbol",
)

Context = namedtuple("Context", "own features")
Expert = namedtuple("Expert", "context inertia limit")


class Plan:
    """A column's plan. A feature is kept as its value for each `i`."""

    def __init__(self, stored, record, earlier_columns):
        self.record, self.earlier_columns = record, earlier_columns
        read, count = Reader(stored), len(record)
        experts, candidates = read.varint(1, 6), read.varint(0, 3)
        self.flags = read.varint(0, 15)
        require(candidates or not self.flags & RELATIVE)
        self.table_bits = read.varint(0, min(bits(count) + 4, 18))
        self.candidate_bits = read.varint(0, min(bits(count) + 4, 18))
        self.nibbles = read.varint(0, 15)
        self.lag = read.varint(0, count - 1) + 1
        self.shift = read.varint(0, 63)
        self.constant, self.on_last, self.on_second_last = (read.signed() for _ in range(3))
        self.on_lagged, self.on_before_lagged = read.signed(), read.signed()
        require(self.lag > 1 or self.on_lagged == self.on_before_lagged == 0)
        self.terms = [(self.feature(read), read.signed()) for _ in range(read.varint(0, 8))]
        self.lowest = read.signed()
        self.low_tail = candidates + bool(self.flags & NEWCOMER)
        self.bin_bits = [read.varint(0, 59) for _ in range(read.varint(1, 14 - self.low_tail))]
        self.candidates = [self.context(read, 9) for _ in range(candidates)]
        self.experts = [self.expert(read) for _ in range(experts)]
        require(not read.left)

        self.contexts = self.candidates + [expert.context for expert in self.experts]
        own = {name for context in self.contexts for name in context.own}
        require(self.lag > 1 or not own & {"lagged_value", "lagged_symbol"})
        require(candidates or not own & {"confidence", "candidate"})

    def expert(self, read):
        context = self.context(read, 14)
        a, b = divmod(read.varint(), 16)
        require(a <= 7 and b <= 9)
        return Expert(context, inertia=2**a, limit=2 ** (b + 1) - 1)

    def context(self, read, last_own):
        own_1, own_0 = divmod(read.varint(), 16)
        require(max(own_0, own_1) <= last_own)
        features = [self.feature(read) for _ in range(read.varint(0, 3))]
        return Context((OWN_FEATURES[own_0], OWN_FEATURES[own_1]), features)

    def feature(self, read):
        record = self.record
        back, kind = read.varint(0, len(self.earlier_columns)), read.varint(0, 21)
        require((back == 0) == (kind == ORDINAL))
        if kind == ORDINAL:
            return [i - bisect_left(record, each) for i, each in enumerate(record)]
        source = self.earlier_columns[-back]
        require(source.most > 0)
        if source.record == record:
            return [feature_at(source, kind, j) for j in range(len(record))]
        return [feature_at(source, kind, bisect_right(source.record, each) - 1) for each in record]


def feature_at(source, kind, j):
    if kind == VALUE:
        return at(source.values, j)
    if kind == VALUE_BEFORE:
        return at(source.values, j - 1)
    if kind == VALUE_AFTER:
        return source.values[min(j + 1, len(source.values) - 1)]
    if kind == SYMBOL:
        return at(source.symbols, j)
    if kind == CHANGE:
        d = signed(at(source.values, j) - at(source.values, j - 1))
        return bits(d) if d >= 0 else 64 + bits(-d)
    return coarse(at(source.values, j), kind - 5)
