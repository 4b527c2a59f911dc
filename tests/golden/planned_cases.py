"""Inputs that pin each part of a plan. Some have a plan of their own, in place of the planner's.

Every table that they go by is the format's, so a new entry there gives a new name here.
"""

from itertools import cycle, islice
from typing import NamedTuple

from experts import random_plans
from kernel import samples, structured
from kernel.structured import array, rows, surface
from kernel.support import FLAGS

from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.experts import presets
from ehmmzip.experts.features import CELL, EARLIER, F, Selector
from ehmmzip.experts.packing import SHORT_STREAM
from ehmmzip.experts.plans import Cells, Chain, Kind, Mixer, Numbers, PlainBytes, Plan, by, order


class Case(NamedTuple):
    name: str
    data: bytes
    options: dict
    plan: Plan | Numbers | None = None


WIDEST = {"level": 9}
ALL_FEATURES = [*F, CELL + 2, EARLIER + 4]

_ODD_CELLS = b'-0.5,"1,25",007,1e5,$-3.000001,12:30:05,' + b"9" * 50 + b",,x\n"
_TABLE = structured.delimited(rows(40, awkward=True)) + _ODD_CELLS * 3
_FIELD = surface(20, 12, 2)
_WIDE = Numbers(8, 1, Kind.FLOAT, row=20), array(">f8", surface(20, 12), odd=23)
SCHEMAS = {
    "bytes": (PlainBytes(), samples.markup(1200) + samples.image(2600, width=11)),
    "cells": (Cells(9, *b',\n"'), _TABLE),
    "keys": (Cells(12, keyed=1, keys=(7, 9)), structured.indented_json(rows(12, awkward=True))),
    "tokens": (Numbers(2, 0, Kind.SIGNED, channels=2, row=40), array("<i2", _FIELD)),
    "digits": (Numbers(2, 1, bytewise=1, channels=2, row=40), array(">u2", _FIELD)),
}
"""Each way to read, with data for it."""


def numbered_lines(length):
    """Enough rounds for every table to reach its largest size, in a small archive.

    The second half has control bytes, so that it is surveyed for records many times.
    """
    count = length // 400
    lines = [b"%07d" % number + samples.prose(193) for number in range(count)]
    return b"".join(lines) + b"".join(lines).replace(b" ", b"\0")


def _levels():
    """What the planner itself makes, and each level's largest tables."""
    counts = (row[:4] + row[5:6] for row in rows(1100))
    members = [structured.delimited(counts), structured.bmp(41, 30), samples.medley(4000)]
    members.append(structured.npy_header("<f4", 24, 25) + array("<f4", surface(25, 24), odd=50))
    for flag in FLAGS:
        recipe, level = make_recipe(flag).oldest(), {"level": flag}
        name, plain = f"level-{recipe.number}", Evaluator(recipe).preset(presets.BYTES)
        yield Case(f"{name}-short", samples.prose(200), level)
        yield Case(f"{name}-regions", structured.tar(members), level)
        yield Case(f"{name}-long", numbered_lines(2_200_000), level, plain)
        python = level | {"model": "run-length-pruned"}
        yield Case(f"{name}-python-engine", samples.near_copies(300, 30), python)
        message = structured.json_lines(list(rows(60))[-1:])
        yield Case(f"{name}-message", message, level | {"dictionary": "syntax-json-lines"})


def _syntaxes():
    schemas = {
        "commas": Cells(9, *b',\n"'),
        "quoted": Cells(6, *b',\n"'),
        "titled": Cells(256, *b",\n"),
        "json-lines": Cells(256, keyed=1),
        "sql": Cells(9, *b",('"),
        "extended-sql": Cells(9, *b",('", backslash=1),
        "aligned": Cells(5, *b" \n"),
        "records": Cells(4, *b"\n\n"),
    }
    plan = presets.TABLE[presets.WIDTHS[1]]
    for syntax, schema in schemas.items():
        data = structured.SYNTAXES[syntax](rows(30, awkward=True))
        yield Case(f"syntax-{syntax}", data, WIDEST, plan._replace(schema=schema))
    stray = _TABLE[:400] + b'\n"' + b"a,b\n" * 1200 + _TABLE[:400]
    yield Case("syntax-stray-quote", stray, WIDEST, plan)
    nested = b'ab": 1, ' + b'{"a":[1,' * 40 + b'"\\"\n' + b"]}," * 45 + b'"a": 2' * 9
    yield Case("syntax-nests", nested, WIDEST, presets.JSON[presets.WIDTHS[1]])
    (chain,) = plan.chains
    terms = [(F.UP_CELL, F.UP_CELL, F.UP_CELL_2), (CELL + 4, CELL + 5, 0), (F.LEFT, 0, EARLIER)]
    estimating = tuple(chain._replace(terms=each) for each in [*terms, (0, 0, 0), terms[1]])
    yield Case("syntax-estimates", _TABLE, WIDEST, plan._replace(chains=estimating))
    named = structured.json_lines(row[: 2 + row[4] % 3] for row in rows(900))
    yield Case("syntax-listed-keys", named, {})


