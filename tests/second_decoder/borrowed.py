"""The two things that records.md leaves to the source. The rest of this decoder is on its own."""

from array import array

from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import read_recipe
from ehmmzip.models import parse_model


def decode_stream(recipe, coded, length):
    """A stream in another method than stored or records."""
    return bytes(decode_block(read_recipe(recipe.stored), coded, length))


def probabilities(spec, experts, likelihoods):
    """`p` under another model, after the rounds whose likelihoods lie in one flat array.

    A run shows a round's weights only once it has taken that round. So this runs the whole past
    again, and then one round that is made up.
    """
    flat = memoryview(likelihoods + array("d", [1] * experts)).cast("B")
    table = flat.cast("d", (len(likelihoods) // experts + 1, experts))
    return parse_model(spec).run(table).weights[-1].tolist()
