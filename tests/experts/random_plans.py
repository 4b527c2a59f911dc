"""Seeded plans that no planner would make, drawn from the format's own tables."""

from functools import cache
from random import Random

from kernel import samples, structured

from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.experts import serialization
from ehmmzip.experts.features import CELL, EARLIER, FEATURES, UNASSIGNED, F, Selector
from ehmmzip.experts.packing import pack_pool
from ehmmzip.experts.plans import (
    CONTEXT_PARTS,
    MAX_CHAINS,
    MAX_CHANNELS,
    MAX_ROW,
    Cells,
    Chain,
    Context,
    Kind,
    Mixer,
    Numbers,
    PlainBytes,
    Plan,
    Tuning,
)
from ehmmzip.experts.presets import PRESETS
from ehmmzip.kernel import _native

WIDEST = make_recipe(9)
"""The recipe that admits every plan made here."""

_MOST_RAW = max(plan.raw for plan in PRESETS)


def is_sound(plan):
    try:
        _native.Predictor(pack_pool(plan, 1), 1)
    except ValueError:
        return False
    return True


@cache
def small_features():
    """Those that the kernel lets a mixer go by."""
    plan = next(plan for plan in PRESETS if plan.blends)
    return [
        f for f in F if is_sound(plan._replace(blends=(Mixer(Selector.NONE, F.NOTHING, f),) * 4))
    ]


def _feature(generator):
    cell = generator.choice([CELL, EARLIER]) + generator.randrange(9)
    drawn = generator.choice(
        [*generator.choices(list(F), k=6), cell, generator.randrange(FEATURES)]
    )
    return F.NOTHING if drawn in UNASSIGNED else drawn


def _context(generator):
    mask = generator.choice([0, 3, 15, generator.randrange(1 << 16)])
    count = generator.randint(0, CONTEXT_PARTS)
    return Context(mask, tuple(_feature(generator) for _ in range(count)))


def _chain(generator, raw):
    cells = [0, F.LEFT, F.UP_CELL, F.UP_CELL_2, CELL + 4, CELL + 5, EARLIER, _feature(generator)]
    contexts = tuple(_context(generator) for _ in range(raw))
    return Chain(_context(generator), contexts, tuple(generator.choices(cells, k=3)))


def _cells(generator):
    columns = generator.choice([2, 3, 9, 9, 70, 256])
    if generator.random() < 0.3:
        keys = (generator.randrange(1 << 16) for _ in range(generator.randint(0, columns - 2)))
        return Cells(columns, keyed=1, keys=tuple(keys))
    marks = (generator.choice(choices) for choices in (b",,,;\t \n\0", b"\n\n\n(,", b'""\'\0,'))
    return Cells(generator.choice([columns] * 9 + [1]), *marks, generator.randrange(2))


def _numbers(generator):
    kind = generator.choice(list(Kind))
    width = generator.choice([4, 8]) if kind == Kind.FLOAT else generator.randint(1, 8)
    return Numbers(
        width,
        big_endian=generator.randrange(2),
        kind=kind,
        shift=generator.choice([0, 0, 0, generator.randrange(8 * width)]),
        bytewise=generator.randrange(2),
        channels=generator.choice([1, 1, 2, 3, MAX_CHANNELS]),
        row=generator.choice([0, 0, 1, 2, 37, 37, 500, MAX_ROW]),
        taps=4 * generator.randint(1, 8),
        interval=generator.choice([16, 64, 65535]),
        stride=generator.choice([1, 1, 3, 255]),
        memory=generator.choice([1, 2, 8, 65535]),
    )


def _tuning(generator, plan):
    """Each field is that of some preset, or anything that the kernel takes."""
    tuning = generator.choice(PRESETS).tuning._replace(table_megabytes=generator.randint(1, 2))
    for name in Tuning._fields:
        highest = getattr(serialization._HIGHEST_TUNING, name)
        value = generator.choice([0, 1, highest, generator.randint(0, highest)])
        changed = tuning._replace(**{name: value})
        wanted = name != "table_megabytes" and generator.random() < 0.3
        if wanted and is_sound(plan._replace(tuning=changed)):
            tuning = changed
    return tuning


def plan(seed):
    generator = Random(seed)
    bytes_ = PlainBytes()
    schema = [bytes_, _cells(generator), _numbers(generator), _numbers(generator)][seed % 4]
    raw, blends = 4 * generator.randint(1, _MOST_RAW // 4), generator.choice([0, 4, 4, 8])
    different = [_chain(generator, raw) for _ in range(generator.randint(1, 3))]
    chains = tuple(generator.choices(different, k=generator.choice([1, 2, 3, 9, 9, MAX_CHAINS])))

    def mixers(count):
        features = ([f, generator.choice([F.NOTHING, F.SURPRISES])] for f in small_features())
        pairs = generator.choices(list(features), k=count)
        return tuple(Mixer(generator.choice(list(Selector)), *pair) for pair in pairs)

    tuning = max((preset.tuning for preset in PRESETS), key=lambda tuning: tuning.inputs)
    while True:  # until its mixers have few enough weights
        found = Plan(schema, chains, mixers(blends), mixers(4 * (blends and seed % 3 > 0)), tuning)
        if is_sound(found):
            return found._replace(tuning=_tuning(generator, found))
        chains = chains[: len(chains) // 2 + 1 - (len(chains) == 2)]
        assert is_sound(found._replace(blends=(), stacks=()))


def data_for(schema, seed, length=1500):
    """Mostly of the kind that the schema expects. Numbers are whole, and fit their shift."""
    if seed % 5 == 4:
        data = samples.medley(length)
    elif isinstance(schema, PlainBytes):
        data = samples.markup(length // 2) + samples.near_copies(length) + samples.image(length)
    elif isinstance(schema, Cells):
        data = structured.random_table(seed, 60)[: 2 * length]
    else:
        type_ = "<>"[schema.big_endian] + "uif"[schema.kind] + str(schema.width)
        values = structured.surface(37, length // 100, seed=seed)
        data = structured.array(type_, values, odd=[0, 0, 3, 50][seed // 4 % 4])
    data += data[-96:] * 8  # so that even a poor plan shrinks it, and the experts may sleep
    if not isinstance(schema, Numbers):
        return data
    width, order = schema.width, "big" if schema.big_endian else "little"
    whole = (data[at : at + width] for at in range(0, len(data) - width + 1, width))
    numbers = (int.from_bytes(each, order) >> schema.shift << schema.shift for each in whole)
    return b"".join(number.to_bytes(width, order) for number in numbers)


def case(seed):
    """A plan, and data for it."""
    found = plan(seed)
    return found, data_for(found.schema, seed)


def presets():
    """Likewise, for each preset."""
    for preset in PRESETS:
        if not isinstance(preset.schema, Cells):
            yield preset, data_for(preset.schema, 0)
        else:
            write = structured.json_lines if preset.schema.keyed else structured.delimited
            yield preset, write(structured.rows(30))
