"""The memory that the work on a file needs, and so how many files to work on at once."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.codec.format.container.headers import DEFAULT_WINDOW, read_header
from ehmmzip.codec.format.recipe import Recipe, read_recipe
from ehmmzip.codec.options import Options
from ehmmzip.errors import Error


class _Needs(NamedTuple):
    block: int  # while one of its blocks is coded
    held: int  # from start to end: the block that waits for its turn, and the window


def _to_compress(path: str, recipe: Recipe, given: Options) -> _Needs:
    from ehmmzip.codec.planner.copies import index_memory

    size = os.stat(path).st_size
    length = min(size, given.block_size or recipe.block_size)
    window = min(size - length, DEFAULT_WINDOW if given.window is None else given.window)
    return _Needs(recipe.memory(length), length + window + index_memory(window, length))


def _to_decode(path: str) -> _Needs:
    """Going by the first block."""
    from ehmmzip.codec.decoder import memory_needed

    with open(path, "rb") as file:
        header = read_header(file.read)
    held = header.payload_size + header.length + (0 if header.last else header.window)
    return _Needs(memory_needed(read_recipe(header.recipe), header), held)


def files_at_once(paths: Sequence[str], given: Options, *, compressing: bool) -> int:
    """`given` must be shared. Its seats are left the memory that the files do not hold."""
    assert given.seats is not None
    if len(paths) < 2 or given.seats.width < 2:
        return 1
    recipe, most = given.recipe(), _Needs(1, 0)
    for path in paths:
        if path != STANDARD and os.path.isfile(path):
            with suppress(OSError, Error):  # which the work itself will meet, and name
                needs = _to_compress(path, recipe, given) if compressing else _to_decode(path)
                most = _Needs(*map(max, most, needs))
    return given.seats.share_among(len(paths), *most)
