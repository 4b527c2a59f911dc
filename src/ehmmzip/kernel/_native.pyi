"""The C kernel. Long calls release the GIL; one object serves one thread at a time.

A malformed config or stream raises ValueError, a failed allocation MemoryError. Arrays are
C-contiguous buffers (bytes, `array`, NumPy), of float64 where they hold figures.
"""

from typing import Any, Self, TypeAlias, final, type_check_only

from _typeshed import ReadableBuffer, WriteableBuffer

_Buffer: TypeAlias = Any

def swap_float_environment(wanted: bytes | None, /) -> bytes:
    """Set this thread's floating-point environment, with None the default. Returns the old one."""

# ---- The switcher, the pools and the coder ----

@final
class Switcher:
    """The forward algorithm of a packed `Switching`, over any number k of experts."""

    def __new__(cls, switching: bytes, /) -> Self: ...
    def run(self, likelihoods: _Buffer, bits: _Buffer, weights: _Buffer | None, /) -> None:
        """Go on through `likelihoods` (n, k); write each round's codelength to `bits` (n,).

        `weights` (n, k) gets the distribution on experts before each round. Likelihoods are
        finite and not negative, and may pass one. The result is exact while each is zero or
        above 2**-300 of the largest of its round. A round that the model holds impossible costs
        infinity and teaches it nothing.
        """

@final
class Predictor:
    """A pool of experts, one binary decision at a time, for a block of `length` bytes."""

    def __new__(cls, pool: bytes, length: int, /) -> Self: ...
    def predict(self) -> tuple[float, ...]:
        """Each expert's probability, strictly between 0 and 1, that the next decision is 1."""
    def decision(self, byte: int, /) -> int:
        """The next decision on the way to `byte`."""
    def update(self, decision: int, /) -> int:
        """Learn the decision just predicted. Return the byte that it completes, or -1."""
    def forecast(self) -> tuple[int, int]:
        """Between rounds: the next one's chain, and the byte that the experts would sleep
        through, or -1. If that byte comes, the round belongs to no chain."""

@final
class Primed:
    """A planned pool that has been taught its `primer`, for up to `length` rounds in all.

    A coder that is given one in place of a config works on a copy, so threads may share it.
    """

    def __new__(cls, pool: bytes, primer: bytes, length: int, /) -> Self: ...

@final
class Encoder:
    """Experts, switching and range coder. `data` starts with the pool's primer, if it has one."""

    def __new__(cls, pool: bytes | Primed, switching: bytes, data: _Buffer, /) -> Self: ...
    def advance(self, count: int, likelihoods: _Buffer | None, bits: _Buffer | None, /) -> bytes:
        """Code `count` more bytes. Fill `likelihoods` (count, k) and `bits` (count,), or none.

        If they are filled, return each round's chain: 255 for one that the experts slept through.
        """
    def finish(self) -> bytes:
        """The range coder's 32-bit words, little-endian."""

@final
class Decoder:
    """The inverse of `Encoder`. It fills `output`, which starts with the primer."""

    def __new__(
        cls, pool: bytes | Primed, switching: bytes, words: _Buffer, output: _Buffer, /
    ) -> Self: ...
    def advance(self, count: int, /) -> None: ...

VECTORS: str
"""The instructions in use: portable or avx2. EHMMZIP_VECTORS can ask for one."""

ASSERTIONS: bool
"""Whether this build checks its invariants. An installed one does not."""

# ---- Filters ----

def bcj_gain(data: _Buffer, /) -> int:
    """How many more x86 call targets repeat when absolute than when relative."""

def bcj_convert(data: _Buffer, forward: bool, /) -> None:
    """Make x86 call targets absolute, or relative again, in place."""

def lz77_encode(data: _Buffer, escape: int, minimum: int, output: _Buffer, /) -> int:
    """Replace repeats of at least `minimum` bytes. Return the size, or 0 if it does not fit."""

def lz77_decode(data: _Buffer, escape: int, minimum: int, output: _Buffer, /) -> None: ...
def rle_encode(data: _Buffer, output: _Buffer, /) -> int:
    """Put a count after four equal bytes, for the rest of their run. Return the size.

    `output` is at least a quarter longer than `data`.
    """

def rle_decode(data: _Buffer, output: _Buffer, /) -> None: ...
def residuals_convert(
    layout: bytes, forward: bool, data: _Buffer, rounds: _Buffer, extra: _Buffer, /
) -> int:
    """Turn an array's `data` into `rounds` and `extra` bits, or back. Return the size of those.

    Going forward, `extra` is zeroed and as long as `data`.
    """

