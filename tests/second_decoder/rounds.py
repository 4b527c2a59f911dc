"""records.md, "Rounds"."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass

from second_decoder.notation import DITHER_STEP, FEW_VISITS, NODE, TOP, wrap

UNIFORM = [s * TOP // 16 for s in range(17)]


@dataclass
class Entry:
    cdf: list | None = None
    check: int = 0
    visits: int = 0


class Rounds:
    """One column's table of CDFs, and its chains."""

    def __init__(self, plan, coder, model):
        self.plan, self.coder = plan, coder
        self.table = defaultdict(Entry)
        self.chains = defaultdict(lambda: model(len(plan.experts)))
        self.dither = self.count = 0

    def step(self, hashes, stage, node):
        chain, found = self.look_up(hashes, stage, node)
        model, cdfs = self.chains[chain], [entry.cdf for entry in found]
        symbol = self.mix_and_decode(model.weights(), cdfs)
        model.learn([cdf[symbol + 1] - cdf[symbol] + 1 for cdf in cdfs])
        self.learn(found, symbol)
        self.count += 1
        return symbol

    def look_up(self, hashes, stage, node):
        cdf, chain, found = UNIFORM, stage, []
        for e, context in enumerate(hashes):
            h = wrap(context + node * NODE) >> (58 - self.plan.table_bits)
            entry = self.table[h >> 6]
            if entry.check != h & 63 or entry.visits == 0:
                entry.cdf, entry.check, entry.visits = cdf.copy(), h & 63, 0
            cdf = entry.cdf
            found.append(entry)
            if e > 0 and entry.visits < FEW_VISITS:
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
        self.dither = (self.dither + DITHER_STEP + 2**15) % 2**16 - 2**15
        for expert, entry in zip(self.plan.experts, found, strict=True):
            quarters = 4 * entry.visits + 4 + expert.inertia
            rate, noise = 2**17 // quarters, self.dither * (quarters // 8 * 2) >> 16
            for s in range(1, 16):
                gap = (TOP if s > symbol else 0) - entry.cdf[s] + noise
                entry.cdf[s] += (min(max(gap, -(2**15)), 2**15 - 1) * rate + 2**14) >> 15
            entry.visits += entry.visits < expert.limit
