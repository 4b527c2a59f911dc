"""records.md, "Notation"; and the types of container.md."""

TOP = 2**15 - 16
ALL = 2**32 - 2**21
ETA_SHIFT = 6
ALPHA_SHIFT = 14
FEW_VISITS = 3
DITHER_STEP = 40503
RUN_NODE = 17
RUN_NIBBLES = 2
SALT = 0xD6E8FEB86659FD93
GOLDEN = 0x9E3779B97F4A7C15
OWN = GOLDEN, 0xC2B2AE3D27D4EB4F
FEATURE = 0xE7037ED1A0B428DB, 0x8EBC6AF09C88C6E3, 0x589965CC75374CC3
NODE = 0xA0761D6478BD642F


class DamageError(Exception):
    pass


def require(rule):
    if not rule:
        raise DamageError


def wrap(x):
    return x % 2**64


def signed(x):
    return wrap(x + 2**63) - 2**63


def bits(x):
    return x.bit_length()


def zigzag(x):
    return 2 * x if x >= 0 else -2 * x - 1


def coarse(x, n):
    d = bits(x >> n)
    return (x >> d) + (d << n)


def at(values, index):
    return values[index] if index >= 0 else 0


class Reader:
    def __init__(self, data):
        self.data, self.position = bytes(data), 0

    @property
    def left(self):
        return len(self.data) - self.position

    def take(self, size):
        require(size <= self.left)
        self.position += size
        return self.data[self.position - size : self.position]

    def byte(self):
        return self.take(1)[0]

    def crc(self):
        return int.from_bytes(self.take(4), "little")

    def varint(self, least=0, most=2**64 - 1):
        number = shift = 0
        while (byte := self.byte()) & 0x80:
            number, shift = number | (byte & 0x7F) << shift, shift + 7
        number |= byte << shift
        require((byte or not shift) and least <= number <= most)
        return number

    def signed(self):
        number = self.varint()
        return ~(number >> 1) if number & 1 else number >> 1

    def until(self, terminator):
        end = self.data.find(terminator, self.position)
        require(end >= 0)
        return self.take(end + 1 - self.position)[:-1]
