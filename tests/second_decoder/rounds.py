"""records.md, "Rounds"."""

from bisect import bisect_right
from collections import defaultdict, namedtuple

from second_decoder.notation import DITHER_STEP, FEW_VISITS, NODE, TOP, wrap

Entry = namedtuple("Entry", "cdf check visits")
EMPTY = Entry(None, 0, 0)
UNIFORM = [s * TOP // 16 for s in range(17)]


class Rounds:
    """One column's table of CDFs, and its chains."""

    def __init__(self, plan, coder, model):
        self.plan, self.coder = plan, coder
        self.table = {}
        self.chains = defaultdict(lambda: model(len(plan.experts)))
        self.dither = self.count = 0

    def step(self, hashes, stage, node):
        chain, found = self.look_up(hashes, stage, node)
        model, cdfs = self.chains[chain], [entry.cdf for _, entry in found]
        symbol = self.mix_and_decode(model.weights(), cdfs)
        model.learn([cdf[symbol + 1] - cdf[symbol] + 1 for cdf in cdfs])
        self.learn(found, symbol)
        self.count += 1
        return symbol

    def look_up(self, hashes, stage, node):
        cdf, chain, found = UNIFORM, stage, []
        for e, context in enumerate(hashes):
            h = wrap(context + node * NODE) >> (58 - self.plan.table_bits)
            index, check = h >> 6, h & 63
            entry = self.table.get(index, EMPTY)
            visits = entry.visits if entry.check == check else 0
            if visits:
                cdf = entry.cdf
            found.append((index, Entry(cdf, check, visits)))
            if e > 0 and visits < FEW_VISITS:
                chain += 2 << e
        return chain, found

    def mix_and_decode(self, weights, cdfs):
        mixture = range(16)
        for weight, cdf in zip(weights, cdfs, strict=True):
            mixture = [mixture[s] + (weight * cdf[s] >> 16) for s in range(16)]
        mixture.append(2**15)
        symbol = bisect_right(mixture, self.coder.point(15)) - 1
        self.coder.take(15, mixture[symbol], mixture[symbol + 1] - mixture[symbol])
        return symbol

    def learn(self, found, symbol):
        self.dither = (self.dither + DITHER_STEP) % 2**16
        for expert, (index, (cdf, check, visits)) in zip(self.plan.experts, found, strict=True):
            quarters = 4 * visits + 4 + expert.inertia
            rate, noise = 2**18 // quarters, self.dither * quarters >> 18
            lower = [each - ((each + noise) * rate >> 16) for each in cdf[1 : symbol + 1]]
            upper = [each + ((TOP - each + noise) * rate >> 16) for each in cdf[symbol + 1 : 16]]
            visits += visits < expert.limit
            self.table[index] = Entry([0, *lower, *upper, TOP], check, visits)
