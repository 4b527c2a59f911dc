"""Choosing the filters that suit a stream, and running them."""

from ehmmzip.codec.format import residuals
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.filters import Filtered, most_rounds
from ehmmzip.codec.format.methods.planned import Head, count_rounds, has_tokens
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.trees import PLAIN
from ehmmzip.codec.planner import trees
from ehmmzip.experts.plans import Numbers, Plan
from ehmmzip.kernel import _native

# Rounds from which a tree earns its place in the head. Tokens are far from even.
_TREE_FROM, _TREE_FOR_TOKENS_FROM = 1 << 16, 1 << 11


def bcj_pays(data: Bytes) -> bool:
    """Whether the x86 branch filter makes clearly more targets of calls repeat."""
    return _native.bcj_gain(data) > 16 + len(data) // 16384


def for_plan(
    plan: Plan, data: Bytes, primer: Primer | None = None, mask: bytes = b""
) -> tuple[Head, Bytes]:
    """The head and the rounds of a stream that follows `plan`."""
    head, rounds = Head(plan, count_rounds(plan, len(data)), bool(primer)), data
    if isinstance(plan.schema, Numbers):
        rounds, extra = residuals.split(plan.schema, data, mask)
        head = head._replace(extra=extra)
    elif bcj_pays(data):
        head, rounds = head._replace(x86=True), bytearray(data)
        _native.bcj_convert(rounds, True)
    if head.rounds >= (_TREE_FOR_TOKENS_FROM if has_tokens(plan) else _TREE_FROM):
        counts = trees.counts(primer.data + rounds if primer else rounds)
        head = head._replace(depths=trees.balanced(counts))
    return head, rounds


def for_fixed_pool(recipe: Recipe, data: Bytes, *, own: bool = False) -> tuple[Filtered, Bytes]:
    """The filters and the rounds of a fixed pool. They work on a copy, unless `data` is `own`."""
    if recipe.chosen:
        return Filtered(len(data), len(data)), data
    given, length = None if own else data, len(data)
    x86 = bcj_pays(data)
    if x86:
        data = bytearray(data)
        _native.bcj_convert(data, True)
    escape, data = _lz77_encode(recipe, data)
    packed, starts, depths = len(data), b"", PLAIN
    if recipe.has_bwt:
        data = data if isinstance(data, bytearray) and data is not given else bytearray(data)
        starts = _native.bwt_encode(data)
    if length >= _TREE_FROM:
        build = trees.huffman if recipe.has_bwt else trees.balanced
        depths = build(trees.counts(data, run_heads=recipe.has_bwt))
    if recipe.has_bwt:
        data = _rle_encode(data)
    return Filtered(len(data), packed, x86, escape, starts, depths), data


def _lz77_encode(recipe: Recipe, data: Bytes) -> tuple[int | None, Bytes]:
    """Take repeats out if that saves much time. A match expert would code them a little shorter."""
    counts = trees.counts(data)
    escape = counts.index(min(counts))
    packed = bytearray(len(data) - len(data) // (16 if recipe.has_bwt else 6))
    size = _native.lz77_encode(data, escape, recipe.shortest_repeat(len(data)), packed)
    del packed[size:]
    return (escape, packed) if size else (None, data)


def _rle_encode(data: Bytes) -> bytearray:
    rounds = bytearray(most_rounds(len(data)))
    del rounds[_native.rle_encode(data, rounds) :]
    return rounds
