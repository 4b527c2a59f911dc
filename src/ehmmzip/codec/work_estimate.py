"""How long a model takes. An estimate from the recipe alone, so the same on every machine."""

from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.kernel.format.switching import Redraw

# Nanoseconds, measured on one core of a server of today.
_PYTHON_ROUND = 200_000
_PYTHON_WEIGHT = 15
_KERNEL_WEIGHT = 2
_KERNEL_DRIFTING_WEIGHT = 15
# What a round of the slowest level takes anyway. A cap on the output is a cap on that.
_ORDINARY_ROUND = 4_000


def extra_seconds(recipe: Recipe, rounds: int) -> float:
    """The time that the model needs for so many rounds, beyond that of any level."""
    weights = recipe.model._work(rounds, len(recipe.experts))
    switching = recipe.model.switching(recipe.prior)
    if switching is None:
        each = _PYTHON_ROUND + _PYTHON_WEIGHT * weights
    elif switching.redraw == Redraw.DRIFT:
        each = _KERNEL_DRIFTING_WEIGHT * weights
    else:
        each = _KERNEL_WEIGHT * weights
    return rounds * max(each - _ORDINARY_ROUND, 0) / 1e9
