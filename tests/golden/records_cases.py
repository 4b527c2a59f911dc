"""Streams of records. Each is written by hand or drawn at random, whatever the planner would do."""

from itertools import product
from random import Random

from codec import random_tables
from codec.random_tables import EDGES, KINDS, plan_all, values
from codec.record_tables import (
    FROM_NEWCOMER,
    NUMBERS,
    ORDINAL,
    RUNS,
    STRINGS,
    TEMPLATES,
    VALUE,
    WRAP,
    Binary,
    Column,
    Context,
    Decimal,
    Nested,
    Part,
    Plan,
    Written,
)
from kernel import samples
from kernel.support import FLAGS

from ehmmzip.codec.planner.codings import Bwt, Planned
from ehmmzip.experts.presets import PRESETS

MODELS = ["bayes", "fixed-share", "past-posteriors", "learned-rate", "run-length", "drift"]
LINE = b"\nthe line of one record: "


def flat(template, columns, **root):
    """A table with one template. `columns` has the values of each slot."""
    children = [Column(NUMBERS, 0, slot, each) for slot, each in enumerate(columns)]
    return [
        Column(TEMPLATES, values=[0] * len(columns[0]), templates=[template], **root),
        *children,
    ]


def spellings():
    """Each of them, for each number that is at an edge."""
    shapes = (0, 0, 1, 0), (2, 1, 0, 9), (3, 3, 4, 0), (18, 0, 20, 40), (9, 2, 1, 0)
    holes = [Decimal(0, *shape, flags) for shape, flags in product(shapes, range(8))]
    radices = (1, 0, 0), (60, 60, 0), (31, 12, 1), (1, 0, 1), (2**63, WRAP - 1, 0)
    parts = product(radices, [0, 2, 5, 20], range(5))
    holes += [Part(0), *(Part(0, 1, *radix, digits, style) for radix, digits, style in parts)]
    holes += [Binary(0, *each) for each in product(range(1, 9), range(4))]
    each_once = sum(not getattr(hole, "again", 0) for hole in holes)
    numbers = [number for number in EDGES for _ in range(each_once)]
    root, child = flat([piece for hole in holes for piece in (hole, b"|")], [numbers])
    root.values, child.plan = [0] * len(EDGES), Plan(flags=RUNS, factors=(0, 1, 0, 0, 0))
    return [root, child]


def features():
    """Each kind, of a source in the same records and of one in others; and each own feature."""
    random, count = Random(1), 80
    other, own = [Decimal(0), b"+"], [Decimal(slot) for slot in range(1, 14)]
    templates = [[LINE, *other * times, *own, b"/", *own] for times in (0, 1, 3)]
    chosen = random.choices(range(3), k=count)
    columns = [Column(TEMPLATES, values=chosen, templates=templates)]
    sizes = [sum((0, 1, 3)[each] for each in chosen), *[2 * count] * len(own)]
    for slot, size in enumerate(sizes):
        most = (1 << 20) - 1 if slot < 2 else 40
        columns.append(Column(NUMBERS, 0, slot, values(Random(slot + 4), size, most)))
    wanted = [*product([1, 2], KINDS), (None, ORDINAL)]
    for place, column in enumerate(columns[3:]):
        mine = [(place + 3 - source if source else 0, kind) for source, kind in wanted[place::12]]
        experts = [Context(features=(feature,)) for feature in mine]
        experts += Context((place + 1, 0)), Context((0, 14 - place))
        keys = Context((place % 10, 0)), Context((0, 9 - place % 10), tuple(mine[:3]))
        column.plan = Plan(tuple(experts), keys, 0, 9, 6, 2, lag=3, lowest=-2, bins=(1, 2, 4))
    return columns


def flags():
    """A column for each set of them."""
    random = Random(2)
    holes = [piece for slot in range(16) for piece in (Decimal(slot), b", ")]
    columns = flat([LINE, *holes], [values(random, 90, 300) for _ in range(16)])
    for number, column in enumerate(columns[1:]):
        sources = [back for back in range(1, number + 1) if columns[number + 1 - back].most]
        plan = random_tables.plan(random, 90, sources, experts=2, flags=number)
        past = (0, 0, 0, 0, 0) if number & FROM_NEWCOMER else (number % 3 - 1, 1, 0, 0, 0)
        column.plan = plan._replace(shift=0, factors=past, terms=(), lowest=-1)
    return columns


