"""The configs of the two fixed pools: that of contexts, and that of the BWT."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

FEATURES = (
    # The first ten are small enough to pick a blend's weights.
    "nothing",
    "byte-1",  # the last byte
    "byte-2",  # the one before
    "classes",  # of the last three bytes: lower case, upper case, digit, space and so on
    "phase",  # the position modulo 4
    "textual",  # whether control bytes have been rare lately
    "word-length",  # so far, up to 7
    "sample-noise",  # how far off the guesses at 16-bit samples have been, and which half is next
    "match-length",  # of the longest match, in steps
    "surprises",  # how well the last two bytes were predicted
    "word",  # the letters so far, in either case
    "word-1",  # the word before
    "word-2",  # the one before that
    "gap",  # what came after the word before
    "identifier",  # the name or number so far
    "identifier-1",  # the one before
    "skeleton",  # the last four runs of letters, digits or other bytes
    "bracket",  # the innermost open bracket or quote
    "column",  # in the line, up to 255
    "above",  # the byte in this column of the line before
    "line-head",  # the line's first byte after its indent
    "field",  # how many separators the line has had, up to 31
    "field-text",  # the field so far
    "field-above",  # the byte at this place of the same field, when it came last
    "record-column",  # the records' length, and the place in this one
    "north",  # the byte one record back
    "north-2",  # two records back
    "dots-near",  # the nearest dots, if records are the rows of a one-bit image
    "dots-far",  # and some further ones
    "sample",  # the byte that the guess at the next 16-bit sample implies
    "sample-coarse",  # the guess, rounded to the size of its errors
    "followers",  # what followed the last two bytes, the last two times
)
"""What the kernel works out between bytes, in the order of features.h."""

SELECTORS = (
    "none",
    "depth",  # in the tree, up to 6
    "node",  # of the tree
    "orders",  # how many ranked contexts have been at this decision before, and the depth
    "matches",  # what the first two matches expect, and the depth
    "matches-and-orders",
)
"""What it works out between decisions, in the order of blends.h. All set the guess apart."""

MAX_RAW = 32
MAX_MATCHES = 4
MAX_BLENDS = 16
MAX_STACKS = 4
_GROUP = 8

Tree = Sequence[tuple[int, int]]
"""A full binary tree, as its leaves from left to right: each a byte and its depth."""

MAX_DEPTH = 15
PLAIN_TREE: Tree = tuple((byte, 8) for byte in range(256))
_COUNT_TREE: Tree = (*((n, 2 * (n + 1).bit_length() - 1) for n in range(255)), (255, 8))
"""Elias's gamma code, for the counts of long runs."""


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
    limit: int = 63
    """The count, from 6 to 63, at which learning stops slowing down."""
    match: int = 0
    ranked: bool = False
    """Whether it counts towards the selector `orders`, as the first seven such experts do."""

    def pack(self) -> bytes:
        contexts = (self.binary or self.text).pack() + self.text.pack()
        return contexts + struct.pack("<3I", self.limit, self.match, self.ranked)


class Blend(NamedTuple):
    """A logistic mixer of the pool's raw experts, or if `stacked` of its other blends."""

    rate: float
    selector: str = "none"
    features: tuple[str, ...] = ()
    """Up to two. With the selector they pick the set of weights."""
    stacked: bool = False

    def pack(self) -> bytes:
        numbers = [*map(FEATURES.index, self.features), 0, 0][:2]
        return struct.pack("<3Id", *numbers, SELECTORS.index(self.selector), self.rate)


class Uniform(NamedTuple):
    """The expert that gives every byte of the tree the same probability."""


KernelExpert = Raw | Blend | Uniform


def _split(experts: Sequence[KernelExpert]) -> tuple[list[Raw], list[Blend], list[Blend]]:
    """The raw experts, the blends and the stacks, each in the order of their lanes."""
    raw = [expert for expert in experts if isinstance(expert, Raw)]
    raw.sort(key=lambda expert: expert.match > 0)
    mixers = [expert for expert in experts if isinstance(expert, Blend)]
    return (
        raw,
        [mixer for mixer in mixers if not mixer.stacked],
        [mixer for mixer in mixers if mixer.stacked],
    )


def refusal(experts: Sequence[KernelExpert]) -> str | None:
    """Why the kernel cannot run these experts together, if it cannot."""
    raw, blends, stacks = _split(experts)
    if blends and not raw:  # not decoding: a refusal
        return "a blend needs a context or match expert to blend; add one, such as o2"
    if stacks and not blends:  # not decoding: a refusal
        return "a stack needs a blend to stack; add one, such as blend-bits"
    for kind, count, most in [
        ("context and match experts", len(raw), MAX_RAW),
        ("match experts", sum(expert.match > 0 for expert in raw), MAX_MATCHES),
        ("blends", len(blends), MAX_BLENDS),
        ("stacks", len(stacks), MAX_STACKS),
    ]:
        if count > most:  # not decoding: a refusal
            return f"a pool takes at most {most} {kind}, not {count}"
    return None


def pack_tree(tree: Tree) -> bytes:
    return struct.pack("<I", len(tree)) + bytes(number for leaf in tree for number in leaf)


def pack_contexts(
    experts: Sequence[KernelExpert], tree: Tree, megabytes: int, inputs: int, guess_from: float
) -> bytes:
    """Lay out a pool of distinct experts as fixed_setup.h reads it."""
    raw, blends, stacks = _split(experts)
    # Blends run four at a time. Plain ones fill the lanes that are left.
    blends += [Blend(0.002)] * (-len(blends) % 4)
    stacks += [Blend(0.002, stacked=True)] * (-len(stacks) % 4)
    lanes = [*raw, *[None] * (-len(raw) % _GROUP), *blends, *stacks, Uniform()]
    matches = sum(expert.match > 0 for expert in raw)
    shape = len(raw) - matches, matches, inputs, len(blends), len(stacks)
    return b"".join(
        [
            struct.pack("<9I", 0, megabytes, int(guess_from * 65536), len(experts), *shape),
            *(expert.pack() for expert in raw),
            *(blend.pack() for blend in blends + stacks),
            struct.pack(f"<{len(experts)}I", *map(lanes.index, experts)),
            pack_tree(tree),
        ]
    )


def pack_bwt_pool(rates: Sequence[Sequence[float]], tree: Tree, rough: bool = False) -> bytes:
    """Lay out the pool of bwt_pool.h.

    Each of its three kinds of decision has five rates: the four counters', and the blend's.
    """
    head = struct.pack("<I15dI", 1, *(rate for kind in rates for rate in kind), rough)
    return head + pack_tree(tree) + pack_tree(_COUNT_TREE)
