"""Tables and plans that no planner would make, from a seed."""

from itertools import accumulate, cycle, islice
from random import Random

from codec.record_tables import (
    COARSE,
    NEWCOMER,
    NUMBERS,
    ORDINAL,
    RELATIVE,
    STRINGS,
    TEMPLATES,
    WRAP,
    Binary,
    Column,
    Context,
    Decimal,
    Nested,
    Part,
    Plan,
    Scaled,
)

KINDS = [kind for kind in range(COARSE + 16) if kind != ORDINAL]
EDGES = [0, 1, 9, 10, 59, 60, 99, 100, 754, 10**8 - 1, 10**8, 10**16, 10**18, 2**63 - 1]
EDGES += [WRAP - each for each in (1, 5, 60, 1234567, 10**18, 2**63)]
"""Numbers at which a spelling might go wrong."""
_LITERALS = [b"", b"", b",", b"\n", b"\1", b'","', b"\r\n", b"\0\xff", b"x" * 33]


def values(random, count, most):
    """A sequence of some kind that a plan might suit, and now and then an outlier."""

    def any_value():
        return random.randint(0, most >> random.choice([0, 0, random.randrange(64)]))

    start, few = any_value(), [any_value() for _ in range(random.randint(2, 20))]
    steps = random.choice([[1], [0] * 9 + [1], [-2, -1, 0, 1, 2], [-300, 7, 41], [0] * 40 + few])
    drawn = random.choice(
        [
            accumulate(random.choices(steps, k=count), initial=start),
            accumulate(random.choices([0, 1, 1], k=count), initial=0),
            cycle(few),
            random.choices(few, k=count),
        ]
    )
    odd = random.choice([0, 0.02, 0.2])
    return [any_value() if random.random() < odd else v % (most + 1) for v in islice(drawn, count)]


def context(random, sources, owns):
    """`sources` says how far back each column with values is."""
    choices = [(0, ORDINAL), *((back, random.choice(KINDS[:5] * 3 + KINDS)) for back in sources)]
    features = random.choices(choices, k=random.choice([0, 0, 1, 1, 2, 3]))
    own = [random.choice([0, random.choice(owns)]) for _ in range(2)]
    return Context(tuple(own), tuple(features), random.randrange(8), random.randrange(10))