def mask_encode(grid: tuple[int, int, int], mask: _Buffer, /) -> bytes: ...
def mask_decode(grid: tuple[int, int, int], coded: _Buffer, count: int, /) -> bytes: ...
def scaled_code(
    scaling: _Buffer,
    reading: bool,
    data: _Buffer,
    integers: _Buffer,
    mask: _Buffer,
    corrections: _Buffer,
    /,
) -> bytes | None:
    """Return the corrections that give `data`, or with `reading` write it from `corrections`."""

def bwt_encode(data: _Buffer, /) -> bytes:
    """The Burrows-Wheeler transform, in place. Return its primary indexes."""

def bwt_decode(data: _Buffer, indexes: _Buffer, /) -> None: ...
def bwt_index_count(length: int, /) -> int:
    """How many primary indexes, of four bytes each, the BWT of so many bytes has."""

def count_bytes(data: _Buffer, run_heads: bool, /) -> bytes:
    """256 counts as uint32: of all bytes, or of those that differ from the one before."""

def looks_like_noise(data: _Buffer, /) -> bool: ...

# ---- Copies ----
# planner/copies/search.h says what the arguments mean. A list of copies is four uint64 for each:
# its destination, length and source, and whether it is a delta copy.

WINDOW_PAGE: int

@final
@type_check_only
class CopyIndex: ...

def copy_index(span: int, most_bits: int, data: ReadableBuffer, /) -> CopyIndex:
    """An index that can remember `span` bytes, with `data` noted in it."""

def find_copies(
    index: CopyIndex,
    block: ReadableBuffer,
    offset: int,
    window: int,
    kept: int | tuple[bytearray, ...],
    dictionary: ReadableBuffer,
    dictionary_index: CopyIndex | None,
    primed: int,
    long_enough: int,
    /,
) -> tuple[bytes, bytes]:
    """The copies, and a uint64 for the worth of each. `kept` is the window's file or pages."""

def pack_copies(copies: ReadableBuffer, start: int, /) -> bytes: ...
def unpack_copies(
    packed: ReadableBuffer, start: int, length: int, copies: WriteableBuffer, /
) -> None:
    """Fill `copies`, or raise ValueError."""

# ---- Deflate streams, piece by piece ----
# A checkpoint says where in a stream a piece begins; an empty one is the start. `plain` begins
# with `history` bytes that earlier pieces gave. A matcher is ten 32-bit numbers: see matcher.h.

def deflate_find(data: ReadableBuffer, start: int, stop: int, /) -> tuple[int, int, int] | None:
    """The first wrapper from `start` to `stop`: its kind, its position, and its stream's."""

def deflate_inflate(
    packed: ReadableBuffer, checkpoint: bytes, history: ReadableBuffer, enough: int, /
) -> tuple[bytes, bytes, int, int, int, int]:
    """Inflate until there are `enough` plain bytes, or up to 257 more.

    Returns them, the next checkpoint, and the fields of `Inflated` in inflate.h.
    """

def deflate_describe(
    matcher: bytes,
    plain: ReadableBuffer,
    history: int,
    packed: ReadableBuffer,
    checkpoint: bytes,
    ends: bool,
    max_mispredictions: int,
    max_corrections: int,
    /,
) -> tuple[bytes, int, int, int]:
    """The corrections, and the fields of `Described` in deflate.h. A limit of -1 is none."""

def deflate_rebuild(
    matcher: bytes,
    plain: ReadableBuffer,
    history: int,
    corrections: ReadableBuffer,
    most: int,
    /,
) -> bytes:
    """The packed bytes, `most` at most."""

def png_unfilter(
    filtered: ReadableBuffer, pixels: WriteableBuffer, filters: WriteableBuffer, step: int, /
) -> None:
    """Undo PNG's filters. `pixels` begins with the row above; `step` is a pixel's bytes."""

def png_filter(
    filtered: WriteableBuffer, pixels: ReadableBuffer, filters: ReadableBuffer, step: int, /
) -> None: ...

# ---- Bytes written as text ----

_Lines = tuple[int, int, int, bytes]  # the fields of `Lines` in radix.h

def radix_find(data: ReadableBuffer, start: int, /) -> tuple[int, _Lines] | None:
    """The first run of digits from `start` on that is worth decoding."""

def radix_decode(
    lines: _Lines, text: ReadableBuffer, history: ReadableBuffer, enough: int, more: bool, /
) -> tuple[bytes, int, int, int]:
    """Add to `history` until there are `enough` plain bytes, or up to 4 more.

    Returns them, the digits left in the line, the ending as in inflate.h, and the text's size.
    """

def radix_encode(lines: _Lines, plain: ReadableBuffer, most: int, /) -> bytes:
    """The text, `most` bytes at most."""

