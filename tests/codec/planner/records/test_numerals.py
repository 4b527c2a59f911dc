"""Any cells under any notation come back from their templates and numbers.

The encoder checks its own join and falls back to the byte coder, which would hide a fault here.
"""

from random import Random

from codec.shredding import rejoined

from ehmmzip.codec.planner.records.cuttings import LINES
from ehmmzip.codec.planner.records.notations import Notation, notation_of
from ehmmzip.kernel import _native

ODD = "0 00 007 -0 -0.0 +0 0.0 .5 -.5 5. 1e5 1E-05 -1.5e+300 1,5 1.2.3 10.0.0.255 0x1F 0xdeadbeef"
ODD += " 59 60 2400 9223372036854775807 9223372036854775808 18446744073709551616 --1 +-1 1-1 NaN \1"
ODD = [*ODD.split(), "", " ", "9" * 40, "0." + "0" * 39 + "1", "0" * 25, " " * 45 + "1", "f" * 33]
HOLES = {b"\1d\0", b"\1d\1", b"\1p\0\0", b"\1p\0\1"}
"""A decimal, its further decimals, a part, and a time's later part."""
TIMES = [
    "{Y}-{m:02}-{d:02}T{H:02}:{M:02}:{S:02}.{f:03}Z",
    "{m}/{d}/{Y} {H}:{M:02}",
    "{d:02}.{m:02}.{y:02}",
    "{d:02}/{b}/{Y}:{H:02}:{M:02}:{S:02} +0100",
    "{b} {d:2} {H:02}:{M:02}:{S:02}",
    "{Y}{m:02}{d:02}{H:02}{M:02}",
    "{H}:{M:02}:{S:02},{f}",
]


def time_writer(random):
    layout = random.choice(TIMES)
    ranges = {"Y": (1990, 2030), "y": (0, 99), "m": (1, 12), "d": (1, 31), "H": (0, 24)}
    ranges |= {"M": (0, 59), "S": (0, 59), "f": (0, 999)}

    def write():
        parts = {name: random.randint(*ends) for name, ends in ranges.items()}
        return layout.format(b=random.choice(["Jan", "May", "Dec"]), **parts)

    return write


def number_writer(random):
    size, places = 10 ** random.choice([1, 2, 4, 9, 19]), random.choice([0, 1, 2, 6, 17, 20])
    layout = random.choice(["", "+", " ", "0", "+0"]) + random.choice(["1", "4", "12", "41"])
    trim, point = random.choice(["", "0", "0."]), random.choice("...,")

    def write():
        number = random.uniform(-size * random.randrange(2), size) / random.choice([1, 1, 1, size])
        if layout.endswith("4"):
            return format(int(number), layout + "dxX"[places % 3])
        return format(number, f"{layout}.{places}f").rstrip(trim).replace(".", point)

    return write


def cells(random):
    """Mostly alike, with some that are odd and some that are damaged."""
    kinds = random.choices([time_writer, number_writer, number_writer], k=random.choice([1, 1, 3]))
    writers, glue = [kind(random) for kind in kinds], random.choice(" -.,:e")
    for _ in range(60):
        cell = list(glue.join(write() for write in writers))
        if random.random() < 0.1:
            cell = list(glue.join(random.choices(ODD, k=random.choice([1, 1, 14]))))
        while random.random() < 0.15:
            at = random.randint(0, len(cell))
            cell[at : at + random.randrange(2)] = random.choice(["", *"0019 +-.,:eaFx"])
        yield "".join(cell).encode()


def notations(random, examples):
    """The planner's, and others that do not suit the cells."""
    yield notation_of(examples) or Notation()
    time = time_writer(random)
    pattern = notation_of([time().encode() for _ in range(8)]).pattern
    for _ in range(2):
        style, flags = random.choice([0, 0, 0, 2, 3]), random.choice([0, 1, 4, 5])
        yield Notation(style, flags, random.choice([b"", pattern]))


def test_any_cells_come_back_under_any_notation():
    holes = set()
    for seed in range(500):
        random = Random(seed)
        text = b"".join(b"%b\n" % cell for cell in cells(random)) + b"\n" * 600
        split = _native.Split(text, *LINES[:2])
        for notation in notations(random, split.examples(0, 24)):
            shredded = split.numbers(0, len(text), *notation)
            assert rejoined(text, split, [shredded].__getitem__) == text, (seed, notation)
            holes.update(hole for hole in HOLES if hole in shredded[0])
    assert holes == HOLES