def _numbers():
    plans = presets.TOKENS[presets.WIDTHS[1]], presets.DIGITS[presets.WIDTHS[1]]
    types = [*structured.TYPES, "<u5", ">i6", "<i7"]
    for index, type_ in enumerate(types):
        order_, kind, width = int(type_[0] == ">"), Kind("uif".index(type_[1])), int(type_[2:])
        channels, plan = 1 + index % 3, plans[0]
        schema = Numbers(width, order_, kind, 0, 0, channels, 12 * channels * (index % 2))
        schema = schema._replace(taps=4 + index % 8 * 4, interval=16, stride=1 + index % 4 // 3)
        data = array(type_, surface(12, 18 // channels, channels, index), odd=23)
        data += data[-width * channels :] * 200
        name = f"numbers-{kind.name.lower()}-{width}-{['little', 'big'][order_]}"
        yield Case(name, data, WIDEST, plan._replace(schema=schema))
        if kind == Kind.FLOAT or width == 3:
            bytewise = plans[1]._replace(schema=schema._replace(bytewise=1))
            yield Case(f"{name}-bytewise", data, WIDEST, bytewise)
    for kind in Kind:
        schema = Numbers(4, 0, kind, shift=9, memory=2)
        data = random_plans.data_for(schema, 0, 700)
        shifted = plans[0]._replace(schema=schema)
        yield Case(f"numbers-{kind.name.lower()}-shifted", data, WIDEST, shifted)
    for name, (schema, data) in {"": SCHEMAS["tokens"], "-wide": _WIDE}.items():
        yield Case(f"numbers-sorted{name}", data + bytes(4000), {"level": 1}, schema)
    long = array("|u1", surface(50, 50))
    yield Case("numbers-tree", long, WIDEST, plans[0]._replace(schema=Numbers(1, row=50)))


def _features():
    """Each feature is a whole context under each reading, and each small one picks some weights."""
    base = presets.BYTES[max(presets.WIDTHS)]
    count, terms = len(base.blends), (F.UP_CELL, F.UP_CELL, F.UP_CELL_2)
    for reading_name, (schema, data) in SCHEMAS.items():
        small = (Mixer(Selector.DEPTH, feature) for feature in random_plans.small_features())
        every_mix = cycle([*map(Mixer, Selector), *small])
        for start in range(0, len(ALL_FEATURES), base.raw):
            features = ALL_FEATURES[start : start + base.raw]
            contexts = tuple(map(by, islice(cycle(features), base.raw)))
            mixers = list(islice(every_mix, count + len(base.stacks) - 1))
            mixers.append(Mixer(Selector.DEPTH, F.PHASE, F.SURPRISES))
            chains = (Chain(order(2), contexts, terms),) * 2
            plan = Plan(schema, chains, tuple(mixers[:count]), tuple(mixers[count:]), base.tuning)
            yield Case(f"features-{reading_name}-to-{start + len(features)}", data, WIDEST, plan)


def _streams():
    plan = presets.BYTES[presets.WIDTHS[1]]
    for index, (preset, data) in enumerate(random_plans.presets()):
        yield Case(f"preset-{index}", data, WIDEST, preset)
    for seed in range(12):
        drawn, data = random_plans.case(seed)
        yield Case(f"plan-{seed}", data, WIDEST, drawn)
    yield Case("stream-x86", samples.machine_code(2000), WIDEST, plan)
    deep = samples.lopsided()
    yield Case("stream-tree", deep[:2000] + bytes(sorted(deep[2000:])), WIDEST, plan)
    for name, value in plan.tuning._asdict().items():
        tunings = (plan.tuning._replace(**{name: other}) for other in (value // 2, value + 1))
        plans = (plan._replace(tuning=tuning) for tuning in tunings if tuning != plan.tuning)
        tuned = next(filter(random_plans.is_sound, plans))
        yield Case(f"tuning-{name}", samples.near_copies(3000, 60), WIDEST, tuned)
    for_bwt = {"level": 1, "copies": False}
    yield Case("stream-sorted", samples.every_filter(), for_bwt)
    for length in 1_500_000, 3_000_000:  # the shortest repeat grows with the length, up to a limit
        yield Case(f"stream-sorted-{length}", samples.repeats(9000).ljust(length, b"."), for_bwt)
    default_model = for_bwt | {"model": make_recipe().model.spec}
    yield Case("stream-sorted-by-past-posteriors", samples.medley(1600), default_model)
    table = structured.delimited(row[:3] for row in rows(99))
    yield Case("stream-stored", structured.tar([table, samples.noise(4096)]), {})
    primed = WIDEST | {"dictionary": f"level-{make_recipe(1).number}-long"}
    yield Case(
        "stream-primed-brief", numbered_lines(SHORT_STREAM + 400)[-SHORT_STREAM:], primed, plan
    )
    yield Case(
        "stream-primed", numbered_lines(SHORT_STREAM + 400)[-SHORT_STREAM - 1 :], primed, plan
    )
    yield Case("stream-primed-tree", numbered_lines(40_000), primed, plan)
    yield Case("stream-chosen", samples.medley(1600), {"experts": "o0,o1,o2,o4"})
    by_column = presets.TABLE[presets.WIDTHS[1]]
    by_column = by_column._replace(chains=by_column.chains * 3)
    yield Case("stream-spelt-bytes", samples.prose(300), WIDEST | {"verbose": True}, plan)
    python = {"model": "run-length-pruned", "level": 9}
    dozing = plan._replace(tuning=plan.tuning._replace(sleep_under=plan.tuning.guess_under))
    yield Case("stream-python-asleep", samples.near_copies(1000, 100), python, dozing)
    python = python | {"dictionary": f"level-{make_recipe().number}-short"}
    yield Case("stream-python-primed", samples.prose(300)[150:], python, plan)
    for model in "learned-rate", "refined-rate":
        yield Case(f"stream-chains-{model}", table[:400], {"model": model}, by_column)


def cases():
    """A dictionary is named after the archive that holds it, which comes earlier."""
    for some in _syntaxes, _numbers, _features, _levels, _streams:
        yield from some()
