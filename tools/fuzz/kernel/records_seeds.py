"""The first inputs for the columns of records, for seeds.py."""

from array import array
from dataclasses import replace
from random import Random

from codec import random_tables
from codec.record_tables import EXAMPLE, NUMBERS, stream_of
from golden import records_cases

_MODELS = 4


def columns():
    tables = [random_tables.table(seed, 3 + seed % 4 * 6) for seed in range(48)]
    tables += map(random_tables.floats, range(4))
    tables += EXAMPLE, records_cases.tails(), records_cases.features(), records_cases.keyed()
    for seed, table in enumerate(tables):
        stream = stream_of(
            [each if each.kind == NUMBERS else replace(each, text=1) for each in table]
        )
        sizes, texts = (len(stream.data), stream.records), stream.texts[:2]
        yield array("I", [*sizes, 0, seed % 2 * 2]).tobytes(), *texts, stream.words
        settings = array("I", [*sizes, seed // 2 % _MODELS, seed % 2 * 2 + 1])
        yield settings.tobytes(), *texts, Random(seed).randbytes(60)
