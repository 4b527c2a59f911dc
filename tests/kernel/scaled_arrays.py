"""Arrays with scales that no planner would choose. They are the same on every machine."""

import struct
from random import Random

from kernel.structured import surface

from ehmmzip.codec.format.scaling import Scale, Scaling
from ehmmzip.codec.planner.codings import Bwt, Planned
from ehmmzip.codec.planner.scaled import Scaled, Splitter
from ehmmzip.experts import presets
from ehmmzip.experts.plans import Kind, Numbers

FLOATS = {2: "e", 4: "f", 8: "d"}
COLUMNS, ROWS = 12, 20


def float_scale(step, divisor=1, offset=0, digits=(53, 53), base=0):
    words = struct.unpack("<3Q", struct.pack("<3d", step, divisor, offset))
    return Scale(*digits, *words, base % 2**64)


def odd_bits(width):
    """Both zeros, denormals, infinities, and quiet and signalling NaNs with payloads."""
    fraction, sign = {2: 10, 4: 23, 8: 52}.get(width, 4), 1 << 8 * width - 1
    infinity = sign - (1 << fraction)
    sizes = 0, 1, (1 << fraction) - 1, infinity - 1, infinity, infinity + 5, sign - 1
    return [size | each for size in sizes for each in (0, sign)]


def random_coding(seed):
    """A field with missing patches, exceptions and odd bits, and a `Scaled` that half suits it."""
    random = Random(seed)
    kind = Kind(seed % 3) if seed % 2 else Kind.FLOAT
    width = [8, 4, 2][seed // 2 % 3] if kind == Kind.FLOAT else seed // 2 % 8 + 1
    channels, order = random.choice([1, 1, 3]), random.choice(["little", "big"])
    numbers = Numbers(width, order == "big", kind, channels=channels, row=COLUMNS * channels)
    step, offset = random.choice([0.01, 0.37, 2**-20, 3]), random.choice([0, 0, 273.15])
    multiples = [round(value / 64) for value in surface(COLUMNS, ROWS, channels, seed)]
    if kind == Kind.FLOAT:
        packed = (struct.pack(">" + FLOATS[width], each * step + offset) for each in multiples)
        bits = list(map(int.from_bytes, packed))
        digits = [(53, 53), (53, 53), (24, 24), (53, 11)]
        scales = [float_scale(step * 7, 7, offset, random.choice(digits)) for _ in range(channels)]
    else:
        bits = [(each * 6 + 1) % 256**width for each in multiples]
        scales = [Scale(step=random.choice([2, 3, 6]), offset=1) for _ in range(channels)]
    scales = random.choice([scales, scales, scales[:1], [Scale()]])
    fill, odd = random.getrandbits(8 * width), odd_bits(width)
    holes = {at for start in (0, 20, 32, 45) for at in range(start, start + random.randrange(9))}
    for at in range(len(bits)):
        if at // channels % (5 * COLUMNS) in holes and seed % 5:
            bits[at] = fill
        elif random.random() < 0.05 * (seed % 7 > 1):
            bits[at] = random.choice([*odd, random.getrandbits(8 * width), bits[at] ^ 1])
    data = b"".join(each.to_bytes(width, order) for each in bits)
    scaling = Scaling(width, numbers.big_endian, width, tuple(scales))
    splitter = Splitter(numbers, scaling, fill.to_bytes(8, "little")).fitted(data)
    inner = splitter.inner._replace(taps=8, interval=24)
    inner = inner._replace(kind=Kind.SIGNED) if width == 2 else inner
    plans = (
        presets.TOKENS[4]._replace(schema=inner),
        presets.DIGITS[4]._replace(schema=inner._replace(bytewise=1)),
    )
    return data, Scaled(splitter, random.choice([*map(Planned, plans), Bwt(inner)]))
