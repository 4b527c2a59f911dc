"""A stream that is coded by context mixing, with the experts that its own plan lists."""

from typing import NamedTuple

from ehmmzip.codec.format import residuals, trees
from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.engine import Bytes, Engine, scaled
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe, Setup
from ehmmzip.errors import DataError
from ehmmzip.experts.packing import SHORT_STREAM, pack_pool
from ehmmzip.experts.plans import Numbers, Plan
from ehmmzip.experts.serialization import Part, read_plan, serialize
from ehmmzip.kernel import _native

# The first byte is a preset, counted from this, and two flags.
_FIRST_PRESET = 3
_PRESET, _PRIMED, _MORE = 0x1F, 0x20, 0x40
# With _MORE, a second byte has the parts of the plan that differ from the preset, and these.
_PARTS, _TREE, _X86 = 0x0F, 0x10, 0x20

_ROUNDS_PER_CHAIN = 16  # what starting one is worth, as work


def first_bytes(presets: range) -> frozenset[int]:
    flags = 0, _PRIMED, _MORE, _PRIMED | _MORE
    return frozenset(_FIRST_PRESET + preset | each for preset in presets for each in flags)


class Head(NamedTuple):
    """All of a stream that comes before the range coder's words."""

    plan: Plan
    rounds: int
    primed: bool = False
    x86: bool = False
    depths: bytes = trees.PLAIN
    extra: bytes = b""

    def pack(self) -> bytes:  # not decoding: the encoder's
        name, parts, values = serialize(self.plan)
        more = parts | _TREE * (self.depths != trees.PLAIN) | _X86 * self.x86
        packed = bytes([_FIRST_PRESET + name | _PRIMED * self.primed | _MORE * bool(more)])
        packed += bytes([more] if more else []) + numbers(values)
        packed += trees.pack(self.depths) if more & _TREE else b""
        return packed + (numbers([len(self.extra)]) + self.extra if has_tokens(self.plan) else b"")

    def engine(self, recipe: Recipe, primer: Primer | None, mask: bytes = b"") -> Engine:
        taught = primer.data if primer and self.primed else b""
        tree = trees.leaves(self.depths, by_depth=False)
        pool = pack_pool(self.plan, self.rounds, tree, len(taught), self.extra, mask)
        primed = primer.primed if primer and taught and self.rounds <= SHORT_STREAM else None
        return Engine(Setup(recipe.model, self.plan.prior), pool, taught, primed)


def has_tokens(plan: Plan) -> bool:
    return isinstance(plan.schema, Numbers) and not plan.schema.bytewise


def count_rounds(plan: Plan, length: int) -> int:
    schema = plan.schema
    return residuals.count_rounds(schema, length) if isinstance(schema, Numbers) else length


def read_head(recipe: Recipe, coded: Bytes, length: int) -> tuple[Head, memoryview]:
    """Split a stream of `length` bytes into its head and its words. Allocates nothing for it."""
    cursor = Cursor(coded)
    (first,) = cursor.take(1)
    more = cursor.take(1)[0] if first & _MORE else 0
    if more & ~(_PARTS | _TREE | _X86):
        raise DataError("the block's plan has an unknown flag")
    plan = read_plan((first & _PRESET) - _FIRST_PRESET, Part(more & _PARTS), cursor.number)
    recipe.check_plan(plan)
    head = Head(plan, count_rounds(plan, length), bool(first & _PRIMED), bool(more & _X86))
    if isinstance(plan.schema, Numbers) and (head.primed or length % plan.schema.width):
        raise DataError("the block's plan does not fit its numbers")
    if more & _TREE:
        head = head._replace(depths=trees.unpack(cursor.take))
    if has_tokens(plan):
        head = head._replace(extra=cursor.take(cursor.number(length)))
    return head, cursor.rest


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    head, _ = read_head(decoder.recipe, coded, length)
    return Needs(head.rounds + _ROUNDS_PER_CHAIN * (len(head.plan.chains) - 1), head.primed)


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    recipe, primer = decoder.recipe, decoder.primer
    head, words = read_head(recipe, coded, length)
    if head.primed and not (primer and primer.data):
        raise DataError("the block's plan needs a dictionary, but the archive names none")
    advance = scaled(decoder.progress, head.rounds, length)
    data = head.engine(recipe, primer, decoder.mask).decode(words, head.rounds, advance)
    if isinstance(head.plan.schema, Numbers):
        data = residuals.join(head.plan.schema, data, head.extra, length, decoder.mask)
    if head.x86:
        _native.bcj_convert(data, False)
    return data