def tails():
    """Residuals of every size, either side of narrow and of wide bins."""
    numbers = [n % WRAP for bits in range(0, 64, 3) for n in (1 << bits, ~(1 << bits), 0)]
    columns = flat([LINE, *(Part(slot, digits=18, style=2) for slot in range(3))], [numbers] * 3)
    columns[1].plan = Plan(nibbles=0)
    columns[2].plan = Plan(nibbles=15, table_bits=11, lowest=-40, bins=(5, 0, 3))
    columns[3].plan = Plan(nibbles=2, table_bits=0, lowest=-(2**61), bins=(59,) * 14)
    return columns


def large():
    """The largest tables, the most visits, and runs of over 2^16 values."""
    random, count = Random(3), 8200
    template = [Decimal(0), b",", *[Decimal(1)] * 9, b"\n"]
    rare = [0] * 9 * count
    rare[70_000:70_003] = 1, 1, 5
    columns = flat(template, [random.choices([0, 1, 2], [90, 9, 1], k=count), rare])
    experts = Context(inertia=7), Context((1, 0), inertia=0, memory=0)
    columns[1].plan = Plan(experts, (Context((4, 0)),), 0, 18, 18, bins=(0, 0, 0))
    columns[2].plan = Plan(experts, flags=RUNS)
    return columns


def keyed():
    """A column that another determines, in tables that are large enough to be prefetched."""
    keys = Random(6).choices(range(30), k=520)
    columns = flat([LINE, Decimal(0), b"=", Decimal(1)], [keys, [key**3 % 997 for key in keys]])
    by_key = Context(features=((1, VALUE),))
    columns[2].plan = Plan((Context(), by_key), (by_key,), 0, 14, 14, bins=(10,))
    return columns


def words(entries, text=1):
    """Lines that each have one of a dictionary's `entries`, and a string."""
    random, count = Random(4), 2 * len(entries)
    strings = [samples.prose(200)[random.randrange(190) :][:9] for _ in range(count)]
    root = Column(TEMPLATES, values=[0] * count, templates=[[LINE, Nested(0), b" ", Nested(1)]])
    picked = random.sample([*range(len(entries))] * 2, count)
    dictionary = Column(TEMPLATES, 0, 0, picked, [[each] for each in entries], text)
    return plan_all(random, [root, dictionary, Column(STRINGS, 0, 1, strings, text=1)], experts=2)


def nested(inner):
    """A sorted dictionary is itself records, whose texts have those `inner` codings."""
    numbers = sorted(Random(5).sample(range(9000), 120))
    rising = flat([b"item ", Decimal(0, 2, 2), b"\n"], [numbers])
    rising[1].plan = Plan(table_bits=7, factors=(1, 1, 0, 0, 0), bins=(4, 4, 5, 6))
    dictionary = Written(rising, inner=inner)
    return Written(words(dictionary.data.splitlines(), 2), inner=inner | {2: dictionary})


def _codings():
    for experts, level in enumerate([*FLAGS, FLAGS[0]], 1):
        columns = random_tables.table(experts, experts=experts)
        yield f"experts-{experts}", Written(columns), {"level": level}
    for index, seed in enumerate([10, 12, 14, 15, 132, 188]):  # the last two are the deepest
        yield f"random-{index}", Written(random_tables.table(seed, 40)), {}
    for seed, model in enumerate(MODELS, 20):
        yield f"model-{model}", Written(random_tables.table(seed, 30)), {"model": model}
    for table in spellings, features, flags, tails, large, keyed:
        yield table.__name__, Written(table()), {}
    letters = ["\ufeff", "a", "\xe9", "\u20ac", "\U0001f600", "\ud800", "x\udfff"]
    entries = [each.encode("utf-8", "surrogatepass") for each in letters] * 3
    yield "utf-16-le", Written(words(entries), 0x82), {}
    yield "utf-16-be", Written(words(entries), 0x83), {}
    yield "nested", nested({}), {}
    yield "coded-texts", nested({0: Planned(PRESETS[0]), 1: Bwt()}), {}
    yield "no-plans", Written(flat([LINE, Decimal(0)], [[0] * 30])), {}


def cases():
    for name, coding, options in _codings():
        yield f"records-{name}", coding.data, options, coding
