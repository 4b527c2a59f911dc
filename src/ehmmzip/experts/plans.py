"""A plan: a stream's schema, and the experts that predict it: docs/format/plans.md."""

from enum import IntEnum
from typing import NamedTuple

from ehmmzip.experts.features import F, Selector

MAX_CHAINS = 64
MAX_CHANNELS = 64
MAX_ROW = 1 << 16
CONTEXT_PARTS = 4


class Context(NamedTuple):
    """What a raw expert keeps its counts by. Equal contexts share their counts between chains."""

    mask: int = 0
    """A bit for each half of the last eight bytes, the newest lowest."""
    features: tuple[int, ...] = ()

    def given(self, *features: int) -> "Context":
        return Context(self.mask, (*self.features, *features))


def by(*features: int, back: str = "") -> Context:
    """`back` has the last bytes, the newest first: x for a byte, h for its high half, or a dot."""
    halves = {"x": 3, "h": 2, ".": 0}
    return Context(sum(halves[mark] << 2 * place for place, mark in enumerate(back)), features)


def order(k: int, *features: int) -> Context:
    """The last `k` bytes, which is at most 8, or 12 or 16."""
    return by(*(F.OLDER, F.OLDEST)[: max(k - 8, 0) // 4], *features, back="x" * min(k, 8))


class Chain(NamedTuple):
    """The experts of some rounds, which have a copy of the EHMM to themselves."""

    run_context: Context
    contexts: tuple[Context, ...]
    """The first ones also follow the plan's matches."""
    terms: tuple[int, ...] = (0, 0, 0)
    """The cells a, b and c whose a + b - c is the estimate."""


class Mixer(NamedTuple):
    """A blend or a stack. Its selector and two small features pick its set of weights."""

    selector: int = Selector.NONE
    first: int = F.NOTHING
    second: int = F.NOTHING


class Tuning(NamedTuple):
    table_megabytes: int
    """At most. Short data gets less."""
    inputs: int = 2
    """How many figures, 2 or 3, each raw expert gives the blends."""
    limit: int = 63
    """The count at which a counter stops slowing down."""
    # These five are out of 2**16.
    guess_under: int = 13000
    """The rate of misses under which a guess is asked for first."""
    sleep_under: int = 130
    """And that under which the experts sleep."""
    small_miss: int = 330
    """Blends do not learn from a decision that was missed by less."""
    blend_rate: int = 130
    stack_rate: int = 130
    first_match: int = 12
    """The bytes that must agree for a match, or 0 for no match."""
    second_match: int = 5

    @property
    def matches(self) -> tuple[int, ...]:
        return tuple(filter(None, (self.first_match, self.second_match)))


class PlainBytes(NamedTuple):
    """Any bytes. The place is 0 in text, and 1 in binary data."""


class Cells(NamedTuple):
    """Delimited text, or JSON if `keyed`. The place is the column."""

    columns: int
    separator: int = 0
    row_end: int = 0
    quote: int = 0
    backslash: int = 0
    keyed: int = 0
    keys: tuple[int, ...] = ()


class Kind(IntEnum):
    UNSIGNED = 0
    SIGNED = 1
    FLOAT = 2


class Numbers(NamedTuple):
    """An array. The place is the channel, and if `bytewise` also the byte of the sample."""

    width: int
    big_endian: int = 0
    kind: int = Kind.UNSIGNED
    shift: int = 0
    bytewise: int = 0
    channels: int = 1
    row: int = 0
    """Samples from one row to the next, of all channels, or 0 if there are no rows."""
    taps: int = 16
    """How many neighbours the prediction goes by: a multiple of 4, up to 32."""
    interval: int = 64
    """The weights are fitted after so many samples have been taken in."""
    stride: int = 1
    """One sample in so many is taken in."""
    memory: int = 8
    """Each fit forgets one part in so many of the past."""


Schema = PlainBytes | Cells | Numbers


class Plan(NamedTuple):
    schema: Schema
    chains: tuple[Chain, ...]
    """A round goes to the chain whose index is its place, modulo their number."""
    blends: tuple[Mixer, ...]
    stacks: tuple[Mixer, ...]
    tuning: Tuning

    @property
    def raw(self) -> int:
        return len(self.chains[0].contexts)

    @property
    def prior(self) -> tuple[int, ...]:
        """Each expert's weight: the raw ones', the blends' and the stacks'."""
        blend = 5 if self.stacks else 50
        return (1,) * self.raw + (blend,) * len(self.blends) + (100,) * len(self.stacks)
