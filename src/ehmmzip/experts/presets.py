"""The plans that have a one-byte name. Any other is stored as its difference from one of these.

Archives store a preset as its place in `PRESETS`, so entries are never changed or moved.
"""

from ehmmzip.experts.features import F, Selector
from ehmmzip.experts.plans import (
    Cells,
    Chain,
    Context,
    Mixer,
    Numbers,
    PlainBytes,
    Plan,
    Schema,
    Tuning,
    by,
    order,
)

WIDTHS = 4, 8, 16, 24
"""How many raw experts a preset has. The narrowest has no blends, and the wider two have stacks."""

MATCH = by(F.EXPECTED_1, F.GUESSED, F.RUN)
SHORT_MATCH = by(F.EXPECTED_2, F.GUESSED, back="x")
OWN = by(F.PLACE, F.TEXT)
"""The cell or sample so far."""

# In each list the experts that earn most come first, and a preset takes as many as it has room for.
_TEXT = (
    *(MATCH, by(F.EXPECTED_2, F.GUESSED, F.WORD), order(2), order(4)),
    *(order(1), order(3), by(F.WORD, back="x"), by(F.WORD, F.WORD_1, F.GAP)),
    *(order(6), by(F.WORD, F.WORD_2), by(F.COLUMN, F.ABOVE, back="x")),
    *(
        by(F.SKELETON, F.BRACKET),
        by(F.FOLLOWERS, back="x"),
        by(F.IDENTIFIER, F.IDENTIFIER_1, back="x"),
    ),
    *(by(F.FIELD, F.FIELD_TEXT, F.LINE_HEAD), by(F.WORD)),
    *(order(5), by(F.RUN, F.EXPECTED_2), by(F.SKELETON, F.IDENTIFIER), order(8)),
    *(
        by(F.CLASSES, F.WORD_LENGTH, F.GUESSED),
        by(F.TEMPLATE, F.IDENTIFIER),
        by(F.TEMPLATE_MATCH_PAIR),
    ),
    by(F.WORD, F.WORD_1, F.WORD_2),
)
_BINARY = (
    *(MATCH, SHORT_MATCH, order(1), order(2)),
    *(order(3), order(4), by(F.SAMPLE, F.SAMPLE_NOISE), by(F.DOTS_NEAR)),
    *(order(6), by(back=".xx"), by(F.NORTH, F.NORTH_2, F.PHASE), by(F.RECORD_COLUMN, F.NORTH)),
    *(by(F.DOTS_FAR), by(F.FOLLOWERS, back="x"), by(F.PHASE, back="..xx"), by(F.PHASE)),
    *(by(F.SAMPLE_COARSE), by(back="x.x"), by(back="x..x"), by(back="hhhh"), by(back=".xxx")),
    *(by(back="....xxxx"), by(F.WORD, back="x"), by(F.RECORD_COLUMN, back="x")),
)
_CELLS = (
    *(MATCH, OWN, by(F.PLACE, F.UP_PAIR, F.OFFSET), OWN.given(F.LEFT)),
    *(order(2), order(4), by(F.PLACE, F.ESTIMATED_PAIR), by(F.PLACE, F.WORD, back="x")),
    *(OWN.given(F.UP_CELL), OWN.given(F.LEFT, F.LEFT_2), order(1), order(3), order(6)),
    *(by(F.PLACE, F.OFFSET, F.CLASSES), by(F.TEXT), by(F.WORD, F.WORD_1, F.GAP)),
    *(OWN.given(F.LEFT_2), OWN.given(F.UP_CELL_2), by(F.PLACE, F.UP, F.AGREED), order(12)),
    *(
        by(F.TEMPLATE_MATCH_PAIR),
        by(F.IDENTIFIER, F.IDENTIFIER_1),
        by(F.FOLLOWERS, back="x"),
        by(F.UP, F.ESTIMATED),
    ),
)
_TOKENS = tuple(
    context.given(F.PLACE)
    for context in (
        *(by(F.WIDE), by(F.NEAR_COARSE, F.SLOW_ERROR)),
        *(by(F.WIDE_COARSE, F.RESIDUAL_SIBLING, F.FRACTION), by(F.LEVEL_COARSE, F.WIDE_COARSE)),
        *(
            by(F.RESIDUAL_1, F.RESIDUAL_2),
            by(F.STEP_1, F.STEP_2),
            by(F.LEVEL),
            by(F.WIDE_COARSE, back="x"),
        ),
        *(by(F.SLOW_ERROR), by(F.NEAR, F.FRACTION), by(F.STEP_1, F.NEAR_COARSE), order(2)),
        *(by(F.STEP_2, F.NEAR_COARSE), by(F.LEVEL, F.STEP_1, F.STEP_2), order(3)),
        by(F.LEVEL, F.NEAR_COARSE),
    )
)
_DIGITS = (
    *(OWN, by(F.PLACE, F.ESTIMATED_PAIR, F.WIDE_COARSE), by(F.PLACE, F.ESTIMATED, F.UP)),
    *(by(F.PLACE, back="x"), OWN.given(F.ESTIMATED), by(F.PLACE, F.UP_PAIR), order(2, F.PLACE)),
    *(by(F.PLACE), OWN.given(F.UP), order(8), by(F.PLACE, F.ESTIMATED, F.NEAR), order(3)),
    *(order(4), order(6), OWN.given(F.WIDE_COARSE), by(F.PLACE, F.UP, back="x")),
)

