"""Code a block with any model and any experts, in Python.

As in the kernel, a byte is a few binary decisions. Each is coded with the experts' mixture, and
multiplies each expert's weight by the probability that the expert gave it. Archives depend on
every operation here: see "The Python engine" in docs/format/coding.md.
"""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np

from ehmmzip.codec.format.range_coder import SCALE, Decoder, Encoder
from ehmmzip.errors import OptionError
from ehmmzip.models.inference.wide_floats import NEGLIGIBLE, Floats, Wide
from ehmmzip.models.model import Expert
from ehmmzip.models.parameters import quoted

if TYPE_CHECKING:
    from ehmmzip.codec.format.recipe import Setup
    from ehmmzip.kernel._native import Predictor

Progress = Callable[[int], None]
Observe = Callable[[memoryview, memoryview, bytes], None]

_OBSERVED_ROUNDS = 4096
_NO_CHAIN = 255


class _PythonExpert:
    """A fresh copy of a user's expert, as predictions of a byte's bits, the highest first."""

    def __init__(self, expert: Expert, name: str) -> None:
        self._expert = copy.deepcopy(expert)
        self._name = name
        self._tree: list[Floats] = []  # at each depth, the mass under each prefix of bits
        self._depth = self._prefix = 0

    def _predict_byte(self) -> None:
        prediction = self._expert.predict()
        try:
            mass = np.array(prediction, np.float64)
        except (TypeError, ValueError):
            mass = np.empty(0)
        if mass.shape != (256,) or not (mass.min() >= 0 and 0 < mass.max() < math.inf):
            raise OptionError(
                f"expert {quoted(self._name)} must predict 256 finite numbers, "
                "none negative and not all zero"
            )
        mass /= mass.max()
        self._tree = [mass * (mass >= NEGLIGIBLE)]
        for _ in range(8):
            self._tree.insert(0, self._tree[0][0::2] + self._tree[0][1::2])

    def predict(self) -> tuple[float, float]:
        """The probabilities of 0 and 1; both zero once the bits so far have been ruled out."""
        if self._depth == 0:
            self._predict_byte()
        total = self._tree[self._depth].item(self._prefix) or 1.0
        below = self._tree[self._depth + 1]
        return below.item(2 * self._prefix) / total, below.item(2 * self._prefix + 1) / total

    def decision(self, byte: int) -> int:  # not decoding: the encoder's
        return byte >> (7 - self._depth) & 1

    def update(self, decision: int) -> int:
        """Return the byte that `decision` completes, or -1."""
        self._depth, self._prefix = self._depth + 1, 2 * self._prefix + decision
        if self._depth < 8:
            return -1
        byte, self._depth, self._prefix = self._prefix, 0, 0
        self._expert.update(byte)
        return byte


class _Pool:
    """The kernel's experts and the user's, in the recipe's order."""

    def __init__(self, setup: Setup, predictor: Predictor | None) -> None:
        self._predictor = predictor
        self._own = {place: _PythonExpert(expert, name) for place, expert, name in setup.own}
        self._members: list[Predictor | _PythonExpert] = [*self._own.values()]
        if predictor is not None:
            self._members.append(predictor)
        self.decision = self._members[0].decision
        self.forecast = predictor.forecast if predictor else lambda: (0, -1)

    def predict(self) -> tuple[list[float], list[float]]:
        """Each expert's probability of 0, and of 1."""
        ones = [] if self._predictor is None else list(self._predictor.predict())
        zeros = [1 - one for one in ones]
        for place, expert in self._own.items():
            zero, one = expert.predict()
            zeros.insert(place, zero)
            ones.insert(place, one)
        return zeros, ones

    def update(self, decision: int) -> int:
        for member in self._members:
            byte = member.update(decision)
        return byte


def _share_of_zero(zero: float, one: float) -> int:
    """Out of `SCALE`, for a decision whose outcomes have this much weight."""
    share = zero / (zero + one) if zero + one else 0.5
    return min(max(int(share * SCALE), 1), SCALE - 1)


def _code(
    setup: Setup,
    pool: _Pool,
    length: int,
    decide: Callable[[int, int], int],
    progress: Progress | None,
    observe: Observe | None = None,
) -> bytearray:
    """Model `length` bytes and return them. `decide(position, share of 0)` codes a decision."""
    model, experts = setup.model, len(setup.prior)
    model.check_rounds(length, experts)
    forwards = defaultdict[int, Any](lambda: model.forward(setup.prior))
    output = bytearray()
    while len(output) < length:
        rows: list[list[float]] = []
        bits: list[float] = []
        chains = bytearray()
        for _ in range(min(_OBSERVED_ROUNDS, length - len(output))):
            chain, sleeps_through = pool.forecast()
            forward = forwards[chain]
            weights, likelihoods, byte = forward.weights().tolist(), [1.0] * experts, -1
            while byte < 0:
                given = [list(map(mul, likelihoods, chances)) for chances in pool.predict()]
                zero, one = (math.fsum(map(mul, weights, outcome)) for outcome in given)
                decision = decide(len(output), _share_of_zero(zero, one))
                likelihoods, byte = given[decision], pool.update(decision)
            output.append(byte)
            rows.append(likelihoods)
            slept = byte == sleeps_through
            chains.append(_NO_CHAIN if slept else chain)
            bits.append(
                -math.log2(likelihoods[0]) if slept else forward.update(Wide.of(likelihoods))
            )
            if progress is not None:
                progress(1)
        if observe is not None:  # not decoding: the encoder's
            observe(np.ravel(rows).data, np.array(bits).data, bytes(chains))
    return output


def encode(
    setup: Setup,
    predictor: Predictor | None,
    data: bytes | bytearray | memoryview,
    progress: Progress | None,
    observe: Observe | None,
) -> bytes:
    """The range coder's 32-bit words, little-endian. `predictor` serves the named experts."""
    pool, encoder = _Pool(setup, predictor), Encoder()

    def decide(position: int, share: int) -> int:
        decision = pool.decision(data[position])
        encoder.encode(decision, share)
        return decision

    _code(setup, pool, len(data), decide, progress, observe)
    return encoder.finish()


def decode(
    setup: Setup,
    predictor: Predictor | None,
    words: bytes | bytearray | memoryview,
    length: int,
    progress: Progress | None,
) -> bytearray:
    decoder, pool = Decoder(words), _Pool(setup, predictor)
    return _code(setup, pool, length, lambda position, share: decoder.decode(share), progress)
