"""Softmax streams. Each has its head given, whatever the planner would choose."""

from random import Random

from codec.record_tables import STRINGS, TEMPLATES, Column, Nested, Written
from codec.softmax_streams import Headed, Sample, fields, repeats
from kernel import samples


def _all_bytes():
    random = Random(2)
    return bytes(random.sample(range(256), 256)) * 2 + samples.prose(300)


def _largest_tables():
    """The shortest text that may have them. Its end recalls its start, from far away."""
    start = fields(12, seed=1)
    return (start + repeats(1 << 16, 12))[: (1 << 16) - 300] + start.swapcase()[:300]


def streams():
    deep = [1] * 2 + [2] * 17 + [3] * 237
    return {
        "one-byte": Sample(b"z" * 300, Headed(5, 3)),
        "one-level": Sample(bytes(Random(1).choices(b"\0acgt\n", k=400)), Headed(11, 4)),
        "two-levels": Sample(samples.prose(900), Headed(13, 4)),
        "three-levels": Sample(_all_bytes(), Headed(12, 4)),
        "sparse-tree": Sample(_all_bytes(), Headed(12, 4, deep)),
        "fields": Sample(fields(40), Headed(14, 3)),
        "questions": Sample(repeats(4000, 40), Headed(12, 2)),
        "doubt-0": Sample(repeats(700, 4), Headed(10, 0)),
        "doubt-12": Sample(repeats(9000, 0, 7) + repeats(200, 3, 7), Headed(10, 12)),
        "doubt-24": Sample(repeats(500, 2, 7), Headed(10, 24)),
        "two-slots": Sample(fields(20), Headed(1, 1)),
        "sixteen-slots": Sample(fields(20), Headed(4, 1)),
        "largest-tables": Sample(_largest_tables(), Headed(20, 3)),
    }


def in_records():
    names = fields(12, seed=2).replace(b"\t", b" ").replace(b"\x1f", b" ").splitlines()
    root = Column(TEMPLATES, values=[0] * len(names), templates=[[b"name: ", Nested(0), b"\n"]])
    return Written([root, Column(STRINGS, 0, 0, names, text=1)], inner={1: Headed(10, 3)})


def cases():
    for name, (data, coding) in streams().items():
        yield f"softmax-{name}", data, {}, coding
    records = in_records()
    yield "softmax-in-records", records.data, {}, records
