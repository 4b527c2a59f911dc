"""softmax.md."""

from collections import Counter, defaultdict
from itertools import accumulate
from operator import mul

from second_decoder.notation import GOLDEN, bits, require, wrap
from second_decoder.range_decoder import RangeDecoder

LANES = range(15)
NO_LANE = 15
CONTEXTS = range(8)
NO_COUNTS = (0,) * 15
TERMINATORS = range(9, 32)


def u32(x):
    return x % 2**32


def i16(x):
    return (x + 2**15) % 2**16 - 2**15


def product(a, b):
    return (a * b + 2**14) >> 15


def top(x, n):
    return wrap(x * GOLDEN) >> (64 - n)


def kind_and_fold(byte):
    if ord("a") <= byte <= ord("z") or byte >= 128:
        return 0, byte
    if ord("A") <= byte <= ord("Z"):
        return 1, byte + 32
    return (2, byte) if ord("0") <= byte <= ord("9") else (3, 32)


def decode_softmax(recipe, read, length):
    require(recipe.number >= 10 and read.byte() == 0x84)
    slot_bits, doubt = read.byte(), read.byte()
    require(1 <= slot_bits <= min(bits(length) + 3, 20) and doubt <= 24)
    tree = Tree(int.from_bytes(read.take(64), "little"))
    coder = RangeDecoder(read.take(read.left))
    state = State(tree, coder, slot_bits, doubt)
    data = bytes(state.decode_byte(i) for i in range(1, length + 1))
    require(coder.read - len(coder.words) in (0, 4))
    return data


