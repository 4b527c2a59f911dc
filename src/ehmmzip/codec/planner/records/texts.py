"""Codings for the texts of a stream of records: its dictionaries and its strings.

These take most of the time to decode, so the BWT is used unless context mixing earns its time.
"""

from ehmmzip.codec.planner.codings import Coding, Stored
from ehmmzip.codec.planner.texts import plan_bytes
from ehmmzip.codec.planner.trials import Evaluator

_SHORTEST = 32  # bytes that are worth coding


def plan_text(evaluator: Evaluator, text: bytes, columns: int, length: int, total: int) -> Coding:
    """`text` has rows of so many `columns`. It is of a stream of `length` bytes, which will take
    about `total`."""
    if len(text) < _SHORTEST:
        return Stored()
    return plan_bytes(evaluator, text)
