"""The table of methods. To add one, add its file and a row, and never change a row.

A stream's first byte names its method:

    0x00 to 0x02   stored, BWT of bytes, BWT of tokens
    0x03 to 0x7F   planned: 3 + a preset in the low five bits, and two flags.
                   Low bits of 21 to 31 are kept for new presets, which need a row of their own.
    0x80           never: a payload that starts with it has several streams
    0x81 to 0xFF   free for new methods

A new row's `since` is a new level number. levels.py says how to add those.
"""

from ehmmzip.codec.format.methods import bwt, planned, records, scaled, softmax, stored
from ehmmzip.codec.format.methods.interface import Method

METHODS = (
    Method("stored", {stored.STORED}, 4, stored.check, stored.decode),
    Method("BWT", {bwt.OF_BYTES, bwt.OF_TOKENS}, 4, bwt.check, bwt.decode),
    Method("planned", planned.first_bytes(range(18)), 4, planned.check, planned.decode),
    Method("records", {records.OF_BYTES, *records.ENCODINGS}, 10, records.check, records.decode),
    Method("softmax", {softmax.SOFTMAX}, 10, softmax.check, softmax.decode),
    Method("scaled", {scaled.SCALED}, 10, scaled.check, scaled.decode),
)
