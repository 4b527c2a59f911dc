"""records.md, "Values"."""

from collections import defaultdict
from dataclasses import dataclass

from second_decoder.notation import (
    FEATURE,
    GOLDEN,
    OWN,
    RUN_NIBBLES,
    RUN_NODE,
    SALT,
    at,
    bits,
    coarse,
    require,
    signed,
    wrap,
    zigzag,
)
from second_decoder.plans import FROM_NEWCOMER, RELATIVE, RUNS


@dataclass
class Recall:
    check: int = 0
    hits: int = 0
    value: int = 0


class Values:
    """Decodes one column. The attributes are the page's variables, own features among them."""

    nothing = last_value = second_last_value = last_3_values = last_6_values = 0
    last_symbol = last_3_symbols = last_residual = mean_bits = spread = 0
    last_surplus = newcomer = run = last_run = 0

    def __init__(self, plan, rounds, count):
        self.plan, self.rounds, self.count = plan, rounds, count
        self.recalls = defaultdict(Recall)
        self.values, self.symbols = [], []
        for i in range(count):
            self.predict(i)
            value, symbol = self.decode(i)
            self.values.append(value)
            self.symbols.append(symbol)
            self.learn(value)

    def hash(self, n, i):
        (own_0, own_1), features = self.plan.contexts[n]
        total = (n + 1) * SALT + getattr(self, own_0) * OWN[0] + getattr(self, own_1) * OWN[1]
        for f, feature in enumerate(features):
            total += FEATURE[f] * feature[i]
        return wrap(total)

    def predict(self, i):
        plan = self.plan
        self.lagged_value = at(self.values, i - plan.lag)
        self.lagged_symbol = at(self.symbols, i - plan.lag)
        total = (
            plan.constant
            + plan.on_last * self.last_value
            + plan.on_second_last * self.second_last_value
            + plan.on_lagged * self.lagged_value
            + plan.on_before_lagged * at(self.values, i - plan.lag - 1)
            + sum(factor * feature[i] for feature, factor in plan.terms)
        )
        start = self.newcomer if plan.flags & FROM_NEWCOMER else 0
        self.estimate = wrap((signed(total) >> plan.shift) + start)

        self.confidence, self.entries, self.recalled = 0, [], []
        for c in range(len(plan.candidates)):
            relative, h = plan.flags & RELATIVE and c == 0, self.hash(c, i)
            entry, check = self.recalls[h >> (64 - plan.candidate_bits)], (h >> 8) % 2**32
            if entry.check != check:
                entry.check, entry.hits = check, 0
                entry.value = self.last_surplus if relative else self.last_value
            self.entries.append(entry)
            self.recalled.append(wrap(entry.value + (self.estimate if relative else 0)))
            agrees = self.recalled[c] == self.recalled[0]
            self.confidence = 8 * self.confidence + 2 * entry.hits + agrees

        self.candidate = self.recalled[0] if plan.candidates else None
        self.base = self.candidate if plan.flags & RELATIVE else self.estimate
        self.coarse_base = coarse(self.base, 3)

    def decode(self, i):
        plan = self.plan
        candidates, experts = len(plan.candidates), range(len(plan.experts))
        if plan.flags & RUNS:
            if self.run == 0:
                hashes = [wrap((e + 1) * SALT + (e % 2) * self.last_run * OWN[0]) for e in experts]
                self.last_run = self.offset(hashes, RUN_NODE, 0, True)
                require(self.last_run <= self.count - i)
                self.run = self.last_run + 1
            self.run -= 1
        if self.run > 0:
            return (self.candidate if candidates else self.base), 16

        hashes = [self.hash(candidates + e, i) for e in experts]
        symbol = self.rounds.step(hashes, 0, 0)
        value = self.value_of(symbol, hashes)
        self.last_symbol, self.last_3_symbols = symbol, (16 * self.last_3_symbols + symbol) % 4096
        self.last_residual = wrap(value - self.base)
        self.mean_bits += 16 * bits(zigzag(signed(self.last_residual))) - (self.mean_bits >> 2)
        self.spread = self.mean_bits >> 5
        return value, symbol

    def value_of(self, symbol, hashes):
        plan, bin_bits = self.plan, self.plan.bin_bits

        def edge(b):
            return self.base + plan.lowest + sum(2**n for n in bin_bits[:b])

        if symbol < len(plan.candidates):
            return self.recalled[symbol]
        if symbol < plan.low_tail:
            return self.newcomer
        if symbol == plan.low_tail:
            return wrap(edge(0) - 1 - self.offset(hashes, symbol + 1, bin_bits[0], True))
        if symbol == plan.low_tail + 1:
            return wrap(edge(len(bin_bits)) + self.offset(hashes, symbol + 1, bin_bits[-1], True))
        b = symbol - plan.low_tail - 2
        require(b < len(bin_bits))
        return wrap(edge(b) + self.offset(hashes, symbol + 1, bin_bits[b], False))

    def offset(self, hashes, node, size, tail):
        is_run = node == RUN_NODE
        stage, modelled = (3, RUN_NIBBLES) if is_run else (1, self.plan.nibbles)
        start = 0
        while tail or (size and modelled):
            s = self.rounds.step(hashes, stage, node)
            stage, node = 3 if is_run else 2, wrap(17 * node + s + 1)
            if tail:
                start += (2**s - 1) << size
                size += s
                require(size <= 63)
                tail = s == 15
            else:
                taken = min(size, 4)
                require(s < 2**taken)
                size -= taken
                start += s << size
                modelled -= 1
        return start + self.rounds.coder.raw(size)

    def learn(self, value):
        self.last_surplus = wrap(value - self.estimate)
        for c, entry in enumerate(self.entries):
            entry.hits = min(entry.hits + 1, 3) if value == self.recalled[c] else 1
            entry.value = self.last_surplus if self.plan.flags & RELATIVE and c == 0 else value
        self.second_last_value, self.last_value = self.last_value, value
        mixed = wrap((value + 1) * GOLDEN) >> 32
        self.last_3_values = wrap((self.last_3_values << 22) + mixed)
        self.last_6_values = wrap((self.last_6_values << 11) + mixed)
        self.newcomer = max(self.newcomer, wrap(value + 1))