# ---- The planner's trials and probes ----

@final
class Trial:
    """What a context would add to a pool, judged far more cheaply than by coding.

    It reads `rounds` as the config `pool` says, and keeps the listed `features` (uint32) of
    about `most` rounds in which the experts would be awake.
    """

    def __new__(cls, pool: bytes, rounds: _Buffer, features: bytes, most: int, /) -> Self: ...
    def focus(self, chain: int, /) -> int:
        """Turn to one chain, with no context adopted. Return how many rounds it has."""
    def cost(self, context: bytes, adopt: bool, /) -> int:
        """The chain's bits with one more context, which stays if `adopt`."""

def probe_chunks(data: _Buffer, chunk: int, /) -> bytes:
    """Three uint32 for each chunk: its control bytes, its quotes before a colon, and Pearson's
    statistic against even counts of bytes."""

def probe_marks(data: _Buffer, mark: bytes, most: int, /) -> bytes:
    """A uint32 for each of the first places where `mark` starts."""

def probe_distances(data: _Buffer, furthest: int, /) -> bytes:
    """A uint32 for each distance from 1: how unlike some bytes are to those so far before them.

    `data` is at least 32 bytes longer than `furthest`.
    """

def probe_fields(data: _Buffer, width: int, /) -> bytes:
    """For each offset in records so wide, eight uint32: the 16ths of a bit that a record spends on
    a number there of 1, 2, 4 or 8 bytes, little-endian and then big-endian."""

def probe_fills(data: _Buffer, width: int, big_endian: int, kind: int, channels: int, /) -> bytes:
    """The bits, as uint64, of up to four values that stand out from their neighbours."""

def probe_plane(mask: _Buffer, channels: int, row: int, /) -> int:
    """The multiple of `row` at which the edges in a mask repeat best, or 0."""

def probe_scale(scaling: _Buffer, data: _Buffer, digits: int, /) -> tuple[int, int]:
    """The 16ths of a bit that a float scale saves on samples of so many binary digits, roughly;
    and how many of those it does not give exactly."""

def probe_origin(scaling: _Buffer, data: _Buffer, /) -> float:
    """The offset, whole steps from the scale's own, that gives most samples exactly."""

def scaled_split(
    scaling: _Buffer, kind: int, data: _Buffer, fills: _Buffer, mask: _Buffer, integers: _Buffer, /
) -> tuple[int, bytes]:
    """Write the mask and the integers, unless `mask` is empty. Returns how many samples are
    present, and each scale's lowest and highest multiple as int64."""

def probe_shift(data: _Buffer, width: int, big_endian: bool, /) -> int:
    """How many low bits are zero in all samples of `width` bytes."""

def probe_cells(syntax: bytes, data: _Buffer, most: int, /) -> bytes:
    """Five uint64 for each of the first cells: its column, end, key, number and digits."""

def probe_estimate(target: bytes, a: bytes, b: bytes, c: bytes, unit: int, /) -> int:
    """About the bits that it takes to say how far each uint64 of `target` is from a + b - c."""

# ---- Whole tables of losses ----
# `losses` is a float64 array (cells, experts), not empty, of bits that are finite or plus infinity.
# `path` is an int32 array (cells,) that gets an expert for each cell. A cell in which every
# expert's loss is infinite has no say in the path.

def priced_path(losses: _Buffer, price: float, path: _Buffer, /) -> None:
    """Viterbi: the path of least loss when each switch costs `price` bits."""

def limited_path(losses: _Buffer, segments: int, path: _Buffer, /) -> None:
    """The path of least loss with at most `segments` segments, in 8 bytes a cell and segment."""

def worst_stretch(losses: _Buffer, bits: _Buffer, /) -> tuple[int, int, int, float]:
    """Start, end, expert and regret of the cells where `bits` (cells,) passes an expert's losses
    by most. All four are zero if it never does."""

def percolate(
    shape: tuple[int, int],
    edges: _Buffer,
    targets: _Buffer,
    mass: _Buffer,
    losses: _Buffer,
    bits: _Buffer,
    weights: _Buffer,
    /,
) -> int:
    """Run one layer of an EHMM, of `shape` (nodes, sources), for each row of `losses`.

    Returns the rounds done. percolate.h lays out the arrays.
    """

# ---- Records ----

@final
class Softmax:
    """The coder of format/softmax/. With `words` it decodes into `text`, or else encodes that.

    The text starts after SOFTMAX_PADDING zeros.
    """

    def __new__(
        cls, config: bytes, text: ReadableBuffer, words: ReadableBuffer = ..., /
    ) -> Self: ...
    def advance(self, count: int, bits: WriteableBuffer = ..., /) -> None:
        """Code so many more bytes. An encoder writes the codelength of each to `bits`."""

    def finish(self) -> bytes:
        """An encoder's words. A decoder checks that it has used its own."""

