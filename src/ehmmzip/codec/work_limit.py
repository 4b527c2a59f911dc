"""The limit on work: a slow model may take time in proportion to the bytes that name it."""

import math

from ehmmzip.codec.format.block import count_rounds
from ehmmzip.codec.format.container.headers import Block
from ehmmzip.codec.format.payload import open_payload
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.work_estimate import extra_seconds
from ehmmzip.errors import DataError, LimitError

DEFAULT_SECONDS = 30
# Admits any amount of data that a Python model shrinks less than 125 times.
SECONDS_PER_BYTE = 0.025


class WorkLimit:
    """Counts over all blocks of an input, so that joining many small archives gains nothing."""

    def __init__(self, seconds: int | None) -> None:
        self._seconds = DEFAULT_SECONDS if seconds is None else seconds
        self._spent = 0.0
        self._position = -1  # of the furthest block so far; one that is read again counts once

    def charge(
        self, recipe: Recipe, block: Block, payload: bytes | bytearray, dictionary_size: int
    ) -> None:
        """Raise `LimitError` if the block is more work than is left."""
        header = block.header
        own = recipe.model.spec is None  # which the user chose, and not the archive
        if header.stored or own or not extra_seconds(recipe, header.unpacked_length):
            return
        try:
            opened = open_payload(header, payload, dictionary_size)
            rounds = opened.literals and count_rounds(recipe, opened.body, opened.literals)
        except DataError:
            return  # damage is refused, with its own message, before any work
        is_new = block.position > self._position
        asked = extra_seconds(recipe, rounds) + (self._spent if is_new else 0)
        if (excess := asked - SECONDS_PER_BYTE * block.end_position) > self._seconds:
            raise LimitError(
                f"{block.name}: its model asks for about {asked:.0f} seconds of work, too much for "
                f"{block.end_position} bytes of archive; if you trust it, raise the work limit "
                f"with --max-work {math.ceil(excess)} (max_work in Python)"
            )
        if is_new:
            self._spent, self._position = asked, block.position
