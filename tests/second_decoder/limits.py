"""records.md, "Limits"."""

from second_decoder.dictionaries import ESCAPED, Hole
from second_decoder.notation import bits, require


def check_limits(columns, length):
    require(sum(len(column.record) for column in columns[1:]) <= 4 * length)
    require(memory(columns) <= 6 * length + 65536)


def memory(columns):
    total = 4 * len(columns[0].record)
    for column in columns:
        total += 256
        if column.most:
            width = next(n for n in (1, 2, 4, 8) if bits(column.most) <= 8 * n)
            total += (1 + width) * len(column.record)
        if column.templates:
            total += dictionary_memory(column)
    return total


def dictionary_memory(column):
    pieces = [piece for template in column.templates for piece in template]
    holes = [piece for piece in pieces if isinstance(piece, Hole)]
    marks = len(holes) + sum(piece in ESCAPED for piece in pieces)
    total = 64 + column.dictionary_size + 16 * (len(column.templates) + marks)
    total += 24 * sum(bool(hole.spelling) for hole in holes)
    total += 4 * (column.most + 2) if marks else 0
    total += 32 * max((hole.slot + 1 for hole in holes), default=0)
    slots = [[hole.slot for hole in each if not hole.again] for each in column.holes]
    for slot, child in column.children.items():
        total += 0 if shares_records(slot, slots) else 4 * len(child.record)
    return total


def shares_records(slot, templates):
    def positions(wanted):
        return [
            (t, n) for t, each in enumerate(templates) for n, s in enumerate(each) if s == wanted
        ]

    if all(each.count(slot) == 1 for each in templates):
        return True
    return positions(slot) == [(t, n + 1) for t, n in positions(slot - 1)]
