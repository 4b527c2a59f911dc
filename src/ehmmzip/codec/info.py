"""What the headers say about an archive, without decoding it."""

from typing import NamedTuple

from ehmmzip.codec.decoder import memory_needed, naming, walk
from ehmmzip.codec.format.recipe import Recipe, describe_recipe, read_recipe
from ehmmzip.codec.io import Input, Source
from ehmmzip.errors import UnsupportedError


class Info(NamedTuple):
    original: int
    archive: int
    archives: int  # more than one if they were joined
    blocks: int  # a bare end marker is not counted
    stored_blocks: int
    unpacked_blocks: int
    unpacked: int  # bytes, with deflate streams counted as inflated
    block_size: int  # the largest
    recipes: tuple[str, ...]  # each different one, described
    memory: int | None  # for one thread; None if that depends on the user's own objects
    version: int  # the highest
    window: int  # the largest
    dictionaries: tuple[str, ...]  # the hash of each


def read_info(source: Source) -> Info:
    """Check and sum up all headers. Payloads are skipped, so damage in them goes unseen."""
    descriptions: dict[bytes, str] = {}
    recipes: dict[bytes, Recipe | None] = {}
    blocks = stored = unpacked = growth = largest = memory = version = window = 0
    dictionaries: dict[str, None] = {}
    archives = Input(source)
    for block in walk(archives):
        header = block.header
        block.check_complete(archives.skip(header.payload_size))
        if header.recipe not in recipes:
            with naming(block):
                descriptions[header.recipe] = describe_recipe(header.recipe)
                try:
                    recipes[header.recipe] = read_recipe(header.recipe)
                except UnsupportedError:
                    recipes[header.recipe] = None
        if (recipe := recipes[header.recipe]) is not None:
            memory = max(memory, memory_needed(recipe, header))
        if header.length:
            blocks += 1
            stored += header.stored
            unpacked, growth = unpacked + header.unpacked, growth + header.growth
        largest = max(largest, header.length)
        version, window = max(version, header.version), max(window, header.window)
        if header.dictionary:
            dictionaries[header.dictionary.hex()] = None
    return Info(
        original=block.end,
        archive=archives.position,
        archives=block.archive + 1,
        blocks=blocks,
        stored_blocks=stored,
        unpacked_blocks=unpacked,
        unpacked=block.end + growth,
        block_size=largest,
        recipes=tuple(dict.fromkeys(descriptions.values())),
        memory=None if None in recipes.values() else memory,
        version=version,
        window=window,
        dictionaries=tuple(dictionaries),
    )
