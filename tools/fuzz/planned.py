"""The targets of archives.py for plans as archives store them, and for the planner."""

import re

from codec import random_tables
from codec.record_tables import Written
from experts import random_plans
from golden import records_cases
from kernel import binary_records, samples, scaled_arrays, structured
from kernel.support import FLAGS, following, planning

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import regions
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.methods import bwt, planned
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.codings import Bwt, Choice, Planned
from ehmmzip.codec.planner.filters import for_plan
from ehmmzip.experts.plans import Numbers
from ehmmzip.experts.presets import PRESETS

RECIPE = random_plans.WIDEST
PRIMER = Primer(samples.markup(600))
LENGTH = 840  # whole samples of any width


def plan_seeds():
    """Payloads, most of whose bytes are their plans. The first two bytes are the block's length."""
    payloads = []
    for index, (plan, data) in enumerate(map(random_plans.case, range(32))):
        data, primer = data[:LENGTH], PRIMER if index % 8 < 2 else None
        head, rounds = for_plan(plan, data, primer)
        payloads.append((data, head.pack() + head.engine(RECIPE, primer).encode(rounds, id)))
    for plan, data in random_plans.presets():
        with following(plan, data := data[:60] * 14):
            payloads.append((data, encode_block(RECIPE, data)))
        if isinstance(plan.schema, Numbers) and not plan.schema.bytewise:
            with following(plan.schema._replace(width=len(payloads) % 4 + 1), data):
                payloads.append((data, encode_block(RECIPE, data)))
    data = samples.machine_code(400) + bytes(440)
    spans = [((0, 300), (500, 600)), ((300, 310),), ((310, 500), (600, LENGTH))]
    with planning(*map(Choice, spans, [Planned(PRESETS[0]), Bwt(), Bwt()])):
        payloads += [(data, encode_block(RECIPE, data))] * 4
    data = bytes(range(7)) * 4700  # long enough for a tree
    with following(PRESETS[0], data):
        payloads.append((data, encode_block(RECIPE, data)))
    for data, coding in map(scaled_arrays.random_coding, range(12)):
        with following(coding, data):
            payloads.append((data, encode_block(RECIPE, data)))
    tables = [Written(random_tables.table(seed, 4)) for seed in range(6)]
    lines = records_cases.words([b"one", "\xe9\U0001f600".encode()] * 3)
    for coding in *tables, Written(lines, 0x82), records_cases.nested({0: Bwt()}):
        with following(coding, coding.data):
            payloads.append((coding.data, encode_block(RECIPE, coding.data)))
    return [len(data).to_bytes(2, "little") + payload for data, payload in payloads if payload]


def check_plan(case):
    """A plan that is accepted can be serialized again, and gives a block of the right length."""
    length, payload = int.from_bytes(case[:2], "little") or 1, case[2:]
    try:
        assert len(decode_block(RECIPE, payload, length, primer=PRIMER)) == length
    except ehmmzip.DataError as error:
        assert str(error).isprintable()
        return re.sub(r"-?\d+", "N", str(error))
    parts = regions.split(payload, length)
    if len(parts) > 1 or not bwt.OF_TOKENS < parts[0][1][0] < 0x80:
        return "accepted, with another method or several streams"
    head, _ = planned.read_head(RECIPE, parts[0][1], length)
    assert planned.read_head(RECIPE, head.pack(), length) == (head, b"")
    return f"accepted, {type(head.plan.schema).__name__}"


def planner_seeds():
    """The first byte picks the level, and the second how often the second half is repeated."""
    tables = [structured.random_table(seed, 80)[:6000] for seed in range(len(structured.SYNTAXES))]
    arrays = [structured.random_array(seed, 2400)[:7000] for seed in range(44)]
    arrays += [scaled_arrays.random_coding(seed)[0] * 3 for seed in range(6)]
    arrays += [binary_records.npy(200), binary_records.dbase(150), binary_records.records(200)]
    others = [structured.tar([tables[0], arrays[1]])[:8000], samples.medley(4000), bytes(3000)]
    return [
        bytes([index, index // 2]) + data for index, data in enumerate(tables * 3 + arrays + others)
    ]


def check_planner(case):
    """Whatever the bytes, they come back. Repeats differ a little, and make the data long enough
    for shapes to be sought and contexts to be chosen."""
    level, times = case[:2].ljust(2, b"\0")
    recipe, half = make_recipe([1, 1, 1, *FLAGS][level % (3 + len(FLAGS))]), case[len(case) // 2 :]
    turns = range([0, 0, 0, 6, 16][times % 5])
    data = case[2:] + b"".join(half.replace(b"1", b"%d" % (turn % 10)) for turn in turns)
    if (payload := encode_block(recipe, data)) is None:
        return "stored"
    assert decode_block(recipe, payload, len(data)) == data
    kinds = set()
    for spans, coded in regions.split(payload, len(data)):
        if bwt.OF_TOKENS < coded[0] < 0x80:
            plan = planned.read_head(recipe, coded, sum(b - a for a, b in spans))[0].plan
            kinds.add(type(plan.schema).__name__ + " by chains" * (len(plan.chains) > 2))
    return f"level {recipe.level}: {', '.join(sorted(kinds)) or 'sorted'}"
