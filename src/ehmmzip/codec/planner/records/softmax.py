"""The coding of a text by softmax regression: format/methods/softmax.py."""

from array import array

from ehmmzip.codec.format.engine import NO_CHAIN, Bytes, steps
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.methods.softmax import SOFTMAX
from ehmmzip.codec.observing import Stream
from ehmmzip.codec.planner import trees
from ehmmzip.codec.planner.codings import Coding, StreamEncoder
from ehmmzip.kernel import _native

TERMINATORS = bytes(range(9, 32))
"""Each ends a string, and names the field of the next."""

_WAYS = 15


class Softmax(Coding):
    """Its table has 2^`slot_bits` slots at most.

    A byte is first asked to repeat the long match where that fails under once in 2^`doubt` times.
    """

    def __init__(self, slot_bits: int, doubt: int) -> None:
        self._slot_bits, self._doubt = slot_bits, doubt

    def encode(self, encoder: StreamEncoder, data: Bytes) -> bytes | None:
        depths = trees.fewest_steps(trees.counts(data), _WAYS)
        tree = sum(depth << 2 * byte for byte, depth in enumerate(depths)).to_bytes(64, "little")
        slot_bits = min(len(data).bit_length() + 2, self._slot_bits)
        config = bytes([slot_bits, self._doubt]) + tree
        coder = _native.Softmax(config, bytearray(_native.SOFTMAX_PADDING) + data)
        if observer := encoder.observer:
            observer.begin(Stream(encoder.spans, self, None, Filtered(len(data), len(data))), data)
        for count in steps(len(data)):
            if observer:  # there is one expert, so no chain has anything to choose
                bits = memoryview(bytearray(8 * count)).cast("d")
                coder.advance(count, bits)
                likelihoods = memoryview(array("d", [2**-each for each in bits]))
                observer.rounds(likelihoods, bits, bytes([NO_CHAIN]) * count)
            else:
                coder.advance(count)
            if encoder.progress:
                encoder.progress(count)
        words = coder.finish()
        coded = bytes([SOFTMAX]) + config + words
        store = len(coded) >= len(data)
        if observer:
            observer.end(len(words), min(len(coded), len(data)), store)
        return None if store else coded
