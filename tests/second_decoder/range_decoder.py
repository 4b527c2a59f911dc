"""records.md, "The range decoder"."""

from second_decoder.notation import require, wrap


class RangeDecoder:
    def __init__(self, words):
        require(len(words) % 4 == 0)
        self.words, self.read = words, 0
        self.range = 2**64 - 1
        self.position = self.next_word() << 32 | self.next_word()

    def next_word(self):
        self.read += 4
        return int.from_bytes(self.words[self.read - 4 : self.read], "little")

    def point(self, precision):
        return min(self.position // (self.range >> precision), 2**precision - 1)

    def take(self, precision, start, size):
        unit = self.range >> precision
        self.position, self.range = self.position - unit * start, unit * size
        if self.range < 2**32:
            self.position = wrap(self.position << 32) + self.next_word()
            self.range <<= 32

    def raw(self, size):
        result = 0
        while size:
            taken = min(size, 16)
            part = self.point(taken)
            self.take(taken, part, 1)
            result, size = (result << taken) + part, size - taken
        return result

    def finish(self, any_plan):
        require(self.read - len(self.words) in (0, 4) if any_plan else not self.words)
