"""Deflate streams and their wrappers, written from the specifications alone.

Nothing here uses the host's compressor, so the same seed gives the same bytes everywhere.
"""

import heapq
import struct
import zlib
from collections import Counter
from itertools import accumulate
from random import Random

LENGTH_EXTRA = [0] * 8 + [bits for bits in range(1, 6) for _ in range(4)]
LENGTH_BASE = list(accumulate((1 << bits for bits in LENGTH_EXTRA), initial=3))[:-1]
DISTANCE_EXTRA = [0, 0] + [bits for bits in range(14) for _ in range(2)]
DISTANCE_BASE = list(accumulate((1 << bits for bits in DISTANCE_EXTRA), initial=1))[:-1]
ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 30


def canonical(lengths):
    """Each used symbol's code, as a string of bits."""
    codes, code, before = {}, 0, 0
    for length, symbol in sorted((n, symbol) for symbol, n in enumerate(lengths) if n):
        code <<= length - before
        codes[symbol], code, before = f"{code:0{length}b}", code + 1, length
    return codes


def huffman(counts, size, longest):
    """The lengths of a complete code with at least two symbols."""
    counts = dict(counts)
    while len(counts) < 2:
        counts.setdefault(min({0, 1} - counts.keys()), 1)
    while True:
        lengths = [0] * size
        heap = sorted((count, [symbol]) for symbol, count in counts.items())
        while len(heap) > 1:
            (one, these), (other, those) = heapq.heappop(heap), heapq.heappop(heap)
            for symbol in these + those:
                lengths[symbol] += 1
            heapq.heappush(heap, (one + other, these + those))
        if max(lengths) <= longest:
            return lengths
        counts = {symbol: count // 2 + 1 for symbol, count in counts.items()}


def _range(bases, value):
    return max(index for index, base in enumerate(bases) if base <= value)


class Writer:
    """With a seed it makes every free choice at random; without, as a sensible writer would."""

    def __init__(self, seed=None):
        self.random = None if seed is None else Random(seed)
        self._bits = []
        self._count = 0

    def _odd(self, chance):
        return self.random is not None and self.random.random() < chance

    def _put(self, bits):
        self._bits.append(bits)
        self._count += len(bits)

    def _number(self, value, count):
        self._put(f"{value:0{count}b}"[::-1] if count else "")

    def _pad(self):
        count = -self._count % 8
        self._number(self.random.getrandbits(count) if self.random else 0, count)

    def stored(self, data, final=False):
        self._number(final, 3)
        self._pad()
        for byte in struct.pack("<HH", len(data), len(data) ^ 0xFFFF) + data:
            self._number(byte, 8)

    def tokens(self, tokens, final=False, fixed=False):
        """A token is a literal's value, or a length and a distance."""
        fields = []  # alphabet, symbol, extra value, extra bits
        for token in [*tokens, 256]:
            if isinstance(token, int):
                fields.append((0, token, 0, 0))
                continue
            length, distance = token
            index = _range(LENGTH_BASE, length)
            if length == 258 and not self._odd(0.3):
                fields.append((0, 285, 0, 0))
            else:
                fields.append((0, 257 + index, length - LENGTH_BASE[index], LENGTH_EXTRA[index]))
            index = _range(DISTANCE_BASE, distance)
            fields.append((1, index, distance - DISTANCE_BASE[index], DISTANCE_EXTRA[index]))
        self._number(final + (2 if fixed else 4), 3)
        codes = [canonical(each) for each in (FIXED if fixed else self._header(fields))]
        for alphabet, symbol, value, bits in fields:
            self._put(codes[alphabet][symbol])
            self._number(value, bits)

    def _lengths(self, symbols, size, longest):
        counts = Counter(symbols)
        if self._odd(0.5):
            spare = self.random.sample(range(size), self.random.randrange(4))
            counts = {each: 1 << self.random.randrange(24) for each in sorted({*counts, *spare})}
        return huffman(counts, size, longest)

    def _trimmed(self, lengths, least):
        needed = max(least, *(index + 1 for index, length in enumerate(lengths) if length), 0)
        return lengths[: self.random.randint(needed, len(lengths)) if self._odd(0.3) else needed]

    def _header(self, fields):
        letters, distances = ([each[1] for each in fields if each[0] == side] for side in (0, 1))
        lone = len(set(distances)) < 2 and self._odd(0.5)  # the one code that may be incomplete
        letters = self._trimmed(self._lengths(letters, 286, 15), 257)
        lengths = [int(symbol in distances) for symbol in range(30)]
        distances = self._trimmed(lengths if lone else self._lengths(distances, 30, 15), 1)
        steps = list(self._steps(letters + distances))
        spelling = self._lengths([symbol for symbol, _, _ in steps], 19, 7)
        written = self._trimmed([spelling[symbol] for symbol in ORDER], 4)
        self._number(len(letters) - 257, 5)
        self._number(len(distances) - 1, 5)
        self._number(len(written) - 4, 4)
        for length in written:
            self._number(length, 3)
        codes = canonical(spelling)
        for symbol, value, bits in steps:
            self._put(codes[symbol])
            self._number(value, bits)
        return letters, distances

    def _steps(self, lengths):
        index = 0
        while index < len(lengths):
            length, run = lengths[index], 1
            while lengths[index + run : index + run + 1] == [length]:
                run += 1
            choices = [(length, 1, 0)]  # symbol, least count, extra bits
            choices += [(16, 3, 2)] if index and lengths[index - 1] == length else []
            choices += [(17, 3, 3), (18, 11, 7)] if not length else []
            choices = [each for each in choices if each[1] <= run]
            symbol, least, bits = self.random.choice(choices) if self._odd(0.2) else choices[-1]
            count = min(run, least + (1 << bits) - 1)
            count = self.random.randint(least, count) if self._odd(0.2) else count
            yield symbol, count - least, bits
            index += count

    def finish(self):
        self._pad()
        return int("".join(self._bits)[::-1], 2).to_bytes(self._count // 8, "little")


def senseless(seed, blocks=6, most=300, before=b""):
    """Valid blocks of random tokens, some of them empty."""
    writer, size = Writer(seed), len(before)
    if before:
        writer.tokens(greedy(before))
    random = writer.random
    for block in range(blocks):
        final, count = block == blocks - 1, random.choice([0, 1, random.randrange(most), most])
        if random.random() < 0.25:
            writer.stored(random.randbytes(count), final)
            size += count
            continue
        alphabet, tokens = random.choice([2, 5, 256]), []
        for _ in range(count):
            if size and random.random() < 0.4:
                length = random.choice([3, 4, 257, 258, random.randint(3, 258)])
                reach = min(size, random.choice([1, 8, 300, 32768]))
                tokens.append((length, random.choice([reach, random.randint(1, reach)])))
                size += length
            else:
                tokens.append(random.randrange(alphabet))
                size += 1
        writer.tokens(tokens, final, fixed=random.random() < 0.3)
    return writer.finish()


def greedy(data):
    """Tokens, with matches to the last place that had the same four bytes."""
    tokens, seen, position = [], {}, 0
    while position < len(data):
        source, length = seen.get(data[position : position + 4]), 1
        if source is not None and position - source <= 32768:
            most = min(258, len(data) - position)
            while length < most and data[source + length] == data[position + length]:
                length += 1
        length = length if length >= 4 else 1
        tokens.append((length, position - source) if length > 1 else data[position])
        for inside in range(position, position + length):
            seen[data[inside : inside + 4]] = inside
        position += length
    return tokens


def sensible(data, block=4000):
    writer, tokens = Writer(), greedy(data)
    for start in range(0, len(tokens), block):
        writer.tokens(tokens[start : start + block], final=start + block >= len(tokens))
    return writer.finish()


# ---- Wrappers. ----


def inflated(raw):
    return zlib.decompress(raw, -15)


def as_zlib(raw):
    return b"\x78\x9c" + raw + zlib.adler32(inflated(raw)).to_bytes(4)


def as_gzip(raw, name=b""):
    plain = inflated(raw)
    header = b"\x1f\x8b\x08" + bytes([8 * bool(name)]) + bytes(6) + name + b"\0" * bool(name)
    return header + raw + struct.pack("<II", zlib.crc32(plain), len(plain))


def as_member(raw, name, streamed=False):
    """A zip member, whose sums follow it if it was written to a pipe."""
    plain = inflated(raw)
    sums = struct.pack("<III", zlib.crc32(plain), len(raw), len(plain))
    header = b"PK\3\4" + struct.pack("<5H", 20, 8 * streamed, 8, 0, 33)
    header += (bytes(12) if streamed else sums) + struct.pack("<HH", len(name), 0) + name
    return header + raw + (b"PK\7\x08" + sums) * streamed


def chunk(name, data):
    return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)


def filtered(rows, step):
    """The rows of a PNG, with each of the five filters in turn."""
    output, above = bytearray(), bytes(len(rows[0]))
    for number, row in enumerate(rows):
        output.append(number % 5)
        for value, a, b, c in zip(row, bytes(step) + row, above, bytes(step) + above, strict=False):
            paeth = min((a, b, c), key=lambda each, guess=a + b - c: abs(guess - each))
            output.append((value - [0, a, b, (a + b) // 2, paeth][number % 5]) % 256)
        above = row
    return bytes(output)


def as_png(rows, channels, depth=8, chunk_size=1000, deflate=sensible):
    step = channels * depth // 8
    colour = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    shape = struct.pack(">IIBB3x", len(rows[0]) // step, len(rows), depth, colour)
    stream = as_zlib(deflate(filtered(rows, step)))
    data = (
        chunk(b"IDAT", stream[at : at + chunk_size]) for at in range(0, len(stream), chunk_size)
    )
    return b"".join([b"\x89PNG\r\n\x1a\n", chunk(b"IHDR", shape), *data, chunk(b"IEND", b"")])


def picture(width, height, seed=0):
    """Rows of `width` bytes that slope and are a little noisy."""
    random = Random(seed)
    return [
        bytes((x // 3 + 2 * y + random.randrange(3)) % 256 for x in range(width))
        for y in range(height)
    ]