class Tree:
    """The section "Head"."""

    def __init__(self, depths):
        require(depths)
        self.bytes, self.nodes, self.lanes, code = {}, {}, defaultdict(dict), 0
        for depth in 1, 2, 3:
            for byte in range(256):
                if depths >> 2 * byte & 3 == depth:
                    require(code < 15**depth)
                    self.add(byte, tuple(code // 15**n % 15 for n in reversed(range(depth))))
                    code += 1
            code *= 15
        self.used = {node: set(lanes.values()) for node, lanes in self.lanes.items()}

    def add(self, byte, path):
        self.bytes[path] = byte
        for size, digit in enumerate(path):
            self.lanes[self.nodes.setdefault(path[:size], len(self.nodes))][byte] = digit

    def lane(self, node, byte):
        return self.lanes[node].get(byte, NO_LANE)


class State:
    """The sections "State" and "Bytes"."""

    def __init__(self, tree, coder, slot_bits, doubt):
        self.tree, self.coder, self.doubt = tree, coder, doubt
        self.steps = Steps(tree, coder, slot_bits)
        self.long_bits = max(slot_bits, 3) - 2
        self.short_bits = min(self.long_bits, 16)
        self.text, self.longs, self.shorts, self.starts = (Counter() for _ in range(4))
        self.sureness, self.visits, self.streaks = (Counter() for _ in range(3))
        self.match = self.match_length = self.misses = 0
        self.field = self.start = self.above = self.above_hits = self.agreed = 0
        self.folded = self.kinds = self.word = self.last_word = self.word_length = 0

    def before(self, j, n):
        return int.from_bytes(bytes(self.text[each] for each in range(j - n, j)), "little")

    def agreement(self, j, k, mask):
        text = self.text
        return next((n - 1 for n in range(1, 8) if (text[j - n] ^ text[k - n]) & mask), 7)

    def decode_byte(self, i):
        guess, watched, asked = self.text[self.match], self.match_length >= 8, False
        if watched:
            k = top(256 * self.before(i, 3) + guess, self.short_bits)
            s = min(bits(self.match_length // 16), 3) + 4 * (self.misses % 2**16 == 0)
            s += 8 * (self.text[self.above] == guess)
            s += 16 * min(self.streaks[k], bits(self.streaks[k]) + 1)
            asked = self.sureness[s] > 2**24 - (2**24 >> self.doubt)
        byte = guess if asked and self.ask(self.sureness[s]) else self.spell(i, asked)
        self.text[i] = byte
        if watched:
            self.learn_sureness(s, k, byte == guess)
        self.learn_match(i, byte == guess)
        self.learn_field(i, byte)
        self.learn_word(byte)
        return byte

    def ask(self, sureness):
        hit = self.coder.point(24) < sureness
        self.coder.take(24, *((0, sureness) if hit else (sureness, 2**24 - sureness)))
        return hit

    def spell(self, i, asked):
        text, kinds, misses = self.text, self.kinds, self.misses
        recent = self.shorts[top(self.folded, self.short_bits)]
        alike, distance, offset = self.agreement(recent, i, 0xDF), i - recent, i - self.start
        grade = 7 if asked else min(bits(self.match_length // 2), 6)
        along = 3 if self.agreed >= offset else min(self.agreed, 2)
        last, f = text[i - 1], self.field << 24

        guesses = [text[self.match], text[recent], text[self.above]]
        trusts = [
            grade + 8 * (misses % 16),
            alike + 8 * min(bits(distance) // 2, 7) + 64 * (kinds % 2),
            self.above_hits % 16 + 16 * along,
        ]
        contexts = [
            self.before(i, 2),
            self.before(i, 4),
            self.word if self.word else 2**32 - 1 - self.last_word,
            f + last,
            f + kinds % 4096 + 4096 * min(offset, 15),
            guesses[0] + 256 * (grade + 8 * (misses % 2) + 16 * (guesses[0] == guesses[1])),
            guesses[1] + 256 * (min(alike, 5) + 8 * (distance < 64) + 16 * (kinds % 4)),
            f + guesses[2] + 256 * (along + 4 * (offset == 0)),
        ]
        hashes = [u32(contexts[c] * 0x9E3779B1 + c + 1) for c in CONTEXTS]
        hashes = [u32((h ^ h >> 15) * 0x2C1B3C6D) for h in hashes]
        word = min(self.word_length, 7) + 8 * along + 32 * (kinds % 4)

        path = ()
        while path not in self.tree.bytes:
            node = self.tree.nodes[path]
            lanes = [self.tree.lane(node, guess) for guess in guesses]
            by_match = self.field, grade + 1 if lanes[0] < 15 else 0
            by_guess = [(g, trusts[g], lanes[g]) for g in range(3)]
            came = self.steps.take(node, hashes, by_match, (node > 0, word), by_guess, last)
            path = *path, came
        return self.tree.bytes[path]

    def learn_sureness(self, s, k, right):
        self.visits[s] = min(self.visits[s] + 1, 511)
        if right:
            self.sureness[s] += (2**24 - 1 - self.sureness[s]) >> bits(self.visits[s])
        else:
            self.sureness[s] -= self.sureness[s] >> bits(self.visits[s])
        self.streaks[k] = min(self.streaks[k] + 1, 255) if right else 0

    def learn_match(self, i, right):
        self.match, self.misses = self.match + 1, u32(2 * self.misses + (not right))
        self.match_length = self.match_length + 1 if right else 0
        if self.match_length < 32:
            entry = top(self.before(i, 5), self.long_bits)
            found = self.agreement(self.longs[entry] + 1, i + 1, 0xFF)
            if found > max(self.match_length, 5):
                self.match, self.match_length, self.misses = self.longs[entry] + 1, found, 0
            self.longs[entry] = self.shorts[top(self.folded, self.short_bits)] = i

    def learn_field(self, i, byte):
        right = self.text[self.above] == byte
        self.above_hits = u32(2 * self.above_hits + right)
        self.agreed = self.agreed + 1 if right else 0
        if self.text[self.above] not in TERMINATORS:
            self.above += 1
        if byte in TERMINATORS:
            self.starts[self.field] = self.start
            self.field, self.start, self.agreed = byte, i + 1, 0
            self.above = self.starts[self.field]

    def learn_word(self, byte):
        kind, fold = kind_and_fold(byte)
        self.folded, self.kinds = (256 * self.folded + fold) % 2**24, u32(4 * self.kinds + kind)
        if kind < 3:
            self.word, self.word_length = u32((self.word + fold) * 0x2F0B4A87), self.word_length + 1
        else:
            self.last_word, self.word, self.word_length = self.word or self.last_word, 0, 0


class Steps:
    """The section "Steps"."""

    def __init__(self, tree, coder, slot_bits):
        self.tree, self.coder, self.slot_bits = tree, coder, slot_bits
        self.slots = defaultdict(lambda: (0, NO_COUNTS))
        self.by_match, self.by_word = (defaultdict(lambda: [0] * 8) for _ in range(2))
        self.by_guess, self.by_byte = (defaultdict(lambda: [0] * 15) for _ in range(2))

    def take(self, node, hashes, by_match, by_word, by_guess, last):
        index = [(each >> (32 - self.slot_bits)) + node for each in hashes]
        check = [each % 256 for each in hashes]
        known = [self.slots[index[c]][0] == check[c] for c in CONTEXTS]
        counts = [self.slots[index[c]][1] if known[c] else NO_COUNTS for c in CONTEXTS]
        sets = [self.by_match[by_match, sum(known)], self.by_word[by_word]]
        rows = [*(self.by_guess[each] for each in by_guess), self.by_byte[node, last]]

        shares = mix(self.tree.used[node], sets, rows, counts)
        first = list(accumulate((share + 1 for share in shares), initial=0))
        point = self.coder.point(15)
        came = max(lane for lane in range(16) if first[lane] <= point)
        require(came in self.tree.used[node])
        self.coder.take(15, first[came], shares[came] + 1)

        errors = [32752 * (lane == came) - shares[lane] for lane in LANES]
        for lane in LANES:
            if change := product(errors[lane], 110):
                for row in rows:
                    row[lane] = min(max(row[lane] + change, -32768), 32767)
        for c in CONTEXTS:
            gradient = 128 * sum(map(mul, errors, counts[c]))
            for weights in sets:
                weights[c] = u32(weights[c] + (gradient >> 9))
            aged = [count - (count >> 6) for count in counts[c]]
            aged[came] = max((aged[came] + 256) >> 1, 160)
            self.slots[index[c]] = check[c], aged
        return came


def mix(used, sets, rows, counts):
    """Each lane's share."""
    weight = [i16((u32(sets[0][c] + sets[1][c]) >> 16) + 400) for c in CONTEXTS]
    logits = {
        lane: i16(
            sum(row[lane] >> 3 for row in rows)
            + sum(product(128 * counts[c][lane], weight[c]) for c in CONTEXTS if counts[c][lane])
        )
        for lane in used
    }
    powers, greatest = [0] * 15, max(logits.values())
    for lane, logit in logits.items():
        whole, part = divmod(greatest - logit, 256)
        fall = 256 * part * (43776 - (256 * part * 11008 >> 16)) >> 16
        powers[lane] = (65535 - fall) >> (whole + 1)
    scale = (32752 << 16) // sum(powers)
    return [power * scale >> 16 for power in powers]
