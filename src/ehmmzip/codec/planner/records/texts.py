"""Codings for the texts of a stream of records: its dictionaries and its strings.

A byte of text takes as long as several values do. So the BWT codes a text, unless context mixing
shrinks the whole stream by enough to pay for slowing it down.
"""

from typing import NamedTuple

from ehmmzip.codec.planner.codings import Bwt, Coding, Planned, Stored
from ehmmzip.codec.planner.records.efforts import EFFORTS
from ehmmzip.codec.planner.texts import plan_bytes, with_chosen_contexts
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts import presets
from ehmmzip.models.portable import log

_SHORTEST = 24  # bytes that are worth coding
_SAMPLED_FROM = 1 << 14
_USUAL_GAIN, _USUAL_BITS = 0.15, 2.5  # of context mixing on a short text; and the BWT's, a byte
_BWT_TIME, _ROUND_TIME, _TIME_PER_EXPERT = 70, 40, 60  # nanoseconds
_SETUP_TIME = 2_000_000  # of a pool


class Whole(NamedTuple):
    """What is known of a stream before its texts are coded."""

    words: int
    """The bytes of its values."""
    rounds: int
    text: int
    """The length of all its texts."""


def plan_text(evaluator: Evaluator, text: bytes, whole: Whole) -> Coding:
    if len(text) < _SHORTEST:
        return Stored()
    patience = EFFORTS[evaluator.level].patience
    if patience is None:
        return plan_bytes(evaluator, text)
    planned = Planned(evaluator.preset(presets.BYTES, len(text)))
    time = _ROUND_TIME * whole.rounds + _BWT_TIME * whole.text
    more = _SETUP_TIME + (_TIME_PER_EXPERT * planned.plan.raw - _BWT_TIME) * len(text)
    slower = log(1 + more / time)

    def pays(gain: float, bits: float) -> bool:
        size = bits / 8 * len(text)
        others = whole.words + min(bits, _USUAL_BITS) / 8 * (whole.text - len(text))
        return patience * gain * size / (size + others) > slower

    if len(text) < _SAMPLED_FROM:
        return planned if pays(_USUAL_GAIN, _USUAL_BITS) else Bwt()
    if not pays(3 * _USUAL_GAIN, 1.5 * _USUAL_BITS):
        return Bwt()
    piece = sample(text, min(max(len(text) // 24, 1 << 13), 1 << 16), unit=8)
    size = evaluator.size(Bwt(), piece)
    gain = 1 - evaluator.size(planned, piece) / size
    # On whole texts, the BWT catches up with a small lead and a large one grows.
    if not pays(1.7 * gain - 0.07, 0.85 * 8 * size / len(piece)):
        return Bwt()
    return Planned(with_chosen_contexts(evaluator, planned.plan, text))