_BLENDS = Mixer(Selector.MATCHES_AND_ORDERS), Mixer(Selector.NODE), Mixer(Selector.NONE, F.BYTE_1)
_MORE_BLENDS = Mixer(Selector.MATCHES, F.MATCH_LENGTH), Mixer(Selector.NONE, F.BYTE_2)
_BYTE_BLENDS = (
    *(*_BLENDS, Mixer(Selector.DEPTH, F.CLASSES), *_MORE_BLENDS),
    *(Mixer(Selector.ORDERS, F.WORD_LENGTH), Mixer(Selector.DEPTH, F.SAMPLE_NOISE, F.PHASE)),
)
_CELL_BLENDS = (
    *(
        Mixer(Selector.MATCHES_AND_ORDERS),
        Mixer(Selector.NODE),
        Mixer(Selector.DEPTH, F.UP_STATE, F.ESTIMATED_STATE),
    ),
    *(
        Mixer(Selector.NONE, F.OFFSET),
        Mixer(Selector.NONE, F.BYTE_1),
        Mixer(Selector.ORDERS, F.GUESS_CONFIDENCE),
    ),
    *(Mixer(Selector.DEPTH, F.AGREED), Mixer(Selector.NONE)),
)
_NUMBER_BLENDS = (
    *(
        Mixer(Selector.NODE),
        Mixer(Selector.DEPTH, F.WIDE_COARSE),
        Mixer(Selector.ORDERS, F.ESTIMATED_STATE),
    ),
    *(
        Mixer(Selector.NONE, F.RESIDUAL_SIBLING),
        Mixer(Selector.NONE, F.SLOW_ERROR),
        Mixer(Selector.NONE, F.RESIDUAL_1),
    ),
    *(Mixer(Selector.DEPTH, F.GUESS_CONFIDENCE), Mixer(Selector.NONE)),
)
_STACKS = (
    Mixer(),
    Mixer(Selector.NODE),
    Mixer(Selector.NONE, F.MATCH_LENGTH),
    Mixer(Selector.DEPTH, F.NOTHING, F.SURPRISES),
)

_TUNINGS = {
    4: Tuning(32, sleep_under=1000, second_match=0),
    8: Tuning(32, guess_under=4000, sleep_under=300, blend_rate=170),
    16: Tuning(448, inputs=3, guess_under=300, sleep_under=60, stack_rate=80),
    24: Tuning(448, inputs=3, guess_under=300, sleep_under=60, stack_rate=80),
}


def _family(
    schema: Schema,
    run_context: Context,
    pools: tuple[tuple[Context, ...], ...],
    blends: tuple[Mixer, ...],
    terms: tuple[int, ...] = (0, 0, 0),
    **tuning: int,
) -> dict[int, Plan]:
    """A plan of each width, with a chain for each of `pools`."""
    return {
        width: Plan(
            schema,
            tuple(Chain(run_context, pool[:width], terms) for pool in pools),
            blends[: {4: 0, 8: 4}.get(width, 8)],
            _STACKS if width > 8 else (),
            _TUNINGS[width]._replace(**tuning),
        )
        for width in WIDTHS
    }


_ONWARD = F.UP_CELL, F.UP_CELL, F.UP_CELL_2

BYTES = _family(PlainBytes(), order(4), (_TEXT, _BINARY), _BYTE_BLENDS)
TABLE = _family(Cells(256, *b',\n"'), OWN, (_CELLS,), _CELL_BLENDS, _ONWARD, second_match=0)
JSON = _family(
    Cells(256, keyed=1), OWN.given(F.KEY), (_CELLS,), _CELL_BLENDS, _ONWARD, second_match=0
)
TOKENS = _family(
    Numbers(1),
    by(F.STEP_1, F.NEAR_COARSE),
    (_TOKENS,),
    _NUMBER_BLENDS,
    first_match=0,
    second_match=0,
)
DIGITS = _family(
    Numbers(1, bytewise=1), OWN, (_DIGITS,), _NUMBER_BLENDS, first_match=0, second_match=0
)

_FAMILIES = BYTES, TABLE, JSON, TOKENS, DIGITS
PRESETS = tuple(dict.fromkeys(plan for family in _FAMILIES for plan in family.values()))
