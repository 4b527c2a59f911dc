"""Ways to look at the kernel's work that need no knowledge of its plans' layout."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from ehmmzip import DataError, OptionError
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format import filters
from ehmmzip.codec.format.engine import NO_CHAIN
from ehmmzip.codec.format.levels import LEVELS, NUMBER_OF_FLAG
from ehmmzip.codec.format.recipe import DEFAULT_LEVEL, make_recipe
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.codings import Bwt, Choice, Coding, Planned
from ehmmzip.experts.catalogue import EXPERTS
from ehmmzip.experts.plans import Plan
from ehmmzip.kernel import _native
from ehmmzip.kernel.format import pools
from ehmmzip.models.catalogue import describe_models

KERNEL = Path(__file__).parents[2] / "src" / "ehmmzip" / "kernel"
BACKENDS = sorted(path.stem.removeprefix("fixed_") for path in KERNEL.rglob("fixed_*.c"))
assert {"portable", "avx2"} <= set(BACKENDS)
KERNEL_MODELS = [model["name"] for model in describe_models() if model["engine"] == "kernel"]
FLAGS = sorted({LEVELS[number].flag for number in NUMBER_OF_FLAG.values()})
"""One flag for each distinct level."""
FIXED_NUMBERS = sorted({level.fixed for level in LEVELS.values()} - {0})
FIXED_FLAGS = [LEVELS[number].flag for number in FIXED_NUMBERS]


def fixed_recipe(flag=DEFAULT_LEVEL, model=None):
    """A level of format 1, which has one pool for all data."""
    recipe = make_recipe(flag, model)
    recipe = recipe._replace(number=recipe.settings.fixed)
    return recipe if model else recipe.plain


RECIPES = {f"fixed-{flag}": fixed_recipe(flag) for flag in FIXED_FLAGS}
RECIPES |= {f"planned-{flag}": make_recipe(flag) for flag in FLAGS}
RECIPES["bwt"] = make_recipe(1).for_bwt
"""Every level of every format, and the pool of a planned block's BWT streams."""


def compress_with(recipe, data, **options):
    archive = io.BytesIO()
    compress_stream(io.BytesIO(data), archive, Options(**options), recipe=recipe)
    return archive.getvalue()


class TracedStream:
    """`table` has the experts' likelihoods, a row for each round, as `bits` and `chains` do."""

    def __init__(self, stream, pieces, coded_bytes):
        self.spans, self.experts, self.filtered = stream.spans, stream.experts, stream.filtered
        self.plan = stream.experts if isinstance(stream.experts, Plan) else None
        self.coding = stream.coding
        table, self.bits, self.chains = map(np.concatenate, zip(*pieces, strict=True))
        self.table = table.reshape(len(self.bits), -1)
        self.coded_bytes = coded_bytes

    def by_chain(self):
        """The table of each chain. Rounds that were slept through are in none."""
        return [self.table[self.chains == chain] for chain in sorted({*self.chains} - {NO_CHAIN})]

    def slept_bits(self):
        return -np.log2(self.table[self.chains == NO_CHAIN, 0]).sum()


class Trace:
    """The coding of one block. If that has a single stream, it has the stream's attributes too."""

    def __init__(self, recipe, data, primer=None):
        self.streams = []
        self.payload = encode_block(recipe, data, observer=self, primer=primer)

    def __getattr__(self, name):
        (stream,) = self.streams
        return getattr(stream, name)

    def begin(self, stream, rounds):
        self._stream, self._pieces = stream, []

    def rounds(self, likelihoods, bits, chains):
        self._pieces.append((np.array(likelihoods), np.array(bits), np.frombuffer(chains, "u1")))

    def end(self, coded_bytes, size, stored):
        if self._pieces:  # noise is not modelled
            self.streams.append(TracedStream(self._stream, self._pieces, coded_bytes))


@contextlib.contextmanager
def planning(*choices):
    """Within this, the planner's answer is `choices`, whatever the block."""
    with mock.patch("ehmmzip.codec.planner.blocks.plan_block", return_value=choices):
        yield


def following(plan, data, primer=None):
    """Within this, `data` is coded as one stream by `plan`, which may be a `Coding`.

    `Numbers` or None ask for the BWT."""
    if not isinstance(plan, Coding):
        plan = Planned(plan, primer) if isinstance(plan, Plan) else Bwt(plan)
    return planning(Choice(((0, len(data)),), plan))


class Job(NamedTuple):
    """The arguments of `_native.Encoder`."""

    pool: bytes
    switching: bytes
    rounds: bytes

    @classmethod
    def of(cls, recipe, data):
        """The last stream's."""
        with mock.patch.object(_native, "Encoder", wraps=_native.Encoder) as encoder:
            encode_block(recipe, data)
        return cls(*map(bytes, encoder.call_args.args))

    def encode(self):
        encoder = _native.Encoder(*self)
        encoder.advance(len(self.rounds), None, None)
        return encoder.finish()

    def decode(self, words):
        output = bytearray(len(self.rounds))
        _native.Decoder(self.pool, self.switching, words, output).advance(len(output))
        return output

    def predictions(self):
        """For each round, its decisions: the experts' probabilities of a 1, and what came."""
        predictor = _native.Predictor(self.pool, len(self.rounds))
        for byte in self.rounds:
            decisions, completed = [], -1
            while completed < 0:
                decisions.append((predictor.predict(), predictor.decision(byte)))
                completed = predictor.update(decisions[-1][1])
            assert completed == byte
            yield decisions


def guessing_pool(guess_from):
    """The default's pool, asking first for the byte of a match that is right so often."""
    level = fixed_recipe().settings
    experts = [EXPERTS[name].expert for name in level.experts]
    return pools.pack_contexts(experts, pools.PLAIN_TREE, 1, level.blend_inputs, guess_from)


def filter_flags(recipe):
    """The bits of a payload's first byte that the decoder accepts under this recipe."""
    accepted = 0
    for bit in range(8):
        try:
            filters.read_header(recipe, bytes([1 << bit]) + b"\1" * 1000, 1 << 25)
        except DataError:
            continue
        accepted |= 1 << bit
    return accepted


def pools_of_all_experts():
    """A few pools, as `--experts` takes them, that between them hold every named expert."""
    found = [[]]
    for name in EXPERTS:
        if not _is_pool([*found[-1], name]):
            found.append(_smallest_pool_for(name))
        found[-1].append(name)
    return [",".join(pool) for pool in found]


def _smallest_pool_for(name):
    """What an expert needs beside it: a blend needs something to blend."""
    starts = [[], ["o2"], *(["o2", other] for other in EXPERTS)]
    return next(start for start in starts if _is_pool([*start, name]))


def _is_pool(names):
    try:
        make_recipe(experts=names)
    except OptionError:
        return False
    return True