SOFTMAX_PADDING: int

@final
class Table:
    """A tree of columns for a stream of `length` bytes. With `words` it decodes, or else encodes.

    format/records/table.h describes it, and planner/records/sample.h the planner's half.
    """

    def __new__(
        cls, length: int, records: int, words: ReadableBuffer = ..., rounds: int = ..., /
    ) -> Self:
        """It refuses to decode more than so many `rounds`."""

    def add(
        self,
        kind: int,
        parent: int,
        slot: int,
        most: int,
        text_or_origin: int,
        unit_or_terminator: int,
        text: ReadableBuffer,
        /,
    ) -> tuple[int, int]:
        """Add a column. Returns how many values it has, and the bytes of `text` that it took."""

    def fill(self, values: ReadableBuffer, /) -> None:
        """Give the last column its values, each as wide as `most` needs."""

    def drop(self, count: int, /) -> None:
        """Keep only so many columns."""

    def begin(self, column: int, plan: bytes, switching: bytes, /) -> None:
        """Start coding a column. An empty `switching` stands for Soft-Bayes."""

    def advance(self, count: int, trace: WriteableBuffer = ..., /) -> int:
        """Code so many values, and return their rounds.

        `trace` gets a `Round` of format/records/value_coder.h for each: room for 48 to a value.
        """

    def finish(self) -> bytes:
        """An encoder's words; it may then code the columns again. A decoder checks that it has
        used its own, and frees its tables."""

    def join(self, texts: tuple[ReadableBuffer, ...], output: WriteableBuffer, /) -> None:
        """Write the stream's bytes. `output` has 64 more."""

    def owners(self, text: int, strings: bytes, /) -> bytes:
        """For reports: the column (uint16) of each byte of that text's strings."""

    def sample(self, column: int, slices: int, size: int, /) -> None:
        """Choose the values that the following methods measure."""

    def trial(self, plan: bytes, remember: bool, /) -> tuple[float, float, int]:
        """The column's bits and rounds under a plan, and the contexts that the sample has."""

    def fit(
        self, plan: bytes, tails: float, /
    ) -> tuple[float, tuple[float, float, float, float], int, float, float, int, bytes]:
        """The bits, hits, mode, mode's share, repeats, lowest residual and bins of a `Fit`."""

    def screen(self, context: bytes, /) -> tuple[float, int, int]:
        """What an expert might save on the remembered trial; its inertia; and its contexts."""

    def recall(self, context: bytes, count: int, /) -> tuple[float, float]:
        """The share of values that a key recalls, and the bits that it saves on each as a base."""

    def lag(self, most: int, hint: int, /) -> int: ...
    def regress(self, key: bytes, sources: bytes, lag: int, rows: int, /) -> bytes:
        """The coefficients of a linear prediction, as float64."""

_Shredded: TypeAlias = tuple[bytes, int, int, bytes, list[tuple[int, int, int, int, bytes]], int]

@final
class Split:
    """Text that has been cut into records and fields. planner/records/split.h describes it."""

    def __new__(cls, text: ReadableBuffer, cutter: str, settings: bytes, /) -> Self: ...
    def fields(self) -> list[tuple[int, int, int, int]]:
        """Each one's number, cells and distinct cells, and the bytes of those."""

    def outline(self) -> list[tuple[int, int, int, bytes, int, int, int]]:
        """Each node's parent, role, index, label and uses; its field, and its label's, or -1."""

    def examples(self, field: int, most: int, /) -> list[bytes]:
        """The starts of a few distinct cells, from all over."""

    def root(self) -> _Shredded: ...
    def dictionary(self, field: int, ordered: bool, /) -> _Shredded: ...
    def strings(self, field: int, rare: int, /) -> _Shredded:
        """Cells that come fewer than `rare` times are left to `text`."""

    def numbers(
        self, field: int, most_templates: int, style: int, flags: int, pattern: bytes, /
    ) -> _Shredded:
        """It has no templates if it would have too many."""

    def binary(self, field: int, scaling: bytes, kind: int, fills: bytes, /) -> _Shredded:
        """As binary numbers under one scale. Fill values, as 64-bit words, stay literal."""
    def text(self, terminators: bytes, /) -> bytes:
        """The strings of each field whose terminator is under 32, in the text's order."""

    def owners(self, trailing: bool, /) -> tuple[bytes, bytes]:
        """For reports: each byte's field (uint16) and each record's start (uint32)."""
