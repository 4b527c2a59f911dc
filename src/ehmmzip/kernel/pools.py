"""The plans of the kernel's two pools of experts."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

FEATURES = """
    nothing byte-1 byte-2 byte-3 classes textual word-length column above line-head
    field field-above bracket phase north north-2 north-east sample-noise follower
    match-byte match-length last-surprise
    word word-1 word-2 gap token token-1 skeleton field-text above-next
    record-column sample sample-coarse gradient followers-1 followers-2 followers-3 word-follower
    tag dots-near dots-far
""".split()  # noqa: SIM905
"""What byte_features.h works out between bytes, in its order."""

CUES = ("none", "bit-position", "partial-byte", "orders-seen", "match-bits", "match-and-orders")
"""What blends.h works out between bits, in its order."""

MAX_RAW = 48
MAX_MATCHES = 4
MAX_BLENDS = 16
MAX_STACKS = 4
_MAX_RANKED = 7


class Context(NamedTuple):
    """What a raw expert keeps its counts by: some of the last bytes, and up to three features."""

    mask: int = 0
    """Over the last sixteen bytes, the newest lowest."""
    features: tuple[str, ...] = ()

    def pack(self) -> bytes:
        numbers = [*map(FEATURES.index, self.features), 0, 0, 0][:3]
        return self.mask.to_bytes(16, "little") + struct.pack("<3I", *numbers)


class Raw(NamedTuple):
    """A context model, or with `match` a match model that looks for so many bytes."""

    text: Context
    binary: Context | None = None
    """The context while the data does not look like text, if it is another."""
    limit: int = 255
    """The count at which learning stops slowing down."""
    match: int = 0
    ranked: bool = False
    """Whether it counts towards the cue `orders-seen`."""

    def pack(self) -> bytes:
        contexts = (self.binary or self.text).pack() + self.text.pack()
        return contexts + struct.pack("<2I", self.limit, self.match)


class Blend(NamedTuple):
    """A logistic mix of the pool's raw experts, or if `stacked` of its other blends."""

    rate: float
    cue: str = "none"
    features: tuple[str, ...] = ()
    """Up to two. With the cue they pick the set of weights."""
    stacked: bool = False

    def pack(self) -> bytes:
        numbers = [*map(FEATURES.index, self.features), 0, 0][:2]
        return struct.pack("<3Id", *numbers, CUES.index(self.cue), self.rate)


class Uniform(NamedTuple):
    """The expert that gives every byte 1/256."""


KernelExpert = Raw | Blend | Uniform


def _split(experts: Sequence[KernelExpert]) -> tuple[list[Raw], list[Blend], list[Blend]]:
    """The raw experts, the blends and the stacks, each in the order of their lanes."""
    raw = [expert for expert in experts if isinstance(expert, Raw)]
    raw.sort(key=lambda expert: (expert.match > 0, not expert.ranked))
    mixes = [expert for expert in experts if isinstance(expert, Blend)]
    return raw, [mix for mix in mixes if not mix.stacked], [mix for mix in mixes if mix.stacked]


def refusal(experts: Sequence[KernelExpert]) -> str | None:
    """Why the kernel cannot run these experts together, if it cannot."""
    raw, blends, stacks = _split(experts)
    if blends and not raw:
        return "a blend needs a context or match expert to blend; add one, such as o2"
    if stacks and not blends:
        return "a stack needs a blend to stack; add one, such as blend-bits"
    for kind, count, most in [
        ("context and match experts", len(raw), MAX_RAW),
        ("match experts", sum(expert.match > 0 for expert in raw), MAX_MATCHES),
        ("blends", len(blends), MAX_BLENDS),
        ("stacks", len(stacks), MAX_STACKS),
    ]:
        if count > most:
            return f"a pool takes at most {most} {kind}, not {count}"
    return None


def pack_contexts(experts: Sequence[KernelExpert], table_megabytes: int) -> bytes:
    """Lay out a pool of distinct experts as context_plan.h reads it."""
    raw, blends, stacks = _split(experts)
    lanes: dict[KernelExpert, int] = {expert: lane for lane, expert in enumerate(raw)}
    if blends:
        # They run four at a time. Plain ones fill the lanes that are left.
        blends += [Blend(0.002)] * (-len(blends) % 4)
        stacks += [Blend(0.002, stacked=True)] * (MAX_STACKS - len(stacks))
        for lane, blend in enumerate(blends + stacks, MAX_RAW):
            lanes.setdefault(blend, lane)
    lanes[Uniform()] = MAX_RAW + MAX_BLENDS + MAX_STACKS
    matches = sum(expert.match > 0 for expert in raw)
    ranked = min(sum(expert.ranked for expert in raw), _MAX_RANKED)
    counts = table_megabytes, len(raw) - matches, matches, ranked, len(blends), len(experts)
    return b"".join(
        [
            struct.pack("<7I", 0, *counts),
            *(expert.pack() for expert in raw),
            *(blend.pack() for blend in blends + stacks),
            struct.pack(f"<{len(experts)}I", *(lanes[expert] for expert in experts)),
        ]
    )


def pack_sorted(rates: Sequence[float], code_lengths: bytes) -> bytes:
    """Lay out the pool of sorted_pool.h: eight rates for the first decision, eight for the tree."""
    return struct.pack("<I16d", 1, *rates) + code_lengths
