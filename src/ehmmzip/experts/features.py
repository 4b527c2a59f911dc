"""What the kernel works out between rounds, and contexts are made of.

The order is that of kernel/format/features/features.h. Archives store a feature as its number.
"""

from enum import IntEnum, auto

MAX_COLUMNS = 256
CELL = 128
"""Plus a column: the last whole cell there, which is this row's if the column has been passed."""
EARLIER = CELL + MAX_COLUMNS
"""Plus a column: the cell before that one."""
FEATURES = EARLIER + MAX_COLUMNS


class F(IntEnum):
    """A feature. One that the schema in use does not keep is always 0."""

    NOTHING = 0
    BYTE_1 = auto()
    BYTE_2 = auto()
    CLASSES = auto()  # of the last three bytes: lower case, upper case, digit, space and so on
    PHASE = auto()  # the position modulo 4
    TEXTUAL = auto()  # whether control bytes have been rare lately
    WORD_LENGTH = auto()  # so far, up to 7
    SAMPLE_NOISE = auto()  # how far off the guesses at 16-bit samples have been, and which half
    MATCH_LENGTH = auto()  # of the longest match, in steps
    SURPRISES = auto()  # how well the last two rounds were predicted; only for blends
    WORD = auto()  # the letters so far, in either case
    WORD_1 = auto()  # the word before
    WORD_2 = auto()
    GAP = auto()  # what came after the word before
    IDENTIFIER = auto()  # the name or number so far
    IDENTIFIER_1 = auto()
    SKELETON = auto()  # the last four runs of letters, digits or other bytes
    BRACKET = auto()  # the innermost open bracket or quote
    COLUMN = auto()  # in the line, up to 255
    ABOVE = auto()  # the byte in this column of the line before
    LINE_HEAD = auto()  # the line's first byte after its indent
    FIELD = auto()  # how many separators of any kind the line has had, up to 31
    FIELD_TEXT = auto()  # the field so far
    FIELD_ABOVE = auto()  # the byte at this place of the same field, when it came last
    RECORD_COLUMN = auto()  # the records' length, and the place in this one
    NORTH = auto()  # the byte one record back
    NORTH_2 = auto()
    DOTS_NEAR = auto()  # the nearest dots, if records are the rows of a one-bit image
    DOTS_FAR = auto()
    SAMPLE = auto()  # the byte that the guess at the next 16-bit sample implies
    SAMPLE_COARSE = auto()
    FOLLOWERS = auto()  # what followed the last two bytes, the last two times
    # Format 1 ends here.
    OLDER = auto()  # bytes 9 to 12 back
    OLDEST = auto()  # and 13 to 16
    PLACE = auto()  # the column, channel or position, which picks the chain
    EXPECTED_1 = auto()  # by the first match
    EXPECTED_2 = auto()
    GUESSED = auto()
    RUN = auto()  # the run model's byte, and how often running it came
    GUESS_CONFIDENCE = auto()  # of the best guess, from 0 to 7
    TREND = auto()  # the match's byte, moved on as it moved the time before
    ONWARD_2 = auto()  # the byte two back, moved on likewise
    ONWARD_4 = auto()
    TEMPLATE = auto()  # the last sixteen bytes that are no digits, and the digits since
    LINE_SHAPE = auto()  # the line so far, without its digits
    # A reference text has three: its state and next byte; those and one more; its state alone.
    TEMPLATE_MATCH = auto()  # what came after the same template last time
    TEMPLATE_MATCH_PAIR = auto()
    TEMPLATE_MATCH_STATE = auto()
    TEXT = auto()  # the cell or sample so far
    OFFSET = auto()  # in it
    ESTIMATED = auto()  # the estimate of the cell, or the prediction of the sample, as text
    ESTIMATED_PAIR = auto()
    ESTIMATED_STATE = auto()
    UP = auto()  # the cell above, or the sample before
    UP_PAIR = auto()
    UP_STATE = auto()
    ESTIMATE = auto()  # as a whole
    KEY = auto()  # in JSON
    AGREED = auto()  # which of the last three cells were like those above them
    LEFT = auto()  # the cell before
    LEFT_2 = auto()
    UP_CELL = auto()  # as a whole
    UP_CELL_2 = auto()
    NEAR = auto()  # the size of the residuals at the nearest samples
    NEAR_COARSE = auto()
    WIDE = auto()  # and at all that the prediction uses
    WIDE_COARSE = auto()
    SLOW_ERROR = auto()  # and lately
    RESIDUAL_1 = auto()  # the size of the residual at the sample before
    RESIDUAL_2 = auto()  # at the first tap
    RESIDUAL_SIBLING = auto()  # in the channel before
    LEVEL = auto()  # the prediction
    LEVEL_COARSE = auto()
    FRACTION = auto()  # what rounding it took away
    STEP_1 = auto()  # the token of a sample like the one before
    STEP_2 = auto()  # like the one at the first tap


RETIRED = frozenset({83, 93, 104, 106, 117, 119, 126})
"""Numbers that golden archives of release 2.0 name. They are always 0, and are never assigned."""
UNASSIGNED = frozenset(range(len(F), CELL)) - RETIRED
"""A plan that names one of these is refused."""


class Selector(IntEnum):
    """What the kernel works out between decisions. Each sets the guess apart."""

    NONE = 0
    DEPTH = auto()  # in the tree, up to 6
    NODE = auto()  # of the tree
    ORDERS = auto()  # how many contexts have been at this decision before, and the depth
    MATCHES = auto()  # what the matches expect, and the depth
    MATCHES_AND_ORDERS = auto()