def plan(random, count, sources, *, experts=None, flags=None):
    flags = random.randrange(16) if flags is None else flags
    candidates = random.randint(bool(flags & RELATIVE), 3)
    lag = random.choice([1, random.randint(1, min(count, 20)), count])
    absent = {*(() if lag > 1 else (5, 14)), *(() if candidates else (12, 13))}
    owns = [own for own in range(15) if own not in absent]
    shift = random.choice([0, 0, 0, 3, 20, 63])
    one = min(1 << shift, 2**62)
    factors = [0, 0, 0, one, one, -one, one // 3, random.randrange(-(2**63), 2**63)]
    factors = random.choice([[0], factors[:4], factors[:-1], factors])
    own = random.choices(factors, k=5 if lag > 1 else 3)
    features = [each for _ in range(8) for each in context(random, sources, owns).features]
    most_bits = min(count.bit_length() + 4, 18)
    widths = random.choice([[0], [0, 1, 2, 3], [2, 4, 5, 9], [0, 17, 33, 59]])
    bins = random.randint(1, 14 - candidates - bool(flags & NEWCOMER))
    return Plan(
        tuple(context(random, sources, owns) for _ in range(experts or random.randint(1, 6))),
        tuple(context(random, sources, [o for o in owns if o < 10]) for _ in range(candidates)),
        flags,
        *(random.choice([most_bits, random.randint(0, most_bits)]) for _ in range(2)),
        random.choice([0, 1, 2, 15]),
        lag,
        shift,
        (*own, 0, 0)[:5],
        tuple((each, random.choice(factors)) for each in features[: random.choice([0, 1, 2, 8])]),
        random.choice([0, -1, -9, 5, random.randrange(-(2**63), 2**63)]),
        tuple(random.choices(widths, k=bins)),
    )


def plan_all(random, columns, **settings):
    """Give each column a plan. The arguments are those of `plan`."""
    for number, column in enumerate(columns):
        sources = [number - other for other in range(number) if columns[other].most]
        column.plan = plan(random, len(column.values), sources, **settings)
    return columns


def number_holes(random, slot):
    """The pieces that show one number."""

    def part(again):
        divisor, modulus = (random.choice([1, 12, 60, 1000, WRAP - 1]) for _ in range(2))
        numbers = random.randrange(2), random.choice([0, 1, 2, 2, 4, 20]), random.randrange(5)
        return Part(slot, again, divisor, random.choice([0, modulus]), *numbers)

    scale = random.choice([0, 0, 1, 2, 7, 18])
    sizes = random.randint(0, scale), random.choice([0, 1, 1, 3, 20]), random.choice([0, 0, 6, 40])
    return random.choice(
        [
            [Decimal(slot, scale, *sizes, random.randrange(8))],
            [Decimal(slot, scale, *sizes, random.randrange(8))],
            [part(0), random.choice(_LITERALS), part(1), part(1)][: random.randint(1, 4)],
            [Binary(slot, random.randint(1, 8), random.randrange(4))],
        ]
    )


def _add_templates(random, columns, parent, slot, count, depth):
    """A column of templates, and all below it."""
    kinds = [NUMBERS, NUMBERS, TEMPLATES, STRINGS]
    slots = random.sample(range(6), [4, random.randrange(3), random.randrange(2), 0][depth])
    kind_of = {each: random.choice(kinds) for each in sorted(slots)}

    def template():
        # The root's literal keeps the table within its limits, and worth coding.
        pieces = [random.choice(_LITERALS) if depth else b"\n" + b"a record of the table " * 4]
        for each, kind in kind_of.items():
            for _ in range(1 if regular else random.choice([0, 1, 1, 2])):
                pieces += number_holes(random, each) if kind == NUMBERS else [Nested(each)]
                pieces.append(random.choice(_LITERALS))
        return pieces

    regular = random.random() < 0.4
    templates = [template() for _ in range(random.choice([1, 2, 3, 3 if slots else 40]))]
    drawn = values(random, count, len(templates) - 1)
    columns.append(Column(TEMPLATES, parent, slot, drawn, templates, random.randint(1, 3)))
    number = len(columns) - 1
    holes = [piece for value in drawn for piece in templates[value] if isinstance(piece, tuple)]
    for each, kind in kind_of.items():
        if not (taken := sum(h.slot == each and not getattr(h, "again", 0) for h in holes)):
            continue
        if kind == TEMPLATES:
            _add_templates(random, columns, number, each, taken, depth + 1)
        elif kind == STRINGS:
            strings = random.choices([b"", b"a", b"\1\n", b"words"], k=taken)
            ends = {"text": random.randint(1, 3), "terminator": random.choice([0, 9, 255])}
            columns.append(Column(STRINGS, number, each, strings, **ends))
        else:
            most = (1 << random.choice([0, 1, 4, 8, 9, 16, 17, 32, 33, 64])) - 1
            scale = {"origin": random.choice(EDGES), "unit": random.choice([1, 1, 25, WRAP - 1])}
            columns.append(Column(NUMBERS, number, each, values(random, taken, most), **scale))


def floats(seed):
    """Its columns, whose holes are scaled numbers."""
    random = Random(seed)

    def double():
        return random.choice([823, 1010, 1023, 1026, 1223]) << 52 | random.getrandbits(52)

    sizes = ((width, digits) for width in (2, 4, 8) for digits in (1, 11, 24, 53))
    holes = [Scaled(0, w, random.randrange(2), d, double(), double()) for w, d in sizes]
    root = Column(TEMPLATES, values=[0] * 8, templates=[[b"floats " * 40, *holes]])
    return plan_all(random, [root, Column(NUMBERS, values=random.choices(EDGES, k=96))])


def table(seed, records=60, **settings):
    """Its columns. The other arguments are those of `plan`."""
    random, columns = Random(seed), []
    _add_templates(random, columns, 0, 0, records, 0)
    return plan_all(random, columns, **settings)
