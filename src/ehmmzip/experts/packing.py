"""From a plan to the kernel's config, which planned_setup.h reads.

No archive stores a config, so the order of its fields may change. Their values are frozen: the
tables' sizes and the taps that are worked out here decide every prediction.
"""

import struct
from functools import lru_cache

from ehmmzip.experts.plans import CONTEXT_PARTS, Cells, Context, Numbers, PlainBytes, Plan, Schema
from ehmmzip.kernel.format.pools import PLAIN_TREE, Tree, pack_tree

SHORT_STREAM = 4096
"""A primed stream of at most so many bytes has small tables, of one size, which copy quickly."""

_PLANNED = 2
# So many samples back and rows up, the nearest first.
_NEIGHBOURS = sorted(
    ((back, up) for up in range(5) for back in range(-4, 5) if up or back > 1),
    key=lambda place: (place[0] ** 2 + place[1] ** 2, place[1], -place[0]),
)


def _words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers)


@lru_cache(1024)
def pack_context(context: Context) -> bytes:
    mask = sum(15 << 4 * half for half in range(16) if context.mask >> half & 1)
    padding = (0,) * (CONTEXT_PARTS - len(context.features))
    return struct.pack("<Q", mask) + _words(*context.features, *padding)


def pack_schema(schema: Schema, mask_size: int = 0) -> bytes:
    if isinstance(schema, PlainBytes):
        return b""
    if isinstance(schema, Cells):
        keys = schema.keys
        return _words(*schema[:-1], len(keys)) + struct.pack(f"<{len(keys)}H", *keys)
    fitting = schema.interval, schema.stride, schema.memory, mask_size, schema.taps
    return _words(*schema[:6], *fitting, *(end for tap in _taps(schema) for end in tap))


def _taps(numbers: Numbers) -> list[tuple[int, int]]:
    """Pairs of distances in samples. Each pair's difference is an input of the prediction."""
    step, row, count = numbers.channels, numbers.row, numbers.taps
    near = [back * step + up * row for back, up in _NEIGHBOURS] if row else []
    near = [distance for distance in near if distance > step] or [step * n for n in range(2, 34)]
    # How the channels just before this one have changed, if there are any.
    siblings = range(1, min(step, 4))
    others = [(distance + back, back) for distance in (step, *near) for back in siblings]
    others = others[: count // 2]
    own = [(distance, step) for distance in near[: count - len(others)]]
    return [*own[:2], *others[:1], *own[2:], *others[1:], *[(step, step)] * count][:count]


def _sizes(plan: Plan, rounds: int, primer: int) -> tuple[int, ...]:
    """The capacity, the primer, the buckets, and the bits of the guesses, runs and matches."""
    short = primer and rounds <= SHORT_STREAM
    capacity = primer + (SHORT_STREAM if short else rounds)
    megabytes = 2 if short else plan.tuning.table_megabytes
    buckets = min(megabytes << 14, (capacity + 1024) * plan.raw) // 64 * 64
    bits, large = max(capacity.bit_length(), 8), megabytes > 128
    most = (16, 15, 15) if short else (20, 20, 22) if large else (18, 17, 20)
    return capacity, primer, buckets, min(bits + 3, most[0]), min(bits, most[1]), min(bits, most[2])


def pack_pool(
    plan: Plan,
    rounds: int,
    tree: Tree = PLAIN_TREE,
    primer: int = 0,
    extra: bytes = b"",
    mask: bytes = b"",
) -> bytes:
    """For so many `rounds` after a `primer` so long. `extra` is the extra bits of numbers."""
    tuning, schema = plan.tuning, plan.schema
    rates = [tuning.blend_rate] * len(plan.blends) + [tuning.stack_rate] * len(plan.stacks)
    mixers = zip((*plan.blends, *plan.stacks), rates, strict=True)
    return b"".join(
        [
            _words(_PLANNED, plan.raw, tuning.inputs, len(plan.blends), len(plan.stacks)),
            _words(*_sizes(plan, rounds, primer), len(extra)),
            _words(tuning.limit, tuning.guess_under << 6, tuning.sleep_under << 6),
            _words(len(tuning.matches), *tuning.matches),
            struct.pack("<d", tuning.small_miss / 65536),
            _words(Schema.__args__.index(type(schema)), len(plan.chains)),
            pack_schema(schema, len(mask)),
            *(_words(*chain.terms) for chain in plan.chains),
            *(
                pack_context(each)
                for one in plan.chains
                for each in (one.run_context, *one.contexts)
            ),
            *(
                struct.pack("<3Id", a, b, selector, rate / 65536)
                for (selector, a, b), rate in mixers
            ),
            pack_tree(tree),
            extra,
            mask,
        ]
    )
