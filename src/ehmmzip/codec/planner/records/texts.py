"""Codings for the texts of a stream of records: its dictionaries and its strings.

Softmax regression takes twice as long as the BWT. It gains little on prose, but much on strings
that are sorted or that repeat parts of their record. So a sample decides.
"""

from typing import NamedTuple

from ehmmzip.codec.planner.codings import Bwt, Coding, Stored, StreamEncoder
from ehmmzip.codec.planner.records.efforts import EFFORTS
from ehmmzip.codec.planner.records.softmax import TERMINATORS, Softmax
from ehmmzip.codec.planner.texts import plan_bytes
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.models.portable import log

_SHORTEST = 24  # bytes that are worth coding
_SHORT, _SMALL = 512, 1 << 15  # bytes: of a text; and of the values, beside which it counts
_SAMPLED_FROM = 1 << 15
_LONG = 1 << 20  # bytes, whose contexts would crowd the level's table
_GAIN, _BITS = 1.35, 0.7  # of a whole text, against its sample's: softmax's gain; the BWT's bits
_PROSE, _CATCHING_UP = 128, 0.08  # on strings of so many bytes, the BWT gains this much later on
_ROUND_TIME, _BWT_TIME, _BWT_BIT_TIME = 40, 15, 45  # nanoseconds
_SLOWER = 2.2


class Whole(NamedTuple):
    """What is known of a stream before its texts are coded."""

    words: int
    """The bytes of its values."""
    rounds: int


def plan_text(evaluator: Evaluator, text: bytes, whole: Whole) -> Coding:
    if len(text) < _SHORTEST:
        return Stored()
    effort = EFFORTS[evaluator.level]
    if effort.patience is None:
        return plan_bytes(evaluator, text)
    softmax = Softmax(effort.slot_bits + (len(text) >= _LONG), effort.doubt)
    if len(text) < _SAMPLED_FROM:
        # The BWT has the shorter head, but takes a millisecond to start.
        return Bwt() if len(text) < _SHORT and whole.words < _SMALL else softmax
    piece = sample(text, min(max(len(text) // 32, 1 << 13), 1 << 16), unit=8, slices=8)
    encode = StreamEncoder(evaluator.recipe).encode
    by_bwt = len(encode(Bwt(), piece))
    gain = _GAIN * (1 - len(encode(softmax, piece)) / by_bwt)
    strings = len(piece) - len(piece.translate(None, TERMINATORS))
    gain -= _CATCHING_UP * (len(piece) > _PROSE * strings)
    size = _BITS * by_bwt * len(text) / len(piece)
    time = _BWT_TIME * len(text) + _BWT_BIT_TIME * 8 * size
    slower = log(1 + (_SLOWER - 1) * time / (time + _ROUND_TIME * whole.rounds))
    return softmax if effort.patience * gain * size / (size + whole.words) > slower else Bwt()
